"""Split a reply into its Markdown blocks, each with its offsets. markdown-it-py finds them."""

import re
from collections.abc import Iterator
from itertools import accumulate
from typing import Literal, NamedTuple, TypeAlias

from markdown_it import MarkdownIt

from rds_guard.scoring.text.reasoning import answer_spans

Span: TypeAlias = tuple[int, int]
Kind = Literal["text", "heading", "header", "row", "code"]

# Indented code is left out, since models indent plain text far more often than code.
_PARSER = MarkdownIt("zero").enable(["blockquote", "fence", "heading", "hr", "lheading", "table"])
_PARSER.enable("list").disable(["inline", "text_join"])
_NEEDS_PARSER = re.compile(r"```|~~~|\||^[ \t]*[-=_*]{3}", re.MULTILINE)
_LOCATION = re.compile(r"(?:https?://|~?/|[A-Z]:\\)[\w./\\-]+")  # Fenced only to set it off.
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n|\Z)")
# Models also mark items in ways that Markdown doesn't know, such as "•" and "**1.**".
_MARKER = re.compile(
    r"""(?P<indent>[ \t]*)(?:>\s*)*(?P<heading>\#{1,6}\s+(?=\S))?
    (?:(?P<item>[-*+•]|(?P<bold>\*\*)?(?P<number>\d{1,3})[.)](?P<closed>\*\*)?)\s+(?=\S))?""",
    re.VERBOSE,
)


class Block(NamedTuple):
    """A line of text, a row of a table or a fenced block. Its span leaves out its markers."""

    start: int
    end: int
    kind: Kind = "text"
    indent: int = 0
    is_item: bool = False
    number: str = ""  # Of a numbered item.
    language: str = ""  # Of code.


def read_blocks(text: str) -> list[Block]:
    """The blocks of a reply, outside its reasoning."""
    return [block for start, end in answer_spans(text) for block in _blocks(text, start, end)]


def _blocks(text: str, start: int, end: int) -> Iterator[Block]:
    lines = _LINE.findall(text, start, end)
    starts = [*accumulate(map(len, lines), initial=start)]
    kinds: dict[int, Kind | None] = {}  # None marks a line that is only markup.
    fences: dict[int, Block] = {}
    headers: set[int] = set()
    for token in _PARSER.parse(text[start:end]) if _NEEDS_PARSER.search(text, start, end) else ():
        first, last = token.map or (0, 0)
        if token.type == "fence" and token.content.strip():
            stop = starts[first + len(_LINE.findall(token.content))]
            span, language = trimmed(text, starts[first + 1], stop), token.info.strip().lower()
            is_code = not _LOCATION.fullmatch(text, *span)
            indent = lines[first].index(token.markup)
            fences[first] = Block(*span, "code" if is_code else "text", indent, language=language)
        if token.type in ("fence", "hr", "table_open", "heading_open"):
            kinds |= dict.fromkeys(range(first, last))
        if token.type == "heading_open":
            # Dashes under a sentence are more often a rule than a heading's underline.
            title = range(first, max(last - 1, first + 1))
            kinds |= dict.fromkeys(title, "heading" if token.markup == "=" else "text")
        elif token.type == "tr_open":
            kinds[first] = "row"
        elif token.type == "thead_open":
            headers.add(first)
    held: Block | None = None
    for index, line in enumerate(lines):
        kind = "header" if index in headers else kinds.get(index, "text")
        block = _line(text, starts[index], line, kind) if kind else fences.get(index)
        if held and block and _is_wrapped(text, held, block):
            block = held._replace(end=block.end)
        elif held:
            yield held
        held = block
    if held:
        yield held


def _line(text: str, start: int, line: str, kind: Kind) -> Block | None:
    marker = _MARKER.match(line)
    assert marker is not None
    # In "**1. Title**" the number stays, or the bold would lose its opening.
    skip = marker.start("item") if marker["bold"] and not marker["closed"] else marker.end()
    start, end = trimmed(text, start + skip, start + len(line))
    if start >= end:
        return None
    kind = "heading" if marker["heading"] else kind
    indent, number = len(marker["indent"]), marker["number"] or ""
    return Block(start, end, kind, indent, bool(marker["item"]), number)


def _is_wrapped(text: str, line: Block, after: Block) -> bool:
    """Whether a long line breaks in the middle of a sentence."""
    is_text = line.kind == after.kind == "text" and not after.is_item and line.end - line.start > 50
    return is_text and text[line.end - 1].isalpha() and text[after.start].islower()


def whole_span(text: str) -> Span:
    """The span of a reply without the reasoning before and after it."""
    spans = [span for span in answer_spans(text) if text[slice(*span)].strip()] or [(0, 0)]
    return trimmed(text, spans[0][0], spans[-1][1])


def trimmed(text: str, start: int, end: int) -> Span:
    """The span without the white space at its ends."""
    part = text[start:end]
    start += len(part) - len(part.lstrip())
    return start, start + len(part.strip())
