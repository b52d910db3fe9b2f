"""How far two claims agree, from 0 to 1: by their terms where that is clear, else by meaning."""

import math
from collections.abc import Sequence, Set

import numpy as np

from rds_guard.scoring import english
from rds_guard.scoring.claim import Claim
from rds_guard.scoring.dispersion import Array, unit_rows
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.terms import FOREIGN, NAME, NUMBER, UNIT

_CHUNK_WORDS = 120  # Fits the default encoder's window of 256 tokens.
_CONTAINED = 0.85  # The least agreement of an answer with a longer one that holds it.

# The cosine distance at which two texts half agree.
_ONE_WORD = 0.17  # Where one word changed.
_PER_DOUBLING = 0.16  # More for each doubling of the words changed,
_FARTHEST = 0.45  # up to this,
_PER_SHARE = 0.8  # and up to this times the share of words changed.
_SAME_SPECIFICS = 0.25  # More where the names or the counts match.
_DOUBT = 0.4  # Agreement falls from 1 to 0 over this share of that distance.


def agreements(pairs: Sequence[tuple[Claim, Claim]], encoder: Encoder) -> list[float]:
    """The agreement of each pair. The encoder is called once, on the pairs that need it."""
    multilingual = any(a.foreign or b.foreign for a, b in pairs) and encoder.is_multilingual()
    decided = [_by_terms(a, b, multilingual) for a, b in pairs]
    undecided = [pair for pair, value in zip(pairs, decided, strict=True) if value is None]
    vectors = embed_whole([claim.text for pair in undecided for claim in pair], encoder)
    return [
        by_meaning(a, b, float(vectors[a.text] @ vectors[b.text])) if value is None else value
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
    only_b = b.terms - a.terms
    if any(only_b == {off} and on in a.filler - b.filler for on, off in english.PARTICLES):
        return True
    return a.negated == b.negated and any(
        prefix + term in only_b
        for term in a.terms - b.terms
        if len(term) > 2
        for prefix in english.NEGATING_PREFIXES
    )


def by_meaning(a: Claim, b: Claim, cosine: float) -> float:
    """Judge the distance between the texts against how many of their words changed.

    A paraphrase changes many words and moves little. Another answer in the same words changes
    one and moves as far. So the distance that is allowed grows with the words changed.
    """
    if cosine > 0.99999 and a.terms != b.terms:
        return 0.0  # The encoder saw the same unknown tokens.
    changed = max(len(a.terms ^ b.terms) / 2, 1)
    allowed = min(_ONE_WORD + _PER_DOUBLING * math.log2(changed), _FARTHEST)
    allowed = min(allowed, _PER_SHARE * max(1 - overlap(a.terms, b.terms), 0.05))
    if changed > 1 and _same_specifics(a, b):
        allowed += _SAME_SPECIFICS
    return min(max(0.5 + (1 - (1 - cosine) / allowed) / _DOUBT, 0.0), 1.0)


def _same_specifics(a: Claim, b: Claim) -> bool:
    """Whether both give a name or a count. Had those differed, the terms would have decided."""
    kinds = a.values.keys() & b.values.keys()
    return NAME in kinds or (NUMBER in kinds and UNIT not in kinds)
