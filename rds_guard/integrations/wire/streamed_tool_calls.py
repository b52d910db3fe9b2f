"""Assemble tool calls from a stream's deltas.

In the API, a call's deltas share an `index`, and the first has its id and name. Real servers also
omit the index, give every call index 0, repeat the name or the id, and send arguments as objects.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field

from rds_guard.integrations.wire.json_data import Json, add_delta, without
from rds_guard.scoring.text.json_text import parse_json

_ARGUMENTS = {"function": "arguments", "custom": "input"}


@dataclass
class _Call:
    index: int | None
    kind: str
    id: str | None = None
    name: str = ""
    arguments: list[str] = field(default_factory=list)
    rest: Json = field(default_factory=dict)  # Any other fields, as of an unknown type of call.

    def as_json(self) -> Json:
        if self.rest.get("type", self.kind) not in _ARGUMENTS and not self.name:
            return {"id": self.id, **self.rest}
        called = {"name": self.name, _ARGUMENTS[self.kind]: "".join(self.arguments)}
        return {**self.rest, "id": self.id, "type": self.kind, self.kind: called}


def accumulate_tool_calls(deltas: Iterable[Json]) -> list[Json]:
    calls: list[_Call] = []
    for delta in deltas:
        kind = "custom" if delta.get("custom") else "function"
        given = delta.get(kind) or {}
        name, arguments = given.get("name") or "", given.get(_ARGUMENTS[kind])
        call = _continued(calls, delta.get("index"), delta.get("id"), name, bool(arguments))
        if call is None:
            calls.append(call := _Call(delta.get("index"), kind))
        call.id = call.id or delta.get("id")
        add_delta(call.rest, without(delta, "id", "index", *_ARGUMENTS))
        call.name += name if name != call.name else ""
        if arguments is not None:
            call.arguments.append(
                arguments if isinstance(arguments, str) else json.dumps(arguments)
            )
    return [call.as_json() for call in calls]


def _continued(
    calls: list[_Call], index: int | None, call_id: str | None, name: str, has_arguments: bool
) -> _Call | None:
    """The call that a delta continues, or None if the delta starts a new call."""
    placed = [call for call in calls if index is None or call.index == index]
    if known := [call for call in placed if call_id and call.id == call_id]:
        return known[-1]
    if not placed:
        return calls[-1] if calls and has_arguments and not (name or call_id) else None
    last = placed[-1]
    if not (name and last.name):
        return last
    so_far = "".join(last.arguments)
    is_finished = parse_json(so_far) is not None
    if call_id and last.id:
        return last if name == last.name and so_far and not is_finished else None
    return None if is_finished and (has_arguments or name != last.name) else last
