"""The two endpoints' formats. Replies are handled as dicts, since servers leave fields out."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias
from uuid import uuid4

from openai.types import responses as events
from openai.types.chat import ChatCompletion, ChatCompletionChunk
from openai.types.responses import Response

from rds_guard.engine.sampler import Added, Candidate, Request, flaw_of
from rds_guard.scoring.logprobs import mean_logprob
from rds_guard.scoring.structured import tool_calls_text

Json: TypeAlias = dict[str, Any]


class Endpoint(ABC):
    reply_type: Any
    parameters: Added
    input_key: str
    usage_keys: tuple[str, str]

    @abstractmethod
    def sample_body(self, body: Json, request: Request) -> Json:
        """Add the guard's parameters, but for the temperature."""

    @abstractmethod
    def has_schema(self, body: Json) -> bool: ...

    @abstractmethod
    def candidates(self, reply: Json) -> list[Candidate]: ...

    @abstractmethod
    def promoted(self, sample: Candidate, answer: Json) -> Json: ...

    @abstractmethod
    def saying(self, text: str, answer: Json) -> Json: ...

    @abstractmethod
    def is_ending(self, event: Json) -> bool: ...

    @abstractmethod
    def joined(self, stream: Sequence[Json]) -> Json:
        """The reply that these stream events add up to."""

    @abstractmethod
    def streamed(self, reply: Json, body: Json) -> Iterator[Any]:
        """The stream events that add up to this reply."""

    def question(self, body: Json) -> str | None:
        turns = body.get(self.input_key)
        if isinstance(turns, str):
            return turns
        asked = [t for t in turns or () if isinstance(t, Mapping) and t.get("role") == "user"]
        return _text(asked[-1].get("content")) if asked else None


class ChatCompletions(Endpoint):
    reply_type = ChatCompletion
    parameters = frozenset(["temperature", "logprobs", "n"])
    input_key = "messages"
    usage_keys = ("prompt_tokens", "completion_tokens")

    def sample_body(self, body: Json, request: Request) -> Json:
        body = _without(body, "store", "metadata") if body.get("store") else body
        values = {"logprobs": True, "n": request.count}
        return body | {name: value for name, value in values.items() if name in request.added}

    def has_schema(self, body: Json) -> bool:
        return (body.get("response_format") or {}).get("type", "text") != "text"

    def candidates(self, reply: Json) -> list[Candidate]:
        return [self._candidate(choice) for choice in reply.get("choices") or ()]

    def _candidate(self, choice: Json) -> Candidate:
        message = choice.get("message") or {}
        calls = [
            c.get("function") or c.get("custom") or {} for c in message.get("tool_calls") or ()
        ]
        calls = calls or [*filter(None, [message.get("function_call")])]
        return _candidate(
            choice,
            _text(message.get("content")) or (message.get("audio") or {}).get("transcript") or "",
            [(call.get("name"), call.get("arguments", call.get("input"))) for call in calls],
            (choice.get("logprobs") or {}).get("content") or [],
            "refusal" if message.get("refusal") else choice.get("finish_reason"),
        )

    def promoted(self, sample: Candidate, answer: Json) -> Json:
        was_asked = any(choice.get("logprobs") for choice in answer.get("choices") or ())
        logprobs = sample.native.get("logprobs") if was_asked else None
        return answer | {"choices": [sample.native | {"index": 0, "logprobs": logprobs}]}

    def saying(self, text: str, answer: Json) -> Json:
        kept = _only(answer, "id", "object", "created", "model", "usage", "service_tier")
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
                    pieces.append(_text(delta.get(key)))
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
        head = _only(reply, "id", "created", "model") | {"object": "chat.completion.chunk"}
        choice = reply["choices"][0]
        delta = _only(choice["message"], "role", "content", "refusal")
        if calls := choice["message"].get("tool_calls"):
            delta["tool_calls"] = [call | {"index": index} for index, call in enumerate(calls)]
        chunks: list[Json] = [
            {"choices": [{"index": 0, "delta": delta, "finish_reason": None}]},
            {"choices": [{"index": 0, "delta": {}, "finish_reason": choice.get("finish_reason")}]},
        ]
        if (body.get("stream_options") or {}).get("include_usage"):
            chunks.append({"choices": [], "usage": reply.get("usage")})
        return (ChatCompletionChunk.model_construct(**head, **chunk) for chunk in chunks)


