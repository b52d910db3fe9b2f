"""What an evaluation says of single claims: which fields are doubted, and how rightly."""

import re
from collections import Counter
from collections.abc import Sequence

from rds_guard.evaluation.io.records import Record
from rds_guard.evaluation.metrics import auroc
from rds_guard.evaluation.results import DoubtedField
from rds_guard.verdict import Claim

_MAX_FIELDS = 20


class ClaimSummary:
    def __init__(self) -> None:
        self._seen: Counter[str] = Counter()
        self._doubted: Counter[str] = Counter()
        self._uncertainties: list[float] = []
        self._correct: list[bool] = []

    def add(self, record: Record, claims: Sequence[Claim]) -> None:
        fields = [claim for claim in claims if claim.tool or claim.path is not None]
        self._seen.update({*map(_pattern, fields)})
        self._doubted.update({_pattern(claim) for claim in fields if claim.reason})
        for claim in claims:
            if (is_wrong := _is_wrong(claim, record)) is not None:
                self._uncertainties.append(claim.uncertainty)
                self._correct.append(not is_wrong)

    def most_doubted(self) -> list[DoubtedField]:
        names = sorted(self._doubted, key=lambda name: (-self._doubted[name], name))[:_MAX_FIELDS]
        return [DoubtedField(name, self._doubted[name], self._seen[name]) for name in names]

    def auroc(self) -> float | None:
        return auroc(self._uncertainties, self._correct) if len({*self._correct}) == 2 else None


def _pattern(claim: Claim) -> str:
    """Its name as `Policy.thresholds` would have it, with a star for each index."""
    return (claim.tool or "") + re.sub(r"/\d+(?=/|$)", "/*", claim.path or "") or "(the whole)"


def _is_wrong(claim: Claim, record: Record) -> bool | None:
    if claim.path is not None and record.wrong_fields is not None:
        return any(f"{claim.path}/".startswith(f"{path}/") for path in record.wrong_fields)
    if claim.start is None or claim.end is None or record.wrong_spans is None:
        return None
    return any(start < claim.end and claim.start < end for start, end in record.wrong_spans)
