"""Early stopping: draw the samples in batches, and stop once more wouldn't change the decision."""

import math

from rds_guard.engine.assessment.score_answer import Assessment
from rds_guard.policy import Policy
from rds_guard.scoring.measure import against_thresholds

_CHECKPOINTS = (2, 5, 10, 20, 40, 80, 160, 320, 640)
# To stop early, the score must lie this many standard errors from the threshold. Passing an answer
# takes more, because letting a wrong one through is the worse mistake.
_MARGIN_TO_PASS = 1.35
_MARGIN_TO_FLAG = 0.8


def sample_counts(policy: Policy) -> list[int]:
    """The total number of samples after each batch. Without early stopping there is one batch."""
    return [count for count in _CHECKPOINTS if policy.early_stop and count < policy.n] + [policy.n]


def can_stop(assessment: Assessment, threshold: float, drawn: int, n: int) -> bool:
    """Whether the remaining samples, up to `n`, are unlikely to change the decision.

    The score is treated as the share of samples that disagree, which has a binomial error. Peers
    have all replied by then, so only the samples' share of the weight can still move.
    """
    if drawn == n or assessment.score is None:
        return drawn == n or not assessment.needs_more_samples
    score, is_clear = assessment.score, True
    for uncertainty, own in against_thresholds(score, threshold):
        error = math.sqrt(own * (1 - own) * (1 / drawn - 1 / n)) * score.sample_share
        if uncertainty > own + _MARGIN_TO_FLAG * error:
            return True
        is_clear &= uncertainty <= own - _MARGIN_TO_PASS * error
    return is_clear
