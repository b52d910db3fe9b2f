"""Early stopping: draw the samples in batches, and stop once more would hardly change the decision.

`benchmarks/early_stop.py` measures the rule. When it changes, raise `STOPPING_RULE`.
"""

import math
from statistics import fmean

from rds_guard.engine.assessment.score_answer import Assessment
from rds_guard.policy import Policy
from rds_guard.scoring.measure import Score, against_thresholds

_FIRST_BATCH = 2
_MOST_GROWTH = 3  # A batch at most triples the number of samples.
# To stop, a claim must lie this many standard errors from its threshold.
_MARGIN_TO_PASS, _MARGIN_TO_FLAG = 1.35, 1.25
# More of them, for each unit by which it stands above the reply's other claims: that is often luck.
_MARGIN_IF_OUTLIER = 1.0


def first_count(policy: Policy) -> int:
    """The number of samples in the first batch. Without early stopping there is only one."""
    return min(_FIRST_BATCH, policy.n) if policy.early_stop else policy.n


def next_count(assessment: Assessment, threshold: float, drawn: int, n: int) -> int:
    """The number of samples to have after the next batch. It is `drawn` if they are enough."""
    most, score = min(_MOST_GROWTH * drawn, n), assessment.score
    if score is None:
        return most if assessment.needs_more_samples else drawn
    enough = next((k for k in range(drawn, n) if _is_clear(score, threshold, k, n)), n)
    # Go half of the way, since the score will move. Each batch is a wait, so none is tiny.
    step = math.ceil(max(enough - drawn, drawn) / 2)
    return drawn if enough == drawn else min(drawn + step, most)


def _is_clear(score: Score, threshold: float, drawn: int, n: int) -> bool:
    """Whether this score, if it came from `drawn` samples, would likely decide as all `n` do.

    A claim's score is treated as the share of samples that disagree, which has a binomial error.
    Peers have all replied by then, so only the samples' share of the weight can still move.
    """
    claims = score.claims or ()
    mean = fmean([claim.uncertainty for claim in claims] or [score.uncertainty])
    # On few samples the worst of many sentences is too high, and falls later. A field's isn't.
    is_words = not any(claim.tool or claim.path is not None for claim in claims)
    to_pass, passes = _MARGIN_TO_PASS / (len(claims) if claims and is_words else 1), True
    for uncertainty, own in against_thresholds(score, threshold):
        error = math.sqrt(own * (1 - own) * (1 / drawn - 1 / n)) * score.sample_share
        extra = _MARGIN_IF_OUTLIER * max(uncertainty - mean, 0)
        if uncertainty > own + (_MARGIN_TO_FLAG + extra) * error:
            return True
        passes &= uncertainty <= own - (to_pass + extra) * error
    return passes
