"""The format of the Chat Completions endpoint."""

from collections.abc import Iterator, Sequence
from typing import Any

from openai.types.chat import ChatCompletion, ChatCompletionChunk

from rds_guard.engine.sampler import Candidate, Request
from rds_guard.integrations.openai.endpoint import (
    Endpoint,
    Json,
    candidate_of,
    only,
    text_of,
    without,
)


class ChatCompletions(Endpoint):
    reply_type = ChatCompletion
    parameters = frozenset(["temperature", "logprobs", "n"])
    input_key = "messages"
    usage_keys = ("prompt_tokens", "completion_tokens")

    def sample_body(self, body: Json, request: Request) -> Json:
        body = without(body, "store", "metadata") if body.get("store") else body
        values = {"logprobs": True, "n": request.count}
        return body | {name: value for name, value in values.items() if name in request.added}

    def has_schema(self, body: Json) -> bool:
        return bool((body.get("response_format") or {}).get("type", "text") != "text")

    def candidates(self, reply: Json) -> list[Candidate]:
        return [self._candidate(choice) for choice in reply.get("choices") or ()]

    def _candidate(self, choice: Json) -> Candidate:
        message = choice.get("message") or {}
        calls = [
            c.get("function") or c.get("custom") or {} for c in message.get("tool_calls") or ()
        ]
        calls = calls or [*filter(None, [message.get("function_call")])]
        return candidate_of(
            choice,
            text_of(message.get("content")) or (message.get("audio") or {}).get("transcript") or "",
            [(call.get("name"), call.get("arguments", call.get("input"))) for call in calls],
            (choice.get("logprobs") or {}).get("content") or [],
            "refusal" if message.get("refusal") else choice.get("finish_reason"),
        )

    def promoted(self, sample: Candidate, answer: Json) -> Json:
        was_asked = any(choice.get("logprobs") for choice in answer.get("choices") or ())
        logprobs = sample.native.get("logprobs") if was_asked else None
        return answer | {"choices": [sample.native | {"index": 0, "logprobs": logprobs}]}

    def saying(self, text: str, answer: Json) -> Json:
        kept = only(answer, "id", "object", "created", "model", "usage", "service_tier")
        message = {"role": "assistant", "content": text}
        return kept | {"choices": [{"index": 0, "finish_reason": "stop", "message": message}]}

    def is_ending(self, event: Json) -> bool:
        return any(choice.get("finish_reason") for choice in event.get("choices") or ())

    def joined(self, stream: Sequence[Json]) -> Json:
        reply: Json = {}
        choice: Json = {"index": 0, "finish_reason": None}
        texts: dict[str, list[str]] = {"content": [], "refusal": []}
        calls: dict[int, Json] = {}
        for chunk in stream:
            reply |= {key: value for key, value in chunk.items() if value}
            for part in chunk.get("choices") or ():
                delta = part.get("delta") or {}
                choice["finish_reason"] = part.get("finish_reason") or choice["finish_reason"]
                for key, pieces in texts.items():
                    pieces.append(text_of(delta.get(key)))
                legacy = (
                    [{"function": delta["function_call"]}] if delta.get("function_call") else []
                )
                for position, piece in enumerate(delta.get("tool_calls") or legacy):
                    empty = {"type": "function", "function": {"name": "", "arguments": ""}}
                    call = calls.setdefault(piece.get("index", position), empty)
                    call["id"] = piece.get("id") or call.get("id")
                    for key in ("name", "arguments"):
                        call["function"][key] += (piece.get("function") or {}).get(key) or ""
        message = {key: "".join(pieces) or None for key, pieces in texts.items()}
        choice["message"] = {
            "role": "assistant",
            **message,
            "tool_calls": [*calls.values()] or None,
        }
        return reply | {"object": "chat.completion", "choices": [choice]}

    def streamed(self, reply: Json, body: Json) -> Iterator[Any]:
        head: Json = only(reply, "id", "created", "model") | {"object": "chat.completion.chunk"}
        choice = reply["choices"][0]
        delta = only(choice["message"], "role", "content", "refusal")
        if calls := choice["message"].get("tool_calls"):
            delta["tool_calls"] = [call | {"index": index} for index, call in enumerate(calls)]
        chunks: list[Json] = [
            {"choices": [{"index": 0, "delta": delta, "finish_reason": None}]},
            {"choices": [{"index": 0, "delta": {}, "finish_reason": choice.get("finish_reason")}]},
        ]
        if (body.get("stream_options") or {}).get("include_usage"):
            chunks.append({"choices": [], "usage": reply.get("usage")})
        return (ChatCompletionChunk.model_construct(**head, **chunk) for chunk in chunks)
