"""The format of the Responses endpoint."""

import time
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from typing import Any

from rds_guard.engine.candidate import Candidate
from rds_guard.engine.requests.finish_reasons import read_finish_reason
from rds_guard.engine.sampling.interface import SampleRequest
from rds_guard.integrations.error_text import without_words
from rds_guard.integrations.output_items import call_in, is_call, with_items
from rds_guard.integrations.wire import response_ids
from rds_guard.integrations.wire.endpoint import (
    REFUSED,
    Endpoint,
    text_of,
    tokens_of,
    with_more_text,
)
from rds_guard.integrations.wire.json_data import Json, only, without
from rds_guard.scoring.tool_calls import ToolCall

# What the API's schema requires of a response, for a server that leaves some of it out.
_REQUIRED: Json = {
    "object": "response", "model": "", "tools": [], "tool_choice": "auto",
    "parallel_tool_calls": True, "error": None, "incomplete_details": None, "instructions": None,
    "metadata": None, "temperature": None, "top_p": None,
}  # fmt: skip
# The fields of a response that hold nothing that the model wrote.
_SETTINGS = (
    "object", "created_at", "completed_at", "model", "usage", "metadata", "instructions", "tools",
    "tool_choice", "parallel_tool_calls", "temperature", "top_p", "top_logprobs", "text",
    "reasoning", "max_output_tokens", "max_tool_calls", "truncation", "previous_response_id",
    "store", "background", "service_tier", "user", "safety_identifier", "prompt_cache_key",
    "presence_penalty", "frequency_penalty",
)  # fmt: skip


class Responses(Endpoint):
    parameters = frozenset(["temperature", "logprobs", "store"])
    input_key, output_key = "input", "output"
    usage_keys = ("input_tokens", "output_tokens")

    def __init__(self, *, has_portable_ids: bool = False) -> None:
        self._is_portable = has_portable_ids  # See `response_ids.new_id`.

    def sample_body(self, body: Json, request: SampleRequest) -> Json:
        include = dict.fromkeys([*(body.get("include") or ()), "message.output_text.logprobs"])
        body = body | {"include": list(include)} if "logprobs" in request.added else body
        return body | {"store": False} if "store" in request.added else body

    def resolved(self, body: Json) -> Json:
        """The server doesn't know the guard's replies, so send that turn along with the next."""
        if isinstance(body.get("input"), list):
            body = body | {"input": [*map(response_ids.written_out, body["input"])]}
        if (turn := response_ids.turn_of(body.get("previous_response_id"))) is None:
            return body
        items = [*turn["input"], *_items(body)]
        return without(body, "previous_response_id") | turn | {"input": items}

    def candidates(self, reply: Json) -> list[Candidate]:
        items = reply.get("output") or ()
        messages = [item for item in items if item.get("type") == "message"]
        final = [item for item in messages if item.get("phase") != "commentary"] or messages
        parts = [part for item in final for part in item.get("content") or ()]
        ending = REFUSED if any(part.get("type") == "refusal" for part in parts) else reply
        tokens = [token for part in parts for token in tokens_of(part.get("logprobs"))]
        calls = tuple(call for item in items for call in self.calls_in(item))
        others = (item for item in (*items, *parts) if not is_call(item))
        return [with_items(Candidate.of(text_of(parts), reply, ending, tokens, calls), others)]

    def calls_in(self, item: Mapping[str, Any]) -> tuple[ToolCall, ...]:
        return (call_in(item),) if is_call(item) else ()

    def sample_reply(self, sample: Candidate, answer: Json) -> Json:
        return {**sample.native, "usage": answer.get("usage")}

    def text_reply(self, text: str, answer: Json, body: Json, *, is_refusal: bool) -> Json:
        kept = deepcopy(_REQUIRED) | {"created_at": int(time.time())} | only(answer, *_SETTINGS)
        items = [*_items(body), {"role": "assistant", "content": text}]
        turn = only(body, "previous_response_id") | {"input": items}
        is_stored = body.get("store") is not False
        kept["id"] = response_ids.new_id(turn if is_stored else None, is_portable=self._is_portable)
        item = _message(text)
        if is_refusal:
            item["content"] = [{"type": "refusal", "refusal": text}]
        kept["status"] = "completed"
        if read_finish_reason(answer)[0] == "filtered":  # The caller has to learn of that.
            kept |= {"status": "incomplete", "incomplete_details": {"reason": "content_filter"}}
        return kept | {"output": [item]}

    def followed_by(self, reply: Json, text: str) -> Json:
        items = [*reply["output"]]
        if not items or items[-1].get("type") != "message":
            return reply | {"output": [*items, _message(text)]}
        blank = _message("")["content"][0]
        items[-1] = items[-1] | {"content": with_more_text(items[-1]["content"], text, blank)}
        return reply | {"output": items}

    def ending_with(self, text: str, ending: Sequence[Json], stream: Sequence[Json]) -> list[Json]:
        """The answer's own message has been closed, so the text is one more."""
        last, *rest = ending or [self.closing_event(stream)]
        items, first = self.accumulate(stream)["output"], last.get("sequence_number") or len(stream)
        item = _message(text)
        added = [{"type": f"response.{n}", **each} for n, each in _output_events(item, len(items))]
        last = last | {"response": last["response"] | {"output": [*items, item]}}
        events = enumerate([*added, last, *rest], first)
        return [event | {"sequence_number": number} for number, event in events]

    def checked_part(self, reply: Json, answer: Candidate) -> Json:
        if not answer.failure:
            return reply
        refusals = [
            item | {"content": parts}
            for item in reply.get("output") or ()
            if (parts := [p for p in item.get("content") or () if p.get("type") == "refusal"])
        ]
        kept = deepcopy(_REQUIRED) | only(reply, "id", "status", "incomplete_details", *_SETTINGS)
        return (
            kept
            | without_words(without(reply, *_SETTINGS, "incomplete_details"))
            | {"output": refusals}
        )

    def shows_start(self, event: Json) -> bool:
        return "output_index" in event

    def is_final_event(self, event: Json) -> bool:
        return event.get("type") in ("response.completed", "response.incomplete", "response.failed")

    def accumulate(self, stream: Sequence[Json]) -> Json:
        reply: Json = next(
            (event["response"] for event in stream[::-1] if event.get("response")), {}
        )
        done = [e["item"] for e in stream if e.get("type") == "response.output_item.done"]
        failed = [without(e, "sequence_number") for e in stream if e.get("type") == "error"]
        reply = reply | {"status": "failed", "error": failed[0]} if failed else reply
        return {**reply, "output": reply.get("output") or done}

    def as_events(self, reply: Json, body: Json) -> Iterator[Json]:
        for number, (name, fields) in enumerate(_events(reply)):
            yield {"type": f"response.{name}", "sequence_number": number, **fields}

    def closing_event(self, stream: Sequence[Json]) -> Json:
        response = self.accumulate(stream) | {"status": "incomplete"}
        return {"type": "response.incomplete", "sequence_number": len(stream), "response": response}


