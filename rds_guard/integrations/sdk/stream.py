"""Guarded streams. They are the SDK's own types, with `.rds` once they have finished."""

from collections.abc import AsyncIterator, Callable
from functools import cache, cached_property, partial, wraps
from itertools import chain
from typing import Any

from rds_guard.integrations.http_response import with_body
from rds_guard.integrations.wire.json_data import Json, as_sse
from rds_guard.integrations.wire.stream import Relay
from rds_guard.models import is_of_sdk


class _Guarded:
    def __init__(self, source: Any, events: Any, relay: Relay) -> None:
        self._source, self._events, self._relay = source, events, relay

    @property
    def rds(self) -> Json | None:
        return self._relay.rds


class _GuardedStream(_Guarded):
    def __iter__(self) -> Any:
        return self._events

    def __next__(self) -> Any:
        return next(self._events)

    @cached_property
    def response(self) -> Any:
        """An HTTP response with the guarded events. The server's would leak a withheld answer."""
        body = chain(map(as_sse, self._events), [self._relay.endpoint.end_of_stream])
        close = partial(_close, self._source, self._relay)
        return with_body(self._source.response, body, close=close)

    def close(self) -> None:
        _close(self._source, self._relay)


class _GuardedAsyncStream(_Guarded):
    def __aiter__(self) -> Any:
        return self._events

    async def __anext__(self) -> Any:
        return await anext(self._events)

    @cached_property
    def response(self) -> Any:
        body = _abody(self._events, self._relay.endpoint.end_of_stream)
        close = partial(_aclose, self._source, self._relay)
        return with_body(self._source.response, body, aclose=close)

    async def close(self) -> None:
        await _aclose(self._source, self._relay)


def guarded_stream(sdk: Any, source: Any, relay: Relay) -> Any:
    is_async = isinstance(source, sdk.AsyncStream)
    bases = (_GuardedAsyncStream, sdk.AsyncStream) if is_async else (_GuardedStream, sdk.Stream)
    return _subclass(*bases)(
        source, relay.aevents(source) if is_async else relay.events(source), relay
    )


def managed(stream: Callable[..., Any], with_verdict: Callable[[Any], Any]) -> Callable[..., Any]:
    """A `stream()` method whose manager gives its helper to `with_verdict` on opening."""

    @wraps(stream)
    def call(*args: Any, **kwargs: Any) -> Any:
        manager = stream(*args, **kwargs)
        if is_of_sdk(manager):
            manager.__class__ = _manager_class(manager.__class__, with_verdict)
        return manager

    return call


@cache
def _manager_class(base: Any, with_verdict: Callable[[Any], Any]) -> type:
    def enter(manager: object) -> Any:
        return with_verdict(base.__enter__(manager))

    async def aenter(manager: object) -> Any:
        return with_verdict(await base.__aenter__(manager))

    method = {"__enter__": enter} if hasattr(base, "__enter__") else {"__aenter__": aenter}
    return type(base.__name__, (base,), method)


@cache
def _subclass(mixin: type, base: type) -> Any:
    return type(base.__name__, (mixin, base), {})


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
