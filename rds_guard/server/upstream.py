"""Send a caller's request upstream, through the guard or straight."""

import asyncio
import hashlib
import os
from collections.abc import Mapping
from functools import partial
from urllib.parse import parse_qsl, urlsplit

import httpx2

from rds_guard.engine.concurrency import run_in_thread
from rds_guard.engine.engine import Engine
from rds_guard.engine.lru import LRUCache
from rds_guard.errors import ConfigurationError, UnsupportedError
from rds_guard.integrations.wire.call import Call
from rds_guard.integrations.wire.json_data import Json, without
from rds_guard.server.errors import NO_THREADS, ApiError
from rds_guard.server.local import LocalTransport
from rds_guard.server.request import ProxyRequest, ProxyStream, checked
from rds_guard.server.scoring_pool import ScoringPool
from rds_guard.server.settings import Settings
from rds_guard.server.transport import AiohttpTransport
from rds_guard.server.warm_up import warm_up

_TIMEOUT = httpx2.Timeout(600.0, connect=10.0)
_HEADERS = {
    "accept": "application/json",
    "content-type": "application/json",
    "user-agent": "rds-guard",
}
_MAX_KEYS = 1024  # The keys for which we keep what the guard has learned about the upstream.
_SCORERS = 2  # Processes for each worker. Two keep up with what one event loop can pass on.


class Upstream:
    """Make it on the event loop that will use it."""

    def __init__(self, settings: Settings) -> None:
        self._client = _client_for(settings)
        self._engine = Engine(settings.policy)
        self._own_headers = _owners_headers() if settings.proxy_key else {}
        self._pool: ScoringPool | None = None
        self._engine_by_key = LRUCache[Engine](_MAX_KEYS)
        # Another encoder may be large, or on a GPU, so it is loaded only once.
        if self._engine.encoder.built_in and _cores() > 1:
            size = _SCORERS if _cores() >= _SCORERS * settings.workers else 1
            self._pool = ScoringPool(settings.policy, size)
            self._engine.assess_elsewhere = self._pool.assess

    async def start(self) -> None:
        """Return when the first call would be as quick as any other."""
        await asyncio.gather(
            run_in_thread(partial(warm_up, self._engine.policy)),
            *([self._pool.start()] if self._pool else []),
        )

    async def guard(
        self,
        path: str,
        body: Json,
        credentials: Json,
        query: Json | None,
        *,
        is_large: bool,
        is_parsed: bool,
    ) -> tuple[Json | ProxyStream, Mapping[str, str]]:
        """The guarded reply, and the headers of the upstream's own."""
        # What one key may do says nothing about another, so each learns for itself.
        key = hashlib.sha256(repr(credentials).encode()).digest()
        engine = self._engine_by_key.get(key) or self._engine.for_caller()
        try:
            request = ProxyRequest(self._client, path, body, self._own_headers | credentials)
            request.is_large, request.query = is_large, self._params(query)
            request.has_remote_parser = is_parsed
            call = Call(request, engine)
        except UnsupportedError as error:  # The body's own checks leave only this cause.
            raise ApiError(400, NO_THREADS, str(error)) from None
        except ConfigurationError as error:
            raise ApiError(400, "invalid_request", str(error)) from None
        except (TypeError, ValueError, AttributeError, LookupError):
            message = "A field of the request has a form that this API doesn't have."
            raise ApiError(400, "invalid_type", message) from None
        settings = repr(without(body, request.endpoint.input_key))
        call.sampler.witness = hash((call.sampler.conversation, settings))
        reply = await call.arun()
        self._engine_by_key.setdefault(key, engine)  # Only now, so that bad keys evict no good one.
        return reply, request.response_headers

    async def forward(
        self, path: str, body: bytes | None, credentials: Json, query: Json | None
    ) -> httpx2.Response:
        method, headers = "GET" if body is None else "POST", self._own_headers | credentials
        given: Json = {"content": body, "headers": headers, "params": self._params(query)}
        return checked(await self._client.request(method, path, **given))

    def _params(self, query: Json | None) -> Json | None:
        return query and {**self._client.params, **query}

    async def close(self) -> None:
        if self._pool:
            self._pool.close()
        await self._client.aclose()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _owners_headers() -> Json:
    """What the OpenAI SDK would send from the environment, other than the key."""
    lines = os.environ.get("OPENAI_CUSTOM_HEADERS", "").splitlines()
    custom = (line.split(":", 1) for line in lines if ":" in line)
    headers = {
        "openai-organization": os.environ.get("OPENAI_ORG_ID"),
        "openai-project": os.environ.get("OPENAI_PROJECT_ID"),
        **{name.strip().lower(): value.strip() for name, value in custom},
    }
    return {name: value for name, value in without(headers, "authorization").items() if value}


def _client_for(settings: Settings) -> httpx2.AsyncClient:
    """It never retries. The caller's client does, and the two would multiply."""
    url = urlsplit(settings.base_url or "http://local.invalid/v1")
    return httpx2.AsyncClient(
        base_url=url._replace(query="", fragment="").geturl(),
        params=dict(parse_qsl(url.query)),
        headers=_HEADERS,
        timeout=_TIMEOUT,
        transport=AiohttpTransport(url.geturl()) if settings.base_url else LocalTransport(settings),
    )
