"""Compare JSON replies and tool calls, value by value."""

from rds_guard.scoring.compare.claims import compare_claims
from rds_guard.scoring.compare.meaning import Meaning
from rds_guard.scoring.compare.relation import AGREEMENT, Relation, conflict
from rds_guard.scoring.readers.reading import LETTER, SYMBOL, Claim, Structure


def compare_structures(a: Structure, b: Structure, meaning: Meaning) -> Relation:
    if a.values.keys() != b.values.keys():
        return conflict("field", str(min(a.values.keys() ^ b.values.keys(), key=str)[-1:] or ""))
    worded = []
    for path, value in a.values.items():
        other = b.values[path]
        if value == other or (value.isalpha() and value.casefold() == other.casefold()):
            continue
        is_text = path in a.claims and path in b.claims and " " in value + other
        # A number or a unit that only one of them has changes what the call does.
        if not is_text or _exact(a.claims[path]) != _exact(b.claims[path]):
            return conflict("field", other)
        worded.append((a.claims[path], b.claims[path]))
    return min(
        (compare_claims(a, b, meaning, is_point=False) for a, b in worded), default=AGREEMENT
    )


def _exact(claim: Claim) -> tuple[object, ...]:
    values = {(value.text, getattr(value, "unit", None)) for value in claim.values}
    return values, claim.exact.get(LETTER), claim.exact.get(SYMBOL)
