"""The raw HTTP response of a guarded call. Its body holds only what the guard let through."""

import copy
import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from rds_guard.integrations.openai.endpoint import as_json, field_of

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


def raw_reply(raw: Any, guarded: Any, *, is_stream: bool) -> Any:
    """What `with_raw_response` or `with_streaming_response` returns. It parses to `guarded`."""
    copied = copy.copy(raw)
    copied._parsed_by_type = {raw._cast_to: guarded}
    copied.http_response = (
        guarded.response if is_stream else with_body(raw.http_response, _encoded(guarded))
    )
    return copied


def as_sse(event: Any) -> bytes:
    """The event in the wire format of server-sent events."""
    name = field_of(event, "type")
    return (f"event: {name}\n".encode() if name else b"") + b"data: " + _encoded(event) + b"\n\n"


def _encoded(reply: Any) -> bytes:
    return json.dumps(as_json(reply), default=str).encode()
