"""How well a score tells wrong answers from right ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rds_guard.scoring.dispersion import Array

_RESAMPLES = 1000


class Interval(NamedTuple):
    value: float
    low: float
    high: float


def auroc(scores: Sequence[float], correct: Sequence[bool]) -> float:
    from sklearn.metrics import roc_auc_score

    return float(roc_auc_score(np.logical_not(correct), scores))


def auroc_interval(scores: Sequence[float], correct: Sequence[bool]) -> Interval:
    """With a 95% percentile interval, from a seeded bootstrap within each class."""
    values, ranks = np.unique(scores, return_inverse=True)
    is_right = np.array(correct, dtype=bool)
    random = np.random.default_rng(0)

    def resampled(group: Array) -> Array:
        drawn = random.choice(group, len(group))
        return np.bincount(drawn, minlength=len(values)) / len(group)

    areas = []
    for _ in range(_RESAMPLES):
        right, wrong = resampled(ranks[is_right]), resampled(ranks[~is_right])
        areas.append(wrong @ (right.cumsum() - right / 2))
    low, high = np.clip(np.percentile(areas, [2.5, 97.5]), 0, 1)
    return Interval(auroc(scores, correct), float(low), float(high))


def error_by_coverage(scores: Sequence[float], correct: Sequence[bool]) -> tuple[Array, Array]:
    """For each possible threshold: the share answered, and the share of those that is wrong."""
    _, ranks = np.unique(scores, return_inverse=True)
    answered = np.bincount(ranks).cumsum()
    wrong = np.bincount(ranks, weights=np.logical_not(correct)).cumsum()
    return answered / len(scores), wrong / answered


@dataclass(frozen=True)
class ThresholdRow:
    threshold: float
    answered: float  # The share of all records.
    labelled: int  # The number of answered records that have a label.
    wrong: int
    error: float | None


def at_threshold(
    threshold: float, scores: Sequence[float], correct: Sequence[bool | None]
) -> ThresholdRow:
    passed = [right for right, score in zip(correct, scores, strict=True) if score <= threshold]
    labelled, wrong = len(passed) - passed.count(None), passed.count(False)
    error = wrong / labelled if labelled else None
    return ThresholdRow(threshold, len(passed) / len(scores), labelled, wrong, error)


def percentiles(scores: Sequence[float]) -> dict[str, float]:
    return {f"p{rank}": float(np.percentile(scores, rank)) for rank in (10, 25, 50, 75, 90)}
