"""What the guard needs to know of an API endpoint. Replies are dicts, as servers omit fields."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

from rds_guard.engine.candidate import NO_USAGE, Candidate
from rds_guard.engine.sampling.interface import AddedParams, SampleRequest, SampleResponse
from rds_guard.integrations.wire.json_data import Json
from rds_guard.scoring.conversation import Conversation, Turn
from rds_guard.scoring.judges.chat import JudgePrompt
from rds_guard.scoring.tool_calls import ToolCall
from rds_guard.verdict import Usage

REFUSED = {"finish_reason": "refusal"}


class Endpoint(ABC):
    parameters: AddedParams
    input_key: str
    output_key: str
    usage_keys: tuple[str, str]
    streaming: ClassVar[Json] = {"stream": True}  # What makes a request stream, with its usage.
    no_usage: ClassVar[Json | None] = None  # The usage of a reply that took no request.
    keep_alive = b": keep-alive\n\n"
    end_of_stream = b""  # The bytes that follow a stream's last event.

    @abstractmethod
    def sample_body(self, body: Json, request: SampleRequest) -> Json:
        """Add the guard's parameters other than the temperature."""

    @abstractmethod
    def candidates(self, reply: Json) -> list[Candidate]: ...

    @abstractmethod
    def calls_in(self, item: Mapping[str, Any]) -> tuple[ToolCall, ...]:
        """The tool calls of a message, or of an item of the input or the output."""

    @abstractmethod
    def sample_reply(self, sample: Candidate, answer: Json) -> Json:
        """A reply that holds this sample in the answer's place."""

    @abstractmethod
    def text_reply(self, text: str, answer: Json, body: Json, *, is_refusal: bool) -> Json:
        """A reply with this text. It has a new id, as the server may have stored the answer's."""

    @abstractmethod
    def followed_by(self, reply: Json, text: str) -> Json:
        """The reply with this text at the end of its own."""

    @abstractmethod
    def ending_with(self, text: str, ending: Sequence[Json], stream: Sequence[Json]) -> list[Json]:
        """The events in place of a stream's `ending`, so that this text follows the rest."""

    @abstractmethod
    def checked_part(self, reply: Json, answer: Candidate) -> Json:
        """The reply without the words that no check covers: those beside an error or a block, and
        any second choice. It is the same object if there are none."""

    @abstractmethod
    def shows_start(self, event: Json) -> bool:
        """Whether the model has read the prompt by this event. Some come before it has."""

    @abstractmethod
    def is_final_event(self, event: Json) -> bool: ...

    @abstractmethod
    def accumulate(self, stream: Sequence[Json]) -> Json:
        """The reply that these stream events add up to."""

    @abstractmethod
    def as_events(self, reply: Json, body: Json) -> Iterator[Json]:
        """The stream events that add up to this reply."""

    @abstractmethod
    def closing_event(self, stream: Sequence[Json]) -> Json:
        """An event with no content, to end a stream that had no final event."""

    def read(self, reply: Json) -> SampleResponse:
        given = reply["usage"] if isinstance(reply.get("usage"), dict) else {}
        usage, candidates, error = self.usage(given), self.candidates(reply), reply.get("error")
        if error or not isinstance(reply.get(self.output_key), list):
            candidates = [replace(each, is_error=True) for each in candidates or [Candidate("")]]
        elif given and usage == NO_USAGE and not any(map(given.get, self.usage_keys)):
            candidates = [replace(each, looks_cached=True) for each in candidates]
        code = error.get("code") if isinstance(error, dict) else None
        return SampleResponse(candidates, usage, code)

    def usage(self, given: Json) -> Usage:
        details = given.get(f"{self.usage_keys[0]}_details")
        cache = given | (details if isinstance(details, dict) else {})
        return Usage(
            input_tokens=count_in(given, self.usage_keys[0]),
            output_tokens=count_in(given, self.usage_keys[1]),
            cache_read_tokens=count_in(cache, "cached_tokens", "prompt_cache_hit_tokens"),
            cache_write_tokens=count_in(cache, "cache_write_tokens", "cache_creation_input_tokens"),
        )

    def judge_body(self, prompt: JudgePrompt, *, has_schema: bool) -> Json:
        schema = {"response_format": prompt.response_format} if has_schema else {}
        return {"messages": prompt.messages, **schema}

    def caches_only_marked(self, model: object) -> bool:
        return False

    def resolved(self, body: Json) -> Json:
        """The user's request, with references to the guard's own replies resolved."""
        return body

    def conversation(self, body: Json) -> Conversation:
        given = body.get(self.input_key)
        items = [{"role": "user", "content": given}] if isinstance(given, str) else given or ()
        turns = [
            Turn("system", text) for text in [body.get("instructions")] if isinstance(text, str)
        ]
        for item in (each for each in items if isinstance(each, Mapping)):
            if (calls := self.calls_in(item)) or "role" in item or "output" in item:
                role = item.get("role", "assistant" if calls else "tool")
                turns.append(Turn.of(role, item.get("content", item.get("output")), calls))
        return Conversation(tuple(turns))


def count_in(usage: Json, *names: str) -> int:
    """The first of these that is a count."""
    given = (each for each in map(usage.get, names) if isinstance(each, int | float))
    return next((int(each) for each in given if 0 < each < math.inf), 0)


def text_of(content: Any) -> str:
    if isinstance(content, list):
        parts = [part for part in content if isinstance(part, Mapping)]
        wanted = ("text", "input_text", "output_text")
        return "".join(part.get("text") or "" for part in parts if part.get("type") in wanted)
    return content if isinstance(content, str) else ""


def tokens_of(logprobs: Any) -> list[tuple[Any, Any]]:
    return [(token.get("token"), token.get("logprob")) for token in logprobs or ()]


def with_more_text(content: Any, text: str, blank: Json) -> Any:
    """Add to a text, or to the last text among a list's parts. `blank` is such a part."""
    if not isinstance(content, list):
        return (content or "") + text
    last = max((at for at, part in enumerate(content) if text_of([part])), default=len(content))
    part = [*content, blank][last]
    return [*content[:last], part | {"text": part["text"] + text}, *content[last + 1 :]]
