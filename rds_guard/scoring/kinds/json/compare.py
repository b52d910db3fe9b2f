"""Compare JSON replies and tool calls, value by value."""

from rds_guard.scoring.kinds.meaning import Meaning
from rds_guard.scoring.kinds.reading import Statement, Structure
from rds_guard.scoring.kinds.relation import SILENT, Relation, conflict, ramp
from rds_guard.scoring.kinds.statement import compare_statements
from rds_guard.scoring.text.types import LETTER, SYMBOL

_PER_RIVAL = 0.08  # The agreement is multiplied by this for each field with a different value.
# The shares in common at which agreement starts and is full, for fields and for list items.
_FIELDS, _ITEMS = (0.5, 0.85), (0.25, 0.75)
# The most agreement when many fields or items are unmatched, and when only one is.
_MANY_DIFFER, _ONE_DIFFERS = 0.57, 0.8


def compare_structures(a: Structure, b: Structure, meaning: Meaning) -> Relation:
    """Compare two JSON values. A changed field conflicts, and unordered lists go by overlap."""
    fields, gaps = a.values.keys() & b.values.keys(), a.values.keys() ^ b.values.keys()
    if a.is_call != b.is_call or (a.is_call and gaps):
        return conflict("field", str(min(gaps, key=str, default=())[-1:] or ""))
    rivals, worded = [], []
    for path in fields:
        value, other = a.values[path], b.values[path]
        if value == other or (value.isalpha() and value.casefold() == other.casefold()):
            continue
        is_text = path in a.claims and path in b.claims and " " in value + other
        # Text is compared by meaning only if its numbers, units, letters and symbols all match.
        if is_text and _exact(a.claims[path]) == _exact(b.claims[path]):
            worded.append((a.claims[path], b.claims[path]))
        else:
            rivals.append(other)
    shared = len(fields) - len(rivals) + len(a.members & b.members)
    differing = len(gaps) + len(rivals) + len(a.members ^ b.members)
    if rivals:
        left = 0.0 if a.is_call else shared / (shared + differing) * _PER_RIVAL ** len(rivals)
        return conflict("field", min(rivals), left)
    agreement = 1.0
    if differing:
        agreement = ramp(shared / (shared + len(gaps)), *_FIELDS) if gaps else 1.0
        if a.members != b.members:
            items = len(a.members & b.members) / len(a.members | b.members)
            agreement *= ramp(
                items if len(a.members) > 2 else shared / (shared + differing), *_ITEMS
            )
        agreement *= _MANY_DIFFER + (_ONE_DIFFERS - _MANY_DIFFER) / differing
    if agreement < SILENT:
        added = min((item for _, item in b.members - a.members), default="")
        return conflict("field" if gaps else "item", added, agreement)
    by_words = (compare_statements(a, b, meaning, is_point=False) for a, b in worded)
    return min([Relation(agreement), *by_words])


def _exact(claim: Statement) -> tuple[object, ...]:
    """Return the parts of a text field that must match exactly: values, letters and symbols."""
    values = {(value.text, getattr(value, "unit", None)) for value in claim.values}
    return values, claim.exact.get(LETTER), claim.exact.get(SYMBOL)
