"""Find what would make a server do more for each sample than write a reply.

A tool counts as the server's unless it is known to be the caller's. Names here are normalized.
"""

import re
from collections.abc import Iterator, Mapping
from itertools import takewhile
from typing import Any

from rds_guard.engine.requests.features import is_tool
from rds_guard.engine.requests.nested_settings import (
    GROUPS,
    layers,
    normalize_name,
    normalized,
    walk,
)
from rds_guard.verdict import Note

# The starts of the types of tool that the caller runs, so that a sample's call has no effect.
_CLIENT_TOOLS = (
    "function", "custom", "computer", "local_shell", "apply_patch", "browser_toolset",
    "bash_", "text_editor_", "memory_", "wait_",
)  # fmt: skip
_FUNCTION_KEYS = {"name", "function", "title", "toolspec"}
_GOOGLE_CLIENT_KEYS = {"functiondeclarations", "computeruse"}
_SEARCH = re.compile(r".*(?:web|file|google|browser)search.*")
_DATED = re.compile(r"web_search_\d{8}")  # As Anthropic names its tools.
_NO_CHOICE = ("none", {"type": "none"})
_TOOL_SETTINGS = ("toolchoice", "paralleltoolcalls", "maxtoolcalls")

_SERVER_STATE = {
    "a server-side conversation": (
        "conversation", "conversationid", "thread", "threadid", "chatid", "previousinteractionid",
    ),
    "server-side tools": ("websearchoptions", "searchparameters", "mcpservers", "container"),
    "a server-side agent": (
        "agent", "agentid", "agentconfig", "agentreference", "multiagent", "environment",
        "background", "webhookconfig", "continuationtoken",
    ),
}  # fmt: skip
# A setting by which a gateway turns on tools of its own.
_GATEWAY_TOOLS = re.compile(
    r"integrations|connectors|mcp.*|toolids|(?:enabled|builtin|server)tools"
    r"|(?:enable)?code(?:interpreter|execution)"
)
_AGENT_MODEL = re.compile(r"deep-research|antigravity|\bcompound\b")
# Parts of a message that hold a tool's own data, in which a key `tools` declares nothing.
_DATA = {"input", "arguments", "args", "json", "output", "parsed"}


def side_effects(settings: Mapping[str, Any], messages: object = None) -> Note | None:
    """The note for a request that must not be repeated. Its `messages` may declare tools too."""
    causes = (_cause(layer, None if at else messages) for at, layer in enumerate(layers(settings)))
    if cause := next(filter(None, causes), None):
        return side_effects_note(cause)
    return side_effects_note("server-side tools") if _has_gateway_tools(settings) else None


def side_effects_note(cause: str) -> Note:
    return Note(
        "side_effects", f"The request uses {cause}, so repeating it could have side effects."
    )


def signs_tools(settings: Mapping[str, Any], messages: object) -> bool:
    """Whether Claude's thinking is in play, whose signature breaks if a tool is removed."""
    modes = (normalized(layer.get("thinking")).get("type") for layer in layers(settings))
    blocks = (str(part.get("type")) for part in _parts(messages))
    return any(mode not in (None, "disabled") for mode in modes) or any(
        kind.endswith("thinking") for kind in blocks
    )


