"""Send a caller's request upstream as plain JSON, and read the reply or its events."""

import json
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import aclosing
from functools import partial
from typing import Any

import httpx2

from rds_guard.engine.concurrency import loop_limit, run_in_thread
from rds_guard.engine.requests.replay_headers import without_replay
from rds_guard.engine.sampling.interface import SampleRequest
from rds_guard.integrations.wire.chat_completions import ChatCompletions
from rds_guard.integrations.wire.endpoint import Endpoint
from rds_guard.integrations.wire.json_data import Json, as_json, decoded, without
from rds_guard.integrations.wire.messages import Messages
from rds_guard.integrations.wire.request import Request
from rds_guard.integrations.wire.responses import Responses
from rds_guard.integrations.wire.stream import Relay
from rds_guard.policy import Peer, Reroute
from rds_guard.server.errors import FailedStreamError, UpstreamError

ENDPOINTS: dict[str, Endpoint] = {
    "/chat/completions": ChatCompletions(),
    "/responses": Responses(has_portable_ids=True),
    "/messages": Messages(),
}


class ProxyRequest(Request):
    is_large = False

    def __init__(self, client: httpx2.AsyncClient, path: str, body: Json, headers: Json) -> None:
        super().__init__(client, ENDPOINTS[path], path, body)
        self.headers, self.is_stream = headers, bool(body.get("stream"))
        self.response_headers: Mapping[str, str] = {}  # Those of the caller's own request.

    async def send(self) -> Json | httpx2.Response:
        request = await self._built(self.path, self.body, self.headers, self.client.timeout)
        response: httpx2.Response = await self.client.send(request, stream=self.is_stream)
        headers = self.response_headers = response.headers
        is_whole = "json" in headers.get("content-type", "") and "content-length" in headers
        if self.is_stream and response.is_success and not is_whole:
            return response
        await response.aread()
        reply = decoded(checked(response).content)
        # Some gateways report a failure with status 200. It must not turn into an abstention.
        has_error = isinstance(reply, dict) and reply.get("error")
        if has_error and not any(each.scored_text for each in self.endpoint.candidates(reply)):
            raise UpstreamError(response)
        return response if self.is_stream else as_json(reply)

    def send_extra(self, path: str, body: Json, sample: SampleRequest, peer: Peer | None) -> Any:
        return self._post(path, body, sample.timeout(self.client.timeout))

    async def stream_extra(self, body: Json, sample: SampleRequest) -> AsyncIterator[Json]:
        limit = sample.timeout(self.client.timeout)
        request = await self._built(self.path, body, without_replay(self.headers), limit)
        async with aclosing(await self.client.send(request, stream=True)) as response:
            if not response.is_success:
                await response.aread()
            async for event in _events_of(checked(response), is_held=True):
                yield event

    async def send_to(self, target: Reroute) -> Any:
        body = self.plain_body | {"model": target.model}
        return as_json(await self._post(self.path, body, self.client.timeout))

    def guarded_stream(self, events: Any, relay: Any) -> "ProxyStream":
        return ProxyStream(events, relay)

    def would_be_retried(self, error: Exception) -> bool:
        status = error.status_code if isinstance(error, UpstreamError) else 502
        return status in (408, 409, 429) or status >= 500

    async def _post(self, path: str, body: Json, limit: float | httpx2.Timeout) -> bytes:
        request = await self._built(path, body, without_replay(self.headers), limit)
        return checked(await self.client.send(request)).content

    async def _built(self, path: str, body: Json, headers: Any, limit: Any) -> httpx2.Request:
        given = {"json": body, "headers": headers, "params": self.query, "timeout": limit}
        build: Callable[[], httpx2.Request] = partial(
            self.client.build_request, "POST", path, **given
        )
        if not self.is_large:
            return build()
        async with loop_limit("large body", 1):  # Between any two, the loop gets the GIL.
            return await run_in_thread(build)


class ProxyStream:
    def __init__(self, response: httpx2.Response, relay: Relay) -> None:
        self._response, self.relay = response, relay

    async def events(self) -> AsyncIterator[Json]:
        event: Json = {}
        is_held = self.relay.check.holds_answer
        async for event in self.relay.aevents(_events_of(self._response, is_held=is_held)):
            yield event
        if "rds" not in event:  # It ended without a final event, which would carry the verdict.
            yield self.relay.endpoint.closing_event(self.relay.seen) | {"rds": self.relay.rds}

    async def close(self) -> None:
        self.relay.check.cancel()
        await self._response.aclose()


async def _events_of(response: httpx2.Response, *, is_held: bool) -> AsyncIterator[Json]:
    """A failure goes out as one. Held back, it would turn into an abstention."""
    response.headers["content-type"] = "text/event-stream"  # Not all servers say so.
    event = None
    async for sent in httpx2.EventSource(response, max_event_size=None):
        if sent.data.startswith("[DONE]"):
            break
        # Some servers send their keep-alive as data.
        if sent.event == "ping" or sent.data.strip()[:1] in ("", ":"):
            continue
        event = as_json(json.loads(sent.data))
        if (error := event.get("error")) or event.get("type") == "error":
            raise FailedStreamError(error or without(event, "type", "sequence_number"))
        if event.get("type") == "response.failed" and is_held:
            raise FailedStreamError(event["response"].get("error") or {"message": "It failed."})
        yield event
    if event is None:
        raise EOFError("The server's stream had no events.")


def checked(response: httpx2.Response) -> httpx2.Response:
    if not response.is_success:
        raise UpstreamError(response)
    return response
