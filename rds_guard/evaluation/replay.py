"""Replay a policy on stored records, through the same functions that a live call uses."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from rds_guard.engine.assess import Assessment, assess, min_samples
from rds_guard.engine.early_stop import can_stop, sample_counts
from rds_guard.engine.skipping import reason_to_skip
from rds_guard.evaluation.io.records import Record, Source, read_records
from rds_guard.policy import Policy
from rds_guard.scoring.encoders import Encoder, load_encoder
from rds_guard.scoring.readers.structured import calls_tools
from rds_guard.scoring.score import Score

_FIGURES = ("uncertainty", "rds", "rds_w", "rds_l2", "eigen_embed")


def is_skipped(record: Record, policy: Policy, encoder: Encoder) -> bool:
    """Whether the guard would leave this call unchecked. A share counts as "auto"."""
    reason = reason_to_skip(
        policy, encoder, record.conversation, wants_structure=record.is_structured
    )
    return reason is not None and not calls_tools(record.answer.text)


class Replay:
    """One record's assessment after each batch of samples, so that any threshold can be tried."""

    def __init__(self, record: Record, policy: Policy, encoder: Encoder) -> None:
        self._n = policy.n
        self._assessments: dict[int, Assessment] = {}
        encoder = encoder.remembering()
        for count in sample_counts(policy):
            samples = record.samples[:count]
            self._assessments[count] = (
                assess(policy, encoder, record.conversation, record.answer, samples)
                if len(samples) >= min_samples(policy, count)
                else Assessment(needs_more_samples=True)
            )

    def at(self, threshold: float) -> tuple[int, Assessment]:
        """The number of samples that the policy draws at this threshold, and their assessment."""
        return next(
            (drawn, assessment)
            for drawn, assessment in self._assessments.items()
            if can_stop(assessment, threshold, drawn, self._n)
        )

    @property
    def selectable(self) -> set[int]:
        """The replies that the policy may select: 0 is the answer, and 1 the first sample."""
        return {assessment.selected for assessment in self._assessments.values()}


def scored_rows(records: Source, policy: Policy, *, all_samples: bool) -> Iterator[dict[str, Any]]:
    """Yield each record as it was read, with its scores and status added."""
    encoder = load_encoder(policy.encoder)
    for record in read_records(records):
        count = len(record.samples) if all_samples else min(policy.n, len(record.samples))
        fitted = policy if count == policy.n else replace(policy, n=count, calibration=None)
        drawn, assessment = Replay(record, fitted, encoder).at(policy.cutoff)
        result = assessment.score
        row = {
            **record.raw,
            **{name: getattr(result, name, None) for name in _FIGURES},
            "status": assessment.status(policy.cutoff),
            "p_correct": _p_correct(fitted, record, result) if result else None,
            "method": policy.method,
            "threshold": policy.cutoff,
            "n": drawn,
        }
        if policy.select == "central":
            row["reply"] = (record.answer, *record.samples)[assessment.selected].text
        yield row


def _p_correct(policy: Policy, record: Record, result: Score) -> float | None:
    if (calibration := policy.calibration) is None or policy.departures():
        return None
    if calibration.mismatches(record.model, record.temperature, result.rds_w is not None):
        return None
    return calibration.p_correct(result.uncertainty)
