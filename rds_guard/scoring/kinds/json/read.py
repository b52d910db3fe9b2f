"""Read JSON replies and tool calls as data, without their reasoning."""

import json
import re
from collections.abc import Iterator
from typing import Any

from rds_guard.scoring.kinds.reading import Path, Structure
from rds_guard.scoring.languages import english
from rds_guard.scoring.schemas import Schemas
from rds_guard.scoring.text.json_text import parse_json
from rds_guard.scoring.text.patterns import occurs, pattern
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reasoning import snake_case, without_reasoning_fields
from rds_guard.scoring.text.reply import parse_reply
from rds_guard.scoring.tool_calls import ToolCall, tool_calls_in

_NOTHING = ("", "null", "n/a", "not provided", "not specified", "not stated")
_OPENS_WITH_REASONING = re.compile(
    rf'(?:```(?:json)?\s*)?\{{\s*"(?:{"|".join(english.REASONING_FIELDS)})"', re.IGNORECASE
)
_LAST_FIELD = re.compile(
    rf'"(?:{"|".join(english.ANSWER_FIELDS)})"\s*:\s*(?:"(.*)"|([\w.-]+))[\s,]*\}}[\s`]*$', re.I
)
# LaTeX that a model didn't escape: JSON reads the \f of \frac as a form feed.
_UNESCAPED_LATEX = re.compile(r"\x0c|\x08|\t(?=imes|ext|heta|an)|\r(?=ight)")
_ESCAPES = {"\x0c": r"\f", "\x08": r"\b", "\t": r"\t", "\r": r"\r"}
_MAX_DEPTH = 50


def answer_field(text: str) -> str | None:
    """Return the answer from a JSON reply that has only an answer and reasoning, else None.

    Invalid JSON is accepted, since models often break it in the reasoning. A reply that is cut off
    before its answer gives "".
    """
    if "answer" not in text.lower() and not _OPENS_WITH_REASONING.match(text):
        return None
    data = parse_json(text)
    if isinstance(data, dict):
        return only_answer(data)
    if data is None and text.lstrip("`json \n").startswith("{"):
        if last := _LAST_FIELD.search(text[-1000:]):
            return (last[1] or last[2] or "").replace("\\\\", "\\")
        return (
            ""
            if _OPENS_WITH_REASONING.match(text) and not text.rstrip("` \n").endswith("}")
            else None
        )
    return None


def only_answer(data: dict[str, Any]) -> str | None:
    named = {snake_case(key): value for key, value in data.items()}
    fields = [each for each in named.items() if each[0] not in english.EXPLAINING_FIELDS]
    (name, value), *more = fields or [("", None)]
    if more or name not in english.ANSWER_FIELDS or not isinstance(value, str | int | float):
        return None
    written = value if isinstance(value, str) else json.dumps(value)
    return _UNESCAPED_LATEX.sub(lambda found: _ESCAPES[found[0]], written).strip()


def read_structure(data: Any, question: Question, schemas: Schemas) -> Structure | None:
    """None if every field is empty or declines to answer."""
    if calls := tool_calls_in(data := _within_depth(data)):
        kept = (ToolCall(each.name, without_reasoning_fields(each.arguments)) for each in calls)
        return Structure(data, question, schemas, tuple(kept))
    data = without_reasoning_fields(data)
    # An empty result is a real answer to a request to extract something.
    answers = data in ({}, []) and bool(pattern(english.EXTRACTS).search(question.turn[:300]))
    answers = answers or any(
        not _declines(value, question) if isinstance(value, str) else value is not None
        for path, value in leaves(data)
        if path and value != {}
    )
    return Structure(data, question, schemas) if answers else None


def _within_depth(data: Any, depth: int = 0) -> Any:
    if not isinstance(data, dict | list):
        return data
    if depth > _MAX_DEPTH:
        return json.dumps(data)
    if isinstance(data, list):
        return [_within_depth(item, depth + 1) for item in data]
    return {key: _within_depth(value, depth + 1) for key, value in data.items()}


def _declines(text: str, question: Question) -> bool:
    if question.labels.has(text) or (question.transforms and text.strip()):
        return False
    return not parse_reply(text, Question()).sentences


def leaves(data: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    """Each value with its path. An empty list or object is one too."""
    if isinstance(data, dict | list) and data:
        for key, item in data.items() if isinstance(data, dict) else enumerate(data):
            yield from leaves(item, (*path, key))
    else:
        yield path, data


def is_empty(data: Any) -> bool:
    """Models write a missing value in many ways."""
    return all(
        value.strip().lower() in _NOTHING if isinstance(value, str) else value in (None, [], {})
        for _, value in leaves(data)
    )


def is_set(path: Path, items: list[Any], question: Question, *, is_call: bool) -> bool:
    """Whether a list's order is irrelevant.

    Order matters where the field's name or the question says so, where items repeat as labels do,
    in lists of lists, and for numbers that weren't extracted.
    """
    if path and pattern(english.ORDERED).search(str(path[-1])):
        return False
    if is_call:  # Strings may be a command's words, or a pair of places.
        return all(isinstance(item, dict) for item in items)
    repeats = len({str(item) for item in items}) <= 0.75 * len(items)
    if pattern(english.ORDERED).search(question.own) or occurs(english.LABELS_EACH, question.own):
        return False
    if repeats and not pattern(english.EXTRACTS).search(question.turn[:300]):
        return False
    if all(isinstance(item, int | float | list) for item in items):
        return not isinstance(items[0], list) and bool(
            pattern(english.EXTRACTS).search(question.own)
        )
    return True
