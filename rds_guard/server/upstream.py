"""Send a caller's request upstream, through the guard or straight."""

import asyncio
import hashlib
import os
from functools import partial
from urllib.parse import parse_qsl, urlsplit

import httpx2
from openai import AsyncOpenAI, Omit, RequestOptions

from rds_guard.engine.concurrency import run_in_thread
from rds_guard.engine.engine import Engine
from rds_guard.engine.lru import LRUCache
from rds_guard.engine.scoring_pool import ScoringPool
from rds_guard.engine.warm_up import warm_up
from rds_guard.errors import ConfigurationError
from rds_guard.integrations.openai.client import for_client
from rds_guard.integrations.openai.endpoint import Json
from rds_guard.integrations.openai.json_call import JsonCall, JsonResult
from rds_guard.server.errors import ApiError
from rds_guard.server.local import LocalTransport
from rds_guard.server.settings import Settings
from rds_guard.server.transport import AiohttpTransport

_TIMEOUT = httpx2.Timeout(600.0, connect=10.0)
_MAX_KEYS = 1024  # The keys for which we keep what the guard has learned about the upstream.
_SCORERS = 2  # Processes for each worker. Two keep up with what one event loop can pass on.


class Upstream:
    """Make it on the event loop that will use it."""

    def __init__(self, settings: Settings) -> None:
        self._client = _client_for(settings)
        self._engine = Engine(for_client(settings.policy, self._client))
        self._engine_by_key = LRUCache[Engine](_MAX_KEYS)
        # Another encoder may be large, or on a GPU, so it is loaded only once.
        if self._engine.encoder.built_in and _cores() > 1:
            size = _SCORERS if _cores() >= _SCORERS * settings.workers else 1
            self._engine.scoring_pool = ScoringPool(settings.policy, size)

    async def start(self) -> None:
        """Return when the first call would be as quick as any other."""
        await asyncio.gather(
            run_in_thread(partial(warm_up, self._engine.policy)),
            *([pool.start()] if (pool := self._engine.scoring_pool) else []),
        )

    async def guard(self, path: str, body: Json, authorization: str | None) -> JsonResult:
        # What one key may do says nothing about another, so each learns for itself.
        key = hashlib.sha256((authorization or "").encode()).digest()
        engine = self._engine_by_key.get(key) or self._engine.for_caller()
        try:
            call = JsonCall(self._client, engine, path, body, _headers(authorization))
        except ConfigurationError as error:
            raise ApiError(400, "invalid_request", str(error)) from None
        except (TypeError, ValueError, AttributeError, LookupError):
            message = "A field of the request has a form that the OpenAI API doesn't have."
            raise ApiError(400, "invalid_type", message) from None
        result: JsonResult = await call.arun()
        self._engine_by_key.setdefault(key, engine)  # Only now, so that bad keys evict no good one.
        return result

    async def forward(
        self, path: str, body: bytes | None, authorization: str | None
    ) -> httpx2.Response:
        options: RequestOptions = {"headers": _headers(authorization)}
        if body is None:
            return await self._client.get(path, cast_to=httpx2.Response, options=options)
        return await self._client.post(path, cast_to=httpx2.Response, content=body, options=options)

    async def close(self) -> None:
        if pool := self._engine.scoring_pool:
            pool.close()
        await self._client.close()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _headers(authorization: str | None) -> Json:
    return {"Authorization": authorization or Omit()}


def _client_for(settings: Settings) -> AsyncOpenAI:
    url = urlsplit(settings.base_url or "http://local.invalid/v1")
    transport = AiohttpTransport(url.geturl()) if settings.base_url else LocalTransport(settings)
    client = AsyncOpenAI(
        base_url=url._replace(query="", fragment="").geturl(),
        default_query=dict(parse_qsl(url.query)),
        api_key="unused",  # Each request sets its own. With None, the SDK would read the variable.
        max_retries=0,  # The caller's client retries, and the two would multiply.
        timeout=_TIMEOUT,
        http_client=httpx2.AsyncClient(transport=transport),
    )
    if settings.proxy_key is None:  # The SDK has read these from the environment.
        client.organization, client.project, client._custom_headers = None, None, {}
    return client
