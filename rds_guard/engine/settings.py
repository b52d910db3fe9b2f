"""Request settings that matter to sampling, under whichever provider they appear."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from rds_guard.verdict import Note

# Settings that hold further settings, which beat the outer ones.
NESTED = ("model_kwargs", "extra_body", "options", "generation_config", "pipeline_kwargs")

# Values that would make the samples nearly the same. Samples go without them.
_NARROWS: dict[str, Callable[[Any], bool]] = {
    "seed": lambda value: True,
    "random_seed": lambda value: True,
    "top_k": lambda value: 0 < value < 20,
    "top_p": lambda value: value < 0.8,
    "typical_p": lambda value: value < 0.8,
    "min_p": lambda value: value > 0.2,
}

# Tools that the caller runs, so that a sample only names them. Any other runs on the server.
_CLIENT_TOOLS = (
    "function", "custom", "namespace", "computer", "local_shell", "apply_patch",
    "bash_", "text_editor_", "memory_",
)  # fmt: skip
_FUNCTION_KEYS = {"name", "function", "title", "toolSpec"}
_SERVER_STATE = {
    "conversation": "a server-side conversation",
    "web_search_options": "server-side tools",
    "search_parameters": "server-side tools",
    "mcp_servers": "server-side tools",
    "container": "server-side tools",
}


# Settings that give the reply a schema, a grammar or a type other than text.
_STRUCTURE = (
    "response_format", "response_schema", "response_json_schema", "response_mime_type", "format",
    "output_format", "ls_structured_output_format", "structured_outputs", "json_schema", "grammar",
    "guided_json", "guided_choice", "guided_regex", "guided_grammar",
)  # fmt: skip


def narrows(name: str, value: object) -> bool:
    return name in _NARROWS and isinstance(value, int | float) and _NARROWS[name](value)


def loosened(settings: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with nothing that narrows sampling, and `overrides` wherever their names appear."""
    overrides = {"do_sample": True, **overrides}
    copy = {}
    for name, value in settings.items():
        if name in NESTED and isinstance(value, Mapping):
            copy[name] = loosened(value, overrides)
        elif name == "extra_headers" and isinstance(value, Mapping):
            copy[name] = without_idempotency_key(value)
        elif not narrows(name, value):
            copy[name] = overrides.get(name, value)
    return copy


def without_idempotency_key(headers: Mapping[str, Any]) -> dict[str, Any]:
    """A server would answer each request that carries the key with the same reply."""
    return {name: value for name, value in headers.items() if "idempotency" not in name.lower()}


def own_temperature(settings: Mapping[str, Any]) -> float | None:
    values = [layer.get("temperature") for layer in _layers(settings)]
    return next((float(value) for value in values[::-1] if isinstance(value, int | float)), None)


def asks_for_logprobs(settings: Mapping[str, Any]) -> bool:
    return any(layer.get("logprobs") for layer in _layers(settings))


def wants_structure(settings: Mapping[str, Any]) -> bool:
    layers = [
        each
        for layer in _layers(settings)
        for each in (layer, layer.get("text"), layer.get("output_config"))
    ]
    asked = (
        layer.get(name) for layer in layers if isinstance(layer, Mapping) for name in _STRUCTURE
    )
    if isinstance(settings.get("prompt"), Mapping):
        return True  # A stored prompt may have a schema, or set a task.
    return any(value and value not in ("text/plain", {"type": "text"}) for value in asked)


def has_tools(settings: Mapping[str, Any]) -> bool:
    names = ("tools", "functions", "toolConfig")
    return any(layer.get(name) for layer in _layers(settings) for name in names)


def side_effects(settings: Mapping[str, Any]) -> Note | None:
    """Say so where the server would do more for each sample than write a reply."""
    if cause := _server_side(settings):
        message = f"The request uses {cause}, so repeating it could have side effects."
        return Note("side_effects", message)
    return None


def _server_side(settings: Mapping[str, Any]) -> str | None:
    for layer in _layers(settings):
        for name, cause in _SERVER_STATE.items():
            if layer.get(name) or layer.get(name) == {}:
                return cause
        if isinstance(layer.get("prompt"), Mapping) and layer.get("tool_choice") != "none":
            return "a stored prompt, which may have server-side tools"
        tools = layer.get("tools") if layer.get("tool_choice") != "none" else None
        if isinstance(tools, list | tuple) and any(map(_runs_on_server, tools)):
            return "server-side tools"
    return None


def _runs_on_server(tool: object) -> bool:
    if not isinstance(tool, Mapping):
        return False
    if tool.get("type") not in (None, "object"):
        return not str(tool["type"]).startswith(_CLIENT_TOOLS)
    given = {name for name, value in tool.items() if value is not None}
    return given.isdisjoint(_FUNCTION_KEYS) and given != {"function_declarations"}


def _layers(settings: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    yield settings
    for name in NESTED:
        if isinstance(settings.get(name), Mapping):
            yield from _layers(settings[name])
