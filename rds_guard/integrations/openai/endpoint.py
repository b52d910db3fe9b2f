"""What the guard needs to know of an API endpoint. Replies are dicts, as servers omit fields."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import jiter
from openai import Omit

from rds_guard.engine.finish_reasons import read_finish_reason
from rds_guard.engine.idempotency import new_idempotency_keys, without_idempotency_key
from rds_guard.engine.sampler import AddedParams, Candidate, SampleRequest, SampleResponse
from rds_guard.errors import UnsupportedError
from rds_guard.scoring.conversation import Conversation, Turn
from rds_guard.scoring.kinds.json.read import tool_calls_text
from rds_guard.scoring.logprobs import mean_logprob

Json: TypeAlias = dict[str, Any]


class Endpoint(ABC):
    """With `is_plain`, replies and events are handed on as dicts, and not as the SDK's objects."""

    reply_type: Any
    parameters: AddedParams
    input_key: str
    usage_keys: tuple[str, str]
    end_of_stream = b""  # The bytes that follow a stream's last event.

    def __init__(self, *, is_plain: bool = False) -> None:
        self.is_plain = is_plain
        if is_plain:
            self.reply_type = object

    @abstractmethod
    def sample_body(self, body: Json, request: SampleRequest) -> Json:
        """Add the guard's parameters other than the temperature."""

    @abstractmethod
    def candidates(self, reply: Json) -> list[Candidate]: ...

    @abstractmethod
    def sample_reply(self, sample: Candidate, answer: Json) -> Json:
        """A reply that holds this sample in the answer's place."""

    @abstractmethod
    def text_reply(self, text: str, answer: Json, body: Json, *, is_refusal: bool) -> Json:
        """A reply with this text. It has a new id, as the server may have stored the answer's."""

    @abstractmethod
    def is_final_event(self, event: Json) -> bool: ...

    @abstractmethod
    def accumulate(self, stream: Sequence[Json]) -> Json:
        """The reply that these stream events add up to."""

    @abstractmethod
    def as_events(self, reply: Json, body: Json) -> Iterator[Any]:
        """The stream events that add up to this reply."""

    @abstractmethod
    def closing_event(self, stream: Sequence[Json]) -> Json:
        """An event with no content, to end a stream that had no final event."""

    def read(self, reply: Json) -> SampleResponse:
        usage = reply["usage"] if isinstance(reply.get("usage"), dict) else {}
        counts = [usage.get(key) for key in self.usage_keys]
        tokens = [int(count) if isinstance(count, int | float) else 0 for count in counts]
        looks_cached = bool(usage) and not any(counts)
        return SampleResponse(self.candidates(reply), tokens[0], tokens[1], looks_cached)

    def build(self, data: Json, event_type: Any = None) -> Any:
        """What the caller gets for this reply or event."""
        return data if self.is_plain else (event_type or self.reply_type).model_construct(**data)

    def resolved(self, body: Json) -> Json:
        """The user's request, with references to the guard's own replies resolved."""
        return body

    def conversation(self, body: Json) -> Conversation:
        given = body.get(self.input_key)
        items = [{"role": "user", "content": given}] if isinstance(given, str) else given or ()
        turns = [
            Turn("system", text) for text in [body.get("instructions")] if isinstance(text, str)
        ]
        for item in items:
            if isinstance(item, Mapping) and ("role" in item or "output" in item):
                turns.append(
                    Turn.of(item.get("role", "tool"), item.get("content", item.get("output")))
                )
        return Conversation(tuple(turns))


def candidate_of(
    native: Json, text: str, calls: list[tuple[Any, Any]], tokens: list[Json], refuses: bool
) -> Candidate:
    calls = [call for call in calls if any(call)]  # Some servers add an empty call to a text reply.
    ending = read_finish_reason({"finish_reason": "refusal"} if refuses else native)
    logprobs = [] if calls else [token.get("logprob") for token in tokens]
    return Candidate(
        tool_calls_text(calls) if calls else text,
        native,
        logprob=mean_logprob(logprobs),
        tokens=len(logprobs) or None,
        incomplete=ending.incomplete,
        has_finish_reason=ending.is_given,
        calls_tools=bool(calls),
    )


def headers_without_idempotency_key(client: Any, headers: Mapping[str, Any] | None) -> Json:
    """Request headers that remove or replace any idempotency key, the client's own included."""
    given = {**client._custom_headers, **(headers or {})}
    dropped = given.keys() - without_idempotency_key(given).keys()
    renewed = new_idempotency_keys(client._client.headers)
    omitted = {name: Omit() for name in dropped if name.lower() not in renewed}
    return {**without_idempotency_key(headers or {}), **omitted, **renewed}


def as_json(reply: Any) -> Json:
    if isinstance(reply, dict):
        return reply
    if not hasattr(reply, "to_dict"):
        raise UnsupportedError(
            f"The server sent {type(reply).__name__}, not a reply of the OpenAI API. "
            "Check the base URL."
        )
    data: Json = reply.to_dict(warnings=False)
    return data


def field_of(reply: Any, name: str) -> Any:
    return reply.get(name) if isinstance(reply, dict) else getattr(reply, name, None)


def set_verdict(reply: Any, verdict: Json | None) -> None:
    if isinstance(reply, dict):
        reply["rds"] = verdict
    else:
        reply.rds = verdict


def decoded(body: object) -> Any:
    """Parse a JSON body. The SDK returns it as text if its content type is wrong."""
    if isinstance(body, bytes):
        # jiter is twice as fast on logprobs, but refuses half of a surrogate pair.
        with suppress(ValueError):
            return jiter.from_json(body)
    if isinstance(body, str | bytes):
        with suppress(ValueError):
            return json.loads(body)
    return body


def text_of(content: Any) -> str:
    if isinstance(content, list):
        parts = [part for part in content if isinstance(part, Mapping)]
        wanted = ("text", "input_text", "output_text")
        return "".join(part.get("text") or "" for part in parts if part.get("type") in wanted)
    return content if isinstance(content, str) else ""


def only(data: Json, *keys: str) -> Json:
    return {key: data[key] for key in keys if key in data}


def without(data: Json, *keys: str) -> Json:
    return {key: value for key, value in data.items() if key not in keys}
