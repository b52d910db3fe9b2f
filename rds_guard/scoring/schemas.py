"""The JSON Schemas that a model was shown: those of its tools, and that of its reply."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from rds_guard.errors import ConfigurationError
from rds_guard.scoring.text.json_text import parse_json

_LISTS_TOOLS = ("tools", "functions", "function_declarations", "functionDeclarations")
_ARGUMENTS = ("parameters", "input_schema", "inputSchema")
_MAY_ADD_FIELDS = ("patternProperties", "anyOf", "oneOf", "allOf")
_MAX_DEPTH = 12
_SAYS_DEFAULT = re.compile(
    r"\bdefaults?\b(?: value)?(?: is| to| set to|:|=)*\s*(?:['\"`]([^'\"`]*)|([\w.-]*\w))", re.I
)


@dataclass(frozen=True)
class Schema:
    """One place in a schema. It may be one of which nothing is known."""

    node: Mapping[str, Any]
    root: Mapping[str, Any]
    is_optional: bool = False

    @classmethod
    def of(cls, root: object) -> Self:
        return cls(root, root) if isinstance(root, Mapping) else cls({}, {})

    def at(self, key: str | int) -> "Schema":
        if isinstance(key, int):
            return Schema(self._resolved(self.node.get("items")), self.root)
        required = self.node.get("required")
        is_optional = key in self.fields and not (isinstance(required, list) and key in required)
        return Schema(self._resolved(self.fields.get(key)), self.root, is_optional)

    @property
    def fields(self) -> Mapping[str, Any]:
        return found if isinstance(found := self.node.get("properties"), Mapping) else {}

    @property
    def default(self) -> Any:
        """Many schemas give it only in the description."""
        if "default" in self.node or not self.is_optional:
            return self.node.get("default")
        said = _SAYS_DEFAULT.search(str(self.node.get("description", ""))[:1000])
        return said and (said[1] or said[2])

    def misfit(self, path: Sequence[str | int], value: object) -> str | None:
        """What the schema has instead, if it has no place for this value.

        A tool often drops an unknown argument without a word, or reads a text letter by letter.
        """
        if not path:
            is_bare = isinstance(value, str) and value and parse_json(value) is None
            return "a list" if is_bare and self.node.get("type") == "array" else None
        key, is_closed = path[0], self.fields and self.node.keys().isdisjoint(_MAY_ADD_FIELDS)
        is_closed = is_closed and self.node.get("additionalProperties", False) is False
        if is_closed and isinstance(key, str) and key not in self.fields and value is not None:
            return "no such argument"
        return self.at(key).misfit(path[1:], value)

    def lacks(self, arguments: object) -> str | None:
        """A required argument that the call doesn't give."""
        required = self.node.get("required")
        if not (isinstance(arguments, dict) and isinstance(required, list)):
            return None
        keys = (key for key in required if isinstance(key, str) and key not in arguments)
        return next((f"with {key}" for key in keys if "default" not in self.at(key).node), None)

    def paths(self, depth: int = 0) -> Iterator[tuple[str, bool]]:
        """Each place's JSON Pointer, with 0 for an index, and whether it may hold any key."""
        is_list = "items" in self.node
        is_plain = self.node.get("type") in ("string", "number", "integer", "boolean")
        yield "", depth == _MAX_DEPTH // 2 or not (self.fields or is_list or is_plain)
        keys: list[str | int] = [*self.fields, *[0] * is_list]
        for key in keys if depth < _MAX_DEPTH // 2 else ():
            yield from (
                (f"/{key}{path}", is_open) for path, is_open in self.at(key).paths(depth + 1)
            )

    def _resolved(self, node: object, depth: int = 0) -> Mapping[str, Any]:
        """Follow a reference, and take "this or null" for this."""
        if not isinstance(node, Mapping) or depth > _MAX_DEPTH:
            return {}
        target: Any = None
        if isinstance(reference := node.get("$ref"), str):
            target = self.root
            for key in reference.split("/")[1:]:
                target = target.get(key) if isinstance(target, Mapping) else None
        elif isinstance(options := node.get("anyOf") or node.get("allOf"), list):
            others = [each for each in options if each != {"type": "null"}]
            target = others[0] if len(others) == 1 else None
        return {**self._resolved(target, depth + 1), **node}


@dataclass(frozen=True)
class Schemas:
    """They are kept as JSON text, so that a conversation stays hashable."""

    tools_json: str = "[]"
    reply_json: str = "null"

    @classmethod
    def of(cls, tools: object, reply: object = None) -> Self:
        """`tools` are function dicts, with or without OpenAI's outer `{"type": "function"}`."""
        listed = [tools] if isinstance(tools, Mapping) else [] if tools is None else tools
        if not isinstance(listed, list | tuple) or not all(isinstance(t, Mapping) for t in listed):
            raise ConfigurationError(
                'tools must be a list of function dicts, such as {"name": ..., "parameters": ...}.'
            )
        inner = (tool.get("function") or tool.get("toolSpec") or tool for tool in listed)
        named = [tool for tool in inner if isinstance(tool, Mapping) and "name" in tool]
        kept = ("name", "description", *_ARGUMENTS)
        functions = [{key: tool[key] for key in kept if key in tool} for tool in named]
        return cls(*(json.dumps(each, default=str) for each in (functions, reply)))

    @classmethod
    def in_request(cls, settings: Any, *, uses_tool_for_json: bool) -> Self:
        """Find them in a request's settings, as JSON data in any provider's spelling."""
        tools, replies, pending = [], [], [settings]
        while pending:
            value = pending.pop(0)
            if isinstance(value, list):
                pending += value
            elif isinstance(value, dict) and isinstance(value.get("properties"), dict):
                replies.append(value)
            elif isinstance(value, dict):
                listed = (value[key] for key in _LISTS_TOOLS if isinstance(value.get(key), list))
                own = [tool for each in listed for tool in each if isinstance(tool, dict)]
                tools += own
                pending += [tool for tool in own if tool.keys() & {*_LISTS_TOOLS}]
                pending += [value[key] for key in value if key not in _LISTS_TOOLS]
        found = cls.of(tools, replies[0] if replies else None)
        if uses_tool_for_json and found.tools:
            return cls.of(None, next(iter(found.tools.values())).root)
        return found

    @cached_property
    def tools(self) -> dict[str, Schema]:
        """The arguments of each tool, by its name."""
        found = {}
        for tool in json.loads(self.tools_json):
            given: Any = next(filter(None, map(tool.get, _ARGUMENTS)), {})
            found[str(tool["name"])] = Schema.of(
                given.get("json", given) if isinstance(given, dict) else None
            )
        return found

    @cached_property
    def reply(self) -> Schema:
        return Schema.of(json.loads(self.reply_json))

    @property
    def enum_values(self) -> tuple[str, ...]:
        return enum_values_in(f"{self.tools_json}{self.reply_json}")

    def of_tool(self, name: str) -> Schema:
        """Some providers allow no dot in a tool's name, so their clients change it."""
        alike = (each for known, each in self.tools.items() if known.replace(".", "_") == name)
        return self.tools.get(name) or next(alike, Schema.of(None))


def enum_values_in(text: str) -> tuple[str, ...]:
    decoder = json.JSONDecoder()
    lists = (decoder.raw_decode(text, m.end())[0] for m in re.finditer(r'"enum": (?=\[)', text))
    return tuple(dict.fromkeys(value for each in lists for value in each if isinstance(value, str)))


NO_SCHEMAS = Schemas()
