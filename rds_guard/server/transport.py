"""The connections to the upstream.

aiohttp takes half the CPU time of httpx's own pool. This adapter keeps no cookies, through which
one caller's session would reach the next.
"""

from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

import aiohttp
import httpx2

from rds_guard.server.settings import is_loopback

# Seconds. Many servers close an idle connection after 5, and a request sent just then would fail.
_KEEP_ALIVE = 4.0
_LONGEST_HEADER = 65_536


class AiohttpTransport(httpx2.AsyncBaseTransport):
    """Make it on the event loop that will use it."""

    def __init__(self, base_url: str) -> None:
        url = urlsplit(base_url)
        is_direct = is_loopback(url.hostname or "") or proxy_bypass(url.netloc)
        # aiohttp's `trust_env` would also send every caller's request with a login from .netrc.
        self._proxy = None if is_direct else getproxies().get(url.scheme)
        connector = aiohttp.TCPConnector(
            limit=0, keepalive_timeout=_KEEP_ALIVE, ssl=httpx2.create_ssl_context()
        )
        self._session = aiohttp.ClientSession(
            connector=connector,
            cookie_jar=aiohttp.DummyCookieJar(),
            auto_decompress=False,
            max_field_size=_LONGEST_HEADER,
        )

    async def handle_async_request(self, request: httpx2.Request) -> httpx2.Response:
        limits = request.extensions["timeout"]
        with _as_httpx_errors():
            response = await self._session.request(
                request.method,
                str(request.url),
                headers=request.headers.multi_items(),
                data=request.content or None,
                allow_redirects=False,
                proxy=self._proxy,
                timeout=aiohttp.ClientTimeout(
                    sock_connect=limits["connect"], sock_read=limits["read"]
                ),
            )
        kept = [pair for pair in response.raw_headers if pair[0].lower() != b"set-cookie"]
        return httpx2.Response(response.status, headers=kept, stream=_Body(response))

    async def aclose(self) -> None:
        await self._session.close()


class _Body(httpx2.AsyncByteStream):
    def __init__(self, response: aiohttp.ClientResponse) -> None:
        self._response = response

    async def __aiter__(self) -> AsyncIterator[bytes]:
        with _as_httpx_errors():
            async for chunk in self._response.content.iter_any():
                yield chunk

    async def aclose(self) -> None:
        self._response.release()  # If the body wasn't read to its end, this hangs up.


@contextmanager
def _as_httpx_errors() -> Iterator[None]:
    """Only the error's class is kept, since its message may quote the URL."""
    try:
        yield
    except TimeoutError as error:
        raise httpx2.TimeoutException(type(error).__name__) from None
    except (aiohttp.ClientError, aiohttp.http.HttpProcessingError) as error:
        raise httpx2.NetworkError(type(error).__name__) from None
