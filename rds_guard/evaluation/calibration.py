"""From labelled records to a policy whose threshold carries a guarantee."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from rds_guard.errors import CalibrationError, CalibrationWarning, ConfigurationError
from rds_guard.evaluation.grading import Grade, Grader
from rds_guard.evaluation.io.records import Record, Source, read_records
from rds_guard.evaluation.replay import Replay, is_skipped, peers_in
from rds_guard.evaluation.risk_control import THRESHOLDS, certified
from rds_guard.policy import MAX_SAMPLES, Policy
from rds_guard.policy.calibration import Calibration
from rds_guard.scoring.encoders import load_encoder
from rds_guard.scoring.methods import find_method


@dataclass(frozen=True)
class _Case:
    replay: Replay
    correct: dict[int, bool]  # The label of each reply that the policy may select.

    def at(self, threshold: float) -> tuple[float, bool]:
        """The uncertainty (infinite if unscored), and whether the selected reply is right."""
        assessment = self.replay.at(threshold)[1]
        uncertainty = assessment.score.uncertainty if assessment.score else math.inf
        return uncertainty, self.correct[assessment.selected]


def calibrate(
    records: Source,
    *,
    max_error: float,
    confidence: float = 0.9,
    policy: Policy | None = None,
    grade: Grade = "auto",
    use_peers: bool = True,
) -> Policy:
    """Find the threshold that answers the most questions while it keeps a guarantee.

    With probability `confidence`, at most `max_error` of the answers that the returned policy calls
    confident are wrong, on questions drawn like these.

    Args:
        records: A records file, or dicts in that format. Each needs a label or a reference.
        max_error: The largest share of wrong answers among the confident ones, such as 0.1.
        confidence: The probability that the guarantee holds.
        policy: The other settings. Its `n` and `temperature` are changed to match the records, and
            if it has no peers it gets theirs, by name.
        grade: As in `evaluate`.
        use_peers: False leaves out the peers' replies that the records have.

    Raises:
        CalibrationError: No threshold can give the guarantee. The message says what could.
        FileError: The records can't be read or graded.
        JudgeError: The policy's judge fails.

    Example:
        ```python
        from rds_guard import calibrate

        calibrate("records.jsonl", max_error=0.1).save("policy.json")
        ```
    """
    if not isinstance(policy, Policy | None):
        raise ConfigurationError(f"policy={policy!r:.60} is not a Policy.")
    start = policy or Policy(n=MAX_SAMPLES)
    result, _ = calibrate_as_recorded(
        records, max_error, confidence, start, Grader(grade), use_peers=use_peers
    )
    if policy and result.peers and not policy.peers:
        names = ", ".join(result.peer_names)
        warnings.warn(f"The policy now has the records' peers: {names}.", CalibrationWarning, 2)
    if policy and (result.n, result.temperature) != (policy.n, policy.temperature):
        now = f"n={result.n} and temperature={result.temperature:g}"
        warnings.warn(f"The policy now has {now}, as the records do.", CalibrationWarning, 2)
    return result


def calibrate_as_recorded(
    records: Source,
    max_error: float,
    confidence: float,
    policy: Policy,
    grader: Grader,
    on_record: Callable[[], object] = lambda: None,
    *,
    use_peers: bool = True,
) -> tuple[Policy, Calibration]:
    """`calibrate` without its warnings about changed settings. It returns the calibration too."""
    for name, value in (("max_error", max_error), ("confidence", confidence)):
        if not (isinstance(value, Real) and 0 < float(value) < 1):
            raise ConfigurationError(
                f"{name}={value!r} must lie between 0 and 1, as 0.1 or 0.9 do."
            )
    listed = [each if use_peers else replace(each, peers={}) for each in read_records(records)]
    model = _common_value(listed, "model")
    fitted = _fitted_to(
        policy if use_peers else replace(policy, peers=(), calibration=None), listed
    )
    encoder, cases = load_encoder(fitted.encoder), []
    checked = [record for record in listed if not is_skipped(record, fitted, encoder)]
    if not checked:
        raise CalibrationError(
            f"The policy's `check` skips all {len(listed)} records, so there is nothing to "
            "calibrate on. Add questions that can be answered wrongly, or use check='always'."
        )
    for record in checked:
        # A calibrated guard leaves out the answer's own logprobs, which an app may not ask for.
        without = replace(record, answer=replace(record.answer, logprob=None))
        replay = Replay(without, fitted, encoder, THRESHOLDS, needs_peers=bool(fitted.peers))
        labels = {at: _label(grader, record, at) for at in {0, *replay.selectable}}
        cases.append(_Case(replay, labels))
        on_record()
    answered, wrong = _counts(cases)
    passed = certified(answered, wrong, max_error, confidence)
    if not passed:
        raise CalibrationError(_refusal_message(answered, wrong, max_error, confidence, len(cases)))
    most = max(answered[index] for index in passed)
    tied = [index for index in passed if answered[index] == most]
    best = tied[len(tied) // 2]
    calibration = Calibration(
        max_error=float(max_error),
        confidence=float(confidence),
        threshold=THRESHOLDS[best],
        records=len(listed),
        skipped=len(listed) - len(checked),
        answered=answered[best],
        wrong=wrong[best],
        conditions=fitted.conditions(),
        weighted=_weighted(checked, fitted),
        model=model,
        curve=_curve([case.at(THRESHOLDS[best]) for case in cases]),
    )
    return replace(fitted, threshold=THRESHOLDS[best], calibration=calibration), calibration


def _common_value(records: Sequence[Record], field: str) -> Any:
    values = {getattr(record, field) for record in records} - {None}
    if len(values) > 1:
        raise CalibrationError(
            f"The records have more than one {field}: {sorted(values)[:3]}. "
            f"Calibrate on records that share one {field}."
        )
    return next(iter(values), None)


def _fitted_to(policy: Policy, records: Sequence[Record]) -> Policy:
    """The policy, with the `n`, temperature and peers with which the records were drawn."""
    typical = sorted(len(record.samples) for record in records)[len(records) // 2]
    temperature = _common_value(records, "temperature") or policy.temperature
    recorded = [*dict.fromkeys(name for record in records for name in record.peers)]
    n, peers = min(policy.n, typical), policy.peers or recorded
    fitted = replace(policy, n=n, temperature=temperature, peers=peers, calibration=None)
    replied = Counter(name for record in records for name in peers_in(record, fitted))
    for name in fitted.peer_names:
        if 2 * replied[name] < len(records):
            raise CalibrationError(
                f"Only {replied[name]} of {len(records)} records have a reply from the peer "
                f"{name!r}. Record with it, or name the peers to use, out of: {recorded}."
            )
    return fitted


def _label(grader: Grader, record: Record, selected: int) -> bool:
    label = grader.sample(record, selected - 1) if selected else grader.answer(record)
    if label is None:
        raise CalibrationError(
            f"{record.where}: select='central' may reply with a sample, so the samples must be "
            "graded too. Add 'sample_correct' or a 'reference'."
        )
    return label


def _counts(cases: Sequence[_Case]) -> tuple[list[int], list[int]]:
    """For each threshold, the number of answers that pass, and of wrong ones among them."""
    answered, wrong = [], []
    for threshold in THRESHOLDS:
        labels = [right for u, right in (case.at(threshold) for case in cases) if u <= threshold]
        answered.append(len(labels))
        wrong.append(labels.count(False))
    return answered, wrong


def _weighted(records: Sequence[Record], policy: Policy) -> bool | None:
    has = {all(s.logprob is not None for s in record.samples[: policy.n]) for record in records}
    return has.pop() if len(has) == 1 and find_method(policy.method).likelihood_power else None


def _curve(points: Sequence[tuple[float, bool]]) -> tuple[tuple[float, float], ...]:
    """An isotonic fit of the chance of being right against uncertainty."""
    from sklearn.isotonic import IsotonicRegression

    # Two pseudo-counts, a wrong answer at 0 and a right one at 1, keep the fit from reaching
    # certainty on a lucky run.
    known = [(0.0, False), (1.0, True), *(point for point in points if point[0] <= 1)]
    fit = IsotonicRegression(increasing=False).fit(*np.array(known, dtype=float).T)
    pairs = zip(fit.X_thresholds_.tolist(), fit.y_thresholds_.round(6).tolist(), strict=True)
    return tuple(pairs)


def _refusal_message(
    answered: list[int], wrong: list[int], max_error: float, confidence: float, count: int
) -> str:
    parts = [
        f"No threshold can guarantee an error of at most {max_error:g} with confidence "
        f"{confidence:g} on these {count} records."
    ]
    for error in (step / 100 for step in range(math.floor(max_error * 100) + 1, 100)):
        if passed := certified(answered, wrong, error, confidence):
            share = max(answered[index] for index in passed) / count
            parts.append(f"They can guarantee max_error={error:g}, answering {share:.0%}.")
            break
    for scale in (1.1**power for power in range(1, 75)):
        scaled = [int(scale * n) for n in answered], [math.ceil(scale * n) for n in wrong]
        if certified(*scaled, max_error, confidence):
            more = float(f"{math.ceil(count * (scale - 1)):.2g}")
            parts.append(f"At these rates it would take about {more:,.0f} more labelled records.")
            break
    else:
        parts.append(
            "At these rates more labels wouldn't help: too many confident answers are wrong."
        )
    return " ".join(parts)
