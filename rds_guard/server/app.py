"""The proxy's routes, as an ASGI app."""

import gc
import logging
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from urllib.parse import quote

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from rds_guard.engine.concurrency import run_in_thread
from rds_guard.errors import ConfigurationError
from rds_guard.integrations.wire.json_data import encoded
from rds_guard.integrations.wire.messages import is_from_helper
from rds_guard.server.access import RefuseWebPages
from rds_guard.server.body import LARGE, parse_json, parsed_request
from rds_guard.server.calls import Call, Calls, Handler
from rds_guard.server.errors import ApiError
from rds_guard.server.event_stream import EventStream
from rds_guard.server.metrics import Metrics
from rds_guard.server.replies import guarded_response, json_response, relayed_response
from rds_guard.server.request import ENDPOINTS
from rds_guard.server.settings import Settings
from rds_guard.server.upstream import Upstream

_log = logging.getLogger("rds_guard.server")
_SERVED = (
    "The proxy serves POST /v1/chat/completions, /v1/responses, /v1/responses/compact, "
    "/v1/responses/input_tokens, /v1/messages, /v1/messages/count_tokens and /v1/embeddings, and "
    "GET /v1/models. It doesn't serve /v1/completions, batches or Azure's /openai/deployments/ "
    "paths. Check the method. An OpenAI client's base URL ends in /v1, and an Anthropic one's not."
)


def create_app(settings: Settings) -> Starlette:
    metrics = Metrics()
    calls = Calls(settings, metrics)

    def api(method: str, path: str, handler: Handler) -> Route:
        return Route(path, _Api(calls, path.replace(":path", ""), handler), methods=[method])

    async def health(request: Request) -> Response:
        return json_response({"status": "ok"}, 200)

    async def figures(request: Request) -> Response:
        return metrics.response()

    @asynccontextmanager
    async def lifespan(app: Starlette) -> AsyncIterator[dict[str, Upstream]]:
        """The server takes no connection, for /health either, until this has yielded."""
        upstream = Upstream(settings)
        try:
            await upstream.start()
            _calm_the_collector()
            _log.info("Worker %d is ready.", os.getpid())
            yield {"upstream": upstream}
        finally:
            await upstream.close()

    app = Starlette(
        routes=[
            *(api("POST", f"/v1{path}", _guard) for path in ENDPOINTS),
            api("POST", "/v1/responses/compact", _forward_resolved),
            api("POST", "/v1/responses/input_tokens", _forward_resolved),
            api("POST", "/v1/messages/count_tokens", _forward),
            api("POST", "/v1/embeddings", _forward),
            api("GET", "/v1/models", _forward),
            api("GET", "/v1/models/{name:path}", _model),
            Route("/health", health),
            Route("/metrics", figures),
        ],
        middleware=[Middleware(RefuseWebPages, settings), Middleware(_without_stray_slashes)],
        exception_handlers={HTTPException: _no_route},
        lifespan=lifespan,
    )
    app.router.redirect_slashes = False
    return app


def _without_stray_slashes(app: ASGIApp) -> ASGIApp:
    """An app that joins a route to a base URL that ends in a slash calls /v1//responses."""

    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            scope["path"] = "/" + "/".join(filter(None, scope["path"].split("/")))
        await app(scope, receive, send)

    return serve


def _calm_the_collector() -> None:
    """Each collection stalls every call. A reply's logprobs alone would set off several."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)


class _Api:
    """An ASGI app for one route. Starlette would take a function for one of a request alone."""

    def __init__(self, calls: Calls, route: str, handler: Handler) -> None:
        self._calls, self._route, self._handler = calls, route, handler

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._calls.serve(Call(Request(scope, receive), self._route), self._handler, send)


async def _guard(call: Call) -> Response:
    path, is_large = call.route.removeprefix("/v1"), len(call.body or b"") > LARGE
    body, call.body = await parsed_request(call.body or b""), None
    is_parsed = path == "/messages" and is_from_helper(call.request.headers)
    given = path, body, call.credentials, _query(call)
    reply, headers = await _upstream(call).guard(*given, is_large=is_large, is_parsed=is_parsed)
    if not isinstance(reply, dict):
        return EventStream(reply, headers, call.secret)
    call.verdict = reply["rds"]
    return guarded_response(reply, headers)


async def _forward(call: Call, path: str | None = None) -> Response:
    if call.body is not None and len(call.body) <= LARGE:  # The upstream checks a larger one.
        parse_json(call.body)
    path = path or call.route.removeprefix("/v1")
    given = path, call.body, call.credentials, _query(call)
    return relayed_response(await _upstream(call).forward(*given))


async def _forward_resolved(call: Call) -> Response:
    """For a route that gives no answer. It may refer to a reply that the guard wrote."""
    try:
        body = ENDPOINTS["/responses"].resolved(await parsed_request(call.body or b""))
    except ConfigurationError as error:
        raise ApiError(400, "invalid_request", str(error)) from None
    call.body = await run_in_thread(partial(encoded, body))
    return await _forward(call)


async def _model(call: Call) -> Response:
    name = call.request.path_params["name"]
    # With a dot segment, the URL would lead to any of the upstream's routes.
    if ".." in name or "\\" in name or "%" in name:
        raise ApiError(404, "model_not_found", "No model has such a name.")
    return await _forward(call, f"/models/{quote(name, safe='/:@')}")


def _query(call: Call) -> dict[str, str] | None:
    """Only what Anthropic's SDKs add for a beta call goes upstream."""
    return {"beta": "true"} if call.request.query_params.get("beta") == "true" else None


def _upstream(call: Call) -> Upstream:
    upstream: Upstream = call.request.state.upstream
    return upstream


async def _no_route(request: Request, error: Exception) -> Response:
    """No other route is passed on, since it could give an answer that was never checked."""
    assert isinstance(error, HTTPException)
    refusal = ApiError(error.status_code, "unknown_url", _SERVED, headers=error.headers)
    return refusal.response(request.scope["path"])
