"""Read JSON replies and tool calls as a map from each field's path to its value."""

import json
import re
from collections.abc import Iterator
from decimal import Context, Decimal
from typing import Any

from rds_guard.scoring.kinds.reading import Path, Structure
from rds_guard.scoring.kinds.statement import read_statement
from rds_guard.scoring.languages import english
from rds_guard.scoring.text.json_text import parse_json
from rds_guard.scoring.text.markup import plain
from rds_guard.scoring.text.patterns import occurs, pattern
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reasoning import without_reasoning_fields
from rds_guard.scoring.text.reply import parse_reply
from rds_guard.scoring.text.terms import read_terms

_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,50})(?:\.\d{1,50})?")
# Commands, queries, paths and addresses, in which any character may matter.
_CODE = re.compile(r"[=_\\|{}<>@*]|\s--?\w|(?:^|\s)[.~]*/\w|\w\(|://|\b(?:FROM|TABLE|WHERE)\b")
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
        fields = {
            k.lower(): v for k, v in data.items() if k.lower() not in english.EXPLAINING_FIELDS
        }
        (name, value), *more = fields.items() or [("", None)]
        if more or name not in english.ANSWER_FIELDS or not isinstance(value, str | int | float):
            return None
        written = value if isinstance(value, str) else json.dumps(value)
        return _UNESCAPED_LATEX.sub(lambda found: _ESCAPES[found[0]], written).strip()
    if data is None and text.lstrip("`json \n").startswith("{"):
        if last := _LAST_FIELD.search(text[-1000:]):
            return (last[1] or last[2] or "").replace("\\\\", "\\")
        return (
            ""
            if _OPENS_WITH_REASONING.match(text) and not text.rstrip("` \n").endswith("}")
            else None
        )
    return None


def read_structure(data: Any, question: Question, is_call: bool) -> Structure | None:
    """Build a `Structure` from parsed JSON. None if every field is empty or declines to answer."""
    data = without_reasoning_fields(data)
    values: dict[Path, str | frozenset[str]] = {}
    claims = {}
    # An empty result is a real answer to a request to extract something.
    answers = data in ({}, []) and bool(pattern(english.EXTRACTS).search(question.turn[:300]))
    for path, value in _leaves(data, None if is_call else question):
        answers = answers or not (isinstance(value, str) and _declines(value, question))
        if isinstance(value, list) and not is_call:
            if members := frozenset(_member(item) for item in value if item is not None) - {""}:
                values[path] = members
            continue
        if not (text := _spelling(value)) and not is_call:
            continue
        values[path] = text
        # Without a statement, only the same text agrees with it.
        if isinstance(value, str) and not (_CODE.search(text) or question.labels.has(text)):
            claims[path] = read_statement(text, read_terms(plain(text)))
    return Structure(values, claims, is_call) if answers else None


def _declines(text: str, question: Question) -> bool:
    if question.labels.has(text) or (question.transforms and text.strip()):
        return False
    return not parse_reply(text, Question()).sentences


def _leaves(data: Any, question: Question | None) -> Iterator[tuple[Path, Any]]:
    """Yield each leaf with its path. Nulls count as absent, and an unordered list is one leaf."""
    pending: list[tuple[Path, Any]] = [((), data)]
    while pending:
        path, value = pending.pop()
        if len(path) > _MAX_DEPTH:
            yield path, str(value)
        elif isinstance(value, dict):
            pending += [((*path, key), item) for key, item in reversed(value.items())]
        elif isinstance(value, list) and value and not _is_set(path, value, question):
            pending += [((*path, index), item) for index, item in enumerate(value)][::-1]
        elif value is not None:
            yield path, value


def _is_set(path: Path, items: list[Any], question: Question | None) -> bool:
    """Whether a list's order is irrelevant.

    Order matters in tool calls (`question` is None), where the field's name or the question says
    so, where items repeat as labels do, in lists of lists, and for numbers that weren't extracted.
    """
    if question is None or (path and pattern(english.ORDERED).search(str(path[-1]))):
        return False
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


def _member(item: Any) -> str:
    """Return a canonical string for an item of an unordered list."""
    if not isinstance(item, dict | list):
        text = _spelling(item)
        return text if _CODE.search(text) else text.casefold()
    fields = (
        f"{'.'.join(map(str, path))}: {_field(value)}" for path, value in _leaves(item, Question())
    )
    return ", ".join(sorted(fields))


def _field(value: Any) -> str:
    return str(sorted(map(_member, value))) if isinstance(value, list) else _member(value)


def _spelling(value: Any) -> str:
    """Return a JSON value as normalised text, so that 1.50 and "1.5" are equal."""
    text = " ".join(value.split()) if isinstance(value, str) else json.dumps(value)
    if not _NUMBER.fullmatch(text):
        return text
    return format(Decimal(text).normalize(Context(prec=len(text))) or Decimal(), "f")
