"""The rows of a text's claims."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from rds_guard.scoring import support
from rds_guard.scoring.claims import WordedClaim
from rds_guard.scoring.conflicts import conflicts_with
from rds_guard.scoring.evidence import Evidence
from rds_guard.scoring.kinds.relation import AGREEMENT, Relation
from rds_guard.scoring.kinds.texts import Texts
from rds_guard.scoring.passages.column import how_far_stated
from rds_guard.scoring.rows import Row

_CONTRADICTED = 0.4  # The share of the replies that makes a heading a claim, by contradicting it.
_WORTH_READING = 0.15  # Below this cost of silence, the passages have little to make up for.


def claim_rows(
    answer: str, claims: Sequence[WordedClaim], evidence: Evidence, texts: Texts, *, is_aside: bool
) -> list[Row]:
    """Each claim's cells, by what the replies have in its place and by what they leave out."""
    replies = [source.text for source in evidence.sources]
    if not replies:
        return [Row({}, claim[:2]) for claim in claims if not claim.is_label]
    rows, kept, rivals = [], [], []
    for claim in claims:
        try:
            is_unread = claim.places[0].sentence.is_unread
            cells, fits = ([], []) if is_unread else conflicts_with(claim, evidence)
        except Exception:
            is_unread = True
        if is_unread:
            cells = [if_identical(answer[claim.start : claim.end] in reply) for reply in replies]
            fits = [0.0] * len(replies)
        if not claim.is_label or (
            cells and evidence.mean([bool(c.point) for c in cells]) > _CONTRADICTED
        ):
            rows.append(Row(dict(zip(replies, cells, strict=True)), claim[:2], is_unread=is_unread))
            kept.append(claim)
            rivals.append(fits)
    if not rows:
        return rows
    weigh = partial(support.costs_of_silence, kept, np.array(rivals), evidence, is_aside=is_aside)
    if (costs := weigh()).max() > _WORTH_READING:
        costs = np.minimum(costs, weigh(stated=how_far_stated(kept, texts)))
    return [
        row._replace(
            cells={
                reply: cell._replace(agreement=min(cell.agreement, 1 - cost))
                for (reply, cell), cost in zip(row.cells.items(), each, strict=True)
            }
        )
        for row, each in zip(rows, costs.tolist(), strict=True)
    ]


def if_identical(is_identical: bool) -> Relation:
    return AGREEMENT if is_identical else Relation(0.0)
