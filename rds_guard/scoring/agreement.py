"""How far two claims agree, from 0 to 1: by their terms where that is clear, else by meaning."""

from collections.abc import Sequence, Set

import numpy as np

from rds_guard.scoring import english
from rds_guard.scoring.claim import Claim
from rds_guard.scoring.dispersion import Array, unit_rows
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.terms import FOREIGN, NAME

_CHUNK_WORDS = 120  # Fits the default encoder's window of 256 tokens.
_CONTAINED = 0.85  # The least agreement of an answer with a longer one that holds it.

# The cosine at which two gists half agree. Rival terms, such as liver and kidney, lie as close as
# a loose paraphrase, so a bare term, or the one word that differs, must be a near synonym.
_REWORDED = 0.47
_SYNONYM = 0.78
_UNRELATED = 0.15  # The cosine of words that have nothing to do with each other.
_DOUBT = 0.3  # Agreement rises from 0 to 1 over this share of the distance that is left.


def agreements(pairs: Sequence[tuple[Claim, Claim]], encoder: Encoder) -> list[float]:
    """The agreement of each pair. The encoder is called once, on the pairs that need it."""
    multilingual = any(a.foreign or b.foreign for a, b in pairs) and encoder.is_multilingual()
    decided = [_by_terms(a, b, multilingual) for a, b in pairs]
    undecided = [pair for pair, value in zip(pairs, decided, strict=True) if value is None]
    vectors = embed_whole([claim.gist for pair in undecided for claim in pair], encoder)
    return [
        by_meaning(a, b, float(vectors[a.gist] @ vectors[b.gist])) if value is None else value
        for (a, b), value in zip(pairs, decided, strict=True)
    ]


def embed_whole(texts: Sequence[str], encoder: Encoder) -> dict[str, Array]:
    """A unit vector for each distinct text. A long text is the mean of its chunks."""
    chunks = {}
    for text in dict.fromkeys(texts):
        words = text.split() or [""]
        starts = range(0, len(words), _CHUNK_WORDS)
        chunks[text] = [" ".join(words[start : start + _CHUNK_WORDS]) for start in starts]
    if not chunks:
        return {}
    rows = iter(encoder([chunk for each in chunks.values() for chunk in each]))
    sums = np.stack([sum(next(rows) for _ in each) for each in chunks.values()])
    return dict(zip(chunks, unit_rows(sums), strict=True))


def overlap(a: Set[str], b: Set[str]) -> float:
    """The Dice coefficient."""
    return 2 * len(a & b) / (len(a) + len(b)) if a or b else 1.0


def conflict(a: Claim, b: Claim) -> bool:
    """Whether one denies the other, or each has its own number, unit, letter or opposite."""
    if _contradicts(a, b) or _contradicts(b, a):
        return True
    return any(
        a.values[kind] - b.terms and b.values[kind] - a.terms
        for kind in a.values.keys() & b.values.keys() - {NAME, FOREIGN}
    )


def _by_terms(a: Claim, b: Claim, multilingual: bool) -> float | None:
    if a.text == b.text:
        return 1.0
    if conflict(a, b):
        return 0.0
    unreadable = a.foreign and b.foreign and not multilingual
    if unreadable and a.values.get(FOREIGN) != b.values.get(FOREIGN):
        return 0.0  # The encoder can't read these, so its likeness would be chance.
    if a.yes is not None and b.yes is not None:
        return 1.0
    if a.yes is not None or b.yes is not None:
        other = b if b.yes is None else a
        if not other.new:  # It restates the question, with or without a "not".
            return float((not other.negated) in (a.yes, b.yes))
    if a.foreign and b.foreign and a.new != b.new and multilingual:
        return None
    if not a.new and not b.new:
        return 1.0 if a.terms == b.terms else None
    if (a.new and a.new <= b.terms) or (b.new and b.new <= a.terms):
        return _contained(a, b)
    if a.names and b.names:
        shared = max(_share_named(a, b), _share_named(b, a))
        if shared < 1:
            return shared * shared
        if a.words <= b.terms or b.words <= a.terms:
            return _contained(a, b)
    return None


def _contained(a: Claim, b: Claim) -> float:
    return _CONTAINED + (1 - _CONTAINED) * overlap(a.new, b.new)


def _share_named(a: Claim, b: Claim) -> float:
    """The share of a's names that b has too, in a longer or a shorter form."""
    return sum(
        name <= b.terms or any(other <= name for other in b.names) for name in a.names
    ) / len(a.names)


def _contradicts(a: Claim, b: Claim) -> bool:
    if a.yes is not None and b.yes is not None:
        return a.yes != b.yes
    if a.denied & b.asserted and not b.negated:
        return True
    if a.negated and not b.negated and b.yes is None and not (a.new & a.asserted & b.asserted):
        return True
    for on, off in english.PARTICLES:
        if off in b.terms and b.terms - a.terms == {off} and on in a.filler - b.filler:
            return True
    return a.negated == b.negated and any(
        base in a.terms and base not in b.terms and term not in a.terms
        for term, base in b.opposites
    )


def by_meaning(a: Claim, b: Claim, cosine: float) -> float:
    """Judge the cosine of two claims' gists against what their shared words alone would give."""
    if cosine > 0.99999 and a.terms != b.terms and a.gist != b.gist:
        return 0.0  # The encoder saw the same unknown tokens.
    is_swap = len(a.new - b.terms) == len(b.new - a.terms) == 1
    is_term = min(len(a.text.split()), len(b.text.split())) <= 2 and not a.foreign
    by_words = _UNRELATED + (1 - _UNRELATED) * min(overlap(a.new, b.new), 0.95)
    even = max(_SYNONYM if is_swap or is_term else _REWORDED, by_words)
    return min(max(0.5 + (cosine - even) / (_DOUBT * (1 - even)), 0.0), 1.0)
