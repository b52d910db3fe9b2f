"""Read field names and values in the many forms in which people write them."""

import json
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

# With the words that spreadsheets show for TRUE and FALSE in some other languages.
_TRUE = (
    "true", "t", "yes", "y", "1", "1.0", "correct", "right", "ok", "✓", "✔", "✅",
    "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "истина",
)  # fmt: skip
_FALSE = (
    "false", "f", "no", "n", "0", "0.0", "incorrect", "wrong", "✗", "✘", "❌",
    "falsch", "faux", "falso", "onwaar", "ложь",
)  # fmt: skip


def field_name(written: object) -> str:
    return re.sub(r"[\s-]+", "_", str(written).replace("\ufeff", "").strip().rstrip(":").lower())


def named_fields(row: Mapping[Any, Any], known: Collection[str]) -> dict[str, Any]:
    """The row with normalized names. Raises if a `known` field has two different values."""
    named: dict[str, Any] = {}
    for written, value in row.items():
        name = field_name(written)
        if named.setdefault(name, value) != value and name in known:
            raise ValueError(f"the field {name!r} is given twice. Keep one")
    return named


def as_text(name: str, value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str | int | float):
        raise ValueError(f"{name} is {_kind(value)}. It must be a text")
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def as_label(name: str, value: object) -> bool | None:
    written = "" if value is None else str(value).strip().lower().rstrip(".!\ufe0f")
    if written and written not in _TRUE + _FALSE:
        raise ValueError(f"{name} is {value!r:.40}. Use true or false, yes or no, or 1 or 0")
    return written in _TRUE if written else None


def as_references(value: object) -> tuple[str, ...]:
    """The references in a text, a list, or a JSON list that was typed into a cell."""
    if isinstance(value, str) and value.lstrip().startswith('["'):
        with suppress(ValueError, RecursionError):
            value = json.loads(value)
    listed = value if isinstance(value, list | tuple) else [value]
    texts = [as_text("reference", each).strip() for each in listed if each is not None]
    return tuple(filter(None, texts))


def as_list(name: str, value: object) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise ValueError(f"{name} is {_kind(value)}. It must be a list")
    return list(value)


def as_number(name: str, value: Any) -> float | None:
    if value is None or value == "":
        return None
    with suppress(TypeError, ValueError, OverflowError):
        if not isinstance(value, bool):
            return float(value)
    raise ValueError(f"{name} holds {value!r:.40}. It must be a number")


def _kind(value: object) -> str:
    kinds = {type(None): "missing", dict: "an object", list: "a list", str: "a text"}
    return kinds.get(type(value), f"a {type(value).__name__}")
