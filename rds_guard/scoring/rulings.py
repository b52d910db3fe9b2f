"""Which pairs of replies the rules leave open, and how a judge's ruling settles one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.kinds.relation import SILENT as SILENT_AGREEMENT
from rds_guard.scoring.kinds.relation import Relation
from rds_guard.scoring.replies import Replies
from rds_guard.scoring.rows import Row, Table

_MAX_PAIRS = 16  # This bounds a judge's time and tokens, whatever N is.
# The least agreement of a loosely compared reply in which a judge finds neither support nor
# conflict. At the default threshold, an answer stays uncertain if all replies are unrelated to it.
_NO_CONFLICT = 0.5
_CLEARLY_SUPPORTED = 0.85  # At this agreement with the passages, a claim is no close call.
_JUDGE = 0.7  # Its share of such a claim's score.


class Ruling(NamedTuple):
    """The chances of each relation to the answer. What they leave of 1 is undecided."""

    agrees: float = 0.0
    conflicts: float = 0.0
    silent: float = 0.0


AGREES, CONFLICTS, SILENT = Ruling(agrees=1.0), Ruling(conflicts=1.0), Ruling(silent=1.0)

Rulings: TypeAlias = Mapping[str, Ruling]  # By the reply's text.


@dataclass(frozen=True)
class OpenPairs:
    """The answer, and the distinct replies whose relation to it is open."""

    conversation: Conversation
    answer: str
    replies: tuple[str, ...]
    points: Mapping[str, str]  # The part of each of these texts that answers the question.
    # Under `grounded`, `replies` are the answer's own claims, and this has the passages for each.
    evidence: Mapping[str, str] = field(default_factory=dict)


Judge: TypeAlias = Callable[[OpenPairs], Rulings]


def open_pairs(table: Table, replies: Replies) -> OpenPairs | None:
    """What a judge may settle: the direct answer, or with none, the claim that is most disputed.

    A rival that the rules are sure of is never open, and nor is code or JSON.
    """
    if replies.grounded:
        return _open_claims(table, replies)
    row, answer = _open_row(table), str(replies.answer)
    shown = tuple(dict.fromkeys(_open_cells(row, table).values()))[:_MAX_PAIRS]
    if row.is_direct:
        points = table.points
    else:
        answer = answer[slice(*row.span or (0, 0))]
        points = {text: text for text in (answer, *shown)}
    if not shown or answer not in points:
        return None
    return OpenPairs(conversation=replies.conversation, answer=answer, replies=shown, points=points)


def _open_claims(table: Table, replies: Replies) -> OpenPairs | None:
    cells = {
        _claim_of(row, replies): cell
        for row in table.rows
        if (cell := row.passages) and cell.quote and cell.agreement < _CLEARLY_SUPPORTED
    }
    closest = sorted(cells, key=lambda claim: cells[claim].agreement)[:_MAX_PAIRS]
    evidence = {claim: cells[claim].quote for claim in cells if claim in closest}
    pairs = OpenPairs(replies.conversation, str(replies.answer), tuple(evidence), {}, evidence)
    return pairs if evidence else None


def _claim_of(row: Row, replies: Replies) -> str:
    return str(replies.answer)[slice(*row.span or (0, 0))]


def _settled_by_passages(cell: Relation, ruling: Ruling | None) -> Relation:
    if ruling is None:
        return cell
    # The judge saw only a few sentences, so the rules' own score keeps a part.
    agreement = _JUDGE * ruling.agrees + (1 - _JUDGE * sum(ruling)) * cell.agreement
    return (
        Relation(agreement, "statement", cell.rival)
        if ruling.conflicts > 0.5
        else Relation(agreement)
    )


def with_rulings(table: Table, rulings: Rulings, replies: Replies) -> Table:
    if replies.grounded:
        settled = [
            row._replace(passages=_settled_by_passages(cell, rulings.get(_claim_of(row, replies))))
            if (cell := row.passages) and cell.quote
            else row
            for row in table.rows
        ]
        return replace(table, rows=settled)
    row = _open_row(table)
    shown = _open_cells(row, table)
    cells = {r: _settled(cell, rulings.get(shown.get(r, ""))) for r, cell in row.cells.items()}
    rows = [each._replace(cells=cells) if each is row else each for each in table.rows]
    return replace(table, rows=rows)


def _open_row(table: Table) -> Row:
    def doubt(row: Row) -> float:
        return sum(1 - cell.agreement for cell in row.cells.values() if cell.quote)

    return max(table.rows, key=lambda row: (row.is_direct, doubt(row)))


def _open_cells(row: Row, table: Table) -> dict[str, str]:
    """For each reply whose cell is open, the text that the judge is shown."""
    if not row.is_direct:
        return {reply: cell.quote for reply, cell in row.cells.items() if cell.quote}
    return {
        reply: reply
        for reply, cell in row.cells.items()
        if (cell.is_loose or cell.stance == "silent") and reply in table.points
    }


def _settled(relation: Relation, ruling: Ruling | None) -> Relation:
    if ruling is None:
        return relation
    # Finding no conflict makes up for other wording, but not for a value or name that is missing.
    least = _NO_CONFLICT if relation.is_loose or relation.quote else 0.0
    if_undecided = least + (1 - least) * relation.agreement
    agreement = ruling.agrees + ruling.silent * SILENT_AGREEMENT + (1 - sum(ruling)) * if_undecided
    if ruling.conflicts > 0.5:
        return Relation(agreement, relation.point or "statement", relation.rival)
    return Relation(agreement)
