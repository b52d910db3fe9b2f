"""The format of the Responses endpoint."""

from collections.abc import Iterator, Sequence
from typing import Any

from openai.types import responses as events
from openai.types.responses import Response

from rds_guard.engine.sampler import Candidate, SampleRequest
from rds_guard.integrations.openai import response_ids
from rds_guard.integrations.openai.endpoint import (
    Endpoint,
    Json,
    candidate_of,
    only,
    text_of,
    without,
)


class Responses(Endpoint):
    reply_type = Response
    parameters = frozenset(["temperature", "logprobs", "store"])
    input_key = "input"
    usage_keys = ("input_tokens", "output_tokens")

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
        calls = [
            (
                item.get("name", item["type"]),
                only(item, "arguments", "input", "action", "operation"),
            )
            for item in items
            if item.get("type", "").endswith("_call") and "call_id" in item
        ]
        return [
            candidate_of(
                reply,
                text_of(parts),
                [(name, given.get("arguments", given)) for name, given in calls],
                [token for part in parts for token in part.get("logprobs") or ()],
                any(part.get("type") == "refusal" for part in parts),
            )
        ]

    def sample_reply(self, sample: Candidate, answer: Json) -> Json:
        return {**sample.native, "usage": answer.get("usage")}

    def text_reply(self, text: str, answer: Json, body: Json, *, is_refusal: bool) -> Json:
        kept = only(answer, "object", "created_at", "model", "usage", "metadata", "tools")
        items = [*_items(body), {"role": "assistant", "content": text}]
        turn = only(body, "previous_response_id") | {"input": items}
        is_stored = body.get("store") is not False
        kept["id"] = response_ids.new_id(turn if is_stored else None, is_portable=self.is_plain)
        part: Json = {"type": "output_text", "text": text, "annotations": []}
        if is_refusal:
            part = {"type": "refusal", "refusal": text}
        item = {
            "type": "message",
            "id": response_ids.new_message_id(text),
            "role": "assistant",
            "content": [part],
        }
        settings = only(answer, "tool_choice", "parallel_tool_calls")
        return kept | settings | {"status": "completed", "output": [item | {"status": "completed"}]}

    def is_final_event(self, event: Json) -> bool:
        return event.get("type") in ("response.completed", "response.incomplete", "response.failed")

    def accumulate(self, stream: Sequence[Json]) -> Json:
        reply: Json = next(
            (event["response"] for event in stream[::-1] if event.get("response")), {}
        )
        done = [e["item"] for e in stream if e.get("type") == "response.output_item.done"]
        return {**reply, "output": reply.get("output") or done}

    def as_events(self, reply: Json, body: Json) -> Iterator[Any]:
        for number, (name, kind, fields) in enumerate(self._events(reply)):
            yield self.build(
                {"type": f"response.{name}", "sequence_number": number, **fields}, kind
            )

    def closing_event(self, stream: Sequence[Json]) -> Json:
        response = self.accumulate(stream) | {"status": "incomplete"}
        return {"type": "response.incomplete", "sequence_number": len(stream), "response": response}

    def _events(self, reply: Json) -> Iterator[tuple[str, Any, Json]]:
        begun: Json = reply | {"output": [], "status": "in_progress", "usage": None}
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
            done = at | only(item, "name", "arguments")
            yield f"{name}.done", events.ResponseFunctionCallArgumentsDoneEvent, done
        for index, part in enumerate(item["content"] if item.get("type") == "message" else ()):
            here = at | {"content_index": index}
            empty = part | dict.fromkeys(only(part, "text", "refusal"), "")
            yield "content_part.added", events.ResponseContentPartAddedEvent, here | {"part": empty}
            if text := part.get("text"):
                words: Json = here | {"logprobs": []}
                yield "output_text.delta", events.ResponseTextDeltaEvent, words | {"delta": text}
                yield "output_text.done", events.ResponseTextDoneEvent, words | {"text": text}
            if text := part.get("refusal"):
                yield "refusal.delta", events.ResponseRefusalDeltaEvent, here | {"delta": text}
                yield "refusal.done", events.ResponseRefusalDoneEvent, here | {"refusal": text}
            yield "content_part.done", events.ResponseContentPartDoneEvent, here | {"part": part}


def _items(body: Json) -> list[Any]:
    given = body.get("input") or []
    return [{"role": "user", "content": given}] if isinstance(given, str) else given
