"""Cut the doubtful claims out of a reply, unless what is left would mislead."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile

from rds_guard.engine.actions.procedure import is_step
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.text.blocks import Block, Span, read_blocks
from rds_guard.scoring.text.reasoning import answer_spans

_RULE = re.compile(r"[ \t|:-]*-[ \t|:-]*(?:\n|\Z)")  # Under a table's header or a heading.
_BOLD_LINE = re.compile(r"\*\*[^*]+\*\*:?")
_NUMBER = re.compile(r"\d{1,3}(?=[.)])")
_BLANK_LINES = re.compile(r"(?:[ \t>]*\r?\n)*")


@dataclass
class _Part:
    block: Block
    was: str
    now: str  # Empty once it is cut.

    @property
    def level(self) -> float:
        """What comes after it and has a higher level is under it."""
        if self.block.kind == "header":
            return 8.5
        if self.block.is_item:
            return 10 + self.block.indent
        if self.block.indent and self.block.kind != "row":
            return 9.5 + self.block.indent
        return 9 if self.block.kind in ("row", "code") else 7 if self.is_title else 8

    @property
    def is_title(self) -> bool:
        return self.block.kind == "heading" or bool(_BOLD_LINE.fullmatch(self.was))

    @property
    def introduces(self) -> bool:
        return self.is_title or self.block.kind == "header" or self.now.rstrip("*").endswith(":")


def trimmed(text: str, doubtful: Sequence[Span], conversation: Conversation) -> str | None:
    """The text without those spans and without its reasoning, which may repeat them."""
    parts = [
        _Part(block, text[block.start : block.end], _without(text, block, doubtful))
        for block in read_blocks(text)
    ]
    blocks = [part.block for part in parts]
    for at, part in enumerate(parts):
        if not part.now and (part.block.is_item or part.block.kind == "header"):
            for each in _under(parts, at):
                each.now = ""
    for at, part in enumerate(parts):
        if part.now != part.was and part.block.kind == "code":
            return None
        if part.now != part.was and is_step(text, blocks, at, part.now, conversation):
            return None
    for at, part in reversed([*enumerate(parts)]):
        under = [*_under(parts, at)]
        if part.introduces and under and not any(each.now for each in under):
            part.now = ""
    if 2 * sum(len(part.now) for part in parts) <= sum(len(part.was) for part in parts):
        return None
    return _joined(text, parts)


def _without(text: str, block: Block, spans: Sequence[Span]) -> str:
    inside = sorted(span for span in spans if span[0] < block.end and block.start < span[1])
    if not inside:
        return text[block.start : block.end]
    edges = pairwise([(0, block.start), *inside, (block.end, 0)])
    rest = " ".join(filter(None, (text[a[1] : b[0]].strip() for a, b in edges)))
    for mark in (
        "**",
        "`",
        "*",
        '"',
    ):  # Emphasis or a quote may have run on from a sentence that is gone.
        rest = rest.replace(mark, "") if rest.count(mark) % 2 else rest
    return rest if any(map(str.isalpha, rest)) and not _BOLD_LINE.fullmatch(rest) else ""


def _under(parts: Sequence[_Part], at: int) -> Iterator[_Part]:
    return takewhile(
        lambda each: each.level > parts[at].level, (parts[i] for i in range(at + 1, len(parts)))
    )


def _joined(text: str, parts: Sequence[_Part]) -> str:
    edits = [*_reasoning(text), *_edits(text, parts)]
    pieces, done = [], 0
    for start, end, new in sorted(edits):
        pieces += [text[done : max(start, done)], new]
        done = max(done, end)
        is_after_a_gap = not new and re.search(r"(?:\A|\n[ \t>]*\r?\n)\Z", "".join(pieces[-4:]))
        if is_after_a_gap and (blank := _BLANK_LINES.match(text, done)):
            done = blank.end()
    return "".join([*pieces, text[done:]]).strip()


def _reasoning(text: str) -> Iterator[tuple[int, int, str]]:
    for before, after in pairwise([(0, 0), *answer_spans(text), (len(text), 0)]):
        if before[1] < after[0]:
            yield before[1], after[0], ""


def _edits(text: str, parts: Sequence[_Part]) -> Iterator[tuple[int, int, str]]:
    gone: dict[int, int] = {}  # By a list's indent, how many of its items were cut so far.
    starts = [start for start, _ in answer_spans(text)]
    for part in parts:
        block = part.block
        after_reasoning = starts[bisect_right(starts, block.start) - 1]
        line = max(text.rfind("\n", 0, block.start) + 1, after_reasoning)
        if block.is_item:
            gone = {k: v for k, v in gone.items() if k < block.indent + (block.number != "1")}
        if not part.now:
            gone[block.indent] = gone.get(block.indent, 0) + bool(block.number)
            end = text.find("\n", block.end) + 1 or len(text)
            rule = _RULE.match(text, end) if block.kind in ("header", "heading") else None
            yield line, rule.end() if rule else end, ""
            continue
        lead = text[line : block.start] + part.now
        if block.number and (fewer := gone.get(block.indent)):
            lead = _NUMBER.sub(str(int(block.number) - fewer), lead, count=1)
        if lead != text[line : block.end]:
            yield line, block.end, lead
