"""How each provider says that a reply did not end by itself."""

import re
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

from rds_guard.engine.narrowing import plain_name

Flaw: TypeAlias = Literal["cut_off", "filtered"]

_KEYS = re.compile(r"\w*(?:finish|stop|done|completion)reason|stoptype|status")
_DETAILS = ("incomplete_details", "details", "finish_details")
_FLAWS: dict[Flaw, re.Pattern[str]] = {
    "filtered": re.compile(
        "filter|refus|safety|recitation|block|prohibit|spii|guardrail|toxic|sensitive|moderat"
    ),
    "cut_off": re.compile(
        "length|max.*token|limit|context|timeout|truncat|incomplete|pause|insufficient"
        "|error|fail|abort|cancel|interrupt|malformed|^other$|^language$"
    ),
}
_UNDER_WAY = ("inprogress", "queued", "notfinished", "null", "none", "unknown")


class Ending(NamedTuple):
    flaw: Flaw | None = None
    is_stated: bool = True  # False where the reply gives no reason for its end.


def ending_of(metadata: Mapping[str, Any]) -> Ending:
    """From the keys of a choice, a response, or a LangChain message's metadata."""
    reasons = [value for key, value in metadata.items() if _KEYS.fullmatch(plain_name(key))]
    for key in _DETAILS:
        if isinstance(details := metadata.get(key), Mapping):
            reasons += [details.get(name) for name in ("reason", "finish_reason", "type")]
    names = (plain_name(getattr(each, "name", each)) for each in reasons if each)
    # vLLM's `stop_reason` is the user's own stop text, which is seldom one bare word.
    words = [name for name in names if name.replace(".", "").isalpha() and name not in _UNDER_WAY]
    flaws = (flaw for flaw, pattern in _FLAWS.items() if any(map(pattern.search, words)))
    return Ending(next(flaws, None), bool(words))
