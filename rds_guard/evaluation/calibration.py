"""From records to a policy whose threshold carries a guarantee, or answers a given share."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from rds_guard.errors import CalibrationError, CalibrationWarning, ConfigurationError
from rds_guard.evaluation.advice import refusal
from rds_guard.evaluation.fair_sample import check_same_calls, distinct, groups_to_test
from rds_guard.evaluation.fitting import common_value, fitted_to
from rds_guard.evaluation.grading import UNSURE, Grade, Grader
from rds_guard.evaluation.io.records import Record, Source
from rds_guard.evaluation.labels.apply import LabelledRecords, Labels, unlabelled_in_words
from rds_guard.evaluation.metrics import ThresholdRow, at_threshold
from rds_guard.evaluation.replay import Replay, checked_against, is_skipped, nothing_to_score
from rds_guard.evaluation.risk_control import THRESHOLDS, p_values, passing
from rds_guard.policy import MAX_SAMPLES, Policy
from rds_guard.policy.calibration import Calibration
from rds_guard.scoring.encoders import Encoder, load_encoder
from rds_guard.scoring.measure import calibrated_part
from rds_guard.scoring.methods import find_method

_NEAR_ENOUGH = 0.05  # A share that misses the one asked for by more than this gets a warning.
_MARK_THEM = "Mark those that were skipped, bring back the others, or draw a new sheet."
_NO_MARKS = (
    "The labels mark none of the scored records, and take the place of their own. Mark some rows, "
    "or leave out --labels."
)
_NO_LABELS = (
    "No record has a label or a reference, and a guarantee needs them. Mark some in a sheet from "
    "`rds-guard label` and give it as --labels, or use --answer 0.9, which needs none."
)


@dataclass(frozen=True)
class Goal:
    """Either a guarantee on the error, or a share of the questions to answer."""

    max_error: float | None
    confidence: float
    answer: float | None

    def __post_init__(self) -> None:
        if (self.max_error is None) == (self.answer is None):
            raise ConfigurationError(
                "Give either max_error (--max-error), for a guarantee from labels, "
                "or answer (--answer), the share of questions to answer."
            )
        for name, value in vars(self).items():
            is_share = isinstance(value, Real) and 0 < float(value) < 1
            is_unset = value is None and name != "confidence"
            if not (is_share or is_unset or (name, value) == ("answer", 1)):
                raise ConfigurationError(
                    f"{name}={value!r} must lie between 0 and 1, as 0.1 or 0.9 do."
                )


@dataclass(frozen=True, kw_only=True)
class Calibrated:
    """The policy, and what became of the records."""

    policy: Policy
    records: int
    unscored: int  # Calls that couldn't be scored.
    labelled: int
    skipped: int  # Among those that the goal can use: all, or for a guarantee the labelled ones.
    result: ThresholdRow  # On the rest of those.
    unlabelled: int = 0  # The rows of a sheet that count as wrong for lack of a mark.
    caveats: Sequence[str] = ()  # What counted as wrong without being known to be, and the like.


@dataclass(frozen=True)
class _Case:
    replay: Replay | None  # None for a row with no record, which is taken to pass any threshold.
    correct: dict[int, bool]  # The label of each reply that the policy may select, if it has any.
    share: float | None = None  # As the record's.

    def at(self, threshold: float) -> tuple[float, bool | None]:
        """The uncertainty (infinite if unscored), and whether the selected reply is right."""
        if self.replay is None:
            return 0.0, False
        assessment = self.replay.at(threshold)[1]
        uncertainty = calibrated_part(assessment.score) if assessment.score else math.inf
        return uncertainty, self.correct.get(assessment.selected)


def calibrate(
    records: Source,
    *,
    max_error: float | None = None,
    confidence: float = 0.9,
    policy: Policy | None = None,
    grade: Grade = "auto",
    use_peers: bool = True,
    labels: Labels | None = None,
    answer: float | None = None,
) -> Policy:
    """Find the threshold that answers the most questions while it keeps a guarantee.

    With probability `confidence`, at most `max_error` of the answers that the returned policy calls
    confident are wrong, on questions drawn like these.

    Args:
        records: A records file, or dicts in that format. A guarantee uses those that have a label
            or a reference, which must be a random sample. A row that a sheet's marker left out
            counts as wrong, and so does an answer that `grade="auto"` isn't sure of.
        max_error: The largest share of wrong answers among the confident ones, such as 0.1.
        confidence: The probability that the guarantee holds.
        policy: The other settings. Its `n` and `temperature` are changed to match the records, and
            if it has no peers it gets theirs, by name.
        grade: As in `evaluate`.
        use_peers: False leaves out the peers' replies that the records have.
        labels: As in `evaluate`.
        answer: In place of `max_error`, the share of questions to answer, such as 0.9. It needs no
            labels, and gives no guarantee and no `p_correct`.

    Raises:
        CalibrationError: No threshold can give the guarantee. The message says what could.
        FileError: The records or labels can't be read.
        JudgeError: The policy's judge fails.

    Example:
        ```python
        from rds_guard import calibrate

        calibrate("records.jsonl", max_error=0.1).save("policy.json")
        ```
    """
    if not isinstance(policy, Policy | None):
        raise ConfigurationError(f"policy={policy!r:.60} is not a Policy.")
    goal, start = Goal(max_error, confidence, answer), policy or Policy(n=MAX_SAMPLES)
    given, grader = LabelledRecords(records, labels), Grader(grade, is_strict=answer is None)
    found = calibrate_as_recorded(given, goal, start, grader, use_peers=use_peers)
    result = found.policy
    for caveat in found.caveats:
        warnings.warn(caveat, CalibrationWarning, 2)
    if policy and result.peers and not policy.peers:
        names = ", ".join(result.peer_names)
        warnings.warn(f"The policy now has the records' peers: {names}.", CalibrationWarning, 2)
    if policy and (result.n, result.temperature) != (policy.n, policy.temperature):
        now = f"n={result.n} and temperature={result.temperature:g}"
        warnings.warn(f"The policy now has {now}, as the records do.", CalibrationWarning, 2)
    return result


def calibrate_as_recorded(
    records: LabelledRecords,
    goal: Goal,
    policy: Policy,
    grader: Grader,
    on_record: Callable[[], object] = lambda: None,
    *,
    use_peers: bool = True,
) -> Calibrated:
    """`calibrate` without its warnings about changed settings."""
    counts: Counter[str] = Counter()
    usable, is_guaranteed = [], goal.answer is None
    for record in checked_against(policy, records):
        counts[
            "unscored" if record.is_unscored else "labelled" if record.has_label else "other"
        ] += 1
        if not record.is_unscored and (record.has_label or record.lacks_mark or goal.answer):
            usable.append(record if use_peers else replace(record, peers={}))
    if not usable or (is_guaranteed and not counts["labelled"]):
        if records.unlabelled:
            raise CalibrationError(f"{unlabelled_in_words(records.unlabelled)} {_MARK_THEM}")
        lack = _NO_LABELS if records.keeps_own_labels else _NO_MARKS
        raise CalibrationError(lack if counts["other"] else nothing_to_score(0, counts["unscored"]))
    model, count = common_value(usable, "model"), len(usable)
    if not is_guaranteed:
        records.warn_of_gaps()
    elif records.why_not_random:
        raise CalibrationError(records.why_not_random)
    else:
        check_same_calls(policy, usable := distinct(usable))
    fitted = fitted_to(policy if use_peers else replace(policy, peers=(), calibration=None), usable)
    encoder, cases = load_encoder(fitted.encoder), []
    if not (checked := [record for record in usable if not is_skipped(record, fitted, encoder)]):
        raise CalibrationError(nothing_to_score(len(usable), 0))
    for record in checked:
        cases.append(_case(record, fitted, encoder, grader, is_guaranteed=is_guaranteed))
        on_record()
    calibration, caveats, unlabelled = None, [], 0
    if goal.max_error is None:
        result = _answering(goal.answer or 1, cases, fitted)
    else:
        caveats = [*_caveats(records, checked, grader, repeats=count - len(usable))]
        unknown = [_Case(None, {})] * records.without_record
        unlabelled = len(unknown) + sum(record.lacks_mark for record in checked)
        result = _best_guaranteed(goal.max_error, goal.confidence, cases, unknown, caveats)
        calibration = Calibration(
            max_error=float(goal.max_error),
            confidence=float(goal.confidence),
            threshold=result.threshold,
            records=len(usable) + len(unknown),
            skipped=len(usable) - len(checked),
            answered=result.labelled,
            wrong=result.wrong,
            conditions=fitted.conditions(),
            weighted=_weighted(checked, fitted),
            model=model,
            curve=_curve([case.at(result.threshold) for case in cases]),
        )
    return Calibrated(
        policy=replace(fitted, threshold=result.threshold, calibration=calibration),
        records=counts.total(),
        unscored=counts["unscored"],
        labelled=counts["labelled"],
        skipped=len(usable) - len(checked),
        result=result,
        unlabelled=unlabelled,
        caveats=caveats,
    )


def _caveats(
    given: LabelledRecords, checked: Sequence[Record], grader: Grader, *, repeats: int
) -> Iterator[str]:
    if given.unlabelled:
        yield f"{unlabelled_in_words(given.unlabelled)} They count as wrong. {_MARK_THEM}"
    if unsure := grader.used[UNSURE]:
        first = next(filter(grader.is_unsure, checked))
        fix = (
            "Mark them in a sheet from `rds-guard label --unsure`, and give it as --labels."
            if given.keeps_own_labels
            else "Put right or wrong under `correct` in their rows."
        )
        yield (
            f"The grader isn't sure of {unsure:,} answers, such as that of {first.id!r:.60}, so "
            f"they count as wrong. {fix}"
        )
    if repeats:
        yield f"{repeats:,} records repeat another's id and question, and are left out."


def _case(
    record: Record, policy: Policy, encoder: Encoder, grader: Grader, *, is_guaranteed: bool
) -> _Case:
    if is_guaranteed:
        # A calibrated guard leaves out the answer's own logprobs, which an app may not ask for.
        record = replace(record, answer=replace(record.answer, logprob=None))
    needs_peers = is_guaranteed and bool(policy.peers)
    replay = Replay(record, policy, encoder, THRESHOLDS, needs_peers=needs_peers)
    selectable = {0, *replay.selectable}
    if record.lacks_mark and is_guaranteed:
        return _Case(replay, dict.fromkeys(selectable, False), record.share)
    labels = {at: _label(grader, record, at) for at in selectable if record.has_label}
    return _Case(replay, labels, record.share)


def _row_at(threshold: float, cases: Sequence[_Case]) -> ThresholdRow:
    return at_threshold(threshold, *zip(*(case.at(threshold) for case in cases), strict=True))


def _best_guaranteed(
    max_error: float,
    confidence: float,
    cases: list[_Case],
    unknown: list[_Case],
    caveats: Sequence[str],
) -> ThresholdRow:
    """A threshold must pass in every group. The first group has all the cases."""
    tables, p_value = [], np.zeros(len(THRESHOLDS))
    for members, why in groups_to_test([case.share for case in cases]):
        group = [cases[at] for at in members] + unknown
        tables.append([_row_at(threshold, group) for threshold in THRESHOLDS])
        answered, wrong = [row.labelled for row in tables[-1]], [row.wrong for row in tables[-1]]
        p_value = np.maximum(p_value, p_values(answered, wrong, max_error))
        if not (passed := passing(p_value, confidence)):
            finding = refusal(
                answered, wrong, max_error, confidence, len(group), advises=not caveats
            )
            raise CalibrationError(" ".join(filter(None, [why, finding, *caveats])))
    most = max(tables[0][index].labelled for index in passed)
    tied = [tables[0][index] for index in passed if tables[0][index].labelled == most]
    return tied[len(tied) // 2]


def _answering(share: float, cases: Sequence[_Case], policy: Policy) -> ThresholdRow:
    """The lowest threshold that answers at least this share."""

    def first_enough(thresholds: Sequence[float]) -> ThresholdRow:
        rows = (_row_at(threshold, cases) for threshold in thresholds)
        return next((row for row in rows if row.answered >= share), _row_at(thresholds[-1], cases))

    found = first_enough(THRESHOLDS)
    if policy.judge is None and found.threshold:  # A judge has ruled for the grid's steps only.
        finer = (round(found.threshold - step / 10_000, 4) for step in range(99, -1, -1))
        found = first_enough([*finer])
    if abs(found.answered - share) > _NEAR_ENOUGH:
        warnings.warn(
            f"No threshold answers {share:.0%} of these records, since many have the same score or "
            f"none. The threshold {found.threshold:g} answers {found.answered:.0%}.",
            CalibrationWarning,
            stacklevel=4,
        )
    return found


def _label(grader: Grader, record: Record, selected: int) -> bool:
    label = grader.sample(record, selected - 1) if selected else grader.answer(record)
    if label is None:
        raise CalibrationError(
            f"{record.where}: select='central' may reply with a sample, so the samples must be "
            "graded too. Add 'sample_correct' or a 'reference'."
        )
    return label


def _weighted(records: Sequence[Record], policy: Policy) -> bool | None:
    has = {all(s.logprob is not None for s in record.samples[: policy.n]) for record in records}
    is_used = policy.n and find_method(policy.method).likelihood_power
    return has.pop() if len(has) == 1 and is_used else None


def _curve(points: Sequence[tuple[float, bool | None]]) -> tuple[tuple[float, float], ...]:
    """An isotonic fit of the chance of being right against uncertainty."""
    from sklearn.isotonic import IsotonicRegression

    # Two pseudo-counts, a wrong answer at 0 and a right one at 1, keep the fit from reaching
    # certainty on a lucky run.
    known = [(0.0, False), (1.0, True), *(point for point in points if point[0] <= 1)]
    fit = IsotonicRegression(increasing=False).fit(*np.array(known, dtype=float).T)
    pairs = zip(fit.X_thresholds_.tolist(), fit.y_thresholds_.round(6).tolist(), strict=True)
    return tuple(pairs)
