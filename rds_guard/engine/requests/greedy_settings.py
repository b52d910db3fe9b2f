"""Find and undo the decoding settings that make samples alike, such as a seed or a low top-k."""

import copy
import re
from collections.abc import Callable, Mapping
from typing import Any

from rds_guard.engine.requests.nested_settings import (
    entries,
    may_hold_settings,
    normalize_name,
    walk,
)
from rds_guard.engine.requests.replay_headers import without_replay

# By normalized name: the test for a value that makes samples alike.
_TOO_GREEDY: dict[str, Callable[[float], bool]] = {
    **dict.fromkeys(["seed", "randomseed", "samplerseed"], lambda value: value != -1),
    **dict.fromkeys(["topk", "k"], lambda value: 0 < value < 20),
    **dict.fromkeys(["topp", "p", "typicalp", "typical", "tfs", "tfsz"], lambda value: value < 0.8),
    **dict.fromkeys(["minp", "topa"], lambda value: value > 0.2),
    **dict.fromkeys(["epsiloncutoff", "etacutoff"], lambda value: value > 0.01),
    **dict.fromkeys(["numbeams", "bestof"], lambda value: value > 1),
    **dict.fromkeys(["mirostat", "mirostatmode", "penaltyalpha", "usebeamsearch"], bool),
    "topnsigma": lambda value: 0 <= value < 1,
}
# Without one of these, a server would use the model's own default, which may be greedy too.
_WIDENED: dict[str, float] = {
    **dict.fromkeys(["topk", "k"], 40),
    **dict.fromkeys(["topp", "p", "typicalp", "typical"], 0.99),
    "minp": 0.0,
}
_AMBIGUOUS = ("k", "p")  # Cohere's top-k and top-p. On an object, these may mean anything.
# Settings that choose the decoding strategy: (the greedy value, the sampling value).
_SAMPLING_SWITCHES: dict[str, tuple[object, object]] = {
    "dosample": (False, True),
    "decodingmethod": ("greedy", "sample"),
    "samplingstrategy": ("greedy", "sample"),
}
_STRATEGY_NAME = re.compile(r".*(?:strategy|method|type|mode|sampl|decod).*")


def temperature_in(holder: object) -> float | None:
    """The temperature in these settings. A nested one overrides an outer one."""
    found = (_number(value) for path, value in walk(holder) if path[-1] == "temperature")
    return next((value for value in [*found][::-1] if value is not None), None)


def greedy_setting_in(holder: object) -> str | None:
    """The name of a setting that would make samples alike, if there is one."""
    return next((path[-1] for path, value in walk(holder) if _is_greedy(path[-1], value)), None)


def for_sampling(holder: Any, overrides: Mapping[str, Any], depth: int = 0) -> Any:
    """The settings without those that make samples alike, and with `overrides` at any depth.

    The original is never changed: the parts that differ are copies.
    """
    changes = changes_for_sampling(holder, overrides, depth)
    if not changes:
        return holder
    if isinstance(holder, Mapping):
        changed = {**holder, **changes}
        return {k: v for k, v in changed.items() if v is not None or k not in changes}
    if isinstance(holder, list):
        return [changes.get(index, item) for index, item in enumerate(holder)]
    changed_copy = copy.copy(holder)
    vars(changed_copy).update(changes)
    return changed_copy


def changes_for_sampling(
    holder: Any, overrides: Mapping[str, Any], depth: int = 0
) -> dict[Any, Any]:
    """The top-level entries that `for_sampling` changes, with their new values."""
    changes = {}
    is_dict = isinstance(holder, Mapping)
    for name, value in entries(holder).items():
        key = normalize_name(name)
        if key in overrides and (isinstance(value, bool | None) or _number(value) is not None):
            # An object's field that is None stays unset, because the server may refuse it.
            is_wanted = value is not None or key == "temperature" or is_dict
            new = overrides[key] if is_wanted else value
        elif value is None:
            continue
        elif key in _SAMPLING_SWITCHES and _is_greedy(key, value):
            new = _SAMPLING_SWITCHES[key][1]
        elif _is_greedy(key, value) and (is_dict or key not in _AMBIGUOUS):
            new = _WIDENED.get(key, None if is_dict else _default(holder, name))
        elif key == "cache" and type(value) is dict:  # LiteLLM's cache of replies.
            new = {"no-cache": True, "no-store": True}
        elif key.endswith("headers") and isinstance(value, Mapping):
            new = without_replay(value)
        elif may_hold_settings(key, depth):
            new = for_sampling(value, overrides, depth + 1)
        else:
            continue
        if new is not value:
            changes[name] = new
    return changes


def _is_greedy(key: str, value: object) -> bool:
    if key in _SAMPLING_SWITCHES:
        return (
            str(getattr(value, "value", value)).lower() == str(_SAMPLING_SWITCHES[key][0]).lower()
        )
    if key not in _TOO_GREEDY:
        named = value.get("type") if isinstance(value, Mapping) else value
        if isinstance(named, str) and named.lower() == "greedy":
            return bool(_STRATEGY_NAME.fullmatch(key))
        return value is True and "greed" in key
    number = float(value) if isinstance(value, bool) else _number(value)
    return number is not None and _TOO_GREEDY[key](number)


def _default(holder: object, name: str) -> Any:
    """A field's default if it isn't greedy too, and otherwise None, which some clients reject."""
    field = getattr(type(holder), "model_fields", {}).get(name)
    default = getattr(field, "default", getattr(type(holder), name, None))
    is_usable = isinstance(default, int | float) and not _is_greedy(normalize_name(name), default)
    return default if is_usable else None


def _number(value: Any) -> float | None:
    """The value as a number, or None. Some gateways take numbers as strings."""
    try:
        return None if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return None
