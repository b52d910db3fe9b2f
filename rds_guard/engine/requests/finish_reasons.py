"""Tell from any provider's finish reason whether a reply is complete, and so can be scored."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Literal, TypeAlias

from rds_guard.engine.requests.nested_settings import normalize_name

IncompleteReason: TypeAlias = Literal["cut_off", "failed", "filtered"]
# True for a finish reason that is known, False for none, and otherwise its unfamiliar name.
Ending: TypeAlias = bool | str

_KEYS = re.compile(r"\w*(?:finish|stop|done|completion)reason|stoptype|status")
_DETAILS = ("incomplete_details", "details", "finish_details")
_INCOMPLETE: dict[IncompleteReason, re.Pattern[str]] = {
    "filtered": re.compile(
        "filter|refus|safety|recitation|block|prohibit|spii|guardrail|toxic|sensitive|moderat"
    ),
    "failed": re.compile(
        "error|fail|abort|cancel|interrupt|malformed|insufficient|repetit|unexpected|toomany"
    ),
    "cut_off": re.compile(
        "length|max.*token|limit|context|timeout|truncat|incomplete|pause|^other$|^language$"
    ),
}
# LangChain joins the reasons of a stream's chunks, as in "stopstop".
_COMPLETE = re.compile(
    r"(?:finishreason)?(?:stop(?:sequence|criteriamet)?|end(?:turn|oftext)?|eos(?:token)?|word"
    r"|tool(?:calls?|use)|functioncall|requiresaction|completed?|done|finish(?:ed)?|normal"
    r"|success|succeeded|ok)+"
)
_NOT_FINISHED = ("", "inprogress", "queued", "notfinished", "null", "none", "unknown")


def read_finish_reason(metadata: Mapping[str, Any]) -> tuple[IncompleteReason | None, Ending]:
    """Why a reply is incomplete, if it is, and how it ends."""
    fields = {normalize_name(key): value for key, value in metadata.items()}
    if fields.get("finishreason"):
        fields.pop("stopreason", None)  # vLLM has the user's own stop text there.
    if fields.get("normalizedfinishreason") == "other":  # LangChain's name for any it doesn't know.
        del fields["normalizedfinishreason"]
    reasons = [value for key, value in fields.items() if _KEYS.fullmatch(key)]
    for key in _DETAILS:
        if isinstance(details := metadata.get(key), Mapping):
            reasons += [details.get(name) for name in ("reason", "finish_reason", "type")]
    feedback = fields.get("promptfeedback")
    if isinstance(feedback, Mapping) and feedback.get("block_reason"):
        reasons.append("blocked")
    return _from_names(*[str(getattr(each, "name", each))[:100] for each in reasons if each])


@lru_cache(maxsize=256)
def _from_names(*names: str) -> tuple[IncompleteReason | None, Ending]:
    letters = (re.sub("[^a-z]", "", name.lower()) for name in names)
    words = [word for word in letters if word not in _NOT_FINISHED]
    for incomplete, pattern in _INCOMPLETE.items():
        if any(map(pattern.search, words)):
            return incomplete, True
    return None, any(map(_COMPLETE.fullmatch, words)) or " ".join(words) or False
