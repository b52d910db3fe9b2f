"""An endpoint's format. Replies are dicts, since servers leave fields out."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

from openai import Omit

from rds_guard.engine.endings import ending_of
from rds_guard.engine.narrowing import new_idempotency_keys, without_idempotency_key
from rds_guard.engine.sampler import Added, Candidate, Request
from rds_guard.scoring.conversation import Conversation, Turn
from rds_guard.scoring.logprobs import mean_logprob
from rds_guard.scoring.readers.structured import tool_calls_text

Json: TypeAlias = dict[str, Any]


class Endpoint(ABC):
    reply_type: Any
    parameters: Added
    input_key: str
    usage_keys: tuple[str, str]
    last_bytes = b""  # Of a stream.

    @abstractmethod
    def sample_body(self, body: Json, request: Request) -> Json:
        """Add the guard's parameters, but for the temperature."""

    @abstractmethod
    def candidates(self, reply: Json) -> list[Candidate]: ...

    @abstractmethod
    def promoted(self, sample: Candidate, answer: Json) -> Json: ...

    @abstractmethod
    def saying(self, text: str, answer: Json, body: Json, *, is_refusal: bool) -> Json:
        """Under a new id, since the server may keep the withheld answer under its own."""

    @abstractmethod
    def is_ending(self, event: Json) -> bool: ...

    @abstractmethod
    def joined(self, stream: Sequence[Json]) -> Json:
        """The reply that these stream events add up to."""

    @abstractmethod
    def streamed(self, reply: Json, body: Json) -> Iterator[Any]:
        """The stream events that add up to this reply."""

    def resolved(self, body: Json) -> Json:
        """The user's request as the server can take it."""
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
    calls = [call for call in calls if any(call)]  # Some servers put an empty one beside words.
    ending = ending_of({"finish_reason": "refusal"} if refuses else native)
    logprobs = [] if calls else [token.get("logprob") for token in tokens]
    return Candidate(
        tool_calls_text(calls) if calls else text,
        native,
        logprob=mean_logprob(logprobs),
        tokens=len(logprobs) or None,
        flaw=ending.flaw,
        states_ending=ending.is_stated,
        calls_tools=bool(calls),
    )


def without_repeat_key(client: Any, headers: Mapping[str, Any] | None) -> Json:
    """A server would answer each request that has the same idempotency key with the same reply."""
    given = {**client._custom_headers, **(headers or {})}
    dropped = given.keys() - without_idempotency_key(given).keys()
    renewed = new_idempotency_keys(client._client.headers)
    omitted = {name: Omit() for name in dropped if name.lower() not in renewed}
    return {**without_idempotency_key(headers or {}), **omitted, **renewed}


def decoded(body: object) -> Any:
    """A body that was asked for as plain JSON. The SDK leaves it as text if it is mislabelled."""
    if isinstance(body, str):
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
