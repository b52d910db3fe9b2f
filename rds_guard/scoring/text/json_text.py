"""Parse the JSON in a model's text."""

import json
import re
from typing import Any

from rds_guard.scoring.text.markup import fenced_blocks

_OPENS_JSON = re.compile(r'(?:^|(?<=: ))(?:\{\s{0,40}"|\[\s{0,40}[{"])', re.MULTILINE)
_INLINE_JSON = re.compile(r"(?:\bis|:) `([\[{][^`]*)`\.?$")
_TRAILING_COMMA = re.compile(r",(?=\s{0,40}[}\]])")
_MAX_PROSE = 600  # Characters around bare JSON. With more, it is an example in an explanation.


def parse_json(text: str) -> Any:
    """The object or array that `text` is, or holds in a code fence. Else None."""
    text = text.strip()
    if "```" in text and text[0] not in "{[":
        blocks = (
            code.strip() for language, code in fenced_blocks(text) if language in ("", "json")
        )
        text = next(blocks, "")
    if not text.startswith(("{", "[")):
        return None
    for attempt in (text, _TRAILING_COMMA.sub("", text)):
        try:
            return json.loads(attempt, strict=False)
        except (ValueError, RecursionError):
            continue
    return None


def find_json(text: str) -> Any:
    """As `parse_json`, and also JSON that has a few words around it and no fence."""
    if (data := parse_json(text)) is not None or "```" in text:
        return data
    if "{" not in text and "[" not in text:
        return None
    if inline := _INLINE_JSON.search(text, 0, _MAX_PROSE) if len(text) < _MAX_PROSE else None:
        return parse_json(inline[1])
    if opening := _OPENS_JSON.search(text, 0, _MAX_PROSE):
        try:
            data, end = json.JSONDecoder(strict=False).raw_decode(text, opening.start())
        except (ValueError, RecursionError):
            return None
        return data if len(text) - end < _MAX_PROSE else None
    return None


def data_of(text: str) -> Any:
    """The JSON that a reply gives as its answer, and not as an example in an explanation."""
    data = find_json(text)
    if data is None or "```" not in text or text[0] in "{[":
        return data
    around = len(text) - max(len(code) for _, code in fenced_blocks(text))
    return data if around < _MAX_PROSE else None