class Responses(Endpoint):
    reply_type = Response
    parameters = frozenset(["temperature", "logprobs", "store"])
    input_key = "input"
    usage_keys = ("input_tokens", "output_tokens")

    def sample_body(self, body: Json, request: Request) -> Json:
        include = dict.fromkeys([*(body.get("include") or ()), "message.output_text.logprobs"])
        body = body | {"include": list(include)} if "logprobs" in request.added else body
        return body | {"store": False} if "store" in request.added else body

    def has_schema(self, body: Json) -> bool:
        return ((body.get("text") or {}).get("format") or {}).get("type", "text") != "text"

    def candidates(self, reply: Json) -> list[Candidate]:
        items = reply.get("output") or ()
        parts = [
            p for item in items if item.get("type") == "message" for p in item.get("content") or ()
        ]
        calls = [
            (
                item.get("name", item["type"]),
                _only(item, "arguments", "input", "action", "operation"),
            )
            for item in items
            if item.get("type", "").endswith("_call") and "call_id" in item
        ]
        refused = any(part.get("type") == "refusal" for part in parts)
        reason = (reply.get("incomplete_details") or {}).get("reason") or reply.get("status")
        return [
            _candidate(
                reply,
                _text(parts),
                [(name, given.get("arguments", given)) for name, given in calls],
                [token for part in parts for token in part.get("logprobs") or ()],
                "refusal" if refused else reason,
            )
        ]

    def promoted(self, sample: Candidate, answer: Json) -> Json:
        return {**sample.native, "usage": answer.get("usage")}

    def saying(self, text: str, answer: Json) -> Json:
        kept = _only(answer, "id", "object", "created_at", "model", "usage", "metadata", "tools")
        part = {"type": "output_text", "text": text, "annotations": []}
        item = {
            "type": "message",
            "id": f"msg_{uuid4().hex}",
            "role": "assistant",
            "content": [part],
        }
        settings = _only(answer, "tool_choice", "parallel_tool_calls")
        return kept | settings | {"status": "completed", "output": [item | {"status": "completed"}]}

    def is_ending(self, event: Json) -> bool:
        return event.get("type") in ("response.completed", "response.incomplete", "response.failed")

    def joined(self, stream: Sequence[Json]) -> Json:
        reply = next((event["response"] for event in stream[::-1] if event.get("response")), {})
        done = [e["item"] for e in stream if e.get("type") == "response.output_item.done"]
        return {**reply, "output": reply.get("output") or done}

    def streamed(self, reply: Json, body: Json) -> Iterator[Any]:
        for number, (name, kind, fields) in enumerate(self._events(reply)):
            yield kind.model_construct(type=f"response.{name}", sequence_number=number, **fields)

    def _events(self, reply: Json) -> Iterator[tuple[str, Any, Json]]:
        begun = reply | {"output": [], "status": "in_progress", "usage": None}
        yield "created", events.ResponseCreatedEvent, {"response": begun}
        for index, item in enumerate(reply.get("output") or ()):
            at, blank = {"output_index": index}, {"content": [], "arguments": ""}
            empty = item | {key: value for key, value in blank.items() if key in item}
            yield "output_item.added", events.ResponseOutputItemAddedEvent, at | {"item": empty}
            yield from self._item_events(item, at | {"item_id": item.get("id")})
            yield "output_item.done", events.ResponseOutputItemDoneEvent, at | {"item": item}
        if reply.get("status") == "incomplete":
            yield "incomplete", events.ResponseIncompleteEvent, {"response": reply}
        else:
            yield "completed", events.ResponseCompletedEvent, {"response": reply}

    def _item_events(self, item: Json, at: Json) -> Iterator[tuple[str, Any, Json]]:
        if item.get("type") == "function_call":
            name, text = "function_call_arguments", item["arguments"]
            yield (
                f"{name}.delta",
                events.ResponseFunctionCallArgumentsDeltaEvent,
                at | {"delta": text},
            )
            done = at | _only(item, "name", "arguments")
            yield f"{name}.done", events.ResponseFunctionCallArgumentsDoneEvent, done
        for index, part in enumerate(item["content"] if item.get("type") == "message" else ()):
            here = at | {"content_index": index}
            empty = part | {"text": ""} if "text" in part else part
            yield "content_part.added", events.ResponseContentPartAddedEvent, here | {"part": empty}
            if text := part.get("text"):
                words = here | {"logprobs": []}
                yield "output_text.delta", events.ResponseTextDeltaEvent, words | {"delta": text}
                yield "output_text.done", events.ResponseTextDoneEvent, words | {"text": text}
            yield "content_part.done", events.ResponseContentPartDoneEvent, here | {"part": part}


ENDPOINTS: dict[str, Endpoint] = {"chat/completions": ChatCompletions(), "responses": Responses()}


def _candidate(
    native: Json, text: str, calls: list[tuple[Any, Any]], tokens: list[Json], reason: object
) -> Candidate:
    logprobs = [] if calls else [token.get("logprob") for token in tokens]
    return Candidate(
        tool_calls_text(calls) if calls else text,
        native,
        logprob=mean_logprob(logprobs),
        tokens=len(logprobs) or None,
        flaw=flaw_of(reason),
        calls_tools=bool(calls),
    )


def _text(content: Any) -> str:
    if isinstance(content, list):
        parts = [part for part in content if isinstance(part, Mapping)]
        wanted = ("text", "input_text", "output_text")
        return "".join(part.get("text") or "" for part in parts if part.get("type") in wanted)
    return content if isinstance(content, str) else ""


def _only(data: Json, *keys: str) -> Json:
    return {key: data[key] for key in keys if key in data}


def _without(data: Json, *keys: str) -> Json:
    return {key: value for key, value in data.items() if key not in keys}
