"""JSON replies and tool calls, read as values by path."""

import json
import re
from collections.abc import Iterable, Iterator
from decimal import Context, Decimal
from typing import Any

from rds_guard.scoring.languages.english import REASONING_FIELDS
from rds_guard.scoring.readers.claim import read_claim
from rds_guard.scoring.readers.question import Question
from rds_guard.scoring.readers.reading import Path, Structure
from rds_guard.scoring.readers.reply import read_answers
from rds_guard.scoring.readers.terms import read_terms
from rds_guard.scoring.readers.text import plain

_FENCED = re.compile(r"```(?:json)?\s*([\[{].*)```", re.DOTALL | re.IGNORECASE)
_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,50})(?:\.\d{1,50})?")
# Commands, queries, paths and addresses, in which any character may matter.
_CODE = re.compile(r"[=_\\|{}<>@*]|\s--?\w|(?:^|\s)[.~]*/\w|\w\(|://|\b(?:FROM|TABLE|WHERE)\b")


def tool_calls_text(calls: Iterable[tuple[str, Any]]) -> str:
    """Tool calls, each a name and its arguments, as one text with no ids and a fixed order."""
    texts = []
    for name, arguments in calls:
        parsed = parse_json(arguments) if isinstance(arguments, str) else None
        call = {"tool": name, "with": arguments if parsed is None else parsed}
        texts.append(json.dumps(call, sort_keys=True, ensure_ascii=False, default=str))
    return f"[{', '.join(sorted(texts))}]"


def calls_tools(text: str) -> bool:
    """Whether `tool_calls_text` wrote it."""
    return text.startswith('[{"tool": ')


def parse_json(text: str) -> Any:
    """The object or array that `text` is, or holds in a code fence. Else None."""
    fenced = _FENCED.search(text) if "```" in text and text.lstrip()[:1] not in "{[" else None
    text = (fenced[1] if fenced else text).strip()
    if not text.startswith(("{", "[")):
        return None
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def read_structure(data: Any) -> Structure | None:
    """None stands for a reply whose every field is empty or declines to answer."""
    if isinstance(data, dict) and data.keys() - REASONING_FIELDS:
        data = {key: value for key, value in data.items() if key not in REASONING_FIELDS}
    leaves = dict(_leaves(data))
    if all(isinstance(value, str) and _declines(value) for value in leaves.values()):
        return None
    values, claims = {}, {}
    for path, value in leaves.items():
        values[path] = text = _spelling(value)
        if isinstance(value, str) and not _CODE.search(text):
            claims[path] = read_claim(text, read_terms(plain(text)))
    return Structure(values, claims)


def _declines(text: str) -> bool:
    return not read_answers([text], Question())[0].sentences


def _leaves(data: Any) -> Iterator[tuple[Path, Any]]:
    """Every value but null, which says the same as a field left out."""
    pending: list[tuple[Path, Any]] = [((), data)]
    while pending:
        path, value = pending.pop()
        if isinstance(value, dict):
            pending += [((*path, key), item) for key, item in value.items()]
        elif isinstance(value, list) and value:
            pending += [((*path, index), item) for index, item in enumerate(value)]
        elif value is not None:
            yield path, value


def _spelling(value: Any) -> str:
    text = " ".join(value.split()) if isinstance(value, str) else json.dumps(value)
    if not _NUMBER.fullmatch(text):
        return text
    return format(Decimal(text).normalize(Context(prec=len(text))) or Decimal(), "f")
