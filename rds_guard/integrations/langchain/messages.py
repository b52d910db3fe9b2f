"""Read LangChain's messages and generations, and make new ones."""

import re
from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from langchain_core.messages import AIMessage, BaseMessage
from langchain_core.outputs import ChatGeneration, Generation

from rds_guard.engine.candidate import NO_USAGE, Candidate
from rds_guard.integrations.output_items import call_in, is_call, with_items
from rds_guard.integrations.wire.json_data import only
from rds_guard.scoring.conversation import Conversation, Turn
from rds_guard.scoring.tool_calls import ToolCall, calls_of_message
from rds_guard.verdict import Usage

# The metadata keys that are known to hold none of a reply's content.
_CONTENT_FREE_KEYS = (
    "model",
    "model_name",
    "model_provider",
    "token_usage",
    "usage",
    "service_tier",
)
# Those that say why a reply has no content.
_ENDING_KEYS = re.compile(
    r"status|(?:incomplete|stop)_details|.*(?:_r|R)eason|prompt_feedback|.*filter_results|safety.*"
)
# Blocks that `tool_calls` has too.
_CALL_BLOCKS = (
    "tool_use", "tool_call", "tool_call_chunk", "invalid_tool_call", "function_call",
    "custom_tool_call", "input_json_delta",
)  # fmt: skip


def read_message(message: BaseMessage, skipped_tools: Set[str] = frozenset()) -> Candidate:
    calls, blocks, extra = _tool_calls(message), _blocks(message), message.additional_kwargs
    calls = tuple(call for call in calls if call.name not in skipped_tools) or calls
    refuses = extra.get("refusal") or any(block.get("type") == "refusal" for block in blocks)
    metadata = {"finish_reason": "refusal"} if refuses else message.response_metadata
    text = _final_text(message) or (extra.get("audio") or {}).get("transcript") or ""
    reply = Candidate.of(text, message, metadata, _tokens(metadata), calls)
    usage = _usage(counted := getattr(message, "usage_metadata", None) or {})
    grounding = message.response_metadata.get("grounding_metadata") or {}
    reply = replace(
        reply,
        usage=usage,
        looks_cached=bool(counted) and usage == NO_USAGE,
        has_searched=any(grounding.values()) or bool(extra.get("executed_tools")),
    )
    items = [b.get("value", b) if b.get("type") == "non_standard" else b for b in blocks]
    items += extra.get("tool_outputs") or ()
    others = [item for item in items if item.get("type") not in _CALL_BLOCKS]
    return with_items(reply, others) if others else reply


def read_generation(generation: Generation, skipped_tools: Set[str] = frozenset()) -> Candidate:
    if isinstance(generation, ChatGeneration):
        return read_message(generation.message, skipped_tools)
    info = generation.generation_info or {}
    return Candidate.of(generation.text, generation.text, info, _tokens(info))


def calls_only(message: object, tools: Set[str]) -> bool:
    """Whether the message calls tools, and all of them are among `tools`."""
    names = {call.name for call in _tool_calls(message)}
    return bool(names) and names <= tools


def read_conversation(messages: Sequence[BaseMessage]) -> Conversation:
    return Conversation(tuple(Turn.of(role_of(m), m.content, _tool_calls(m)) for m in messages))


def with_metadata(message: AIMessage, **entries: Any) -> AIMessage:
    """A copy with more metadata. The original is left alone, as a cache may share it."""
    return message.model_copy(
        update={"response_metadata": {**message.response_metadata, **entries}}
    )


def content_free(metadata: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in metadata.items() if key in _CONTENT_FREE_KEYS}


