"""Compare two claims by their terms, and by embedding similarity if the terms don't decide."""

from collections.abc import Set

from rds_guard.scoring.compare.meaning import UNRELATED, Meaning
from rds_guard.scoring.compare.relation import AGREEMENT, Relation, conflict, ramp
from rds_guard.scoring.compare.values import rival_value
from rds_guard.scoring.languages import english
from rds_guard.scoring.readers.reading import FOREIGN, NAME, Claim

_CONTAINED = 0.85  # The least agreement of a claim with a longer one that contains it.
_BY_MEANING = 0.9  # The most agreement that the encoder alone can give.
# When claims differ in more terms than this, a different value or an opposite may concern a side
# issue, so it is not taken for a conflict.
_SHORT = 6

# The cosine at which two claims get an agreement of one half.
_REWORDED = 0.47
# The same for a bare term, or for claims that differ in one word. It is higher because rival terms,
# such as liver and kidney, are as close as a loose paraphrase.
_SAME_TERM = 0.78
SYNONYM = 0.72  # Two words with a higher cosine are synonyms.
SAME_TOKENS = 0.99999  # Above this cosine, the encoder read both texts as the same unknown tokens.
_OTHER_WORD = 0.66  # If claims differ in one word, and its cosine is below this, they conflict.
# The width of the ramp from 0 to 1, as a share of the gap from its midpoint to 1.
_RAMP_WIDTH = 0.3


def compare_claims(a: Claim, b: Claim, meaning: Meaning, *, is_point: bool = True) -> Relation:
    """Return the relation of two claims.

    `is_point` is False for free text, such as a JSON field's, where no single word decides.
    """
    if a.text == b.text:
        return AGREEMENT
    if found := contradiction(a, b):
        return found
    if a.foreign and b.foreign and a.new != b.new:
        if meaning.encoder.is_multilingual():
            return _graded(a, b, meaning, is_point)
        # The encoder can't read this language, so its similarity would be meaningless.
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
    """Whether each claim has only a few new terms that the other lacks."""
    return max(len(a.new - b.terms), len(b.new - a.terms)) <= _SHORT


def contradiction(a: Claim, b: Claim) -> Relation | None:
    """Return a conflict if one claim negates the other, or they differ in a value or exact term."""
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


def agreement_from_cosine(a: Claim, b: Claim, cosine: float) -> float:
    """Turn the claims' cosine into an agreement, discounting what shared words alone would give."""
    if cosine > SAME_TOKENS and a.terms != b.terms and a.gist != b.gist:
        return 0.0
    is_swap = len(a.new - b.terms) == len(b.new - a.terms) == 1
    is_term = min(len(a.text.split()), len(b.text.split())) <= 2 and not a.foreign
    by_words = UNRELATED + (1 - UNRELATED) * min(overlap(a.new, b.new), 0.95)
    midpoint = max(_SAME_TERM if is_swap or is_term else _REWORDED, by_words)
    margin = _RAMP_WIDTH * (1 - midpoint) / 2
    return ramp(cosine, midpoint - margin, midpoint + margin)


def _graded(a: Claim, b: Claim, meaning: Meaning, is_point: bool) -> Relation:
    """Compare claims by their embeddings. If they differ in one word, compare those words too."""
    ours, theirs = (
        [one.spellings[text] for text in one.new - other.terms] for one, other in ((a, b), (b, a))
    )
    swapped = (
        (ours, theirs) if len(ours) == len(theirs) == 1 and is_point and not a.foreign else ([], [])
    )
    cosines = meaning.cosines([a.gist, *swapped[0]], [b.gist, *swapped[1]])
    cosine = float(cosines[0, 0])
    agreement = agreement_from_cosine(a, b, cosine)
    if agreement > 0.5 and not (swapped[0] and cosines[1, 1] < _OTHER_WORD):
        return Relation(_BY_MEANING * agreement, is_loose=True)
    return conflict("statement", b.text)._replace(is_loose=not swapped[0])


def _share_named(a: Claim, b: Claim) -> float:
    """The share of a's names that b has too, in a longer or a shorter form."""
    return sum(
        name <= b.terms or any(other <= name for other in b.names) for name in a.names
    ) / len(a.names)


def _denies(a: Claim, b: Claim) -> bool:
    """Whether `a` negates what `b` asserts, or `b` has an opposite such as "off" or "unsafe"."""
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
