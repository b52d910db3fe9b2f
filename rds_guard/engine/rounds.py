"""Early stopping: how many samples to have drawn at each look, and when a look is enough."""

import math

from rds_guard.engine.assess import Assessment
from rds_guard.policy import Policy

_LOOKS = (2, 5)  # Then doubling.
# Standard errors that must lie between the score and the threshold. Passing takes more,
# since letting a doubtful answer through is the worse mistake.
_TO_PASS = 1.35
_TO_STOP = 0.8


def rounds(policy: Policy) -> list[int]:
    """The number of samples in hand after each round."""
    looks = [*_LOOKS, *(_LOOKS[-1] * 2**power for power in range(1, 8))] * policy.early_stop
    return [count for count in looks if count < policy.n] + [policy.n]


def settles(assessment: Assessment, threshold: float, drawn: int, n: int) -> bool:
    """Whether the rest of the n samples are unlikely to change the decision.

    The score is treated as a share of dissenting samples, which has a binomial error.
    """
    if assessment.score is None:
        return True
    uncertainty = assessment.score.uncertainty
    error = math.sqrt(threshold * (1 - threshold) * (1 / drawn - 1 / n))
    return not threshold - _TO_PASS * error < uncertainty <= threshold + _TO_STOP * error
