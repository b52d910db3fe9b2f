"""Estimate how long a request's prompt is, and how much of it the user marked for caching."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from rds_guard.engine.requests.nested_settings import layers

BYTES_PER_TOKEN = 4
_BEFORE_MESSAGES = ("tools", "functions", "system", "instructions")


class PromptSize(NamedTuple):
    tokens: int = 0
    unmarked: int = 0  # The tokens after the last cache mark.
    marks: int = 0


def prompt_size(settings: Mapping[str, Any], messages: object) -> PromptSize:
    groups = [*layers(settings)]
    parts = [group.get(name) for name in _BEFORE_MESSAGES for group in groups]
    ending = {"cache_control": any(group.get("cachecontrol") for group in groups)}
    total = unmarked = marks = 0
    for length in _lengths([*parts, messages, ending]):
        total += length or 0
        unmarked, marks = (0, marks + 1) if length is None else (unmarked + length, marks)
    return PromptSize(total // BYTES_PER_TOKEN, unmarked // BYTES_PER_TOKEN, marks)


def _lengths(value: object) -> Iterator[int | None]:
    """The bytes of each text, in order, and None at each mark."""
    pending = [value]
    while pending:
        if isinstance(value := pending.pop(), str):
            yield len(value) if value.isascii() else len(value.encode(errors="replace"))
        elif isinstance(value, dict):
            pending += [...] * bool(value.get("cache_control") or value.get("cachePoint"))
            pending += reversed(value.values())
        elif isinstance(value, list | tuple):
            pending += reversed(value)
        elif value is ...:
            yield None
