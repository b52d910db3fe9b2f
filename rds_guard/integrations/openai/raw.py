"""The HTTP response under a guarded reply. Its body is what the guard let through."""

import copy
import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from rds_guard.integrations.openai.call import as_json

_OF_THE_OLD_BODY = ("content-length", "content-encoding", "transfer-encoding", "etag")


def with_body(original: Any, body: Any, **methods: Callable[[], object]) -> Any:
    """The like of an httpx response, with bytes or an iterator of them for its body."""
    headers = [
        (name, value)
        for name, value in original.headers.multi_items()
        if name.lower() not in _OF_THE_OLD_BODY
    ]
    kept = {k: v for k, v in original.extensions.items() if k in ("http_version", "reason_phrase")}
    response = type(original)(
        original.status_code,
        headers=headers,
        content=body,
        request=original.request,
        extensions=kept,
    )
    with suppress(RuntimeError):  # A stream has none yet.
        response.elapsed = original.elapsed
    vars(response).update(methods)
    return response


def raw_reply(raw: Any, guarded: Any, *, is_stream: bool) -> Any:
    """What `with_raw_response` or `with_streaming_response` returns. It parses to `guarded`."""
    twin = copy.copy(raw)
    twin._parsed_by_type = {raw._cast_to: guarded}
    twin.http_response = (
        guarded.response if is_stream else with_body(raw.http_response, _encoded(guarded))
    )
    return twin


def server_sent(event: Any) -> bytes:
    name = getattr(event, "type", None)
    return (f"event: {name}\n".encode() if name else b"") + b"data: " + _encoded(event) + b"\n\n"


def _encoded(reply: Any) -> bytes:
    return json.dumps(as_json(reply), default=str).encode()
