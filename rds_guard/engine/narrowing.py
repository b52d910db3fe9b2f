"""Find the settings that make samples alike, in any spelling and at any depth, and undo them."""

import copy
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import is_dataclass
from functools import lru_cache
from typing import Any
from uuid import uuid4

# Names are compared by `plain_name`, so `top_k` is also `topK`.
_NARROWS: dict[str, Callable[[float], bool]] = {
    **dict.fromkeys(["seed", "randomseed", "samplerseed"], lambda value: value != -1),
    **dict.fromkeys(["topk", "k"], lambda value: 0 < value < 20),
    **dict.fromkeys(["topp", "p", "typicalp", "typical", "tfs", "tfsz"], lambda value: value < 0.8),
    **dict.fromkeys(["minp", "topa"], lambda value: value > 0.2),
    **dict.fromkeys(["epsiloncutoff", "etacutoff"], lambda value: value > 0.01),
    **dict.fromkeys(["numbeams", "bestof"], lambda value: value > 1),
    **dict.fromkeys(["mirostat", "mirostatmode", "penaltyalpha", "usebeamsearch"], bool),
    "topnsigma": lambda value: 0 <= value < 1,
}
_AMBIGUOUS = ("k", "p")  # Cohere's. As an object's field, either may be anything.
# Switches between greedy decoding and sampling: the value for each.
_SWITCHES: dict[str, tuple[object, object]] = {
    "dosample": (False, True),
    "decodingmethod": ("greedy", "sample"),
    "samplingstrategy": ("greedy", "sample"),
}
_NAMES_A_METHOD = re.compile(r".*(?:strategy|method|type|mode|sampl|decod).*")
_SYNONYMS = {
    "temp": "temperature",
    **dict.fromkeys(["candidatecount", "numreturnsequences", "numgenerations"], "n"),
}
# These hold the user's own data, in which `top_k` or `temperature` means something else.
_CONTENT = re.compile(
    r"messages|contents?|input|prompt|profile|labels|tags|callbacks|cache|ratelimiter|pipeline"
    r"|.*(?:schema|format|metadata|headers|variables|bias|templatekwargs|prediction)"
    r"|.*(?:tool|function|retriev|search|rerank|knowledge|datasource|guided|structured).*|rag.*"
)
_MOST_DEPTH = 8


@lru_cache(maxsize=4096)
def plain_name(name: object) -> str:
    plain = str(name).lower().replace("_", "").replace("-", "")
    return _SYNONYMS.get(plain, plain)


def entries(holder: object) -> Mapping[Any, Any]:
    """The settings in a dict, or in an object of options such as `ollama.Options`."""
    if isinstance(holder, Mapping):
        return holder
    if isinstance(holder, list) and any(isinstance(item, Mapping) for item in holder):
        return dict(enumerate(holder))  # As a gateway's targets.
    if isinstance(holder, str | int | float | list | tuple | type | None):
        return {}
    kind, held = type(holder), getattr(holder, "__dict__", {})
    if names := getattr(kind, "__pydantic_fields__", None) or getattr(kind, "__fields__", None):
        return {name: held.get(name) for name in names}
    is_options = is_dataclass(holder) or kind.__name__.endswith(
        ("Config", "Options", "Params", "Parameters", "Settings", "Namespace")
    )
    return held if is_options else {}


def given_entries(holder: object) -> dict[Any, Any]:
    return {name: value for name, value in entries(holder).items() if value is not None}


def leaves(holder: object, depth: int = 0) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each setting by its path of plain names, inner ones after outer. Content isn't entered."""
    named = [(plain_name(name), value) for name, value in given_entries(holder).items()]
    yield from (((name,), value) for name, value in named)
    for name, value in named:
        if _may_hold_settings(name, depth):
            yield from (((name, *path), leaf) for path, leaf in leaves(value, depth + 1))


def temperature_in(holder: object) -> float | None:
    """An inner setting beats an outer one."""
    found = (_number(value) for path, value in leaves(holder) if path[-1] == "temperature")
    return next((value for value in [*found][::-1] if value is not None), None)


def narrowing_in(holder: object) -> str | None:
    """The name of a setting that would make samples alike, if there is one."""
    return next((path[-1] for path, value in leaves(holder) if _narrows(path[-1], value)), None)


def loosened(holder: Any, overrides: Mapping[str, Any], depth: int = 0) -> Any:
    """Without what narrows sampling, and with `overrides` wherever their names appear.

    What differs is a copy, and what doesn't is the same object.
    """
    changes = changes_to(holder, overrides, depth)
    if not changes:
        return holder
    if isinstance(holder, Mapping):
        changed = {**holder, **changes}
        return {k: v for k, v in changed.items() if v is not None or k not in changes}
    if isinstance(holder, list):
        return [changes.get(index, item) for index, item in enumerate(holder)]
    twin = copy.copy(holder)
    vars(twin).update(changes)
    return twin


def changes_to(holder: Any, overrides: Mapping[str, Any], depth: int = 0) -> dict[Any, Any]:
    changes = {}
    is_dict = isinstance(holder, Mapping)
    for name, value in entries(holder).items():
        plain = plain_name(name)
        if plain in overrides and (value is None or _number(value) is not None):
            # A field that is None can't be told from one that the server would refuse.
            is_wanted = value is not None or plain == "temperature" or is_dict
            new = overrides[plain] if is_wanted else value
        elif value is None:
            continue
        elif plain in _SWITCHES and _narrows(plain, value):
            new = _SWITCHES[plain][1]
        elif _narrows(plain, value) and (is_dict or plain not in _AMBIGUOUS):
            new = None if is_dict else _default(holder, name)
        elif plain.endswith("headers") and isinstance(value, Mapping):
            new = without_idempotency_key(value)
        elif _may_hold_settings(plain, depth):
            new = loosened(value, overrides, depth + 1)
        else:
            continue
        if new is not value:
            changes[name] = new
    return changes


def without_idempotency_key(headers: Mapping[str, Any]) -> Mapping[str, Any]:
    """A server would answer each request that carries the key with the same reply."""
    kept = {name: value for name, value in headers.items() if "idempotency" not in name.lower()}
    return headers if len(kept) == len(headers) else kept


def new_idempotency_keys(headers: Mapping[str, Any]) -> dict[str, str]:
    """For headers that a lower layer adds, which a request can replace but not remove."""
    return {name: str(uuid4()) for name in headers if "idempotency" in name.lower()}


def _narrows(plain: str, value: object) -> bool:
    if plain in _SWITCHES:
        return str(getattr(value, "value", value)).lower() == str(_SWITCHES[plain][0]).lower()
    if plain not in _NARROWS:
        named = value.get("type") if isinstance(value, Mapping) else value
        if isinstance(named, str) and named.lower() == "greedy":
            return bool(_NAMES_A_METHOD.fullmatch(plain))
        return value is True and "greed" in plain
    number = float(value) if isinstance(value, bool) else _number(value)
    return number is not None and _NARROWS[plain](number)


def _default(holder: object, name: str) -> Any:
    """A field's own default where that is sound, since a client may not take None."""
    field = getattr(type(holder), "model_fields", {}).get(name)
    default = getattr(field, "default", getattr(type(holder), name, None))
    is_sound = isinstance(default, int | float) and not _narrows(plain_name(name), default)
    return default if is_sound else None


def _may_hold_settings(plain: str, depth: int) -> bool:
    return depth < _MOST_DEPTH and not _CONTENT.fullmatch(plain)


def _number(value: Any) -> float | None:
    """Some gateways take numbers as text."""
    try:
        return None if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return None
