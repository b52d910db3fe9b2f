"""Read a request's body within the limits, and refuse what the guard can't check."""

import asyncio
import json
import math
import re
import zlib
from functools import partial
from typing import Any

import zstandard
from starlette.requests import Request

from rds_guard.engine.concurrency import run_in_thread
from rds_guard.engine.requests.nested_settings import normalize_name
from rds_guard.integrations.wire.json_data import Json
from rds_guard.server.errors import ApiError

MAX_BYTES = 32 * 2**20
LARGE = 2**18  # Bytes. A larger body is read and written off the event loop.
# The guard walks a request's values on the event loop, where every other caller would wait.
MAX_VALUES, MAX_DEPTH = 200_000, 128
MAX_SILENCE = 30.0  # Seconds. A caller who stops sending or reading must not keep its place.

_ENCODINGS = ("identity", "gzip", "deflate", "zstd")
_GZIP_OR_ZLIB = zlib.MAX_WBITS | 32
_SURROGATE = re.compile("[\ud800-\udfff]")
_ESCAPED_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
# The fields that the guard reads, with their types. Any of them may be null.
_FIELDS: dict[str, tuple[Any, str]] = {
    "model": (str, "a string"),
    "stream": (bool, "true or false"),
    "stream_options": (dict, "an object"),
    "messages": (list, "a list"),
    "system": (str | list, "a string or a list"),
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
    if (encoding := headers.get("content-encoding", "identity").lower()) not in _ENCODINGS:
        message = "Send the body as it is, or compress it with gzip, deflate or zstd."
        raise ApiError(415, "unsupported_media_type", message)
    _check_size(int(headers.get("content-length", 0)))
    body, chunks = bytearray(), request.stream()
    try:
        while True:
            async with asyncio.timeout(MAX_SILENCE):
                body += await anext(chunks)
            _check_size(len(body))
    except StopAsyncIteration:
        if encoding == "identity":
            return bytes(body)
        return await run_in_thread(partial(_unpacked, bytes(body), encoding))
    except TimeoutError:
        message = f"The body stopped arriving for {MAX_SILENCE:g} seconds."
        raise ApiError(408, "request_timeout", message, headers={"connection": "close"}) from None


def _unpacked(packed: bytes, encoding: str) -> bytes:
    """It stops just past the limit, so a small body can't fill the memory."""
    try:
        if encoding == "zstd":
            unpacker = zstandard.ZstdDecompressor(max_window_size=4 * MAX_BYTES)
            body = unpacker.stream_reader(packed, read_across_frames=True).read(MAX_BYTES + 1)
        else:
            body = zlib.decompressobj(_GZIP_OR_ZLIB).decompress(packed, MAX_BYTES + 1)
    except (zlib.error, zstandard.ZstdError):
        message = f"The body isn't valid {encoding}. Check the header Content-Encoding."
        raise ApiError(400, "invalid_request", message) from None
    _check_size(len(body))
    return body


async def parsed_request(body: bytes) -> Json:
    """The body of a call to a model, if the guard can check it."""

    def parse() -> Json:
        _check_count(body)
        _check_guardable(data := parse_json(body))
        return data

    return await run_in_thread(parse) if len(body) > LARGE else parse()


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


def _check_guardable(body: Json) -> None:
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


def _check_count(body: bytes) -> None:
    """Refuse millions of values before parsing them, which holds the GIL even in a thread."""
    if body.count(b",") <= MAX_VALUES:
        return
    plain, count, is_in_text = body.replace(b"\\\\", b"").replace(b'\\"', b""), 0, False
    for start in range(0, len(plain), LARGE):
        parts = plain[start : start + LARGE].split(b'"')
        if (count := count + b"".join(parts[is_in_text::2]).count(b",")) > MAX_VALUES:
            raise _too_many_values()
        is_in_text ^= len(parts) % 2 == 0


def _too_many_values() -> ApiError:
    message = f"The body has over {MAX_VALUES:,} JSON values. Shorten the conversation."
    return ApiError(413, "request_too_large", message)


def _check_extent(body: Json) -> None:
    level: list[Any] = [body]
    count = 0
    for _ in range(MAX_DEPTH):
        holders = [each for each in level if isinstance(each, dict | list)]
        if (count := count + sum(map(len, holders))) > MAX_VALUES:
            raise _too_many_values()
        level = [v for each in holders for v in (each.values() if isinstance(each, dict) else each)]
        if not level:
            return
    raise ApiError(400, "invalid_json", f"The body nests more than {MAX_DEPTH} levels deep.")


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError("it has a number that isn't finite")
    return number
