"""The format of the Chat Completions endpoint."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar
from uuid import uuid4

from rds_guard.engine.candidate import Candidate
from rds_guard.engine.requests.finish_reasons import read_finish_reason
from rds_guard.engine.sampling.interface import SampleRequest
from rds_guard.integrations.cache_marks import caches_only_marked
from rds_guard.integrations.error_text import without_words
from rds_guard.integrations.output_items import with_items
from rds_guard.integrations.wire.endpoint import (
    REFUSED,
    Endpoint,
    text_of,
    tokens_of,
    with_more_text,
)
from rds_guard.integrations.wire.json_data import Json, add_delta, only, without
from rds_guard.integrations.wire.streamed_tool_calls import accumulate_tool_calls
from rds_guard.scoring.tool_calls import ToolCall, calls_of_message

_BLANK: Json = {"type": "text", "text": ""}
_HEAD = ("object", "created", "model", "usage", "service_tier", "system_fingerprint")


class ChatCompletions(Endpoint):
    parameters = frozenset(["temperature", "logprobs", "n", "store"])
    input_key, output_key = "messages", "choices"
    usage_keys = ("prompt_tokens", "completion_tokens")
    streaming: ClassVar[Json] = {"stream": True, "stream_options": {"include_usage": True}}
    end_of_stream = b"data: [DONE]\n\n"

    def sample_body(self, body: Json, request: SampleRequest) -> Json:
        body = without(body, "store", "metadata") if body.get("store") else body
        values = {"logprobs": True, "n": request.count, "store": False}
        return body | {name: value for name, value in values.items() if name in request.added}

    def caches_only_marked(self, model: object) -> bool:
        return caches_only_marked(model)

    def candidates(self, reply: Json) -> list[Candidate]:
        return [self._candidate(choice) for choice in reply.get("choices") or ()]

    def _candidate(self, choice: Json) -> Candidate:
        message = choice.get("message") or {}
        content, spoken = message.get("content"), (message.get("audio") or {}).get("transcript")
        reply = Candidate.of(
            text_of(content) or spoken or "",
            choice,
            REFUSED if message.get("refusal") else choice,
            tokens_of((choice.get("logprobs") or {}).get("content")),
            self.calls_in(message),
        )
        has_searched = bool(message.get("annotations") or message.get("executed_tools"))
        if has_searched or choice.get("error"):
            reply = replace(reply, has_searched=has_searched, is_error=bool(choice.get("error")))
        if isinstance(content, list):
            return with_items(reply, (part for part in content if isinstance(part, Mapping)))
        return reply

    def calls_in(self, item: Mapping[str, Any]) -> tuple[ToolCall, ...]:
        return calls_of_message(item)

    def sample_reply(self, sample: Candidate, answer: Json) -> Json:
        was_asked = any(choice.get("logprobs") for choice in answer.get("choices") or ())
        logprobs = sample.native.get("logprobs") if was_asked else None
        choice = sample.native | {"index": 0, "logprobs": logprobs}
        return _replacement_fields(answer) | {"choices": [choice]}

    def text_reply(self, text: str, answer: Json, body: Json, *, is_refusal: bool) -> Json:
        said = {"content": None, "refusal": text} if is_refusal else {"content": text}
        first: Json = next(iter(answer.get("choices") or ()), {})
        is_filtered = read_finish_reason(first)[0] == "filtered"  # The caller has to learn of that.
        reason, message = "content_filter" if is_filtered else "stop", _blank_message(first) | said
        choice = {"index": 0, "finish_reason": reason, "logprobs": None}
        return _replacement_fields(answer) | {"choices": [choice | {"message": message}]}

    def followed_by(self, reply: Json, text: str) -> Json:
        first, *others = reply["choices"]
        content = with_more_text(first["message"].get("content"), text, _BLANK)
        first = first | {"message": first["message"] | {"content": content}}
        return reply | {"choices": [first, *others]}

    def ending_with(self, text: str, ending: Sequence[Json], stream: Sequence[Json]) -> list[Json]:
        """The chunk with the finish reason may have words too, and those have to come first."""
        last, *rest = ending or [self.closing_event(stream)]
        choice, *others = last["choices"]
        words = text_of((choice.get("delta") or {}).get("content")) + text
        delta = (choice.get("delta") or {}) | {"content": words}
        said = only(choice, "index", "logprobs") | {"delta": delta, "finish_reason": None}
        ended: Json = without(choice, "logprobs") | {"delta": {}}
        head = only(last, "id", "object", "created", "model")
        return [head | {"choices": [said]}, last | {"choices": [ended, *others]}, *rest]

    def checked_part(self, reply: Json, answer: Candidate) -> Json:
        first = (reply.get("choices") or ())[:1]
        if not answer.failure:
            return reply | {"choices": first} if (reply.get("choices") or ())[1:] else reply
        choices = [
            only(each, "index", "finish_reason", "native_finish_reason", "content_filter_results")
            | without_words(only(each, "error"))
            | {"logprobs": None, "message": _blank_message(each) | _refusal(each)}
            for each in first
        ]
        kept = only(reply, "id", "prompt_filter_results", *_HEAD) | {"choices": choices}
        return without_words(reply) | kept

    def shows_start(self, event: Json) -> bool:
        return bool(event.get("choices"))

    def is_final_event(self, event: Json) -> bool:
        return any(choice.get("finish_reason") for choice in event.get("choices") or ())

    def accumulate(self, stream: Sequence[Json]) -> Json:
        """The SDK's ChatCompletionStreamState is slower, and garbles calls with a bad `index`."""
        reply: Json = {}
        parts: dict[object, list[Json]] = {}
        for chunk in stream:
            reply |= {key: value for key, value in chunk.items() if value}
            for part in chunk.get("choices") or ():
                parts.setdefault(part.get("index") or 0, []).append(part)
        # Some servers number the chunks of their one choice, and only the last has an ending.
        ended = [each for each in parts.values() if any(p.get("finish_reason") for p in each)]
        whole = [*parts.values()] if ended[1:] else [[p for each in parts.values() for p in each]]
        choices = [_joined(each) | {"index": index} for index, each in enumerate(whole)]
        return reply | {"object": "chat.completion", "choices": choices}

    def as_events(self, reply: Json, body: Json) -> Iterator[Json]:
        head: Json = only(reply, "id", "created", "model") | {"object": "chat.completion.chunk"}
        choice = reply["choices"][0]
        delta = {key: value for key, value in choice["message"].items() if value is not None}
        if calls := choice["message"].get("tool_calls"):
            delta["tool_calls"] = [call | {"index": index} for index, call in enumerate(calls)]
        said = only(choice, "logprobs") | {"index": 0, "delta": delta, "finish_reason": None}
        ended = {"index": 0, "delta": {}, "finish_reason": choice.get("finish_reason")}
        ended |= only(choice, "error", "content_filter_results")
        yield from (head | {"choices": [each]} for each in (said, ended))
        if (body.get("stream_options") or {}).get("include_usage"):
            yield head | {"choices": [], "usage": reply.get("usage")}

    def closing_event(self, stream: Sequence[Json]) -> Json:
        head = only(stream[-1], "id", "object", "created", "model")
        return head | {"choices": [{"index": 0, "delta": {}, "finish_reason": None}]}


