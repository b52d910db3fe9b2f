"""Change a policy to match the conditions under which a set of records was drawn."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from rds_guard.errors import CalibrationError, CalibrationWarning
from rds_guard.evaluation.io.records import Record
from rds_guard.evaluation.replay import peers_in
from rds_guard.policy import Policy


def common_value(records: Sequence[Record], field: str) -> Any:
    values = {getattr(record, field) for record in records} - {None}
    if len(values) > 1:
        raise CalibrationError(
            f"The records have more than one {field}: {sorted(values)[:3]}. "
            f"Calibrate on records that share one {field}."
        )
    return next(iter(values), None)


def fitted_to(policy: Policy, records: Sequence[Record]) -> Policy:
    """The policy, with the `n`, temperature and peers with which the records were drawn."""
    # Samples that were lost count, or the policy would ask for as few as happened to be left.
    asked = [each.asked_for for each in records if each.asked_for and not each.stopped_early]
    middle = sorted(len(record.samples) for record in records)[len(records) // 2]
    typical = min(asked, default=middle) if all(each.samples for each in records) else 0
    early = [len(record.samples) for record in records if record.stopped_early]
    if early and min(early) < policy.n:
        # How many samples a call got depended on how they came out, so only the first are fair.
        typical = min(early)
        message = f"The calls stopped early, so only their first {typical} samples can be used."
        warnings.warn(f"{message} Log without early_stop to use all.", CalibrationWarning, 2)
    drawn = records if min(policy.n, typical) else ()
    temperature = common_value(drawn, "temperature") or policy.temperature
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
