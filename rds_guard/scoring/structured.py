"""JSON replies and tool calls, read as values by path."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from rds_guard.scoring.claim import Claim, read_claim
from rds_guard.scoring.english import REASONING_FIELDS
from rds_guard.scoring.focus import read_prose
from rds_guard.scoring.numerals import spell
from rds_guard.scoring.terms import NAME, WORD, read_terms
from rds_guard.scoring.text import plain

_FENCED = re.compile(r"```(?:json)?\s*([\[{].*)```", re.DOTALL | re.IGNORECASE)
_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,50})(?:\.\d{1,50})?")
# Commands, queries, paths and addresses, in which any character may matter.
_CODE = re.compile(r"[=_\\|{}<>@*]|\s--?\w|(?:^|\s)[.~]*/\w|\w\(|://|\b(?:FROM|TABLE|WHERE)\b")

Path = tuple[str | int, ...]


@dataclass(frozen=True, eq=False)
class Structure:
    values: dict[Path, str]
    claims: dict[Path, Claim]  # The values that are words.


def tool_calls_text(calls: Iterable[tuple[str, Any]]) -> str:
    """Tool calls, each a name and its arguments, as one text with no ids and a fixed order."""
    texts = []
    for name, arguments in calls:
        parsed = parse_json(arguments) if isinstance(arguments, str) else None
        call = {"tool": name, "with": arguments if parsed is None else parsed}
        texts.append(json.dumps(call, sort_keys=True, ensure_ascii=False, default=str))
    return f"[{', '.join(sorted(texts))}]"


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
    if all(isinstance(v, str) and read_prose([v], frozenset()) == [None] for v in leaves.values()):
        return None
    values, claims = {}, {}
    for path, value in leaves.items():
        values[path] = text = _spelling(value)
        if isinstance(value, str) and not _CODE.search(text):
            claims[path] = read_claim(text, read_terms(plain(text)), frozenset())
    return Structure(values, claims)


def differing_claims(a: Structure, b: Structure) -> list[tuple[Claim, Claim]] | None:
    """The free-text values left to compare, or None where the two already disagree."""
    if a.values.keys() != b.values.keys():
        return None
    pairs = []
    for path, value in a.values.items():
        other = b.values[path]
        if value == other:
            continue
        if path not in a.claims or path not in b.claims:
            return None
        if " " not in value and " " not in other:
            if value.isalpha() and value.casefold() == other.casefold():
                continue
            return None  # An id or a choice from a list.
        # A number or a unit that only one of them has changes what the call does.
        if _exact_terms(a.claims[path]) != _exact_terms(b.claims[path]):
            return None
        pairs.append((a.claims[path], b.claims[path]))
    return pairs


def _exact_terms(claim: Claim) -> set[str]:
    return {
        term
        for kind, terms in claim.values.items()
        if kind not in (NAME, WORD) and not kind.startswith("contrast")
        for term in terms
    }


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
    return spell(Decimal(text)) if _NUMBER.fullmatch(text) else text
