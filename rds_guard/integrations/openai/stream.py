"""Guarded streams. They are the SDK's own types, with `.rds` once they have finished."""

import weakref
from collections.abc import AsyncIterator, Callable, Iterator
from functools import cached_property, partial
from itertools import chain
from typing import Any

from openai import AsyncStream, Stream
from openai.lib.streaming.chat import AsyncChatCompletionStreamManager, ChatCompletionStreamManager

from rds_guard.engine.check import Check
from rds_guard.engine.sampler import Candidate
from rds_guard.integrations.openai.endpoint import as_json, field_of, set_verdict, without
from rds_guard.integrations.openai.raw_response import as_sse, with_body
from rds_guard.integrations.openai.request import Request
from rds_guard.integrations.openai.sampler import RequestSampler


class Relay:
    """Decides which of the server's events go out at once, and which wait for the verdict."""

    def __init__(self, request: Request, sampler: RequestSampler, check: Check[Any]) -> None:
        self.check, self.endpoint = check, request.endpoint
        self.rds: dict[str, Any] | None = None
        self._body, self._sampler = request.body, sampler
        self._seen: list[dict[str, Any]] = []
        self._held: list[Any] = []

    def passes(self, event: Any) -> bool:
        """Record the event, and return whether it may go out now. The final ones never may."""
        self._seen.append(as_json(event))
        if self.check.holds_answer or self._held or self.endpoint.is_final_event(self._seen[-1]):
            self._held.append(event)
        return not self._held

    def answer(self) -> Candidate:
        return self._sampler.read_answer(self.endpoint.build(self.endpoint.accumulate(self._seen)))

    def remaining_events(self, answer: Candidate, reply: Any) -> list[Any]:
        """The held events, or those of the reply that replaces them. The last has the verdict."""
        self.rds, events = field_of(reply, "rds"), self._held
        if reply is not answer.native:
            events = list(self.endpoint.as_events(without(as_json(reply), "rds"), self._body))
        for last in events[-1:]:
            set_verdict(last, self.rds)
            if response := field_of(last, "response"):
                set_verdict(response, self.rds)
        return events


class _Guarded:
    def __init__(self, source: Any, relay: Relay) -> None:
        self._source, self._relay = source, relay
        self._iterator: Any = self._relayed(source, self._relay)
        weakref.finalize(relay, relay.check.cancel)  # In case the stream is never closed.

    @property
    def rds(self) -> dict[str, Any] | None:
        return self._relay.rds

    @staticmethod
    def _relayed(source: Any, relay: Relay) -> Any:
        raise NotImplementedError


class GuardedStream(_Guarded, Stream[Any]):
    @staticmethod
    def _relayed(source: Any, relay: Relay) -> Iterator[Any]:
        with relay.check:
            yield from filter(relay.passes, source)
            reply = relay.check.finish(answer := relay.answer())
        yield from relay.remaining_events(answer, reply)

    @cached_property
    def response(self) -> Any:  # type: ignore[override]
        """An HTTP response with the guarded events. The server's would leak a withheld answer."""
        body = chain(map(as_sse, self._iterator), [self._relay.endpoint.end_of_stream])
        close = partial(_close, self._source, self._relay.check)
        return with_body(self._source.response, body, close=close)

    def close(self) -> None:
        _close(self._source, self._relay.check)


class GuardedAsyncStream(_Guarded, AsyncStream[Any]):
    @staticmethod
    async def _relayed(source: Any, relay: Relay) -> AsyncIterator[Any]:
        with relay.check:
            async for event in source:
                if relay.passes(event):
                    yield event
            reply = await relay.check.afinish(answer := relay.answer())
        for event in relay.remaining_events(answer, reply):
            yield event

    @cached_property
    def response(self) -> Any:  # type: ignore[override]
        body = _abody(self._iterator, self._relay.endpoint.end_of_stream)
        close = partial(_aclose, self._source, self._relay.check)
        return with_body(self._source.response, body, aclose=close)

    async def close(self) -> None:
        await _aclose(self._source, self._relay.check)


class _VerdictManager(ChatCompletionStreamManager[Any]):
    def __enter__(self) -> Any:
        return _with_verdict(super().__enter__())


class _AsyncVerdictManager(AsyncChatCompletionStreamManager[Any]):
    async def __aenter__(self) -> Any:
        return _with_verdict(await super().__aenter__())


def stream_with_verdict(stream: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    """`chat.completions.stream()` builds its final completion itself, and would lose `.rds`."""
    manager = stream(*args, **kwargs)
    if type(manager) is ChatCompletionStreamManager:
        manager.__class__ = _VerdictManager
    elif type(manager) is AsyncChatCompletionStreamManager:
        manager.__class__ = _AsyncVerdictManager
    return manager


def _with_verdict(helper: Any) -> Any:
    original, stream = helper._state.get_final_completion, helper._raw_stream

    def get_final_completion() -> Any:
        completion = original()
        completion.rds = getattr(stream, "rds", None)
        return completion

    helper._state.get_final_completion = get_final_completion
    return helper


def _close(source: Any, check: Check[Any]) -> None:
    source.close()
    check.cancel()


async def _aclose(source: Any, check: Check[Any]) -> None:
    try:
        await source.close()
    finally:
        check.cancel()


async def _abody(events: AsyncIterator[Any], last: bytes) -> AsyncIterator[bytes]:
    async for event in events:
        yield as_sse(event)
    yield last
