"""One reply of a model, whatever its provider: the answer, a sample, a peer's or the judge's."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

from rds_guard.engine.requests.finish_reasons import Ending, IncompleteReason, read_finish_reason
from rds_guard.engine.unlikely_token import Token, unlikely_token
from rds_guard.scoring.logprobs import mean_logprob
from rds_guard.scoring.tool_calls import ToolCall, tool_calls_text
from rds_guard.verdict import Usage

NO_USAGE = Usage()


@dataclass(frozen=True)
class Candidate:
    text: str
    native: Any = None  # The provider's own object.
    logprob: float | None = None  # The mean over its tokens.
    tokens: int | None = None
    incomplete: IncompleteReason | None = None
    ending: Ending | None = True  # None if the client doesn't show it.
    calls: tuple[ToolCall, ...] = ()
    usage: Usage = NO_USAGE  # The tokens of its whole request.
    is_label: bool = False  # It was cut off on purpose, and is whole.
    unlikely: Token | None = None
    items: tuple[ToolCall, ...] = ()  # Output of an unknown type, beside its words.
    has_searched: bool = False  # It used a hosted web or file search.
    is_compaction: bool = False  # The server summed up the conversation, and gave no answer.
    is_paused: bool = False  # The server will go on with its tools once it is sent back.
    is_error: bool = False  # It came with HTTP 200, but reports an error.
    looks_cached: bool = False  # The server counted no tokens for it.

    @classmethod
    def of(
        cls,
        text: str,
        native: object,
        ending: Mapping[str, Any],  # Fields among which is its finish reason.
        tokens: Sequence[tuple[Any, Any]] = (),  # Each one's text and logprob.
        calls: tuple[ToolCall, ...] = (),
    ) -> Self:
        tokens = () if calls else tokens  # They are those of the words beside the calls.
        mean, count = mean_logprob([logprob for _, logprob in tokens]), len(tokens) or None
        rare = unlikely_token(text, tokens)
        return cls(text, native, mean, count, *read_finish_reason(ending), calls, unlikely=rare)

    @property
    def is_empty(self) -> bool:
        return not (self.calls or self.text.strip())

    @property
    def failure(self) -> Literal["error", "block"] | None:
        """What the provider gave in place of an answer."""
        if self.is_error or (self.is_empty and self.incomplete == "failed"):
            return "error"
        return "block" if self.is_empty and self.incomplete == "filtered" else None

    @property
    def scored_text(self) -> str:
        """What is scored and stored of it: its words, and then its calls on one line."""
        if not self.calls:
            return self.text
        return f"{self.text.rstrip()}\n\n" * bool(self.text.strip()) + tool_calls_text(self.calls)

    @property
    def is_cut_off(self) -> bool:
        return self.incomplete == "cut_off" and not self.is_label

    def is_usable_beside(self, answer: "Candidate") -> bool:
        """A reply that was cut off is of use only beside an answer that was, as by one limit."""
        return self.incomplete is None or self.incomplete == answer.incomplete == "cut_off"

    def loss_beside(self, answer: "Candidate") -> str | None:
        """Why this sample can't be scored, if it can't."""
        if not self.is_usable_beside(answer):
            return self.incomplete
        if self.ending is True or answer.ending in (None, self.ending):
            return None
        return "unfamiliar finish reason" if self.ending else "no finish reason"

    def compared_with(self, answer: "Candidate") -> "Candidate":
        """If its unknown items aren't the answer's, it is read as calls, and so can't agree."""
        if self.items == answer.items:
            return self
        calls = (*self.calls, *self.items, ToolCall("message", self.text))
        return replace(self, text="", calls=calls)

    def as_json_reply(self) -> "Candidate":
        """Its one call's arguments as its text, for a tool that is only a way to get JSON."""
        if len(self.calls) != 1 or not isinstance(given := self.calls[0].arguments, dict):
            return self
        text = json.dumps(given, sort_keys=True, ensure_ascii=False, default=str)
        return replace(self, text=text, calls=())

    def bare(self) -> "Candidate":
        """This candidate without the provider's object."""
        return self if self.native is None else replace(self, native=None)