def _events(reply: Json) -> Iterator[tuple[str, Json]]:
    opened: Json = reply | {"output": [], "status": "in_progress", "usage": None, "error": None}
    yield from ((name, {"response": opened}) for name in ("created", "in_progress"))
    for index, item in enumerate(reply.get("output") or ()):
        yield from _output_events(item, index)
    status = reply.get("status")
    yield status if status in ("incomplete", "failed") else "completed", {"response": reply}


def _message(text: str) -> Json:
    part = {"type": "output_text", "text": text, "annotations": [], "logprobs": []}
    item = {"type": "message", "id": response_ids.new_message_id(text), "role": "assistant"}
    return item | {"content": [part], "status": "completed"}


def _output_events(item: Json, index: int) -> Iterator[tuple[str, Json]]:
    at = {"output_index": index}
    blank = only({"content": [], "arguments": "", "status": "in_progress"}, *item)
    yield "output_item.added", at | {"item": item | blank}
    yield from _item_events(item, at | {"item_id": item.get("id")})
    yield "output_item.done", at | {"item": item}


def _item_events(item: Json, at: Json) -> Iterator[tuple[str, Json]]:
    if item.get("type") == "function_call":
        yield "function_call_arguments.delta", at | {"delta": item["arguments"]}
        yield "function_call_arguments.done", at | only(item, "name", "arguments")
    for index, part in enumerate(item["content"] if item.get("type") == "message" else ()):
        here = at | {"content_index": index}
        empty = part | dict.fromkeys(only(part, "text", "refusal"), "")
        yield "content_part.added", here | {"part": empty}
        if text := part.get("text"):
            yield "output_text.delta", here | {"logprobs": [], "delta": text}
            yield "output_text.done", here | {"logprobs": [], "text": text}
        if text := part.get("refusal"):
            yield "refusal.delta", here | {"delta": text}
            yield "refusal.done", here | {"refusal": text}
        yield "content_part.done", here | {"part": part}


def _items(body: Json) -> list[Any]:
    given = body.get("input") or []
    return [{"role": "user", "content": given}] if isinstance(given, str) else given
