"""Send a request, and those that are derived from it, through an SDK client's `post`."""

import inspect
from abc import abstractmethod
from collections.abc import AsyncIterator, Iterator
from functools import cache
from typing import Any, get_args

from rds_guard.engine.requests.replay_headers import without_replay
from rds_guard.engine.sampling.interface import SampleRequest
from rds_guard.integrations.http_response import with_body
from rds_guard.integrations.sdk import private
from rds_guard.integrations.sdk.stream import guarded_stream
from rds_guard.integrations.wire.endpoint import Endpoint
from rds_guard.integrations.wire.json_data import Json, encoded
from rds_guard.integrations.wire.request import Request
from rds_guard.models import is_async_client, unguarded_post
from rds_guard.policy import Peer, Reroute

_RAW_HEADER = "x-stainless-raw-response"


class SdkRequest(Request):
    """`arguments` are those of the SDK's `post`."""

    sdk: Any  # Its package.

    def __init__(self, client: Any, endpoint: Endpoint, path: str, arguments: Json) -> None:
        self.reply_type = arguments["cast_to"]
        self._arguments, self._options = arguments, dict(arguments.get("options") or {})
        # `parse()` runs only on the final reply, since one cut-off choice would fail all samples.
        self._parser = self._options.pop("post_parser", None)
        merged = {**(arguments.get("body") or {}), **(self._options.pop("extra_json", None) or {})}
        unset = self.sdk.Omit, self.sdk.NotGiven
        given = {name: value for name, value in merged.items() if not isinstance(value, unset)}
        super().__init__(client, endpoint, path, self.frozen(given))
        self.headers = {**client.default_headers, **(self._options.get("headers") or {})}
        self.query = self._options.get("params"), self._options.get("qualifiers")
        self.is_raw = _RAW_HEADER in map(str.lower, self.headers)
        self.is_stream, self.has_parser = bool(arguments.get("stream")), bool(self._parser)
        self._is_async = is_async_client(client)

    @abstractmethod
    def frozen(self, body: Json) -> Json:
        """A copy as plain JSON, so that the caller's later changes don't reach the samples."""

    @abstractmethod
    def event_type(self, name: str | None) -> Any: ...

    def path_to(self, other: Peer | Reroute, path: str) -> str:
        return path

    def send(self) -> Any:
        arguments = self._arguments | {"body": self.body, "options": self._options}
        self._raw = unguarded_post(self.client)(self.path, **arguments)
        if self._is_async:
            return self._areply()
        return self._raw.parse() if self.is_raw else self._raw

    async def _areply(self) -> Any:
        self._raw = await self._raw
        reply = self._raw.parse() if self.is_raw else self._raw
        return await reply if inspect.isawaitable(reply) else reply

    def send_extra(self, path: str, body: Json, sample: SampleRequest, peer: Peer | None) -> Any:
        client = self.client_for(peer) if peer else self.client
        path, options = self.path_to(peer, path) if peer else path, self._extra(client, sample)
        # Ask for the bytes, since the SDK is slow to build objects. Its middleware expects them.
        kind = self.reply_type if getattr(client, "middleware", None) else bytes
        return unguarded_post(client)(path, cast_to=kind, body=body, options=options)

    def stream_extra(self, body: Json, sample: SampleRequest) -> Any:
        kind = self.sdk.AsyncStream if self._is_async else self.sdk.Stream
        options, post = self._extra(self.client, sample), unguarded_post(self.client)
        given = {"cast_to": self.reply_type, "stream": True, "stream_cls": kind[object]}
        stream = post(self.path, body=body, options=options, **given)
        return _aevents(stream) if self._is_async else _events(stream)

    def send_to(self, target: Reroute) -> Any:
        client, path = self.client_for(target), self.path_to(target, self.path)
        # Another client's `post` may be guarded, which makes a cascade. This one's would loop.
        post = unguarded_post(client) if client is self.client else client.post
        body = self.plain_body | {"model": target.model}
        options = self._derived(client, self._options)
        return post(path, cast_to=self.reply_type, body=body, options=options)

    def guarded_stream(self, events: Any, relay: Any) -> Any:
        return self.handed_over(guarded_stream(self.sdk, events, relay))

    def build(self, data: Json, *, is_event: bool = False) -> Any:
        kind = self.event_type(data.get("type")) if is_event else self.reply_type
        return kind.model_construct(**data)

    def parsed(self, reply: Any) -> Any:
        parsed = self._parser(reply) if self._parser and not self.is_stream else reply
        return private.with_request_ids(parsed, reply, self._raw)

    def handed_over(self, reply: Any) -> Any:
        """A raw response's body, too, holds only what the guard let through."""
        if not self.is_raw:
            return reply
        raw = private.parsing_to(self._raw, self.reply_type, reply)
        http = raw.http_response
        raw.http_response = reply.response if self.is_stream else with_body(http, encoded(reply))
        return raw

    def _extra(self, client: Any, sample: SampleRequest) -> Json:
        # The user's headers and query may hold secrets that are meant for one provider.
        options = self._derived(client, self._options if client is self.client else {})
        timeout = sample.timeout(options.get("timeout", client.timeout))
        return options | {"max_retries": 0, "timeout": timeout}

    def _derived(self, client: Any, options: Json) -> Json:
        """The options without an idempotency key, and without asking for a raw response."""
        headers = private.headers_for_extra(self.sdk, client, options.get("headers"))
        headers = {name: value for name, value in headers.items() if name.lower() != _RAW_HEADER}
        return {**without_replay(options), "headers": headers}


@cache
def event_types(union: object) -> dict[str | None, Any]:
    """The class for each `type`, out of an SDK's annotated union of events."""
    classes = get_args(get_args(union)[0])
    return {get_args(each.model_fields["type"].annotation)[0]: each for each in classes}


def _events(stream: Any) -> Iterator[Json]:
    with stream:
        yield from stream


async def _aevents(opening: Any) -> AsyncIterator[Json]:
    async with await opening as stream:
        async for event in stream:
            yield event
