"""From a table's cells to each claim's uncertainty, and from those to the reply's."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rds_guard.scoring.dispersion import Array
from rds_guard.scoring.kinds.relation import AGREEMENT, Relation, discount_loose_agreement, ramp
from rds_guard.scoring.peer_weights import with_peers
from rds_guard.scoring.replies import Replies
from rds_guard.scoring.rows import Row, Table
from rds_guard.scoring.text import phrases

_ON_CLOSED, _ON_OTHERS = (0.0, 0.45), (0.85, 0.95)
_SEVERAL = 4
_OPEN_KINDS = ("prose", "steps", "list")
_GUESS = 0.5**0.5  # The factor on an agreement for each of its two replies that only guesses.


@dataclass(frozen=True)
class Dissent:
    """A summary of the samples that give an answer but don't agree with a claim."""

    conflicting: int = 0
    silent: int = 0  # The samples that say nothing about it.
    point: str | None = None  # What most of the conflicts are on, such as "value" or "name".
    rivals: tuple[str, ...] = ()  # What the samples say instead, commonest first.


class ScoredRow(NamedTuple):
    row: Row
    cells: Sequence[Relation]  # For each sample, and then each peer.
    weights: Array
    uncertainty: float


def score_rows(table: Table, replies: Replies, sample_weights: Array) -> list[ScoredRow]:
    """Each row's uncertainty is 1 minus its weighted mean agreement.

    Over the row's vectors, that is the mean of two squared distances from the centroid: the
    answer's, and the other replies' average.
    """
    others, count = [*replies.samples, *replies.peers], len(replies.samples)
    declines = [peer in table.declining for peer in replies.peers]
    found = []
    for row in table.rows:
        # A row that only the passages gave has no other cells.
        lacking = AGREEMENT if row.passages and not row.cells and not row.is_direct else None
        cells = [row.cells.get(reply, lacking or Relation(row.stated)) for reply in others]
        if row.is_direct:
            cells = discount_loose_agreement(cells)
            firm = _GUESS if replies.answer in table.guesses else 1.0
            cells = [
                cell._replace(
                    agreement=cell.agreement * firm * (_GUESS if reply in table.guesses else 1)
                )
                for reply, cell in zip(others, cells, strict=True)
            ]
        weights = sample_weights
        if replies.peers:
            weights = with_peers(sample_weights, vectors_of(cells[count:]), declines)
        doubt = 1 - float(weights @ [cell.agreement for cell in cells]) if cells else 0.0
        if row.passages:
            is_closed = row.path or (row.is_direct and table.kind not in _OPEN_KINDS)
            doubt = max(_beside_passages(doubt, len(cells), is_closed), 1 - row.passages.agreement)
        is_measured = cells or row.passages or row.tool or row.path is not None
        doubt = doubt if is_measured and not row.misfit else 1.0
        found.append(ScoredRow(row, cells, weights, doubt))
    return found


def _beside_passages(doubt: float, count: int, is_closed: object) -> float:
    """What the replies' doubt counts, where the passages are the test.

    They can't show that a figure is the one that was asked for, so on a closed answer the replies
    keep their say. On any other claim they must be several, and of one voice.
    """
    if is_closed:
        return doubt * ramp(doubt, *_ON_CLOSED)
    return doubt * ramp(doubt, *_ON_OTHERS) * (count >= _SEVERAL)


def vectors_of(cells: Sequence[Relation]) -> Array:
    """A unit vector for each reply, whose first coordinate is its agreement with the claim.

    The rest of its length lies on an axis that it shares with the replies that have its rival.
    """
    axes: dict[object, int] = {}
    vectors = np.zeros((len(cells), len(cells) + 1))
    for at, cell in enumerate(cells):
        axis = axes.setdefault(cell.rival.casefold() or at, len(axes) + 1)
        vectors[at, 0], vectors[at, axis] = cell.agreement, max(1 - cell.agreement**2, 0) ** 0.5
    return vectors


def dissent_of(cells: Sequence[Relation], others: Sequence[str], table: Table) -> Dissent:
    answering = [
        each for each in zip(others, cells, strict=False) if each[0] not in table.declining
    ]
    conflicts = [(reply, cell) for reply, cell in answering if cell.stance == "conflicts"]
    points = Counter(cell.point for _, cell in conflicts).most_common(1)
    rivals = Counter(
        phrases.as_written(cell.rival, reply) for reply, cell in conflicts if cell.rival
    )
    return Dissent(
        conflicting=len(conflicts),
        silent=sum(cell.stance == "silent" for _, cell in answering),
        point=points[0][0] if points else None,
        rivals=tuple(rival for rival, _ in rivals.most_common()),
    )