def _joined(parts: Sequence[Json]) -> Json:
    """The choice that these parts of chunks add up to."""
    choice: Json = {"finish_reason": None}
    message: Json = {}
    pieces_of_calls: list[Json] = []
    tokens: list[Json] = []
    for part in parts:
        choice |= {key: value for key, value in without(part, "delta").items() if value}
        delta = part.get("delta") or {}
        add_delta(message, without(delta, "tool_calls", "function_call", "content"))
        add_delta(message, {"content": text_of(delta.get("content"))})
        tokens += (part.get("logprobs") or {}).get("content") or ()
        if legacy := delta.get("function_call"):
            pieces_of_calls.append({"function": legacy})
        pieces_of_calls += delta.get("tool_calls") or ()
    message |= {key: message.get(key) or None for key in ("content", "refusal")}
    message |= {"role": "assistant", "tool_calls": accumulate_tool_calls(pieces_of_calls) or None}
    return choice | {"message": message, "logprobs": {"content": tokens} if tokens else None}


def _blank_message(choice: Json) -> Json:
    """DeepSeek refuses a later request in which a message has lost its `reasoning_content`."""
    had = only(choice.get("message") or {}, "reasoning_content")
    return {"role": "assistant", "content": None, "refusal": None} | dict.fromkeys(had, "")


def _refusal(choice: Json) -> Json:
    return only(choice.get("message") or {}, "refusal")


def _replacement_fields(answer: Json) -> Json:
    required = {"object": "chat.completion", "created": int(time.time()), "model": ""}
    return required | only(answer, *_HEAD) | {"id": f"chatcmpl-rds{uuid4().hex}"}
