"""Send a guarded stream as server-sent events, kept alive while there is nothing to send."""

import asyncio
import time
from collections.abc import Mapping

from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from rds_guard.integrations.wire.json_data import as_sse
from rds_guard.server.errors import error_event, redacted
from rds_guard.server.replies import relayed_headers
from rds_guard.server.request import ProxyStream

_KEEP_ALIVE = 2.0  # Seconds. The caller never waits longer than this for a byte.
_HEADERS = {"cache-control": "no-cache", "x-accel-buffering": "no"}  # nginx buffers by default.


class EventStream(Response):
    media_type = "text/event-stream"

    def __init__(
        self, stream: ProxyStream, upstream_headers: Mapping[str, str], secret: str | None
    ) -> None:
        self.stream, self._secret = stream, secret
        self.has_failed = False
        self.status_code = 200
        self.init_headers(relayed_headers(upstream_headers) | _HEADERS)
        self._last_sent = time.monotonic()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        comments = None
        try:
            await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
            comments = asyncio.create_task(self._keep_alive(send))
            last = await self._relay(scope["path"], send)
        finally:
            if comments:
                comments.cancel()
            await self.stream.close()
        await send({"type": "http.response.body", "body": last})

    async def _relay(self, path: str, send: Send) -> bytes:
        """Send the events, and return the bytes that end the stream."""
        end, sent = self.stream.relay.endpoint.end_of_stream, 0
        try:
            async for event in self.stream.events():
                await self._write(send, as_sse(event))
                sent += 1
        except Exception as error:
            self.has_failed = True
            last = as_sse(error_event(error, path, sent))
            return redacted(last, self._secret) + end
        return end

    async def _keep_alive(self, send: Send) -> None:
        while True:
            await asyncio.sleep(self._last_sent + _KEEP_ALIVE - time.monotonic())
            if time.monotonic() - self._last_sent > _KEEP_ALIVE / 2:
                await self._write(send, self.stream.relay.endpoint.keep_alive)

    async def _write(self, send: Send, data: bytes) -> None:
        self._last_sent = time.monotonic()
        await send({"type": "http.response.body", "body": data, "more_body": True})
