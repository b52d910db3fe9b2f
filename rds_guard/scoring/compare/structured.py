"""Compare JSON replies and tool calls, value by value."""

from rds_guard.scoring.compare.claims import compare_claims
from rds_guard.scoring.compare.meaning import Meaning
from rds_guard.scoring.compare.relation import SILENT, Relation, conflict, ramp
from rds_guard.scoring.readers.reading import LETTER, SYMBOL, Claim, Structure

_PER_RIVAL = 0.08  # What is left of the agreement for each field that has another value.
# The share in common from which there is some agreement, and that from which it is enough.
_FIELDS, _ITEMS = (0.5, 0.85), (0.25, 0.75)
_MANY_DIFFER, _ONE_DIFFERS = 0.57, 0.8  # The agreement where enough is in common, but not all.


def compare_structures(a: Structure, b: Structure, meaning: Meaning) -> Relation:
    """A field has one right value, but a set is graded by how much of it the two share."""
    fields, gaps = a.values.keys() & b.values.keys(), a.values.keys() ^ b.values.keys()
    if a.is_call != b.is_call or (a.is_call and gaps):
        return conflict("field", str(min(gaps, key=str, default=())[-1:] or ""))
    rivals, worded = [], []
    for path in fields:
        value, other = a.values[path], b.values[path]
        if value == other or (value.isalpha() and value.casefold() == other.casefold()):
            continue
        is_text = path in a.claims and path in b.claims and " " in value + other
        # A number or a unit that only one of them has changes what the call does.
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
    by_words = (compare_claims(a, b, meaning, is_point=False) for a, b in worded)
    return min([Relation(agreement), *by_words])


def _exact(claim: Claim) -> tuple[object, ...]:
    values = {(value.text, getattr(value, "unit", None)) for value in claim.values}
    return values, claim.exact.get(LETTER), claim.exact.get(SYMBOL)
