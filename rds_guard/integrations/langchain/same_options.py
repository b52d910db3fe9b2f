"""Give another model a call's tools, output schema and stop words, in its own format."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from langchain_core.language_models import BaseChatModel
from langchain_core.messages import AIMessage
from pydantic import BaseModel

from rds_guard.integrations.langchain.messages import replacement_for
from rds_guard.integrations.langchain.tools import is_same_class, with_tools_of
from rds_guard.integrations.langchain.wrappers import (
    AnyRunnable,
    default_model,
    is_model,
    map_models,
)


def as_json_message(result: Mapping[str, Any]) -> AIMessage:
    """The target's structured output as a JSON message, which the first model's parser can read."""
    if result.get("parsing_error"):
        raise result["parsing_error"]
    parsed = result["parsed"]
    data = (
        parsed.model_dump(mode="json", by_alias=True) if isinstance(parsed, BaseModel) else parsed
    )
    return replacement_for(result["raw"], json.dumps(data))


def with_same_options(
    target: AnyRunnable,
    source: object,
    kwargs: Mapping[str, Any],
    as_message: Callable[[Mapping[str, Any]], AIMessage] = as_json_message,
) -> AnyRunnable:
    """`target` with the options in `kwargs`, with which `source` was called.

    If they hold a schema, `as_message` turns the target's structured output into a message.
    """
    if not is_model(target):
        return target
    if kwargs.get("stop"):
        target = target.bind(stop=kwargs["stop"])
    if previous := kwargs.get("previous_response_id"):
        is_same = is_same_class(default_model(target), source)
        target = target.bind(previous_response_id=previous) if is_same else target
    if not isinstance(default_model(target), BaseChatModel):
        return target
    if kwargs.get("tools"):
        return map_models(target, partial(with_tools_of, source=source, kwargs=kwargs), ["tools"])
    if cache := kwargs.get("cache_control"):
        target = map_models(
            target, lambda m: m.bind(cache_control=cache) if is_same_class(m, source) else m
        )
    if schema := schema_of(kwargs):
        return map_models(
            target, lambda m: m.with_structured_output(schema, include_raw=True) | as_message
        )
    if json_mode := kwargs.get("response_format"):
        return map_models(
            target, lambda m: m.bind(response_format=json_mode) if is_same_class(m, source) else m
        )
    return target


def schema_of(kwargs: Mapping[str, Any]) -> Any:
    """The schema that the reply's text must follow, if any."""
    wanted = kwargs.get("response_format")
    if kwargs.get("tools") and not wanted:
        return None
    if isinstance(wanted, type):
        return wanted
    if isinstance(wanted, Mapping) and "json_schema" in wanted:
        return {"title": wanted["json_schema"].get("name"), **wanted["json_schema"]["schema"]}
    with suppress(KeyError, TypeError):
        schema = kwargs["ls_structured_output_format"]["schema"]
        is_tool = isinstance(schema, Mapping) and schema.get("type") == "function"
        return (
            {"title": schema["function"]["name"], **schema["function"]["parameters"]}
            if is_tool
            else schema
        )
    return None
