"""Compare JSON replies and tool calls, value by value."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from rds_guard.scoring.kinds.json.spans import pointer
from rds_guard.scoring.kinds.meaning import Meaning
from rds_guard.scoring.kinds.reading import Path, Reading, Statement, Structure
from rds_guard.scoring.kinds.relation import AGREEMENT, SILENT, Relation, conflict, ramp
from rds_guard.scoring.kinds.statement import compare_statements
from rds_guard.scoring.text.types import LETTER, SYMBOL

# The shares in common at which agreement starts and is full, for fields and for a set's items.
_FIELDS, _ITEMS = (0.5, 0.85), (0.25, 0.75)
# The most agreement when many fields or items are unmatched, and when only one is.
_MANY_DIFFER, _ONE_DIFFERS = 0.57, 0.8


class Field(NamedTuple):
    path: str | None  # None for a call itself.
    tool: str | None
    text: str
    cells: dict[str, Relation]


def compare_fields(ours: Structure, others: Mapping[str, Reading], meaning: Meaning) -> list[Field]:
    """A row for each value of the answer, and for each of its sets and calls."""
    alike = {
        reply: each
        for reply, each in others.items()
        if isinstance(each, Structure) and each.is_call == ours.is_call
    }
    other_form = dict.fromkeys(others, conflict("form of reply"))
    paths = [*ours.values] or [()]
    pairs = [(path, reply) for path in paths for reply in alike]
    found = meaning.each([partial(_compare_at, path, ours, alike[reply]) for path, reply in pairs])
    cells = {path: dict(other_form) for path in paths}
    for (path, reply), relation in zip(pairs, found, strict=True):
        cells[path][reply] = relation
    # What the answer lacks has no row of its own, so it counts against the first.
    for reply, theirs in alike.items():
        cells[paths[0]][reply] = min(cells[paths[0]][reply], _by_gaps(ours, theirs))
    return [_field(path, ours, cells[path]) for path in paths]


def _field(path: Path, ours: Structure, cells: dict[str, Relation]) -> Field:
    value = ours.values.get(path, "")
    text = value if isinstance(value, str) else ", ".join(sorted(value))
    if not ours.is_call:
        return Field(pointer(path), None, text, cells)
    tool = str(ours.values.get((*path[:1], "tool"), ""))
    return Field(pointer(path[2:]) if path[1:2] == ("with",) else None, tool, text, cells)


def _compare_at(path: Path, a: Structure, b: Structure, meaning: Meaning) -> Relation:
    value, other = a.values.get(path), b.values.get(path)
    if value == other:
        return AGREEMENT
    if value is None or other is None:
        return conflict("field") if a.is_call else _by_gaps(a, b)
    if isinstance(value, frozenset) or isinstance(other, frozenset):
        ours, theirs = (
            v if isinstance(v, frozenset) else frozenset([v.casefold()]) for v in (value, other)
        )
        shared = len(ours & theirs) if len(ours) > 2 else len(ours & theirs) + len(a.values) - 1
        return _graded(shared, len(ours ^ theirs), _ITEMS, "item", min(theirs - ours, default=""))
    if value.isalpha() and value.casefold() == other.casefold():
        return AGREEMENT
    is_text = path in a.claims and path in b.claims and " " in value + other
    # Text is compared by meaning only if its numbers, units, letters and symbols all match.
    if is_text and _exact(a.claims[path]) == _exact(b.claims[path]):
        return compare_statements(a.claims[path], b.claims[path], meaning, is_point=False)
    return conflict("field", other)


def _by_gaps(a: Structure, b: Structure) -> Relation:
    """The relation by the fields that only one of the two has."""
    if a.is_call:
        added = [path for path in b.values if path not in a.values]
        return conflict("field", str(added[0][-1])) if added else AGREEMENT
    shared = len(a.values.keys() & b.values.keys())
    return _graded(shared, len(a.values) + len(b.values) - 2 * shared, _FIELDS, "field")


def _graded(
    shared: int, differing: int, shares: tuple[float, float], point: str, rival: str = ""
) -> Relation:
    if not differing:
        return AGREEMENT
    most = _MANY_DIFFER + (_ONE_DIFFERS - _MANY_DIFFER) / differing
    agreement = most * ramp(shared / (shared + differing), *shares)
    return conflict(point, rival, agreement) if agreement < SILENT else Relation(agreement)


def _exact(claim: Statement) -> tuple[object, ...]:
    """Return the parts of a text field that must match exactly: values, letters and symbols."""
    values = {(value.text, getattr(value, "unit", None)) for value in claim.values}
    return values, claim.exact.get(LETTER), claim.exact.get(SYMBOL)
