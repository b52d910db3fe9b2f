"""How rare an English word is, and how like another. `training/passages/` writes the table."""

import math
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np

from rds_guard.scoring.dispersion import Array

TABLE = Path(__file__).with_name("words.npz")
SIZE = 64

_COMMON = 50  # This many words share the lowest rarity, more or less.


def vectors_of(stems: Iterable[str]) -> Array:
    """A unit vector for each stem, or zeros for one that the table lacks."""
    rows, vectors = _load()
    found: Array = vectors[[rows.get(stem, -1) for stem in stems]]
    return found


def rarity(stem: str) -> float:
    """From 0 for the commonest word to 1 for one that the table lacks."""
    rows = _load()[0]
    return math.log1p(rows.get(stem, len(rows)) / _COMMON) / math.log1p(len(rows) / _COMMON)


@cache
def _load() -> tuple[dict[str, int], Array]:
    with np.load(TABLE) as stored:
        stems, vectors = bytes(stored["stems"]).decode().split("\n"), stored["vectors"]
    units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    rows = {stem: row for row, stem in enumerate(stems)}
    return rows, np.vstack([units, 0 * units[0]]).astype(np.float32)
