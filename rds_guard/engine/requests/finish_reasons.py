"""Tell from any provider's finish reason whether a reply is complete, and so can be scored."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Literal, TypeAlias

from rds_guard.engine.requests.nested_settings import normalize_name

IncompleteReason: TypeAlias = Literal["cut_off", "failed", "filtered"]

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
_NOT_FINISHED = ("inprogress", "queued", "notfinished", "null", "none", "unknown")


def read_finish_reason(metadata: Mapping[str, Any]) -> tuple[IncompleteReason | None, bool]:
    """Why a reply is incomplete, if it is, and whether its fields have any finish reason."""
    reasons = [value for key, value in metadata.items() if _KEYS.fullmatch(normalize_name(key))]
    for key in _DETAILS:
        if isinstance(details := metadata.get(key), Mapping):
            reasons += [details.get(name) for name in ("reason", "finish_reason", "type")]
    return _from_names(*[normalize_name(getattr(each, "name", each)) for each in reasons if each])


@lru_cache(maxsize=256)
def _from_names(*names: str) -> tuple[IncompleteReason | None, bool]:
    # Keep only single words, because vLLM's `stop_reason` holds the user's own stop text.
    words = [
        name for name in names if name.replace(".", "").isalpha() and name not in _NOT_FINISHED
    ]
    matches = (
        incomplete for incomplete, pattern in _INCOMPLETE.items() if any(map(pattern.search, words))
    )
    return next(matches, None), bool(words)