def replacement_for(answer: AIMessage, text: str) -> AIMessage:
    """A message with this text, and with the answer's usage but none of its content."""
    # A reply from LangChain's cache lacks these.
    counts = {"input_tokens": 0, "output_tokens": 0, "total_tokens": 0}
    return AIMessage(
        text,
        name=answer.name,
        # DeepSeek refuses a later request in which a message has lost this.
        additional_kwargs=dict.fromkeys(
            answer.additional_kwargs.keys() & {"reasoning_content"}, ""
        ),
        usage_metadata=answer.usage_metadata and counts | answer.usage_metadata,
        response_metadata={**content_free(answer.response_metadata), "finish_reason": "stop"},
    )


def only_the_failure(answer: AIMessage) -> AIMessage:
    """A reply that was blocked or failed, with the reason and any refusal, and no other words."""
    reply, metadata = replacement_for(answer, ""), answer.response_metadata
    reply.id = answer.id
    reply.content = [b for b in _blocks(answer) if b.get("type") == "refusal"] or ""
    if refusal := answer.additional_kwargs.get("refusal"):
        reply.additional_kwargs["refusal"] = refusal
    reply.response_metadata = content_free(metadata) | ending_of(answer) | only(metadata, "id")
    return reply


def ending_of(answer: AIMessage) -> dict[str, Any]:
    return {k: v for k, v in answer.response_metadata.items() if _ENDING_KEYS.fullmatch(k)}


def role_of(message: BaseMessage) -> str:
    """A chunk's type is its class's name, such as "AIMessageChunk"."""
    role = str(getattr(message, "role", message.type.removesuffix("MessageChunk").lower()))
    return "assistant" if role == "ai" else role


def _usage(counted: Mapping[str, Any]) -> Usage:
    """A detail's name may start with the service tier. Claude's writes go by their lifetime."""
    details = (counted.get("input_token_details") or {}).items()
    read, written = (
        sum(count or 0 for name, count in details if re.search(kind, name))
        for kind in ("cache_read$", "cache_creation$|^ephemeral_")
    )
    tokens = counted.get("input_tokens", 0), counted.get("output_tokens", 0)
    return Usage(0, *tokens, cache_read_tokens=read, cache_write_tokens=written)


def _blocks(message: BaseMessage) -> list[dict[str, Any]]:
    content = () if isinstance(message.content, str) else message.content
    return [block for block in content if isinstance(block, dict)]


def _final_text(message: BaseMessage) -> str:
    """The message's text without reasoning and commentary blocks, unless that is all it has."""
    reasoning = [
        block
        for block in _blocks(message)
        if block.get("thought") or {**block, **block.get("extras", {})}.get("phase") == "commentary"
    ]
    if not reasoning:
        return str(message.text)
    rest = [block for block in message.content if block not in reasoning]
    return str(AIMessage(rest).text or message.text)


def _tool_calls(message: object) -> tuple[ToolCall, ...]:
    if not isinstance(message, AIMessage):
        return ()
    calls = [*message.tool_calls, *message.invalid_tool_calls]
    if not calls:
        return calls_of_message({"function_call": message.additional_kwargs.get("function_call")})
    # `tool_calls` lacks a call's namespace. Some servers add an empty call to a text reply.
    whole = {b.get("call_id"): b for b in _blocks(message) if b.get("namespace") and is_call(b)}
    return tuple(
        call_in(whole[c["id"]]) if c.get("id") in whole else ToolCall.of(c["name"], c["args"])
        for c in calls
        if c["name"] or c["args"]
    )


def _tokens(metadata: Mapping[str, Any]) -> list[tuple[Any, Any]]:
    """Each token's text and logprob."""
    if isinstance(logprobs := metadata.get("logprobs"), Mapping):
        if numbers := logprobs.get("token_logprobs"):
            return [*zip_longest((logprobs.get("tokens") or [])[: len(numbers)], numbers)]
        logprobs = logprobs.get("content")
    return [
        (token.get("token"), token.get("logprob"))
        if isinstance(token, Mapping)
        else (getattr(token, "token", None), getattr(token, "logprob", token))
        for token in (logprobs if isinstance(logprobs, list) else ())
    ]
