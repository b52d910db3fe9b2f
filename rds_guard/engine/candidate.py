"""One reply of a model, whatever its provider: the answer, a sample, a peer's or the judge's."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from rds_guard.engine.requests.finish_reasons import IncompleteReason, read_finish_reason
from rds_guard.scoring.logprobs import mean_logprob
from rds_guard.scoring.tool_calls import ToolCall, tool_calls_text


@dataclass(frozen=True)
class Candidate:
    text: str
    native: Any = None  # The provider's own object.
    logprob: float | None = None  # The mean over its tokens.
    tokens: int | None = None
    incomplete: IncompleteReason | None = None
    has_finish_reason: bool = True
    calls: tuple[ToolCall, ...] = ()
    usage: tuple[int, int] = (0, 0)  # The input and output tokens of its whole request.
    is_label: bool = False  # It was cut off on purpose, and is whole.

    @classmethod
    def of(
        cls,
        text: str,
        native: object,
        ending: Mapping[str, Any],  # Fields among which is its finish reason.
        logprobs: Sequence[Any] = (),
        calls: tuple[ToolCall, ...] = (),
    ) -> Self:
        logprobs = () if calls else logprobs  # They are those of the words beside the calls.
        mean, tokens = mean_logprob(logprobs), len(logprobs) or None
        return cls(text, native, mean, tokens, *read_finish_reason(ending), calls)

    @property
    def scored_text(self) -> str:
        """What is scored and stored of it: its calls as one text, or with none, its words."""
        return tool_calls_text(self.calls) if self.calls else self.text

    @property
    def is_cut_off(self) -> bool:
        return self.incomplete == "cut_off" and not self.is_label

    def is_usable_beside(self, answer: "Candidate") -> bool:
        """A reply that was cut off is of use only beside an answer that was, as by one limit."""
        return self.incomplete is None or self.incomplete == answer.incomplete == "cut_off"

    def as_json_reply(self) -> "Candidate":
        """Its one call's arguments as its text, for a tool that is only a way to get JSON."""
        if len(self.calls) != 1 or not isinstance(given := self.calls[0].arguments, dict):
            return self
        text = json.dumps(given, sort_keys=True, ensure_ascii=False, default=str)
        return replace(self, text=text, calls=())

    def bare(self) -> "Candidate":
        """This candidate without the provider's object."""
        return self if self.native is None else replace(self, native=None)
