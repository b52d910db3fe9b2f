"""Copy an HTTP client's response, with a body that holds only what the guard lets through."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

_BODY_HEADERS = ("content-length", "content-encoding", "transfer-encoding", "etag")


def with_body(original: Any, body: Any, **methods: Callable[[], object]) -> Any:
    """A copy of an httpx response with another body: bytes, or an iterator of bytes."""
    headers = [
        (name, value)
        for name, value in original.headers.multi_items()
        if name.lower() not in _BODY_HEADERS
    ]
    kept = {k: v for k, v in original.extensions.items() if k in ("http_version", "reason_phrase")}
    response = type(original)(
        original.status_code,
        headers=headers,
        content=body,
        request=original.request,
        extensions=kept,
    )
    with suppress(RuntimeError):  # An open stream has no elapsed time yet.
        response.elapsed = original.elapsed
    vars(response).update(methods)
    return response
