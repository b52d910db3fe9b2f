"""Guarded streams. They are the SDK's own types, with `.rds` once they have finished."""

from collections.abc import AsyncIterator, Callable
from functools import cached_property, partial
from itertools import chain
from typing import Any

from openai import AsyncStream, Stream
from openai.lib.streaming.chat import AsyncChatCompletionStreamManager, ChatCompletionStreamManager

from rds_guard.integrations.http_response import with_body
from rds_guard.integrations.openai.private import with_verdict
from rds_guard.integrations.wire.json_data import Json, as_sse
from rds_guard.integrations.wire.stream import Relay


class _Guarded:
    def __init__(self, source: Any, relay: Relay) -> None:
        self._source, self._relay = source, relay
        is_async = isinstance(self, AsyncStream)
        self._events: Any = relay.aevents(source) if is_async else relay.events(source)

    @property
    def rds(self) -> Json | None:
        return self._relay.rds


class GuardedStream(_Guarded, Stream[Any]):
    def __iter__(self) -> Any:
        return self._events

    def __next__(self) -> Any:
        return next(self._events)

    @cached_property
    def response(self) -> Any:  # type: ignore[override]
        """An HTTP response with the guarded events. The server's would leak a withheld answer."""
        body = chain(map(as_sse, self._events), [self._relay.endpoint.end_of_stream])
        close = partial(_close, self._source, self._relay)
        return with_body(self._source.response, body, close=close)

    def close(self) -> None:
        _close(self._source, self._relay)


class GuardedAsyncStream(_Guarded, AsyncStream[Any]):
    def __aiter__(self) -> Any:
        return self._events

    async def __anext__(self) -> Any:
        return await anext(self._events)

    @cached_property
    def response(self) -> Any:  # type: ignore[override]
        body = _abody(self._events, self._relay.endpoint.end_of_stream)
        close = partial(_aclose, self._source, self._relay)
        return with_body(self._source.response, body, aclose=close)

    async def close(self) -> None:
        await _aclose(self._source, self._relay)


class _VerdictManager(ChatCompletionStreamManager[Any]):
    def __enter__(self) -> Any:
        return with_verdict(super().__enter__())


class _AsyncVerdictManager(AsyncChatCompletionStreamManager[Any]):
    async def __aenter__(self) -> Any:
        return with_verdict(await super().__aenter__())


def stream_with_verdict(stream: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    manager = stream(*args, **kwargs)
    if type(manager) is ChatCompletionStreamManager:
        manager.__class__ = _VerdictManager
    elif type(manager) is AsyncChatCompletionStreamManager:
        manager.__class__ = _AsyncVerdictManager
    return manager


def _close(source: Any, relay: Relay) -> None:
    source.close()
    relay.check.cancel()


async def _aclose(source: Any, relay: Relay) -> None:
    try:
        await source.close()
    finally:
        relay.check.cancel()


async def _abody(events: AsyncIterator[Any], last: bytes) -> AsyncIterator[bytes]:
    async for event in events:
        yield as_sse(event)
    yield last
