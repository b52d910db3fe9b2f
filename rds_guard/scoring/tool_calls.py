"""Tool calls, and the text that stands for them in records, `score` and `extract`."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from rds_guard.scoring.text.json_text import parse_json


@dataclass(frozen=True)
class ToolCall:
    name: str
    arguments: Any = field(hash=False)  # JSON data, or the model's text where that isn't valid.

    @classmethod
    def of(cls, name: object, arguments: object) -> Self:
        """`arguments` may still be JSON text."""
        parsed = parse_json(arguments) if isinstance(arguments, str) else None
        return cls(str(name or ""), arguments if parsed is None else parsed)

    @property
    def arguments_text(self) -> str:
        given = self.arguments
        return (
            given if isinstance(given, str) else json.dumps(given, ensure_ascii=False, default=str)
        )


def calls_of_message(message: Mapping[str, Any]) -> tuple[ToolCall, ...]:
    """The calls of a message in OpenAI's format. Some servers add an empty one to a text reply."""
    listed = message.get("tool_calls")
    given = [c for c in (listed if isinstance(listed, list | tuple) else ()) if isinstance(c, dict)]
    called = [*map(_called, given)] or [message.get("function_call")]
    return tuple(
        ToolCall.of(each.get("name"), each.get("arguments", each.get("input")))
        for each in called
        if isinstance(each, dict) and any(map(each.get, ("name", "arguments", "input")))
    )


def _called(call: Mapping[str, Any]) -> object:
    """A call of an unknown type is taken whole, less its id."""
    if (kind := call.get("type") or "function") in ("function", "custom") or call.get("function"):
        return call.get("function") or call.get("custom")
    return {"name": kind, "input": {k: call[k] for k in call if k not in ("id", "index", "type")}}


def tool_calls_text(calls: Iterable[ToolCall]) -> str:
    """The calls as one text, with no ids and in a fixed order."""
    each = ({"tool": call.name, "with": call.arguments} for call in calls)
    texts = (json.dumps(call, sort_keys=True, ensure_ascii=False, default=str) for call in each)
    return f"[{', '.join(sorted(texts))}]"


def split_calls(text: str) -> tuple[str, str]:
    """A reply's words, and the text of its calls, which is its last line if it has any."""
    words, _, last = text.rpartition("\n")
    has_calls = last.startswith('[{"tool": ') and tool_calls_in(parse_json(last))
    return (words.rstrip(), last) if has_calls else (text, "")


def tool_calls_in(data: object) -> tuple[ToolCall, ...]:
    """The calls in what `tool_calls_text` wrote, once it is parsed. Any other JSON has none."""
    items = data if isinstance(data, list) else []
    if not all(isinstance(item, dict) and [*item][:1] == ["tool"] for item in items):
        return ()
    return tuple(ToolCall(str(item["tool"]), item.get("with")) for item in items)
