"""What the guard did with the calls of a log, as the records' own verdicts tell it."""

from dataclasses import dataclass

from rds_guard.evaluation.io.records import Record

_OUTCOMES = ("confident", "uncertain", "unscored", "skipped")


@dataclass(frozen=True)
class Live:
    """Shares of the live calls. `skipped` is None if the log doesn't count those."""

    confident: float
    uncertain: float
    unscored: float
    skipped: float | None


class LiveCalls:
    def __init__(self) -> None:
        self.skipped = 0
        self._calls = dict.fromkeys(_OUTCOMES, 0.0)
        self._counts_skipped = True

    def add(self, record: Record) -> None:
        if record.logged_status not in self._calls or "time" not in record.raw:
            return
        self.skipped += (skipped := record.skipped_before or 0)
        self._counts_skipped &= record.skipped_before is not None
        weight = 1 / (record.share or 1)  # A call that was logged at a tenth stands for ten.
        self._calls[record.logged_status] += weight
        self._calls["skipped"] += weight * skipped

    def shares(self) -> Live | None:
        """None if no record is from a log."""
        calls = self._calls if self._counts_skipped else self._calls | {"skipped": 0.0}
        if not (total := sum(calls.values())):
            return None
        confident, uncertain, unscored, skipped = (calls[name] / total for name in _OUTCOMES)
        return Live(confident, uncertain, unscored, skipped if self._counts_skipped else None)
