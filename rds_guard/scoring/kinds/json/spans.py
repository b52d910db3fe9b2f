"""Find where each value of a reply's JSON stands in its text."""

import re
from json import JSONDecoder

from rds_guard.scoring.kinds.reading import Path
from rds_guard.scoring.text.blocks import Span, whole_span

_DECODER = JSONDecoder(strict=False)
_OPENING = re.compile(r'```(?:json)?\s*(?=[{\[])|(?=\{\s*["}]|\[\s*[{"\]])')
_GAP = re.compile(r"[\s,:]*")


def pointer(path: Path) -> str:
    """The JSON Pointer of a path."""
    return "".join("/" + str(key).replace("~", "~0").replace("/", "~1") for key in path)


def value_spans(reply: str) -> dict[str | None, Span]:
    """The span of each value, list and object, by its JSON Pointer."""
    start = whole_span(reply)[0]
    if reply[start] not in "{[":
        fence = reply.find("```", start)
        opening = _OPENING.search(reply, max(fence, start))
        start = opening.end() if opening else reply.find("[", start)
    spans: dict[str | None, Span] = {}
    try:
        _scan(reply, start, (), spans)
    except (ValueError, IndexError, RecursionError):
        return {}
    return spans


def _skip(text: str, at: int) -> int:
    gap = _GAP.match(text, at)
    return gap.end() if gap else at


def _scan(text: str, start: int, path: Path, spans: dict[str | None, Span]) -> int:
    if text[start] in "{[":
        at, count = _skip(text, start + 1), 0
        while text[at] not in "}]":
            key, at = _DECODER.raw_decode(text, at) if text[start] == "{" else (count, at)
            at, count = (
                _skip(text, _scan(text, _skip(text, at), (*path, str(key)), spans)),
                count + 1,
            )
        end = at + 1
    else:
        end = _DECODER.raw_decode(text, start)[1]
    spans[pointer(path)] = start, end
    return end
