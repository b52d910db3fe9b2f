"""Read and write replies and events. Each is a dict, or an SDK's object that has `to_dict`."""

import json
from contextlib import suppress
from typing import Any, TypeAlias

import jiter

from rds_guard.errors import UnsupportedError

Json: TypeAlias = dict[str, Any]

_REPEATED = ("role", "type", "id", "name")  # Some servers send these with every delta.


def as_json(reply: Any) -> Json:
    """The reply as a dict. It may also be a response's body."""
    if isinstance(reply := decoded(reply), dict):
        return reply
    if not hasattr(reply, "to_dict"):
        raise UnsupportedError(
            f"The server sent {type(reply).__name__}, not a reply of its API. Check the base URL."
        )
    data: Json = reply.to_dict(warnings=False)
    return data


def decoded(body: object) -> Any:
    """Parse a JSON body. An SDK returns it as text if its content type is wrong."""
    if isinstance(body, bytes):
        # jiter is twice as fast on logprobs, but refuses half of a surrogate pair.
        with suppress(ValueError):
            return jiter.from_json(body)
    if isinstance(body, str | bytes):
        with suppress(ValueError):
            return json.loads(body)
    return body


def encoded(reply: Any) -> bytes:
    return json.dumps(as_json(reply), default=str).encode()


def as_sse(event: Any) -> bytes:
    """The event in the format of server-sent events."""
    name = field_of(event, "type")
    return (f"event: {name}\n".encode() if name else b"") + b"data: " + encoded(event) + b"\n\n"


def field_of(reply: Any, name: str) -> Any:
    return reply.get(name) if isinstance(reply, dict) else getattr(reply, name, None)


def set_verdict(reply: Any, verdict: Json | None) -> None:
    if isinstance(reply, dict):
        reply["rds"] = verdict
    else:
        reply.rds = verdict


def add_delta(whole: Json, delta: Json) -> None:
    """Add a stream's delta to what has come so far: texts and lists grow, and the rest is set."""
    for key, value in delta.items():
        if isinstance(value, dict) and isinstance(whole.setdefault(key, {}), dict):
            add_delta(whole[key], value)
        elif _grows(key, whole.get(key), value):
            whole[key] = whole[key] + value
        elif value is not None:
            whole[key] = value


def _grows(key: str, so_far: object, value: object) -> bool:
    return isinstance(value, str | list) and type(so_far) is type(value) and key not in _REPEATED


def only(data: Json, *keys: str) -> Json:
    return {key: data[key] for key in keys if key in data}


def without(data: Json, *keys: str) -> Json:
    return {key: value for key, value in data.items() if key not in keys}
