"""The chunks of a guarded stream. A chat model's are messages, and a completion LLM's strings."""

import json
from collections.abc import Iterator
from typing import Any

from langchain_core.messages import AIMessage, AIMessageChunk
from langchain_core.messages.ai import add_ai_message_chunks
from langchain_core.messages.tool import tool_call_chunk


def inner_chunk(chunk: AIMessage | str) -> Any:
    """A chunk to pass on. It is never marked as the last, because the verdict's chunk follows."""
    return chunk if isinstance(chunk, str) else _as_chunk(chunk, position=None)


def join_chunks(chunks: list[Any]) -> AIMessage | str:
    if all(isinstance(chunk, str) for chunk in chunks):
        return "".join(chunks)
    last = AIMessageChunk(content="", chunk_position="last")
    return add_ai_message_chunks(*map(inner_chunk, chunks), last)


def last_chunks(
    reply: AIMessage | str, streamed: AIMessage | str | None = None
) -> Iterator[AIMessageChunk | str]:
    """What ends a stream: what the reply has beyond the part that has gone out, and its verdict."""
    if streamed is None:
        yield reply if isinstance(reply, str) else _as_chunk(reply, position="last")
    elif isinstance(reply, str) or isinstance(streamed, str):
        yield from filter(None, [str(reply)[len(str(streamed)) :]])
    else:
        if added := reply.content[len(streamed.content) :]:
            yield AIMessageChunk(content=added)
        verdict = {key: value for key, value in reply.response_metadata.items() if key == "rds"}
        empty: Any = "" if isinstance(reply.content, str) else []
        yield AIMessageChunk(content=empty, response_metadata=verdict, chunk_position="last")


def text_block(text: str, before: list[Any]) -> dict[str, Any]:
    """A block to follow these. In a stream it needs an index of its own."""
    indices = [each["index"] for each in before if isinstance(each, dict) and "index" in each]
    after = max((each + 1 for each in indices if isinstance(each, int)), default=len(before))
    return {"type": "text", "text": text} | ({"index": after} if indices else {})


def _as_chunk(message: AIMessage, position: Any) -> AIMessageChunk:
    if not isinstance(message, AIMessageChunk):
        calls = [(call, json.dumps(call["args"], default=str)) for call in message.tool_calls]
        tool_chunks = [
            tool_call_chunk(name=call["name"], args=args, id=call["id"], index=index)
            for index, (call, args) in enumerate(
                [*calls, *((call, call["args"]) for call in message.invalid_tool_calls)]
            )
        ]
        kept = ("content", "additional_kwargs", "response_metadata", "usage_metadata", "id", "name")
        fields = {key: getattr(message, key) for key in kept}
        message = AIMessageChunk(**fields, tool_call_chunks=tool_chunks)
    return message.model_copy(update={"chunk_position": position})
