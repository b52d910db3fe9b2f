"""Compare explanations by shared word roots, for languages that the encoder can't read."""

from collections.abc import Set

from rds_guard.scoring.kinds.reading import Prose, Statement
from rds_guard.scoring.kinds.relation import AGREEMENT, Relation, conflict, loosely, ramp
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.stems import roots

_ALIKE = 0.1, 0.4  # The shares of roots at which replies count as unrelated, and as agreeing.
_BRIEF_ALIKE = 0.3, 0.7  # The same for brief replies.


def compare_foreign(a: Prose, b: Prose) -> Relation:
    ours, theirs = a.claim, b.claim
    is_brief = a.is_brief and b.is_brief
    all_ours, all_theirs = roots(a.whole.terms), roots(b.whole.terms)
    shares = _covered(ours.new, all_theirs), _covered(theirs.new, all_ours)
    if _is_one_word_apart(ours, theirs):
        return conflict("statement", theirs.gist)
    if max(shares) == 1 or (not ours.new and not theirs.new and ours.terms == theirs.terms):
        return AGREEMENT
    for one, others in ((a, all_theirs), (b, all_ours)):
        if one.stressed and _covered(phrases.texts(one.stressed[0]), others) == 1:
            return loosely(1.0)
    whole = _covered(a.whole.new, all_theirs), _covered(b.whole.new, all_ours)
    agreement = ramp((max(shares) + max(whole)) / 2, *(_BRIEF_ALIKE if is_brief else _ALIKE))
    return loosely(agreement)


def _covered(terms: Set[str], others: Set[str]) -> float:
    own = roots(terms)
    return len(own & others) / len(own) if own else 0.0


def _is_one_word_apart(a: Statement, b: Statement) -> bool:
    """Whether the claims differ in exactly one new word each, and neither is the other's prefix."""
    own = sorted(a.terms ^ b.terms, key=len)
    if len(own) != 2 or len(a.new - b.terms) != 1 or len(b.new - a.terms) != 1:
        return False
    return not own[1].startswith(own[0]) and bool(a.terms & b.terms)
