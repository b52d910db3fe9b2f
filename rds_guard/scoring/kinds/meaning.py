"""Embedding similarity for the comparisons. Texts are queued, then embedded in one batch."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from rds_guard.scoring.deadline import check_deadline
from rds_guard.scoring.dispersion import Array, unit_rows
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.kinds.relation import Relation

UNRELATED = 0.15  # The cosine of words that have nothing to do with each other.
_SAME_WORDS = 0.99  # The estimated cosine of two texts that have the same words.
_CHUNK_WORDS = 120  # Fits the default encoder's window of 256 tokens.
_MAX_TEXTS = 1500  # For one answer. It bounds the work: beyond it, only shared words agree.


class _NotEmbeddedError(Exception):
    """The comparison must be made again once its texts are embedded."""


class Meaning:
    """A cache of embeddings, which queues the texts that it lacks for the next batch."""

    def __init__(self, encoder: Encoder) -> None:
        self.encoder = encoder
        self._vectors: dict[str, Array] = {}
        self._wanted: dict[str, None] = {}
        self._is_rough = False

    def without_encoder(self) -> "Meaning":
        """Return a copy that estimates cosines from shared words if a text isn't embedded yet."""
        rough = Meaning(self.encoder)
        rough._vectors, rough._is_rough = self._vectors, True
        return rough

    def cosines(self, ours: Sequence[str], theirs: Sequence[str]) -> Array:
        """Return the cosines, with a row for each of `ours` and a column for each of `theirs`.

        If a text isn't embedded yet, queue it and raise `_NotEmbeddedError`.
        """
        if missing := [text for text in (*ours, *theirs) if text not in self._vectors]:
            if self._is_rough:
                return np.array([[_by_words(a, b) for b in theirs] for a in ours])
            if len(self._vectors) + len(self._wanted) >= _MAX_TEXTS:
                return np.full((len(ours), len(theirs)), UNRELATED)
            self._wanted |= dict.fromkeys(missing)
            raise _NotEmbeddedError
        rows, columns = (np.stack([self._vectors[t] for t in each]) for each in (ours, theirs))
        products: Array = rows @ columns.T
        return products

    def each(self, comparisons: Sequence[Callable[["Meaning"], Relation]]) -> list[Relation]:
        """Make the comparisons, embedding the texts that they need in shared batches."""
        found: dict[int, Relation] = {}
        while len(found) < len(comparisons):
            self._vectors |= _embed_chunked([*self._wanted], self.encoder)
            self._wanted = {}
            for index, compare in enumerate(comparisons):
                if index not in found:
                    check_deadline()
                    with suppress(_NotEmbeddedError):
                        found[index] = compare(self)
        return [found[index] for index in range(len(comparisons))]


def _by_words(a: str, b: str) -> float:
    ours, theirs = set(a.split()), set(b.split())
    shared = len(ours & theirs) / math.sqrt(len(ours) * len(theirs) or 1)
    return UNRELATED + (_SAME_WORDS - UNRELATED) * shared


def _embed_chunked(texts: Sequence[str], encoder: Encoder) -> dict[str, Array]:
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
