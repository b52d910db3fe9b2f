"""Decide which of a stream's events go out at once, and which wait for the verdict."""

import weakref
from collections.abc import AsyncIterable, AsyncIterator, Iterable, Iterator
from typing import Any

from rds_guard.engine.candidate import Candidate
from rds_guard.engine.check import Check
from rds_guard.integrations.error_text import hiding_words
from rds_guard.integrations.wire.json_data import Json, as_json, field_of, set_verdict, without
from rds_guard.integrations.wire.reply_builder import ResponseBuilder
from rds_guard.integrations.wire.request import Request
from rds_guard.integrations.wire.sampler import RequestSampler


class Relay:
    def __init__(
        self, request: Request, sampler: RequestSampler, builder: ResponseBuilder, check: Check[Any]
    ) -> None:
        self.check, self.endpoint = check, request.endpoint
        self.rds: Json | None = None  # The verdict, once the stream has ended.
        self.seen: list[Json] = []
        self._request, self._sampler, self._builder = request, sampler, builder
        self._held: list[Any] = []
        weakref.finalize(self, check.cancel)  # In case the stream is never closed.

    def events(self, source: Iterable[Any]) -> Iterator[Any]:
        with self.check:
            with hiding_words(self.check.holds_answer):
                yield from filter(self._passes, source)
            reply = self.check.finish(answer := self._answer())
        yield from self._remaining(answer, reply)

    async def aevents(self, source: AsyncIterable[Any]) -> AsyncIterator[Any]:
        with self.check:
            with hiding_words(self.check.holds_answer):
                async for event in source:
                    if self._passes(event):
                        yield event
            reply = await self.check.afinish(answer := self._answer())
        for event in self._remaining(answer, reply):
            yield event

    def _passes(self, event: Any) -> bool:
        """Record the event, and return whether it may go out now. The final ones never may."""
        self.seen.append(as_json(event))
        if self.check.awaits_stream and self.endpoint.shows_start(self.seen[-1]):
            self.check.begin()
        if self.check.holds_answer or self._held or self.endpoint.is_final_event(self.seen[-1]):
            self._held.append(event)
        return not self._held

    def _answer(self) -> Candidate:
        return self._sampler.read_answer(self._request.build(self.endpoint.accumulate(self.seen)))

    def _remaining(self, answer: Candidate, reply: Any) -> list[Any]:
        """The held events, or those of the reply that replaces them. The last has the verdict."""
        self.rds, events = field_of(reply, "rds"), self._held
        written = None
        if self._builder.added and not self.check.holds_answer:
            written = self.endpoint.ending_with(
                self._builder.added, [*map(as_json, events)], self.seen
            )
        elif reply is not answer.native:
            written = [*self.endpoint.as_events(without(as_json(reply), "rds"), self._request.body)]
        if written is not None:
            events = [self._request.build(event, is_event=True) for event in written]
        for last in events[-1:]:
            set_verdict(last, self.rds)
            if response := field_of(last, "response"):
                set_verdict(response, self.rds)
        if events and field_of(events[0], "type") == "message_start":  # Clients build on this one.
            set_verdict(field_of(events[0], "message"), self.rds)
        return events
