"""Learn-then-Test (Angelopoulos et al., 2021): which thresholds provably keep the error low."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.stats import binom

from rds_guard.scoring.dispersion import Array

# The grid and the shares are fixed before any data is seen. The guarantee rests on that.
THRESHOLDS = [step / 100 for step in range(101)]
# How the allowed failure probability is first divided among the thresholds. A low threshold may
# answer too few questions to prove anything, so the sequence of tests can start at several.
_SHARES = {
    0.0: 0.1,
    0.02: 0.2,
    0.1: 0.3,
    0.2: 0.1,
    0.3: 0.1,
    0.4: 0.06,
    0.5: 0.06,
    0.6: 0.04,
    0.8: 0.04,
}


def p_values(answered: Sequence[int], wrong: Sequence[int], max_error: float) -> Array:
    """For each threshold, the chance of this few wrong answers if its error were `max_error`."""
    return np.where(np.array(answered) > 0, binom.cdf(wrong, answered, max_error), 1.0)


def certified(
    answered: Sequence[int], wrong: Sequence[int], max_error: float, confidence: float
) -> list[int]:
    """The indices of thresholds that all keep the guarantee, with probability `confidence`."""
    return passing(p_values(answered, wrong, max_error), confidence)


def passing(by_threshold: Array, confidence: float) -> list[int]:
    """The indices of the p-values that pass, by the fallback procedure (Wiens, 2003).

    Going up the grid, a test that succeeds hands its significance level on to the next, and one
    that fails loses it.
    """
    passed, level = [], 0.0
    for index, p_value in enumerate(by_threshold):
        level += (1 - confidence) * _SHARES.get(THRESHOLDS[index], 0.0)
        if level > 0 and p_value <= level:
            passed.append(index)
        else:
            level = 0.0
    return passed


def fewest_answers(max_error: float, confidence: float) -> int:
    """No threshold that answers fewer can pass its test, even if none of them is wrong."""
    level = (1 - confidence) * max(_SHARES.values())  # The most that a first test can have.
    return math.ceil(math.log(level) / math.log(1 - max_error))
