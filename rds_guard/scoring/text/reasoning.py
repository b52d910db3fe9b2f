"""Remove a model's reasoning (chain of thought) from its reply, in text or in JSON."""

import re
from typing import Any

from rds_guard.scoring.languages.english import REASONING_FIELDS

_NAME = (
    r"(?:\w{1,12}:)?(?:think|thinking|reasoning|thoughts?|scratch_?pad|inner_monologue"
    r"|chain_of_thought)"
)
# The markers with which various models open and close their reasoning.
_OPENS = (
    rf"<{_NAME}>", r"\[THINK\]", "◁think▷", r"<\|(?:begin_of_thought|START_THINKING|think)\|>",
    r"<\|inner_prefix\|>", r"<\|channel>thought", r"<unused94>thought",
    r"<\|channel\|>\s?(?:analysis|commentary)",
    r"\AHere (?:is my thought process|are my reasoning steps):",
)  # fmt: skip
_CLOSES = (
    rf"</{_NAME}>", r"\[/THINK\]", "◁/think▷", r"<\|(?:end_of_thought|END_THINKING|/think)\|>",
    r"<\|inner_suffix\|>", r"<channel\|>", "<unused95>", r"<\|channel\|>\s?final",
    r"<\|content\|>", "assistantfinal", r"\[BEGIN FINAL RESPONSE\]",
)  # fmt: skip
# IBM's Granite models close with plain words, which count only after Granite's own opening.
_WORDED_CLOSE = "Here is my response:"
# For speed, the lookahead has the first character of every marker. Add a new marker's there.
_MARKER = re.compile(
    f"(?=[<◁\\[ah])(?:(?P<opens>{'|'.join(_OPENS)})|{'|'.join(_CLOSES)}|(?P<worded>{_WORDED_CLOSE}))",
    re.IGNORECASE,
)
# A quick test before `_MARKER`.
_MAY_MARK = re.compile(r"[<◁\[](?:[A-Zt/|]|(?<=<)\w)")
# Special tokens that some chat templates put around the reply itself.
_TOKEN = re.compile(
    r"<\|(?:(?:begin|end)_of_(?:solution|box)|(?:START|END)_(?:RESPONSE|TEXT)|message|end|return)\|>"
    r"|<\|start\|>assistant|\[END FINAL RESPONSE\]"
)
_WRAPPED = re.compile(r"\s*<(answer|response|output|final_answer)>(.*?)(?:</\1>\s*)?", re.DOTALL)
_MAX_DEPTH = 50


def without_reasoning(text: str) -> str:
    """Drop `<think>` and similar sections, even if the opening or the closing marker is missing."""
    return "".join(text[start:end] for start, end in answer_spans(text)).strip()


def answer_spans(text: str) -> list[tuple[int, int]]:
    """The spans of the text that are neither reasoning nor a chat template's tokens."""
    may_mark = any(opening in text for opening in "<◁[") and _MAY_MARK.search(text)
    if not (may_mark or "assistantfinal" in text or " my " in text[:12]):
        return [(0, len(text))]
    kept: list[tuple[int, int]] = []
    position, opening = 0, ""
    for marker in _MARKER.finditer(text):
        if marker["worded"] and not opening.startswith("Here"):
            continue
        if not opening:
            kept = [*kept, (position, marker.start())] if marker["opens"] else []
        position, opening = marker.end(), (opening or marker[0]) if marker["opens"] else ""
    if not opening:
        wrapped = _WRAPPED.fullmatch(text, position) if position else None
        kept.append(wrapped.span(2) if wrapped else (position, len(text)))
    edges = [
        edge
        for start, end in kept
        for edge in (
            start,
            *(at for t in _TOKEN.finditer(text, start, end) for at in t.span()),
            end,
        )
    ]
    return [*zip(edges[::2], edges[1::2], strict=True)]


def without_reasoning_fields(data: Any, depth: int = 0) -> Any:
    """Drop fields such as `reasoning` from parsed JSON, unless an object has no other fields."""
    if depth > _MAX_DEPTH:
        return data
    if isinstance(data, list):
        return [without_reasoning_fields(item, depth + 1) for item in data]
    if not isinstance(data, dict):
        return data
    keys = [key for key in data if snake_case(key) not in REASONING_FIELDS] or data
    return {key: without_reasoning_fields(data[key], depth + 1) for key in keys}


def snake_case(key: object) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[ -]", "_", str(key)).lower().strip("_")
