"""Compare two claims: by their terms where that is clear, else by meaning."""

from collections.abc import Set

from rds_guard.scoring.compare.meaning import UNRELATED, Meaning
from rds_guard.scoring.compare.relation import AGREEMENT, Relation, conflict, ramp
from rds_guard.scoring.compare.values import rival_value
from rds_guard.scoring.languages import english
from rds_guard.scoring.readers.reading import FOREIGN, NAME, Claim

_CONTAINED = 0.85  # The least agreement of a claim with a longer one that holds it.
_BY_MEANING = 0.9  # The most agreement that the encoder alone can give.
_SHORT = 6  # New terms. In a longer claim, a negation or an opposite may be beside the point.

# The cosine at which two gists half agree. Rival terms, such as liver and kidney, lie as close as
# a loose paraphrase, so a bare term, or the one word that differs, must be a near synonym.
_REWORDED = 0.47
_SAME_TERM = 0.78
SYNONYM = 0.72  # The cosine from which two words alone are one.
SAME_TOKENS = 0.99999  # The encoder saw the same unknown tokens.
_OTHER_WORD = 0.66  # Below this, the one word that differs is no rewording.
_DOUBT = 0.3  # Agreement rises from 0 to 1 over this share of the distance that is left.


def compare_claims(a: Claim, b: Claim, meaning: Meaning, *, is_point: bool = True) -> Relation:
    """`is_point` is False for free text, such as a reason in a form, where no one word decides."""
    if a.text == b.text:
        return AGREEMENT
    if found := contradiction(a, b):
        return found
    if a.foreign and b.foreign and a.new != b.new:
        if meaning.encoder.is_multilingual():
            return _graded(a, b, meaning, is_point)
        # The encoder can't read these, so its likeness would be chance.
        if not (a.new <= b.terms or b.new <= a.terms):
            return conflict("statement", b.text)
    if not a.new and not b.new and a.terms == b.terms:
        return AGREEMENT
    if (a.new and a.new <= b.terms) or (b.new and b.new <= a.terms):
        return Relation(_CONTAINED + (1 - _CONTAINED) * overlap(a.new, b.new))
    if a.names and b.names and is_short(a, b):
        shared = max(_share_named(a, b), _share_named(b, a))
        if shared < 1:
            return conflict("name", b.text, shared * shared)
    return _graded(a, b, meaning, is_point)


def overlap(a: Set[object], b: Set[object]) -> float:
    """The Dice coefficient."""
    return 2 * len(a & b) / (len(a) + len(b)) if a or b else 1.0


def is_short(a: Claim, b: Claim) -> bool:
    return max(len(a.new - b.terms), len(b.new - a.terms)) <= _SHORT


def contradiction(a: Claim, b: Claim) -> Relation | None:
    """Where one denies the other, or each has its own value, letter, symbol or opposite."""
    if _denies(a, b) or _denies(b, a):
        return conflict("polarity", b.text)
    if not is_short(a, b):
        return None
    if rival := rival_value(a.values, b.values):
        return conflict("value", rival.text)
    for kind in a.exact.keys() & b.exact.keys() - {NAME, FOREIGN}:
        if a.exact[kind] - b.terms and b.exact[kind] - a.terms:
            return conflict("statement", b.text)
    return None


def by_meaning(a: Claim, b: Claim, cosine: float) -> float:
    """Judge the cosine of two claims' gists against what their shared words alone would give."""
    if cosine > SAME_TOKENS and a.terms != b.terms and a.gist != b.gist:
        return 0.0
    is_swap = len(a.new - b.terms) == len(b.new - a.terms) == 1
    is_term = min(len(a.text.split()), len(b.text.split())) <= 2 and not a.foreign
    by_words = UNRELATED + (1 - UNRELATED) * min(overlap(a.new, b.new), 0.95)
    even = max(_SAME_TERM if is_swap or is_term else _REWORDED, by_words)
    margin = _DOUBT * (1 - even) / 2
    return ramp(cosine, even - margin, even + margin)


def _graded(a: Claim, b: Claim, meaning: Meaning, is_point: bool) -> Relation:
    ours, theirs = (
        [one.spellings[text] for text in one.new - other.terms] for one, other in ((a, b), (b, a))
    )
    swapped = (
        (ours, theirs) if len(ours) == len(theirs) == 1 and is_point and not a.foreign else ([], [])
    )
    cosines = meaning.cosines([a.gist, *swapped[0]], [b.gist, *swapped[1]])
    cosine = float(cosines[0, 0])
    agreement = by_meaning(a, b, cosine)
    if agreement > 0.5 and not (swapped[0] and cosines[1, 1] < _OTHER_WORD):
        return Relation(_BY_MEANING * agreement, is_loose=True)
    return conflict("statement", b.text)._replace(is_loose=not swapped[0])


def _share_named(a: Claim, b: Claim) -> float:
    """The share of a's names that b has too, in a longer or a shorter form."""
    return sum(
        name <= b.terms or any(other <= name for other in b.names) for name in a.names
    ) / len(a.names)


def _denies(a: Claim, b: Claim) -> bool:
    if a.negated and not b.negated:
        if a.denied & b.asserted and (
            2 * len(a.denied & b.asserted) > len(a.denied) or len(a.terms ^ b.terms) <= _SHORT
        ):
            return True
        if not a.new & a.asserted and len(a.terms ^ b.terms) <= _SHORT:
            return True
    for on, off in english.PARTICLES:
        if off in b.terms and b.terms - a.terms == {off} and on in a.filler - b.filler:
            return True
    return a.negated == b.negated and any(
        base in a.terms and base not in b.terms and term not in a.terms
        for term, base in b.opposites
    )
