"""Compare replies to a yes-or-no question."""

from rds_guard.scoring.compare.claims import is_short, overlap
from rds_guard.scoring.compare.meaning import Meaning
from rds_guard.scoring.compare.prose import compare_prose, rival_in_bold
from rds_guard.scoring.compare.relation import AGREEMENT, Relation, conflict, loosely
from rds_guard.scoring.compare.values import rival_value
from rds_guard.scoring.readers.reading import Polarity

_UNSTATED = 0.85  # The agreement where a reply's yes or no can't be read.
_CLEAR = 0.5  # A stronger leaning than this counts as a yes or a no.
_NEAR_COPY = 0.6  # Above this term overlap, even a weak sign of disagreement is a conflict.


def compare_polarities(a: Polarity, b: Polarity, meaning: Meaning) -> Relation:
    if _gives_the_same_reason(a, b):
        return AGREEMENT
    if _are_opposed(a, b):
        return conflict("polarity", "yes" if b.leaning > 0 else "no")
    ours, theirs = a.prose.claim, b.prose.claim
    rival = rival_value(ours.values, theirs.values, a.prose.whole.values, b.prose.whole.values)
    if rival and is_short(ours, theirs):
        return conflict("value", rival.text)
    if min(abs(a.leaning), abs(b.leaning)) < 1 and (found := rival_in_bold(a.prose, b.prose)):
        return found
    if a.leaning * b.leaning > 0 and abs(b.leaning) > _CLEAR:
        return AGREEMENT
    if max(abs(a.leaning), abs(b.leaning)) > _CLEAR:
        return loosely(_UNSTATED)
    return loosely((_UNSTATED + compare_prose(a.prose, b.prose, meaning).agreement) / 2)


def _gives_the_same_reason(a: Polarity, b: Polarity) -> bool:
    """Whether `b` repeats `a`'s sentence, only without the yes or no before it."""
    ours, theirs = a.prose.claim, b.prose.claim
    is_repeated = theirs.terms <= ours.terms and ours.denied & theirs.terms == theirs.denied
    return is_repeated and len(theirs.terms) > 2 and abs(b.leaning) < abs(a.leaning) == 1


def _are_opposed(a: Polarity, b: Polarity) -> bool:
    """Whether one reply leans to yes and the other to no.

    A weak leaning in `a` is enough against a clear one in `b`, since `a` is the reply being
    checked.
    """
    ours, theirs = a.prose.claim, b.prose.claim
    product = a.leaning * b.leaning
    if overlap(ours.terms, theirs.terms) <= _NEAR_COPY:
        return product < 0 and abs(b.leaning) > _CLEAR
    is_denial = bool(ours.denied & theirs.asserted or theirs.denied & ours.asserted)
    return product < 0 or (is_denial and not product)
