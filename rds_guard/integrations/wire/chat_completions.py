"""The format of the Chat Completions endpoint."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any
from uuid import uuid4

from rds_guard.engine.candidate import Candidate
from rds_guard.engine.sampling.interface import SampleRequest
from rds_guard.integrations.wire.endpoint import REFUSED, Endpoint, text_of
from rds_guard.integrations.wire.json_data import Json, only, without
from rds_guard.integrations.wire.streamed_tool_calls import accumulate_tool_calls
from rds_guard.scoring.tool_calls import ToolCall, calls_of_message


class ChatCompletions(Endpoint):
    parameters = frozenset(["temperature", "logprobs", "n"])
    input_key = "messages"
    usage_keys = ("prompt_tokens", "completion_tokens")
    end_of_stream = b"data: [DONE]\n\n"

    def sample_body(self, body: Json, request: SampleRequest) -> Json:
        body = without(body, "store", "metadata") if body.get("store") else body
        values = {"logprobs": True, "n": request.count}
        return body | {name: value for name, value in values.items() if name in request.added}

    def candidates(self, reply: Json) -> list[Candidate]:
        return [self._candidate(choice) for choice in reply.get("choices") or ()]

    def _candidate(self, choice: Json) -> Candidate:
        message = choice.get("message") or {}
        spoken = (message.get("audio") or {}).get("transcript")
        return Candidate.of(
            text_of(message.get("content")) or spoken or "",
            choice,
            REFUSED if message.get("refusal") else choice,
            [token.get("logprob") for token in (choice.get("logprobs") or {}).get("content") or ()],
            self.calls_in(message),
        )

    def calls_in(self, item: Mapping[str, Any]) -> tuple[ToolCall, ...]:
        return calls_of_message(item)

    def sample_reply(self, sample: Candidate, answer: Json) -> Json:
        was_asked = any(choice.get("logprobs") for choice in answer.get("choices") or ())
        logprobs = sample.native.get("logprobs") if was_asked else None
        choice = sample.native | {"index": 0, "logprobs": logprobs}
        return _replacement_fields(answer) | {"choices": [choice]}

    def text_reply(self, text: str, answer: Json, body: Json, *, is_refusal: bool) -> Json:
        kept = _replacement_fields(answer)
        said = {"content": None, "refusal": text} if is_refusal else {"content": text}
        message = {"role": "assistant", **said}
        return kept | {"choices": [{"index": 0, "finish_reason": "stop", "message": message}]}

    def is_final_event(self, event: Json) -> bool:
        return any(choice.get("finish_reason") for choice in event.get("choices") or ())

    def accumulate(self, stream: Sequence[Json]) -> Json:
        """The SDK's ChatCompletionStreamState is slower, and garbles calls with a bad `index`."""
        reply: Json = {}
        choice: Json = {"index": 0, "finish_reason": None}
        texts: dict[str, list[str]] = {"content": [], "refusal": []}
        pieces_of_calls: list[Json] = []
        tokens: list[Json] = []
        spoken: list[str] = []
        for chunk in stream:
            reply |= {key: value for key, value in chunk.items() if value}
            for part in chunk.get("choices") or ():
                delta = part.get("delta") or {}
                choice["finish_reason"] = part.get("finish_reason") or choice["finish_reason"]
                for key, pieces in texts.items():
                    pieces.append(text_of(delta.get(key)))
                spoken.append(text_of((delta.get("audio") or {}).get("transcript")))
                tokens += (part.get("logprobs") or {}).get("content") or ()
                if legacy := delta.get("function_call"):
                    pieces_of_calls.append({"function": legacy})
                pieces_of_calls += delta.get("tool_calls") or ()
        choice["logprobs"] = {"content": tokens} if tokens else None
        message: Json = {key: "".join(pieces) or None for key, pieces in texts.items()}
        message |= {"audio": {"transcript": "".join(spoken)}} if any(spoken) else {}
        choice["message"] = {
            "role": "assistant",
            **message,
            "tool_calls": accumulate_tool_calls(pieces_of_calls) or None,
        }
        return reply | {"object": "chat.completion", "choices": [choice]}

    def as_events(self, reply: Json, body: Json) -> Iterator[Json]:
        head: Json = only(reply, "id", "created", "model") | {"object": "chat.completion.chunk"}
        choice = reply["choices"][0]
        delta = only(choice["message"], "role", "content", "refusal")
        if calls := choice["message"].get("tool_calls"):
            delta["tool_calls"] = [call | {"index": index} for index, call in enumerate(calls)]
        said = only(choice, "logprobs") | {"index": 0, "delta": delta, "finish_reason": None}
        ended = {"index": 0, "delta": {}, "finish_reason": choice.get("finish_reason")}
        yield from (head | {"choices": [each]} for each in (said, ended))
        if (body.get("stream_options") or {}).get("include_usage"):
            yield head | {"choices": [], "usage": reply.get("usage")}

    def closing_event(self, stream: Sequence[Json]) -> Json:
        head = only(stream[-1], "id", "object", "created", "model")
        return head | {"choices": [{"index": 0, "delta": {}, "finish_reason": None}]}


def _replacement_fields(answer: Json) -> Json:
    kept = only(answer, "object", "created", "model", "usage", "service_tier", "system_fingerprint")
    return kept | {"id": f"chatcmpl-rds{uuid4().hex}"}
