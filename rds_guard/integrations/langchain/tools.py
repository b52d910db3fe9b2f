"""Name, compare and convert tools, in LangChain's and the providers' formats."""

import inspect
from collections.abc import Mapping
from typing import Any

from langchain_core.tools import StructuredTool
from langchain_core.utils.function_calling import convert_to_openai_tool

from rds_guard.engine.requests.features import is_tool

_TOOL_OPTIONS = (
    "tools", "tool_choice", "tool_config", "parallel_tool_calls", "response_format",
    "output_config", "cache_control",
)  # fmt: skip


def tool_name(tool: Any) -> str:
    if isinstance(tool, Mapping):
        inner = tool.get("function") or tool.get("toolSpec") or tool
        return str(inner.get("name") or inner.get("title") or inner.get("type"))
    return str(getattr(tool, "name", None) or getattr(tool, "__name__", tool))


def tool_names(tools: Any) -> set[str]:
    return {tool_name(tool) for tool in tools or () if is_tool(tool)}


def are_same_tools(given: Any, bound: Any) -> bool:
    """Whether the two lists describe the same tools, in any provider's format."""
    try:
        return bool(given) and _described(given) == _described(bound or ())
    except (KeyError, ValueError):  # A provider's built-in tool.
        return False


def _described(tools: Any) -> list[object]:
    functions = (convert_to_openai_tool(tool)["function"] for tool in tools if is_tool(tool))
    return [
        (each["name"], each.get("description"), each.get("parameters", {}).get("properties"))
        for each in functions
    ]


def is_output_tool(tool: object) -> bool:
    """Whether the tool is only an agent's response format, with no function to run."""
    return isinstance(tool, StructuredTool) and tool.func is None and tool.coroutine is None


def is_same_class(target: object, source: object) -> bool:
    """Compare `__class__`, which for a guarded model is the wrapped model's class."""
    return target.__class__ is source.__class__


def with_tools_of(target: Any, source: object, kwargs: Mapping[str, Any]) -> Any:
    """The model `target` with the tools that `source` was called with, and their options."""
    if is_same_class(target, source):
        return target.bind(**{name: kwargs[name] for name in _TOOL_OPTIONS if name in kwargs})
    options = {
        "tool_choice": _tool_choice(kwargs.get("tool_choice")),
        "response_format": _with_title(kwargs.get("response_format")),
    }
    options = {name: value for name, value in options.items() if value}
    parameters = inspect.signature(target.__class__.bind_tools).parameters
    if _forbids_parallel_calls(kwargs) and "parallel_tool_calls" in parameters:
        options["parallel_tool_calls"] = False
    tools = [convert_to_openai_tool(tool) for tool in kwargs["tools"] if is_tool(tool)]
    if "response_format" in options and "response_format" in parameters:
        # Beside a schema, OpenAI's client takes only strict tools.
        loose = ({**tool["function"], "strict": True} for tool in tools)
        tools = [convert_to_openai_tool(function, strict=True) for function in loose]
    return target.bind_tools(tools, **options)


def _with_title(response_format: Any) -> Any:
    """One client moves a schema's title out to its name, and the next needs it back."""
    if not (isinstance(response_format, Mapping) and "json_schema" in response_format):
        return response_format
    named = response_format["json_schema"]
    schema = {"title": named.get("name"), **named["schema"]}
    return {**response_format, "json_schema": {**named, "schema": schema}}


def _forbids_parallel_calls(kwargs: Mapping[str, Any]) -> bool:
    choice = kwargs.get("tool_choice")
    is_disabled = isinstance(choice, Mapping) and bool(choice.get("disable_parallel_tool_use"))
    return is_disabled or kwargs.get("parallel_tool_calls") is False


def _tool_choice(choice: Any) -> Any:
    """Convert a provider's own `tool_choice` to the form that any `bind_tools` takes."""
    if isinstance(choice, Mapping):
        named = choice.get("function") or choice.get("tool") or choice
        choice = named.get("name") or choice.get("type") or next(iter(choice), None)
    return "any" if choice == "required" else choice
