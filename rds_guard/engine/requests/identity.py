"""A digest that is equal only for requests that would get the same replies, for the same caller."""

import hashlib
import inspect
import re
import weakref
from collections.abc import Callable, Mapping, Sequence, Set
from enum import Enum
from typing import Any, NamedTuple
from uuid import uuid4

from pydantic import BaseModel, SecretStr

from rds_guard.engine.concurrency import run_in_thread

# Settings and headers that differ between a request and its retry, and change no reply.
_IRRELEVANT = re.compile(
    r"max_retries|.*timeout|stream(?:ing|_\w+)?|disable_streaming|.*idempotency.*|x-stainless-.*"
    r"|.*(?:request|correlation)-id|trace(?:parent|state)|.*-trace(?:-.*)?|baggage|(?:x-)?b3(?:-.*)?"
)
# What a client holds that says who calls, and where.
_OF_CLIENT = re.compile(
    r".*(?:key|token|secret|credential|auth|identity|provider|organi[sz]ation|project|region"
    r"|profile|url|endpoint|deployment|api_version|headers|query|params).*|_client|_middleware"
)
_GIVES_KEY = re.compile(r".*(?:key|token)(?:_provider)?")

_names: dict[int, str] = {}  # For objects that are told apart only by being themselves.


class Identity(NamedTuple):
    content: object  # The messages, or other data of which every part counts.
    settings: Mapping[str, Any]  # They may hold headers, clients and functions that give a key.


async def digest(identities: Sequence[Identity], *, blocking: bool) -> bytes | None:
    """None if there can be none, as when a function that gives a key fails."""
    providers: list[Callable[[], Any]] = []

    def hashed() -> Any:
        parts = [(_data(each.content), _settings(each.settings, providers)) for each in identities]
        return hashlib.sha256(ascii(parts).encode())

    try:
        found = await run_in_thread(hashed)
        for provider in providers:  # It may give each caller another key.
            if not (blocking and inspect.iscoroutinefunction(provider)):
                key = await run_in_thread(provider)
                found.update(ascii(await key if inspect.isawaitable(key) else key).encode())
    except Exception:
        return None
    return bytes(found.digest())


def _settings(value: Any, providers: list[Callable[[], Any]]) -> object:
    if hasattr(owner := getattr(value, "_client", None), "auth_headers"):
        value = owner  # It is a part of an SDK's client, such as `chat.completions`.
    if hasattr(value, "base_url") and not isinstance(value, Mapping | BaseModel):
        value = {name: held for name, held in vars(value).items() if _OF_CLIENT.fullmatch(name)}
    if not isinstance(value, Mapping):
        return _data(value)
    named = {str(name).lower(): held for name, held in value.items()}
    giving = [name for name in named if _GIVES_KEY.fullmatch(name) and callable(named[name])]
    providers += [named[name] for name in giving if named[name] not in providers]
    left_out = {*giving, "api_key"} if giving else ()  # That is only the key that it gave last.
    return sorted(
        (name, _settings(held, providers) if _may_nest(name) else _data(held))
        for name, held in named.items()
        if not (name in left_out or _IRRELEVANT.fullmatch(name))
    )


def _may_nest(name: str) -> bool:
    return name.endswith(("client", "headers", "kwargs"))


def _data(value: Any, is_ordered: bool = False) -> object:
    """The order of a schema's properties matters to a model. That of other keys doesn't."""
    if value is None or isinstance(value, str | bytes | int | float | Enum):
        return value
    if isinstance(value, list | tuple):
        return [*map(_data, value)]
    if isinstance(value, Set):
        return sorted(ascii(_data(each)) for each in value)
    if isinstance(value, SecretStr):
        return value.get_secret_value()
    if isinstance(value, Mapping | BaseModel):
        items = [
            (ascii(key), _data(each, key == "properties")) for key, each in dict(value).items()
        ]
        return dict(items if is_ordered else sorted(items, key=lambda item: item[0]))
    if (kind := type(value).__name__) in ("Omit", "NotGiven"):
        return (kind,)
    return (str(value) if kind == "URL" else _name_of(value),)


def _name_of(value: object) -> str:
    """Unlike its `id`, it never passes to another object."""
    if id(value) not in _names:
        try:
            weakref.finalize(value, _names.pop, id(value), None)
        except TypeError:
            return uuid4().hex
    return _names.setdefault(id(value), uuid4().hex)
