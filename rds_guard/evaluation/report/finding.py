"""Say plainly whether the guard helps on a set of records."""

from statistics import fmean

from rds_guard.evaluation.results import Evaluation

_NEAR_CHANCE = 0.55  # An AUROC.
_CLEAR_GAP = 0.15  # Between the shares of wrong and of right answers that are stopped.


def finding(evaluation: Evaluation) -> str:
    result = evaluation.methods[evaluation.method]
    stopped: dict[bool | None, list[bool]] = {True: [], False: [], None: []}
    for uncertainty, is_right in zip(evaluation.uncertainties, evaluation.correct, strict=True):
        stopped[is_right].append(uncertainty > evaluation.threshold)
    if not (stopped[True] and stopped[False]):
        return (
            "These records can't show whether the guard helps. That takes labels of both right "
            "and wrong answers."
        )
    wrong, right = fmean(stopped[False]), fmean(stopped[True])
    facts = f"It stops {wrong:.0%} of the wrong answers and {right:.0%} of the right ones."
    if result.auroc is None or result.low is None or result.high is None:
        return f"These records can't show whether the guard helps: it {result.reason}. {facts}"
    facts += (
        f" Its AUROC is {100 * result.auroc:.0f} ({100 * result.low:.0f} to "
        f"{100 * result.high:.0f}), where chance is 50."
    )
    if result.low > 0.5 and wrong > right:
        degree = "" if wrong - right >= _CLEAR_GAP else " only a little"
        return f"The guard helps{degree} on these records. {facts}"
    if result.low > 0.5:
        return f"The guard does not help at this threshold, but would at another. {facts}"
    if result.auroc > _NEAR_CHANCE:
        return f"There are too few labels to show that the guard helps. {facts}"
    return (
        f"The guard does not help on these records. {facts} Check the labels. If the model is "
        "wrong in the same way each time, add peers, or use grounded=True with passages."
    )
