"""Replay a policy on stored records, through the same functions that a live call uses."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from rds_guard.engine.assessment.score_answer import Assessment, assess, min_samples
from rds_guard.engine.candidate import Candidate
from rds_guard.engine.reporting.log import scoring_conditions
from rds_guard.engine.sampling.early_stop import first_count, next_count
from rds_guard.engine.skipping import decide, is_left_out
from rds_guard.errors import CalibrationWarning, FileError
from rds_guard.evaluation.io.records import Record, Source, read_records
from rds_guard.policy import Policy
from rds_guard.scoring.encoders import Encoder, load_encoder
from rds_guard.scoring.judges import load_judge
from rds_guard.scoring.measure import Score, calibrated_part
from rds_guard.scoring.text.json_text import parse_json
from rds_guard.scoring.tool_calls import split_calls, tool_calls_in

_FIGURES = ("uncertainty", "rds", "rds_w", "rds_l2", "eigen_embed")


def is_skipped(record: Record, policy: Policy, encoder: Encoder) -> bool:
    """Whether the guard would leave this call unchecked. A share counts as "auto"."""
    decision = decide(policy, encoder, record.conversation, wants_structure=record.is_structured)
    words, calls = split_calls(record.answer.text)
    answer = replace(record.answer, text=words, calls=tool_calls_in(parse_json(calls)))
    given = answer, record.conversation, encoder
    return decision.skips(*given) or is_left_out(policy, *given)


def checked_against(policy: Policy, records: Iterable[Record]) -> Iterator[Record]:
    """The records, with one warning if any was logged under another way of scoring."""
    now, has_warned = scoring_conditions(policy), False
    for record in records:
        if not (record.samples or record.is_unscored or policy.grounded or record.peers):
            raise FileError(
                f"{record.where}: it has no samples. Add --grounded to check it against its "
                "passages, or record it with 2 or more."
            )
        changed = [
            f"{name} was {then!r:.60}, and is now {now[name]!r}"
            for name, then in record.scored_with.items()
            if now.get(name, then) != then
        ]
        if changed and not has_warned:
            has_warned = True
            warnings.warn(
                f"These calls were scored another way when they were logged: {'; '.join(changed)}. "
                "A threshold suits only the settings that it was found with, so give the policy "
                "that you deploy.",
                CalibrationWarning,
                stacklevel=2,
            )
        yield record


def nothing_to_score(skipped: int, unscored: int) -> str:
    """The error for records that are all left out, for one reason or the other."""
    if not skipped:
        return f"All {unscored} calls were unscored. Their `verdict.notes` and samples show why."
    return (
        f"The policy's `check` skips all {skipped} records, so there is nothing to score. "
        "Add questions that can be answered wrongly, or use check='always'."
    )


def peers_in(record: Record, policy: Policy) -> Mapping[str, Candidate]:
    """The record's replies of the policy's peers.

    A policy that names no peers takes all that the record has, unless it is calibrated without.
    """
    names = policy.peer_names
    if not names:
        return {} if policy.calibration else record.peers
    if not record.has_peer_names and len(record.peers) == len(names):
        return dict(zip(names, record.peers.values(), strict=True))
    return {name: record.peers[name] for name in names if name in record.peers}


class Replay:
    """What a live call would make of one record, at each of `thresholds`.

    With `needs_peers`, a record that has none is unscored, as a call is under a calibration.
    """

    def __init__(
        self,
        record: Record,
        policy: Policy,
        encoder: Encoder,
        thresholds: Sequence[float] | None = None,  # By default, the policy's own.
        *,
        needs_peers: bool = False,
    ) -> None:
        self._record, self._policy, self._peers = record, policy, peers_in(record, policy)
        self._is_unscored = record.is_unscored or (needs_peers and not self._peers)
        self._assessments: dict[int, Assessment] = {}
        self._judged: dict[int, Assessment] = {}
        self._encoder = encoder.remembering()
        for threshold in thresholds or [policy.cutoff]:
            drawn, assessment = self._by_rules(threshold)
            if drawn not in self._judged and (pairs := assessment.pairs_to_judge(threshold)):
                self._judged[drawn] = assessment.ruled(load_judge(policy.judge)(pairs), policy)
        self._encoder = encoder  # Its vectors would take much memory, over many records.

    def at(self, threshold: float) -> tuple[int, Assessment]:
        """The number of samples that the policy draws at this threshold, and their assessment."""
        drawn, assessment = self._by_rules(threshold)
        return drawn, self._judged[drawn] if assessment.pairs_to_judge(threshold) else assessment

    def assessed(self, count: int) -> Assessment:
        """On the first `count` samples, with no judge."""
        record, samples = self._record, self._record.samples[:count]
        if self._is_unscored or len(samples) < min_samples(self._policy, count):
            return Assessment(needs_more_samples=not self._is_unscored)
        if count not in self._assessments:
            given = record.conversation, record.answer, samples, self._peers
            self._assessments[count] = assess(self._policy, self._encoder, *given)
        return self._assessments[count]

    def _by_rules(self, threshold: float) -> tuple[int, Assessment]:
        drawn = batches(self._policy, threshold, self.assessed)[-1]
        return drawn, self.assessed(drawn)

    @property
    def selectable(self) -> set[int]:
        """The replies that the policy may select: 0 is the answer, and 1 the first sample."""
        return {assessment.selected for assessment in self._assessments.values()}


def batches(policy: Policy, threshold: float, assessed: Callable[[int], Assessment]) -> list[int]:
    """The number of samples that a call has after each of its batches."""
    counts = [drawn := first_count(policy)]
    while (more := next_count(assessed(drawn), threshold, drawn, policy.n)) > drawn:
        counts.append(drawn := more)
    return counts


def scored_rows(records: Source, policy: Policy, *, all_samples: bool) -> Iterator[dict[str, Any]]:
    """Yield each record as it was read, with its scores and status added."""
    encoder = load_encoder(policy.encoder)
    for record in checked_against(policy, read_records(records)):
        count = len(record.samples) if all_samples else min(policy.n, len(record.samples))
        fitted = policy
        if count != policy.n or (record.logged_status and policy.early_stop):
            # A log has just the samples that the call was scored on, so all of them count.
            early_stop = policy.early_stop and not record.logged_status
            n = count if count > 1 or (not count and policy.grounded) else 2
            names = policy.peers or [*record.peers]
            n, peers = (0, names) if names and not record.samples else (n, policy.peers)
            fitted = replace(policy, n=n, peers=peers, early_stop=early_stop, calibration=None)
        if policy.calibration and not policy.peers:
            record = replace(record, peers={})  # The threshold was calibrated without them.
        replay = Replay(record, fitted, encoder, needs_peers=policy.counts_on_peers)
        drawn, assessment = replay.at(policy.cutoff)
        result, is_whole = (
            assessment.score,
            count == policy.n or (policy.early_stop and record.stopped_early),
        )
        row = {
            **record.raw,
            **{name: getattr(result, name, None) for name in _FIGURES},
            "status": assessment.status(policy.cutoff),
            "p_correct": _p_correct(policy, record, result) if result and is_whole else None,
            "method": policy.method,
            "threshold": assessment.threshold(policy.cutoff),
            "n": drawn if result or not record.is_unscored else 0,
        }
        if policy.select == "central":
            row["reply"] = (record.answer, *record.samples)[assessment.selected].text
        yield row


def _p_correct(policy: Policy, record: Record, result: Score) -> float | None:
    if (calibration := policy.calibration) is None or policy.departures():
        return None
    if len(peers_in(record, policy)) < len(policy.peers):
        return None
    if calibration.mismatches(record.model, record.temperature, result.rds_w is not None):
        return None
    return calibration.p_correct(calibrated_part(result))
