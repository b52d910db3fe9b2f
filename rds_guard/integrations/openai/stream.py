"""Guarded streams. They are the SDK's own types, with `.rds` once they have finished."""

import weakref
from collections.abc import AsyncIterator, Callable, Iterator
from functools import cached_property, partial
from itertools import chain
from typing import Any

from openai import AsyncStream, Stream
from openai.lib.streaming.chat import AsyncChatCompletionStreamManager, ChatCompletionStreamManager

from rds_guard.engine.check import Check
from rds_guard.engine.deliver import adeliver, deliver
from rds_guard.engine.sampler import Candidate
from rds_guard.integrations.openai.call import Call, as_json
from rds_guard.integrations.openai.raw import server_sent, with_body
from rds_guard.policy import Policy


class _Relay:
    """Passes events on at once where the policy allows. The ending waits for the verdict."""

    def __init__(self, call: Call, check: Check, policy: Policy) -> None:
        self.call, self.check, self.policy = call, check, policy
        self.rds: dict[str, Any] | None = None
        self._seen: list[dict[str, Any]] = []
        self._held: list[Any] = []

    def passes(self, event: Any) -> bool:
        self._seen.append(as_json(event))
        if self.check.holds_answer or self._held or self.call.endpoint.is_ending(self._seen[-1]):
            self._held.append(event)
        return not self._held

    def answer(self) -> Candidate:
        return self.call.read(self.call.built(self.call.endpoint.joined(self._seen)))

    def rest(self, answer: Candidate, reply: Any) -> list[Any]:
        self.rds, events = reply.rds, self._held
        if reply is not answer.native:
            events = list(
                self.call.endpoint.streamed(as_json(reply) | {"rds": None}, self.call.body)
            )
        for last in events[-1:]:
            last.rds = self.rds
            if hasattr(last, "response"):
                last.response.rds = self.rds
        return events


class _Guarded:
    def __init__(self, source: Any, call: Call, check: Check, policy: Policy) -> None:
        self._source, self._relay = source, _Relay(call, check, policy)
        self._iterator: Any = self._relayed(source, self._relay)
        weakref.finalize(self._relay, check.cancel)  # For a stream that is dropped, unclosed.

    @property
    def rds(self) -> dict[str, Any] | None:
        return self._relay.rds

    @staticmethod
    def _relayed(source: Any, relay: _Relay) -> Any:
        raise NotImplementedError


class GuardedStream(_Guarded, Stream[Any]):
    @staticmethod
    def _relayed(source: Any, relay: _Relay) -> Iterator[Any]:
        with relay.check:
            yield from filter(relay.passes, source)
            outcome = relay.check.finish(relay.answer())
        yield from relay.rest(outcome.answer, deliver(outcome, relay.call, relay.policy))

    @cached_property
    def response(self) -> Any:  # type: ignore[override]
        """The server's own would give a withheld answer to whoever reads it."""
        body = chain(map(server_sent, self._iterator), [self._relay.call.endpoint.last_bytes])
        close = partial(_close, self._source, self._relay.check)
        return with_body(self._source.response, body, close=close)

    def close(self) -> None:
        _close(self._source, self._relay.check)


class GuardedAsyncStream(_Guarded, AsyncStream[Any]):
    @staticmethod
    async def _relayed(source: Any, relay: _Relay) -> AsyncIterator[Any]:
        with relay.check:
            async for event in source:
                if relay.passes(event):
                    yield event
            outcome = await relay.check.afinish(relay.answer())
        for event in relay.rest(outcome.answer, await adeliver(outcome, relay.call, relay.policy)):
            yield event

    @cached_property
    def response(self) -> Any:  # type: ignore[override]
        body = _abody(self._iterator, self._relay.call.endpoint.last_bytes)
        close = partial(_aclose, self._source, self._relay.check)
        return with_body(self._source.response, body, aclose=close)

    async def close(self) -> None:
        await _aclose(self._source, self._relay.check)


class _SigningManager(ChatCompletionStreamManager[Any]):
    def __enter__(self) -> Any:
        return _signing(super().__enter__())


class _AsyncSigningManager(AsyncChatCompletionStreamManager[Any]):
    async def __aenter__(self) -> Any:
        return _signing(await super().__aenter__())


def signed_stream(stream: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    """`chat.completions.stream()` builds its final completion itself, and would lose `.rds`."""
    manager = stream(*args, **kwargs)
    if type(manager) is ChatCompletionStreamManager:
        manager.__class__ = _SigningManager
    elif type(manager) is AsyncChatCompletionStreamManager:
        manager.__class__ = _AsyncSigningManager
    return manager


def _signing(helper: Any) -> Any:
    unsigned, stream = helper._state.get_final_completion, helper._raw_stream

    def get_final_completion() -> Any:
        completion = unsigned()
        completion.rds = getattr(stream, "rds", None)
        return completion

    helper._state.get_final_completion = get_final_completion
    return helper


def _close(source: Any, check: Check) -> None:
    source.close()
    check.cancel()


async def _aclose(source: Any, check: Check) -> None:
    try:
        await source.close()
    finally:
        check.cancel()


async def _abody(events: AsyncIterator[Any], last: bytes) -> AsyncIterator[bytes]:
    async for event in events:
        yield server_sent(event)
    yield last