def without_search(settings: Mapping[str, Any], keeps_tools: bool = False) -> Mapping[str, Any]:
    """The settings with no hosted web or file search to use. The same object, if they have none.

    With `keeps_tools`, or if it is Claude's only tool, no tool is removed and none may be called.
    """
    groups = (name for name in settings if normalize_name(name) in GROUPS)
    changes: dict[str, Any] = {
        name: changed
        for name in groups
        if isinstance(group := settings[name], Mapping)
        and (changed := without_search(group, keeps_tools)) is not group
    }
    tools, choice = settings.get("tools"), settings.get("tool_choice")
    if (
        not (isinstance(tools, list | tuple) and any(map(_is_search, tools)))
        or choice in _NO_CHOICE
    ):
        return {**settings, **changes} if changes else settings
    rest = [tool for tool in tools if not _is_search(tool)]
    is_claudes = any(_DATED.fullmatch(str(normalized(tool).get("type"))) for tool in tools)
    if is_claudes and (keeps_tools or not rest) and not _runs_on_server(rest):
        return {**settings, **changes, "tool_choice": {"type": "none"}}
    if rest:
        if isinstance(choice, Mapping) and isinstance(choice.get("tools"), list):
            allowed = [tool for tool in choice["tools"] if not _is_search(tool)]
            changes["tool_choice"] = {**choice, "tools": allowed} if allowed else "none"
        return {**settings, **changes, "tools": rest}
    unused = ("tools", *_TOOL_SETTINGS)
    return {k: v for k, v in {**settings, **changes}.items() if normalize_name(k) not in unused}


def _is_search(tool: object) -> bool:
    """Google's tools have no type, and are named by their only key."""
    given = normalized(tool)
    name = given.get("type") or "".join(given.keys() if len(given) == 1 else ())
    return bool(_SEARCH.fullmatch(normalize_name(str(name)))) and _runs_on_server(tool)


def _cause(layer: Mapping[str, Any], messages: object) -> str | None:
    for cause, names in _SERVER_STATE.items():
        if any(layer.get(name) or layer.get(name) == {} for name in names):
            return cause
    if _AGENT_MODEL.search(str(layer.get("model") or layer.get("modelname"))):
        return "a server-side agent"
    parts = [*_parts([messages, layer.get("system")])]
    if any(part.get("type") == "mcp_approval_response" for part in _last_turn(parts)):
        return "an approval of a server-side tool's call"
    if layer.get("toolchoice") in _NO_CHOICE:
        return None
    if isinstance(layer.get("prompt"), Mapping):
        return "a stored prompt, which may have server-side tools"
    declared = (holder.get(key) for holder in (layer, *parts) for key in ("tools", "tool"))
    return "server-side tools" if any(map(_runs_on_server, filter(None, declared))) else None


def _has_gateway_tools(settings: Mapping[str, Any]) -> bool:
    """Those under a name of the gateway's own, or in a group of settings that we don't know."""
    return any(
        _runs_on_server(value) and not {*path[:-1]} <= {*GROUPS}
        if path[-1] == "tools"
        else value and _GATEWAY_TOOLS.fullmatch(path[-1])
        for path, value in walk(settings)
    )


def _last_turn(parts: list[Mapping[str, Any]]) -> Iterator[Mapping[str, Any]]:
    return takewhile(lambda part: part.get("role") != "assistant", reversed(parts))


def _parts(value: object) -> Iterator[Mapping[str, Any]]:
    """Each message, item and content block."""
    if isinstance(value, Mapping):
        yield value
        value = [inner for key, inner in value.items() if key not in _DATA]
    for inner in value if isinstance(value, list | tuple) else ():
        if not isinstance(inner, str):
            yield from _parts(inner)


def _runs_on_server(tool: object) -> bool:
    """Whether this tool does, or any in this list or group."""
    if isinstance(tool, list | tuple):
        return any(map(_runs_on_server, tool))
    given = normalized(tool)
    if not given or not is_tool(tool) or given.get("execution") == "client":
        return False
    kind = str(given.get("type", "object"))
    if kind in ("namespace", "tool_definition"):
        return _runs_on_server(given.get("tools") or given.get("definition"))
    if kind == "shell":
        return bool(normalized(given.get("environment")).get("type", "local") != "local")
    if kind != "object":  # A reference is to a tool that is declared elsewhere.
        return not (kind.startswith(_CLIENT_TOOLS) or kind == "tool_reference")
    return given.keys().isdisjoint(_FUNCTION_KEYS) and not given.keys() <= _GOOGLE_CLIENT_KEYS
