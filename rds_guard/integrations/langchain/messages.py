"""Read LangChain's messages and generations, and make new ones."""

import json
from collections.abc import Mapping, Sequence, Set
from typing import Any

from langchain_core.messages import AIMessage, AIMessageChunk, BaseMessage
from langchain_core.messages.tool import tool_call_chunk
from langchain_core.outputs import ChatGeneration, Generation

from rds_guard.engine.endings import ending_of
from rds_guard.engine.sampler import Candidate
from rds_guard.scoring.conversation import Conversation, Turn
from rds_guard.scoring.logprobs import mean_logprob
from rds_guard.scoring.readers.structured import tool_calls_text
from rds_guard.verdict import Verdict

# The only metadata that is known to hold nothing of what a reply said.
_NEUTRAL_KEYS = ("model", "model_name", "model_provider", "token_usage", "usage", "service_tier")


def read_message(message: BaseMessage, skipped_tools: Set[str] = frozenset()) -> Candidate:
    calls = _tool_calls(message)
    calls = [call for call in calls if call[0] not in skipped_tools] or calls
    text = tool_calls_text(calls) if calls else _final_text(message)
    metadata = message.response_metadata
    if message.additional_kwargs.get("refusal") or any(
        block.get("type") == "refusal" for block in _blocks(message)
    ):
        metadata = {"finish_reason": "refusal"}
    return _candidate(text, message, metadata, calls_tools=bool(calls))


def read_generation(generation: Generation, skipped_tools: Set[str] = frozenset()) -> Candidate:
    if isinstance(generation, ChatGeneration):
        return read_message(generation.message, skipped_tools)
    return _candidate(generation.text, generation.text, generation.generation_info or {})


def calls_only(message: object, tools: Set[str]) -> bool:
    names = {name for name, _ in _tool_calls(message)}
    return bool(names) and names <= tools


def read_conversation(messages: Sequence[BaseMessage]) -> Conversation:
    return Conversation(tuple(Turn.of(_role(each), each.content) for each in messages))


def verdict_on(message: object) -> Verdict | None:
    stored = getattr(message, "response_metadata", {}).get("rds")
    return None if stored is None else Verdict.from_dict(stored)


def with_metadata(message: AIMessage, **entries: Any) -> AIMessage:
    """A copy, since the original may be shared with a cache."""
    return message.model_copy(
        update={"response_metadata": {**message.response_metadata, **entries}}
    )


def neutral(metadata: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in metadata.items() if key in _NEUTRAL_KEYS}


def in_place_of(answer: AIMessage, text: str) -> AIMessage:
    return AIMessage(
        text,
        name=answer.name,
        usage_metadata=answer.usage_metadata,
        response_metadata={**neutral(answer.response_metadata), "finish_reason": "stop"},
    )


def as_chunk(message: AIMessage) -> AIMessageChunk:
    if isinstance(message, AIMessageChunk):
        return message.model_copy()
    calls = [(call, json.dumps(call["args"], default=str)) for call in message.tool_calls]
    chunks = [
        tool_call_chunk(name=call["name"], args=args, id=call["id"], index=index)
        for index, (call, args) in enumerate(
            [*calls, *((call, call["args"]) for call in message.invalid_tool_calls)]
        )
    ]
    shared = ("content", "additional_kwargs", "response_metadata", "usage_metadata", "id", "name")
    return AIMessageChunk(**{key: getattr(message, key) for key in shared}, tool_call_chunks=chunks)


def _role(message: BaseMessage) -> str:
    """A chunk's type is its class's name, such as "AIMessageChunk"."""
    return str(getattr(message, "role", message.type.removesuffix("MessageChunk").lower()))


def _blocks(message: BaseMessage) -> list[dict[str, Any]]:
    return [block for block in message.content if isinstance(block, dict)]


def _final_text(message: BaseMessage) -> str:
    """Without what the model said on its way to the answer, if it said anything else."""
    aside = [
        block
        for block in _blocks(message)
        if block.get("thought") or {**block, **block.get("extras", {})}.get("phase") == "commentary"
    ]
    if not aside:
        return str(message.text)
    rest = [block for block in message.content if block not in aside]
    return str(AIMessage(rest).text or message.text)


def _tool_calls(message: object) -> list[tuple[str, Any]]:
    if not isinstance(message, AIMessage):
        return []
    calls = [*message.tool_calls, *message.invalid_tool_calls]
    if not calls and (legacy := message.additional_kwargs.get("function_call")):
        return [(legacy.get("name"), legacy.get("arguments"))]
    # Some servers put an empty call beside a reply in words.
    return [(call["name"] or "", call["args"]) for call in calls if call["name"] or call["args"]]


def _candidate(
    text: str, native: object, metadata: Mapping[str, Any], *, calls_tools: bool = False
) -> Candidate:
    tokens = [] if calls_tools else _token_logprobs(metadata.get("logprobs"))
    usage = getattr(native, "usage_metadata", None) or {}
    ending = ending_of(metadata)
    return Candidate(
        text,
        native,
        logprob=mean_logprob(tokens),
        tokens=len(tokens) or None,
        flaw=ending.flaw,
        states_ending=ending.is_stated,
        calls_tools=calls_tools,
        usage=(usage.get("input_tokens", 0), usage.get("output_tokens", 0)),
    )


def _token_logprobs(logprobs: Any) -> list[Any]:
    if isinstance(logprobs, Mapping):
        logprobs = logprobs.get("content") or logprobs.get("token_logprobs")
    if not isinstance(logprobs, list):
        return []
    return [
        token.get("logprob") if isinstance(token, Mapping) else getattr(token, "logprob", token)
        for token in logprobs
    ]
