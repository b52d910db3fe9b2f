"""What to tell a user whose records can't prove a guarantee. All of it follows from the counts."""

import math
from collections.abc import Sequence

from scipy.stats import binom

from rds_guard.evaluation.risk_control import certified, fewest_answers

_ENOUGH_TO_PROJECT = 20  # A threshold's error is projected only from this many answers.
_USEFUL = 0.1  # A threshold that answers a smaller share isn't worth having.
_SURE = 0.05  # The significance level for saying that an error is too high.


def refusal(
    answered: Sequence[int],
    wrong: Sequence[int],
    max_error: float,
    confidence: float,
    count: int,
    *,
    advises: bool = True,  # False if some of the wrong answers only count as wrong.
) -> str:
    """`answered` and `wrong` are counts for each threshold, out of `count` labelled records."""
    finding = (
        f"No threshold can guarantee an error of at most {max_error:g} with confidence "
        f"{confidence:g} on these {count} labelled records."
    )
    ways = (_weaker_guarantee, _more_labels) if advises else ()
    advice = (way(answered, wrong, max_error, confidence, count) for way in ways)
    return " ".join(filter(None, [finding, *advice]))


def _weaker_guarantee(
    answered: Sequence[int], wrong: Sequence[int], max_error: float, confidence: float, count: int
) -> str:
    """The best guarantee within reach, if it is better than having no guard at all."""
    unguarded = wrong[-1] / answered[-1] if answered[-1] else 0.0
    for step in range(math.floor(max_error * 100) + 1, math.ceil(unguarded * 100)):
        if passed := certified(answered, wrong, step / 100, confidence):
            share = max(answered[index] for index in passed) / count
            return (
                f"They can guarantee max_error={step / 100:g}, answering {share:.0%}; "
                f"with no guard, {unguarded:.0%} are wrong."
            )
    return ""


def _more_labels(
    answered: Sequence[int], wrong: Sequence[int], max_error: float, confidence: float, count: int
) -> str:
    useful = [
        (n, bad) for n, bad in zip(answered, wrong, strict=True) if n and n >= _USEFUL * count
    ]
    is_too_high = [binom.sf(bad - 1, n, max_error) < _SURE for n, bad in useful]
    if useful and all(is_too_high) and min(useful)[0] >= _ENOUGH_TO_PROJECT:
        n, bad = min(useful, key=lambda each: each[1] / each[0])
        return (
            f"At best {bad} of {n} confident answers are wrong, so more labels wouldn't help. "
            "Add peers, or improve the prompt or the model."
        )
    enough = [n if n >= _ENOUGH_TO_PROJECT else 0 for n in answered]
    for scale in (1.1**power for power in range(1, 50)):
        scaled = [int(scale * n) for n in enough], [math.ceil(scale * n) for n in wrong]
        if certified(*scaled, max_error, confidence):
            more = float(f"{math.ceil(count * (scale - 1)):.2g}")
            return f"If these rates hold, it would take about {more:,.0f} more labelled records."
    return (
        "There is too little data to say whether more labels would do it. Even with no mistake, it "
        f"takes at least {fewest_answers(max_error, confidence)} answers that pass the threshold."
    )
