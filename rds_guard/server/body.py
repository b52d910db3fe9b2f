"""Read a request's body within the limits, and refuse what the guard can't check."""

import asyncio
import json
import math
import re
from typing import Any

from starlette.requests import Request

from rds_guard.engine.requests.nested_settings import normalize_name
from rds_guard.integrations.wire.json_data import Json
from rds_guard.server.errors import ApiError

MAX_BYTES = 32 * 2**20
# The guard walks a request's values on the event loop, where every other caller would wait.
MAX_VALUES, MAX_DEPTH = 200_000, 128
_MAX_SILENCE = 30.0  # Seconds. A caller who stops sending must not keep a place for ever.

_SURROGATE = re.compile("[\ud800-\udfff]")
_ESCAPED_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
# The fields that the guard reads, with their types. Any of them may be null.
_FIELDS: dict[str, tuple[Any, str]] = {
    "model": (str, "a string"),
    "stream": (bool, "true or false"),
    "stream_options": (dict, "an object"),
    "messages": (list, "a list"),
    "input": (str | list, "a string or a list"),
    "tools": (list, "a list"),
    "functions": (list, "a list"),
    "include": (list, "a list"),
}


async def read_body(request: Request) -> bytes:
    headers = request.headers
    # A page can post other types to any address without asking the server first.
    if headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        message = "Send the body as JSON, with the header Content-Type: application/json."
        raise ApiError(415, "unsupported_media_type", message)
    if headers.get("content-encoding", "identity").lower() != "identity":
        raise ApiError(415, "unsupported_media_type", "Send the body without compression.")
    _check_size(int(headers.get("content-length", 0)))
    body, chunks = bytearray(), request.stream()
    try:
        while True:
            async with asyncio.timeout(_MAX_SILENCE):
                body += await anext(chunks)
            _check_size(len(body))
    except StopAsyncIteration:
        return bytes(body)
    except TimeoutError:
        message = f"The body stopped arriving for {_MAX_SILENCE:g} seconds."
        raise ApiError(408, "request_timeout", message, headers={"connection": "close"}) from None


def parse_json(body: bytes) -> Json:
    try:
        text = body.decode("utf-8-sig")
        data = json.loads(text, parse_constant=_finite, parse_float=_finite)
        if _ESCAPED_SURROGATE.search(text):
            # JavaScript leaves half an emoji where it cuts a text, and UTF-8 can't hold that.
            data = json.loads(_SURROGATE.sub("\ufffd", json.dumps(data, ensure_ascii=False)))
    except (ValueError, RecursionError) as error:
        cause = "it nests too deeply" if isinstance(error, RecursionError) else error
        raise ApiError(400, "invalid_json", f"The body isn't valid JSON: {cause}.") from None
    if not isinstance(data, dict):
        raise ApiError(400, "invalid_json", "The body must be a JSON object.")
    return data


def check_guardable(body: Json) -> None:
    _check_extent(body)
    for name, (kind, wanted) in _FIELDS.items():
        if not isinstance(body.get(name), kind | None):
            raise ApiError(400, "invalid_type", f"`{name}` must be {wanted}.", param=name)
    for name, value in body.items():
        if len(name) < 30 and normalize_name(name) in ("n", "bestof") and value not in (None, 1):
            message = f"The guard checks one answer. Leave out `{name}`, or set it to 1."
            raise ApiError(400, "unsupported_value", message, param=name)
    if body.get("background"):
        message = "The guard can't check a response that comes later. Leave out `background`."
        raise ApiError(400, "unsupported_value", message, param="background")


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        message = (
            f"The body is over the limit of {MAX_BYTES >> 20} MB. Send fewer or smaller files."
        )
        raise ApiError(413, "request_too_large", message)


def _check_extent(body: Json) -> None:
    level: list[Any] = [body]
    count = 0
    for _ in range(MAX_DEPTH):
        holders = [each for each in level if isinstance(each, dict | list)]
        if (count := count + sum(map(len, holders))) > MAX_VALUES:
            message = f"The body has over {MAX_VALUES:,} JSON values. Shorten the conversation."
            raise ApiError(413, "request_too_large", message)
        level = [v for each in holders for v in (each.values() if isinstance(each, dict) else each)]
        if not level:
            return
    raise ApiError(400, "invalid_json", f"The body nests more than {MAX_DEPTH} levels deep.")


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError("it has a number that isn't finite")
    return number
