"""The Radial Dispersion Score (RDS) and its variants, computed over unit vectors.

The formulas are those of Nguyen, Gupta and Le, "Distance Is All You Need".
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]


@dataclass(frozen=True)
class Dispersion:
    """How far N unit vectors lie from their centroid."""

    rds: float
    rds_w: float | None
    rds_l2: float
    eigen_embed: float


def unit_rows(vectors: Array) -> Array:
    """Scale each row to length 1. A row of zeros stays as it is."""
    norms = np.linalg.norm(vectors, axis=1, keepdims=True)
    unit: Array = vectors / np.where(norms > 0, norms, 1.0)
    return unit


def offsets(vectors: Array, weights: Array | None = None) -> Array:
    """Each vector minus the centroid, which is weighted if `weights` (summing to 1) is given."""
    # Measuring from the first vector makes identical vectors give exactly 0.
    shifted = vectors - vectors[0]
    centred: Array = shifted - (shifted.mean(axis=0) if weights is None else weights @ shifted)
    return centred


def l1(rows: Array) -> Array:
    lengths: Array = np.abs(rows).sum(axis=1)
    return lengths


def squared_l2(rows: Array) -> Array:
    lengths: Array = (rows * rows).sum(axis=1)
    return lengths


def dispersion(vectors: Array, weights: Array | None = None) -> Dispersion:
    """Compute the paper's four raw scores. `rds_w` is None without `weights`."""
    centred = offsets(vectors)
    squared = squared_l2(centred)
    return Dispersion(
        rds=float(l1(centred).sum()),
        rds_w=None if weights is None else float(weights @ l1(offsets(vectors, weights))),
        rds_l2=float(np.sqrt(squared).sum()),
        eigen_embed=float(squared.mean()),
    )
