"""Read LangChain's messages and generations, and make new ones."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from typing import Any

from langchain_core.messages import AIMessage, BaseMessage
from langchain_core.outputs import ChatGeneration, Generation

from rds_guard.engine.candidate import Candidate
from rds_guard.scoring.conversation import Conversation, Turn
from rds_guard.scoring.tool_calls import ToolCall, calls_of_message

# The metadata keys that are known to hold none of a reply's content.
_CONTENT_FREE_KEYS = (
    "model",
    "model_name",
    "model_provider",
    "token_usage",
    "usage",
    "service_tier",
)


def read_message(message: BaseMessage, skipped_tools: Set[str] = frozenset()) -> Candidate:
    calls = _tool_calls(message)
    calls = tuple(call for call in calls if call.name not in skipped_tools) or calls
    refusals = (block for block in _blocks(message) if block.get("type") == "refusal")
    refuses = message.additional_kwargs.get("refusal") or any(refusals)
    metadata = {"finish_reason": "refusal"} if refuses else message.response_metadata
    reply = Candidate.of(_final_text(message), message, metadata, _logprobs(metadata), calls)
    usage = getattr(message, "usage_metadata", None) or {}
    return replace(reply, usage=(usage.get("input_tokens", 0), usage.get("output_tokens", 0)))


def read_generation(generation: Generation, skipped_tools: Set[str] = frozenset()) -> Candidate:
    if isinstance(generation, ChatGeneration):
        return read_message(generation.message, skipped_tools)
    info = generation.generation_info or {}
    return Candidate.of(generation.text, generation.text, info, _logprobs(info))


def calls_only(message: object, tools: Set[str]) -> bool:
    """Whether the message calls tools, and all of them are among `tools`."""
    names = {call.name for call in _tool_calls(message)}
    return bool(names) and names <= tools


def read_conversation(messages: Sequence[BaseMessage]) -> Conversation:
    return Conversation(tuple(Turn.of(_role(m), m.content, _tool_calls(m)) for m in messages))


def with_metadata(message: AIMessage, **entries: Any) -> AIMessage:
    """A copy with more metadata. The original is left alone, as a cache may share it."""
    return message.model_copy(
        update={"response_metadata": {**message.response_metadata, **entries}}
    )


def content_free(metadata: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in metadata.items() if key in _CONTENT_FREE_KEYS}


def replacement_for(answer: AIMessage, text: str) -> AIMessage:
    """A message with this text, and with the answer's usage but none of its content."""
    return AIMessage(
        text,
        name=answer.name,
        usage_metadata=answer.usage_metadata,
        response_metadata={**content_free(answer.response_metadata), "finish_reason": "stop"},
    )


def _role(message: BaseMessage) -> str:
    """A chunk's type is its class's name, such as "AIMessageChunk"."""
    return str(getattr(message, "role", message.type.removesuffix("MessageChunk").lower()))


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
    # Some servers add an empty tool call to a text reply.
    return tuple(ToolCall.of(c["name"], c["args"]) for c in calls if c["name"] or c["args"])


def _logprobs(metadata: Mapping[str, Any]) -> list[Any]:
    if isinstance(logprobs := metadata.get("logprobs"), Mapping):
        logprobs = logprobs.get("content") or logprobs.get("token_logprobs")
    if not isinstance(logprobs, list):
        return []
    return [
        token.get("logprob") if isinstance(token, Mapping) else getattr(token, "logprob", token)
        for token in logprobs
    ]
