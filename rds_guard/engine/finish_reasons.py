"""Tell from any provider's finish reason whether a reply is complete, and so can be scored."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from rds_guard.engine.nested_params import normalize_name
from rds_guard.engine.sampler import Candidate, IncompleteReason, Sampler
from rds_guard.scoring.cut_off import is_one_label

_KEYS = re.compile(r"\w*(?:finish|stop|done|completion)reason|stoptype|status")
_DETAILS = ("incomplete_details", "details", "finish_details")
_INCOMPLETE: dict[IncompleteReason, re.Pattern[str]] = {
    "filtered": re.compile(
        "filter|refus|safety|recitation|block|prohibit|spii|guardrail|toxic|sensitive|moderat"
    ),
    "failed": re.compile("error|fail|abort|cancel|interrupt|malformed|insufficient"),
    "cut_off": re.compile(
        "length|max.*token|limit|context|timeout|truncat|incomplete|pause|^other$|^language$"
    ),
}
_FEW_TOKENS = 8
_NOT_FINISHED = ("inprogress", "queued", "notfinished", "null", "none", "unknown")


class FinishReason(NamedTuple):
    incomplete: IncompleteReason | None = None
    is_given: bool = True  # False if the reply has no finish reason at all.


def read_finish_reason(metadata: Mapping[str, Any]) -> FinishReason:
    """Read it from an OpenAI choice or response, or from a LangChain message's metadata."""
    reasons = [value for key, value in metadata.items() if _KEYS.fullmatch(normalize_name(key))]
    for key in _DETAILS:
        if isinstance(details := metadata.get(key), Mapping):
            reasons += [details.get(name) for name in ("reason", "finish_reason", "type")]
    return _from_names(*[normalize_name(getattr(each, "name", each)) for each in reasons if each])


@lru_cache(maxsize=256)
def _from_names(*names: str) -> FinishReason:
    # Keep only single words, because vLLM's `stop_reason` holds the user's own stop text.
    words = [
        name for name in names if name.replace(".", "").isalpha() and name not in _NOT_FINISHED
    ]
    matches = (
        incomplete for incomplete, pattern in _INCOMPLETE.items() if any(map(pattern.search, words))
    )
    return FinishReason(next(matches, None), bool(words))


def usable(samples: Sequence[Candidate], answer: Candidate) -> list[Candidate]:
    return [sample for sample in samples if is_usable(sample, answer)]


def is_usable(sample: Candidate, answer: Candidate) -> bool:
    """A sample that was cut off is of use only beside an answer that was, as by one limit."""
    return sample.incomplete is None or sample.incomplete == answer.incomplete == "cut_off"


def with_label_marked(answer: Candidate, sampler: Sampler) -> Candidate:
    """A label is whole, although a limit such as `max_tokens=1` cuts it off."""
    if answer.incomplete != "cut_off" or not 0 < sampler.max_tokens <= _FEW_TOKENS:
        return answer
    return replace(answer, is_label=is_one_label(answer.text, sampler.conversation))


def is_interrupted(
    answer: Candidate, samples: Sequence[Candidate], *, is_known_client: bool
) -> bool:
    """Whether the answer broke off: it failed, or has no finish reason though the samples do.

    An unknown client may omit the reason from all streams, so for one of those an answer that
    equals a sample counts as complete.
    """
    if answer.incomplete == "failed":
        return True
    if answer.has_finish_reason or not any(sample.has_finish_reason for sample in samples):
        return False
    return is_known_client or all(sample.text != answer.text for sample in samples)
