"""A guarded async call that takes and gives plain JSON, for a proxy.

The SDK's objects would change what passes through them, such as a timestamp into a float, and are
slow to build.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from openai import APIStatusError, AsyncOpenAI, AsyncStream

from rds_guard.engine.engine import Engine
from rds_guard.engine.sampler import Candidate
from rds_guard.integrations.openai.call import Call
from rds_guard.integrations.openai.chat_completions import ChatCompletions
from rds_guard.integrations.openai.endpoint import Endpoint, Json, as_json, decoded, without
from rds_guard.integrations.openai.reply_builder import ResponseBuilder
from rds_guard.integrations.openai.request import RAW_HEADER, Request
from rds_guard.integrations.openai.responses import Responses
from rds_guard.integrations.openai.stream import GuardedAsyncStream, Relay

ENDPOINTS: dict[str, Endpoint] = {
    "/chat/completions": ChatCompletions(is_plain=True),
    "/responses": Responses(is_plain=True),
}


class JsonResult(NamedTuple):
    reply: Json | GuardedAsyncStream
    headers: Mapping[str, str]  # Those of the response to the caller's own request.


class FailedStreamError(Exception):
    """The server reported a failure inside a stream. `body` has nothing of a withheld answer."""

    def __init__(self, body: object) -> None:
        self.body = body


class _JsonBuilder(ResponseBuilder):
    async def areroute(self, target: Any) -> object:
        return as_json(decoded(await super().areroute(target)))

    def would_be_retried(self, error: Exception) -> bool:
        status = error.status_code if isinstance(error, APIStatusError) else 502
        return status in (408, 409, 429) or status >= 500


class _JsonRelay(Relay):
    def passes(self, event: Any) -> bool:
        """A failure goes out as one. Held back, it would turn into an abstention."""
        kind = as_json(event).get("type")
        if kind == "error":
            raise FailedStreamError(event.get("error") or without(event, "type", "sequence_number"))
        if kind == "response.failed" and self.check.holds_answer:
            raise FailedStreamError(event["response"].get("error") or {"message": "It failed."})
        return super().passes(event)

    def answer(self) -> Candidate:
        if not self._seen:
            raise EOFError("The server's stream had no events.")
        return super().answer()

    def remaining_events(self, answer: Candidate, reply: Any) -> list[Any]:
        """A stream that has ended without a final event needs one, to carry the verdict."""
        return super().remaining_events(answer, reply) or [
            self.endpoint.closing_event(self._seen) | {"rds": self.rds}
        ]


class JsonCall(Call):
    """`arun` returns a `JsonResult`. `client` is unguarded, and `headers` go with every request."""

    _builder_type, _relay_type = _JsonBuilder, _JsonRelay

    def __init__(
        self, client: AsyncOpenAI, engine: Engine, path: str, body: Json, headers: Json
    ) -> None:
        arguments = {
            "cast_to": object,
            "body": body,
            "options": {"headers": headers | {RAW_HEADER: "true"}},
            "stream": bool(body.get("stream")),
            "stream_cls": AsyncStream[object],
        }
        endpoint = ENDPOINTS[path]
        super().__init__(Request(client, endpoint, path, arguments), engine)
        settings = repr(without(body, endpoint.input_key))
        self._sampler.witness = hash((self._sampler.conversation, settings))

    async def _parsed(self, response: Any) -> Any:
        http, is_stream = response.http_response, self._request.is_stream
        is_whole = (
            "json" in http.headers.get("content-type", "") and "content-length" in http.headers
        )
        reply = decoded(await http.aread()) if is_whole or not is_stream else None
        # Some gateways report a failure with status 200. It must not turn into an abstention.
        has_error = isinstance(reply, dict) and reply.get("error")
        if has_error and not self._sampler.read_answer(reply).text:
            raise APIStatusError("The server failed.", response=http, body=reply)
        return response.parse() if is_stream else as_json(reply)

    def _handed_over(self, response: Any, reply: Any) -> JsonResult:
        return JsonResult(reply, response.headers if response else {})
