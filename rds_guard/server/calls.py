"""What every call goes through: the key, the limit on calls, a hang-up, and its log line."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import TypeAlias

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import Receive, Send

from rds_guard.integrations.wire.json_data import Json
from rds_guard.server.access import speaks_anthropic, upstream_credentials
from rds_guard.server.body import read_body
from rds_guard.server.errors import ApiError, error_response
from rds_guard.server.event_stream import EventStream
from rds_guard.server.metrics import Metrics
from rds_guard.server.settings import Settings

HUNG_UP = 499  # nginx's code for a caller who left. It is logged, and never sent.

_log = logging.getLogger("rds_guard.server")


@dataclass
class Call:
    request: Request
    route: str
    credentials: dict[str, str] = field(default_factory=dict)  # Headers for the upstream.
    secret: str | None = None  # The upstream's key, if the caller doesn't have it.
    body: bytes | None = None
    code: int = HUNG_UP
    verdict: Json | None = None


Handler: TypeAlias = Callable[[Call], Awaitable[Response]]


class Calls:
    """One worker's calls in flight."""

    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self._settings, self._metrics = settings, metrics
        self._in_flight = 0

    async def serve(self, call: Call, handler: Handler, send: Send) -> None:
        request, started = call.request, time.monotonic()
        try:
            call.secret = self._settings.key_for(is_anthropic := speaks_anthropic(request))
            call.credentials = upstream_credentials(request.headers, self._settings, is_anthropic)
            await self._admit(call, handler, send)
        except ApiError as error:
            call.code = error.status
            await error.response(call.route)(request.scope, request.receive, send)
        except ClientDisconnect:
            pass
        finally:
            self._report(call, time.monotonic() - started)

    async def _admit(self, call: Call, handler: Handler, send: Send) -> None:
        if self._in_flight >= (limit := self._settings.max_calls):
            message = f"The proxy is at its limit of {limit} calls in flight. Try again shortly."
            raise ApiError(429, "too_many_calls", message, headers={"retry-after": "1"})
        self._in_flight += 1
        try:
            with self._metrics.in_flight.track_inprogress():
                if call.request.method == "POST":
                    call.body = await read_body(call.request)
                await _until_hang_up(_respond(call, handler, send), call.request.receive)
        finally:
            self._in_flight -= 1

    def _report(self, call: Call, seconds: float) -> None:
        """The line has only our own words and numbers: no path, header, model or text."""
        self._metrics.count(call.route, call.code, seconds, verdict := call.verdict)
        words = [call.route, str(call.code), f"{seconds:.2f}s"]
        if verdict:
            words += [verdict["status"], verdict["action"]]
            words += [] if verdict["uncertainty"] is None else [f"{verdict['uncertainty']:.2f}"]
            words += [*(note["code"] for note in verdict["notes"]), verdict["id"]]
        _log.info(" ".join(words))


async def _respond(call: Call, handler: Handler, send: Send) -> None:
    try:
        response = await handler(call)
    except Exception as error:
        response = error_response(error, call.route, call.secret)
    await response(call.request.scope, call.request.receive, send)
    call.code = response.status_code
    if isinstance(response, EventStream):
        call.verdict, call.code = response.stream.relay.rds, 502 if response.has_failed else 200


async def _until_hang_up(work: Awaitable[None], receive: Receive) -> None:
    """Do the work, and cancel it if the caller leaves. uvicorn would let it run to its end."""

    async def watch() -> None:
        while (await receive())["type"] != "http.disconnect":
            pass
        task.cancel()

    task = asyncio.ensure_future(work)
    watcher = asyncio.create_task(watch())
    try:
        await task
    except asyncio.CancelledError:
        if not watcher.done():
            raise
    finally:
        watcher.cancel()
