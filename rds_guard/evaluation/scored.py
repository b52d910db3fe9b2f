"""Records with their scores added."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from rds_guard.evaluation.records import Record, Source, read_records
from rds_guard.evaluation.replay import Replay
from rds_guard.policy import Policy
from rds_guard.scoring.encoders import load_encoder
from rds_guard.scoring.score import Score

_FIGURES = ("uncertainty", "rds", "rds_w", "rds_l2", "eigen_embed")


def scored_rows(records: Source, policy: Policy, *, all_samples: bool) -> Iterator[dict[str, Any]]:
    """Each record as it was read, and what the policy makes of it."""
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
            row["reply"] = (record.answer, *record.samples)[assessment.chosen].text
        yield row


def _p_correct(policy: Policy, record: Record, result: Score) -> float | None:
    if (calibration := policy.calibration) is None or policy.departures():
        return None
    if calibration.mismatches(record.model, record.temperature, result.rds_w is not None):
        return None
    return calibration.p_correct(result.uncertainty)
