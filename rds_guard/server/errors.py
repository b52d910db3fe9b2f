"""What a failed call gives: the upstream's own error, or ours in the route's shape."""

import logging
import traceback
from collections.abc import Mapping
from typing import Any

import httpx2
from starlette.responses import Response

from rds_guard.errors import UnsupportedError
from rds_guard.integrations.wire.json_data import Json, decoded
from rds_guard.server.replies import json_response, relayed_response

_log = logging.getLogger("rds_guard.server")
_SHORTEST_KEY = 10  # A shorter one is a placeholder, such as "ollama", and may be any word.
NO_THREADS = "thread_unsupported_request"  # On this code, Anthropic's SDKs go on without a thread.
_TYPES = {401: "authentication_error", 403: "permission_error", 429: "rate_limit_error"}
_ANTHROPIC_TYPES = {404: "not_found_error", 413: "request_too_large", 504: "timeout_error"}


def is_messages(path: str) -> bool:
    return path.strip("/").removeprefix("v1").lstrip("/").startswith("messages")


class ApiError(Exception):
    """An error of the proxy's own."""

    def __init__(
        self,
        status: int,
        code: str,
        message: str,
        *,
        param: str | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(message)
        self.status, self.code, self.headers = status, code, headers
        kind = _TYPES.get(status, "invalid_request_error" if status < 500 else "server_error")
        self.error = {"message": message, "type": kind, "param": param, "code": code}

    def body(self, path: str) -> Json:
        if not is_messages(path):
            return {"error": self.error}
        kind = "api_error" if self.status >= 500 else self.error["type"]
        error = {"type": _ANTHROPIC_TYPES.get(self.status, kind), "message": str(self)}
        details = {"details": {"error_code": self.code}} if self.code == NO_THREADS else {}
        return {"type": "error", "error": error | details}

    def response(self, path: str) -> Response:
        return json_response(self.body(path), self.status, self.headers)


class UpstreamError(Exception):
    """The upstream's own error. The engine reads `code` and `type` to decide whether to retry."""

    def __init__(self, response: httpx2.Response) -> None:
        self.response, self.status_code = response, response.status_code
        body = decoded(response.content)
        detail = body.get("error", body) if isinstance(body, dict) else None
        self.code, self.type = map(
            (detail if isinstance(detail, dict) else {}).get, ("code", "type")
        )


class FailedStreamError(Exception):
    """The upstream reported a failure inside a stream."""

    def __init__(self, body: object) -> None:
        self.body = body


def error_response(error: Exception, path: str, secret: str | None) -> Response:
    if not isinstance(error, UpstreamError) or 300 <= error.status_code < 400:
        return _own_error(error).response(path)
    return relayed_response(error.response, redacted(error.response.content, secret))


def redacted(error: bytes, secret: str | None) -> bytes:
    """`secret` is a key that the caller doesn't have, and that the upstream's error may quote."""
    if secret and len(secret) >= _SHORTEST_KEY:
        return error.replace(secret.encode(), b"***")
    return error


def error_event(error: Exception, path: str, number: int) -> Json:
    """The last event of a stream that has failed after `number` events. Its status is sent."""
    detail: Any = error.body if isinstance(error, FailedStreamError) else None
    detail = detail or _own_error(error).body(path)["error"]
    if is_messages(path):
        return {"type": "error", "error": detail}
    if not path.endswith("/responses"):
        return {"error": detail}
    # The Responses API has these fields at the top, but its SDKs raise only on `error`.
    flat = detail if isinstance(detail, dict) else {"message": str(detail)}
    return {**flat, "type": "error", "sequence_number": number, "error": detail}


def _own_error(error: Exception) -> ApiError:
    """A foreign error's message may quote a key or a text, so neither caller nor log gets it."""
    if isinstance(error, ApiError):
        return error
    if isinstance(error, httpx2.TimeoutException):
        return ApiError(504, "upstream_timeout", "The upstream didn't answer in time.")
    if isinstance(error, httpx2.RequestError):
        detail = f" ({error})" if isinstance(error, httpx2.NetworkError) else ""
        message = f"The connection to the upstream failed{detail}. Check it, and --base-url."
        return ApiError(502, "upstream_unreachable", message)
    if isinstance(error, UpstreamError):
        message = f"The upstream answered HTTP {error.status_code}. Check --base-url."
        return ApiError(502, "upstream_invalid", message)
    if not isinstance(error, UnsupportedError | EOFError):
        frames = "".join(traceback.format_tb(error.__traceback__))
        _log.error("A call failed with %s, at:\n%s", type(error).__name__, frames.rstrip())
    message = "The upstream's reply isn't one of this API. Check --base-url."
    return ApiError(502, "upstream_invalid", message)
