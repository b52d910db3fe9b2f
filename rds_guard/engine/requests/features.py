"""Read from any provider's request whether it has tools, a schema or a limit."""

import json
import re
from collections.abc import Hashable, Mapping
from typing import Any

from pydantic import BaseModel

from rds_guard.engine.requests.nested_settings import layers, normalized, walk

# All names in this file are normalized.
_CACHE_MARKS = {"cachepoint", "cachecontrol"}

_TOKEN_LIMIT = re.compile(r"max\w*(?<!input)tokens\w*|numpredict|npredict|maxgenlen")
_REPLY_LIMITS = ("maxtokens", "maxcompletiontokens", "maxoutputtokens", "numpredict")

# Settings that give the reply a schema, a grammar or a type other than text.
_SCHEMA_SETTINGS = (
    "responseformat", "responseschema", "responsejsonschema", "responsemimetype", "format",
    "outputformat", "lsstructuredoutputformat", "structuredoutputs", "jsonschema", "grammar",
    "guidedjson", "guidedchoice", "guidedregex", "guidedgrammar", "textformat",
)  # fmt: skip

# The values of these settings can change what a server accepts. For others, only presence can.
_MODES = re.compile(r".*(?:effort|reasoning|think|thinking|level|type|mode|tier|model|version)")
_ROUTING_HEADERS = re.compile("provider|model|config|rout|deployment|virtual|beta", re.IGNORECASE)
_IRRELEVANT = re.compile(
    r"stream.*|temperature|.*seed|user|.*metadata|.*headers|.*identifier|.*cache.*|.*id"
    r"|messages|input|instructions|callbacks|tags|.*timeout|stop|system"
)


def asks_for_logprobs(settings: Mapping[str, Any]) -> bool:
    return any(layer.get("logprobs") for layer in layers(settings))


def wants_structure(settings: Mapping[str, Any]) -> bool:
    """Whether the reply may have to follow a schema."""
    if isinstance(settings.get("prompt"), Mapping):
        return True  # A stored prompt may have a schema, or set a task.
    return has_schema(settings)


def has_schema(settings: Mapping[str, Any]) -> bool:
    groups = [
        each
        for layer in layers(settings)
        for each in (layer, normalized(layer.get("text")), normalized(layer.get("outputconfig")))
    ]
    asked = (layer.get(name) for layer in groups for name in _SCHEMA_SETTINGS)
    return any(value and value not in ("text/plain", {"type": "text"}) for value in asked)


def schemas_text(schemas: object) -> str:
    """The tools and the format as JSON. A schema may still be the user's Pydantic class."""

    def as_json(value: Any) -> object:
        is_class = isinstance(value, type) and issubclass(value, BaseModel)
        return value.model_json_schema() if is_class else str(value)

    return json.dumps(schemas, default=as_json, ensure_ascii=False, skipkeys=True)


def max_tokens_in(settings: Mapping[str, Any]) -> int:
    """The request's limit on the tokens of its reply, or 0."""
    limits = (value for path, value in walk(settings) if _TOKEN_LIMIT.fullmatch(path[-1]))
    return min((limit for limit in limits if isinstance(limit, int) and limit > 0), default=0)


def has_tools(settings: Mapping[str, Any]) -> bool:
    return any(layer.get("tools") or layer.get("functions") for layer in layers(settings))


def forces_tool(settings: Mapping[str, Any]) -> bool:
    """Whether the reply must be a tool call."""
    for layer in layers(settings):
        choice = layer.get("toolchoice") or layer.get("functioncall")
        if isinstance(choice, Mapping):
            mode = choice.get("allowed_tools", choice).get("mode")
            choice = mode or choice.get("type") or next(iter(choice), None)
        if choice and choice not in ("auto", "none"):
            return has_tools(settings)
    return False


def uses_tool_for_json(settings: Mapping[str, Any]) -> bool:
    """Whether the one tool that must be called is only a way to get JSON."""
    tools = [
        tool
        for layer in layers(settings)
        for tool in layer.get("tools") or layer.get("functions") or ()
        if is_tool(tool)
    ]
    is_asked = forces_tool(settings) or "ls_structured_output_format" in settings
    return is_asked and len(tools) == 1


def is_tool(entry: object) -> bool:
    """False for a prompt-cache marker, which a list of tools may also hold."""
    given = normalized(entry).keys()
    return not given or not given <= _CACHE_MARKS


def asks_for_no_answer(settings: Mapping[str, Any]) -> bool:
    """Whether the request only warms the prompt cache, or compacts the conversation."""
    items = settings.get("input")
    last = normalized(items[-1]) if isinstance(items, list) and items else {}
    return last.get("type") == "compaction_trigger" or any(
        normalized(layer.get("promptcacheoptions")).get("prewarm")
        or layer.get("compaction") is not None
        or any(layer.get(name) == 0 for name in _REPLY_LIMITS)
        for layer in layers(settings)
    )


def kind_of_request(settings: Mapping[str, Any]) -> Hashable:
    """A key that is equal for requests that a server would accept or refuse alike."""
    found = [*walk(settings)]
    shape = frozenset(
        (path, _mode(path[-1], value))
        for path, value in found
        if not any(map(_IRRELEVANT.fullmatch, path))
    )
    route = frozenset(
        (name, hash(str(value)))  # Only its hash is kept, since it may be a secret.
        for path, headers in found
        if path[-1].endswith("headers") and isinstance(headers, Mapping)
        for name, value in headers.items()
        if _ROUTING_HEADERS.search(name)
    )
    return shape, route


def _mode(name: str, value: object) -> object:
    """The part of a setting's value that can affect what the server accepts."""
    if isinstance(value, int | float):
        return bool(value)  # A budget of 0 turns a feature off.
    return value if isinstance(value, str) and _MODES.fullmatch(name) else None
