"""Send a request, and those that are derived from it, through an OpenAI client's `post`."""

import copy
import inspect
import re
from collections.abc import Mapping
from functools import cache
from typing import Any, get_args
from urllib.parse import quote

from openai import AsyncOpenAI, AsyncStream, NotGiven, Omit, Stream
from openai.types.chat import ChatCompletion, ChatCompletionChunk
from openai.types.responses import Response, ResponseStreamEvent

from rds_guard.engine.requests.replay_headers import without_replay
from rds_guard.engine.sampling.interface import SampleRequest
from rds_guard.integrations.http_response import with_body
from rds_guard.integrations.openai import private
from rds_guard.integrations.openai.stream import GuardedAsyncStream, GuardedStream
from rds_guard.integrations.wire.chat_completions import ChatCompletions
from rds_guard.integrations.wire.json_data import Json, encoded
from rds_guard.integrations.wire.request import Request, raise_unsupported
from rds_guard.integrations.wire.responses import Responses
from rds_guard.models import unguarded_post
from rds_guard.policy import Peer, Reroute

ROUTES = {
    "chat/completions": (ChatCompletions(), ChatCompletion),
    "responses": (Responses(), Response),
}
_RAW_HEADER = "x-stainless-raw-response"
_DEPLOYMENT = re.compile(r"(?<=/openai/deployments/)[^/]+")


class SdkRequest(Request):
    """`arguments` are those of the SDK's `post`. By then the body is plain JSON."""

    def __init__(self, client: Any, route: str, path: str, arguments: Json) -> None:
        endpoint, self.reply_type = ROUTES[route]
        if arguments.get("cast_to") is not self.reply_type or "?" in path:
            raise_unsupported("A beta endpoint or a direct client.post()")
        self._arguments, self._options = arguments, dict(arguments.get("options") or {})
        # `parse()` runs only on the final reply, since one cut-off choice would fail all samples.
        self._parser = self._options.pop("post_parser", None)
        merged = {**(arguments.get("body") or {}), **(self._options.pop("extra_json", None) or {})}
        given = {k: v for k, v in merged.items() if not isinstance(v, Omit | NotGiven)}
        super().__init__(client, endpoint, path, _deep_copy(given))
        self.headers = {**client.default_headers, **(self._options.get("headers") or {})}
        self.query = self._options.get("params")
        self.is_raw = _RAW_HEADER in map(str.lower, self.headers)
        self.is_stream, self.has_parser = bool(arguments.get("stream")), bool(self._parser)
        self._is_async = isinstance(client, AsyncOpenAI)

    def send(self) -> Any:
        arguments = self._arguments | {"body": self.body, "options": self._options}
        self._raw = unguarded_post(self.client)(self.path, **arguments)
        if not self.is_raw:
            return self._raw
        return self._aparse() if self._is_async else self._raw.parse()

    async def _aparse(self) -> Any:
        self._raw = await self._raw
        return await reply if inspect.isawaitable(reply := self._raw.parse()) else reply

    def send_extra(self, path: str, body: Json, sample: SampleRequest, peer: Peer | None) -> Any:
        client = self.client_for(peer) if peer else self.client
        path, options = self._path_to(peer, path) if peer else path, self._extra(client, sample)
        # Ask for the bytes: the SDK is slow to build an object for each token's logprob.
        return unguarded_post(client)(path, cast_to=bytes, body=body, options=options)

    def open_extra(self, body: Json, sample: SampleRequest) -> Any:
        kind = AsyncStream if self._is_async else Stream
        given = {"body": body, "options": self._extra(self.client, sample), "cast_to": object}
        stream = unguarded_post(self.client)(
            self.path, stream=True, stream_cls=kind[object], **given
        )
        return _response_of(stream) if self._is_async else stream.response

    def _extra(self, client: Any, sample: SampleRequest) -> Json:
        # The user's headers and query may hold secrets that are meant for one provider.
        options = _derived(client, self._options if client is self.client else {})
        timeout = sample.timeout(options.get("timeout", client.timeout))
        return options | {"max_retries": 0, "timeout": timeout}

    def send_to(self, target: Reroute) -> Any:
        client, path = self.client_for(target), self._path_to(target, self.path)
        # Another client's `post` may be guarded, which makes a cascade. This one's would loop.
        post = unguarded_post(client) if client is self.client else client.post
        body, options = self.plain_body | {"model": target.model}, _derived(client, self._options)
        return post(path, cast_to=self.reply_type, body=body, options=options)

    def guarded_stream(self, events: Any, relay: Any) -> Any:
        kind = GuardedAsyncStream if self._is_async else GuardedStream
        return self.handed_over(kind(events, relay))

    def build(self, data: Json, *, is_event: bool = False) -> Any:
        kind = _event_types()[data.get("type")] if is_event else self.reply_type
        return kind.model_construct(**data)

    def parsed(self, reply: Any) -> Any:
        if self._parser and not self.is_stream:
            return private.with_request_id(self._parser(reply), reply)
        return reply

    def handed_over(self, reply: Any) -> Any:
        """A raw response's body, too, holds only what the guard let through."""
        if not self.is_raw:
            return reply
        raw = private.parsing_to(self._raw, self.reply_type, reply)
        http = raw.http_response
        raw.http_response = reply.response if self.is_stream else with_body(http, encoded(reply))
        return raw

    def _path_to(self, other: Peer | Reroute, path: str) -> str:
        """On a client for one Azure deployment the body's model is ignored, so change the URL."""
        url = str(self.client_for(other).base_url)
        is_same_deployment = _DEPLOYMENT.search(url) and url == str(self.client.base_url)
        if is_same_deployment and path.endswith("completions"):
            return _DEPLOYMENT.sub(quote(other.model, safe=""), url) + path.lstrip("/")
        return path


async def _response_of(stream: Any) -> Any:
    return (await stream).response


def _derived(client: Any, options: Json) -> Json:
    """The options without an idempotency key, and without asking for a raw response."""
    headers = private.headers_for_extra(client, options.get("headers"))
    headers = {name: value for name, value in headers.items() if name.lower() != _RAW_HEADER}
    return {**without_replay(options), "headers": headers}


@cache
def _event_types() -> dict[str | None, Any]:
    """The class of each `type` of event. A chat completion's chunks have none."""
    classes = get_args(get_args(ResponseStreamEvent)[0])
    named = {get_args(each.model_fields["type"].annotation)[0]: each for each in classes}
    return named | {None: ChatCompletionChunk}


def _deep_copy(value: Any) -> Any:
    """Copy the containers, so that the caller's later changes don't reach the samples."""
    if isinstance(value, Mapping):
        return {key: _deep_copy(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_deep_copy(item) for item in value]
    return copy.copy(value)
