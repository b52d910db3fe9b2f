"""The table that scoring fills: a row for each claim, and a column for each other reply."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rds_guard.errors import EncoderError
from rds_guard.scoring import direct, support
from rds_guard.scoring.claims import WordedClaim, read_claims
from rds_guard.scoring.conflicts import conflicts_with
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.evidence import Evidence
from rds_guard.scoring.kinds.json.compare import compare_fields
from rds_guard.scoring.kinds.json.spans import value_spans
from rds_guard.scoring.kinds.meaning import Meaning
from rds_guard.scoring.kinds.read import read_answers
from rds_guard.scoring.kinds.reading import Courtesy, Formal, Program, Reading, Structure
from rds_guard.scoring.kinds.relation import AGREEMENT, Relation, conflict
from rds_guard.scoring.kinds.texts import Texts
from rds_guard.scoring.passages.column import how_far_stated
from rds_guard.scoring.text.blocks import Span, whole_span

_CONTRADICTED = 0.4  # The share of the replies that makes a heading a claim, by contradicting it.
_WORTH_READING = 0.15  # Below this cost of silence, the passages have little to make up for.


class Row(NamedTuple):
    cells: Mapping[str, Relation]  # By the other reply's text. A reply that declines has none.
    span: Span | None = None
    path: str | None = None
    tool: str | None = None
    text: str = ""  # For a row that may have no span.
    is_claim: bool = True  # False for pleasantries or a refusal, if the answer has nothing else.
    is_direct: bool = False  # It is the direct answer to the question.
    is_unread: bool = False  # A reader failed on it, so only identical text agrees with it.
    passages: Relation | None = None  # Their cell, if the answer must come from them.
    stated: float = 0.0  # How far they state it, and so stand in for a reply that declines.


@dataclass(frozen=True, kw_only=True)
class Table:
    rows: Sequence[Row]
    kind: str | None = None
    declining: frozenset[str] = frozenset()
    guesses: frozenset[str] = frozenset()
    points: Mapping[str, str] = field(default_factory=dict)  # Each reply's direct answer.


def fill_table(
    answer: str, samples: Sequence[str], peers: Sequence[str], texts: Texts, encoder: Encoder
) -> Table:
    if not encoder.has_worked:
        encoder(["Hello."])  # So that a broken one fails early, even if no comparison needs it.
    try:
        return _filled(answer, [*samples, *peers], peers, texts, Meaning(encoder))
    except EncoderError:
        raise
    except Exception:
        # The direct answer couldn't be read. That must neither pass unseen nor fail the call.
        said = texts.said[answer]
        cells = {r: _if_identical(said == texts.said[r]) for r in (*samples, *peers)}
        return Table(rows=[Row(cells, whole_span(answer), is_unread=True)])


def _filled(
    answer: str, others: Sequence[str], peers: Sequence[str], texts: Texts, meaning: Meaning
) -> Table:
    kind, read, declining, guesses = read_answers(answer, others, texts)
    table = Table(rows=(), kind=kind, declining=declining, guesses=guesses)
    if answer in declining:
        return replace(table, rows=[Row({}, whole_span(answer), is_claim=False)])
    columns = Counter(reply for reply in others if reply not in declining)
    if isinstance(ours := read.get(answer), Structure):
        spans = {} if ours.is_call else value_spans(answer)
        fields = compare_fields(ours, {reply: read[reply] for reply in columns}, meaning)
        rows = [Row(f.cells, spans.get(f.path), f.path, f.tool, f.text) for f in fields]
        return replace(table, rows=rows)

    evidence = Evidence(answer, columns, texts)
    claims = read_claims(evidence.answer.places, texts.question)
    rows = _claim_rows(texts.worded.get(answer, ""), claims, evidence, texts, is_aside=bool(ours))
    # One who is asked something and declines counts against an answer, whatever the passages have.
    if declining and (ours or not (texts.question.is_open or texts.question.wants)):
        stated = dict(
            zip((c[:2] for c in claims), how_far_stated(claims, texts).tolist(), strict=True)
        )
        rows = [row._replace(stated=stated.get(row.span or (0, 0), 0.0)) for row in rows]
    if texts.worded.get(answer) != answer:  # Their offsets are in another text.
        rows = [row._replace(span=direct.span_of_part(answer, texts)) for row in rows]
    if ours is None:
        other_form = dict.fromkeys(columns.keys() & texts.data, conflict("form of reply"))
        if not rows:  # Nothing was compared, which is fine only where any answer would do.
            cells = {r: _if_identical(r == answer or texts.question.is_any) for r in columns}
            rows = [Row(cells, whole_span(answer), is_claim=False)]
        return replace(
            table, rows=[row._replace(cells={**row.cells, **other_form}) for row in rows]
        )

    cells = direct.compare(answer, read, columns, peers, texts, meaning)
    rivals = " ".join(cell.rival for cell in cells.values() if cell.rival)
    span = direct.span_of(answer, read, texts, claims, rivals)
    lead = Row(cells, span, is_claim=not isinstance(ours, Courtesy), is_direct=True)
    rows = _beside(lead, rows, ours, is_working=direct.ends_working(ours, texts.question))
    return replace(table, rows=rows, points=direct.points_of(read))


def _claim_rows(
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
            cells = [_if_identical(answer[claim.start : claim.end] in reply) for reply in replies]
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


def _beside(lead: Row, rows: Sequence[Row], ours: Reading, *, is_working: bool) -> list[Row]:
    """Put the direct answer's row among the others, in place of those that it covers."""
    assert lead.span is not None
    kept, cells = [], dict(lead.cells)
    for row in rows if lead.is_claim else ():
        assert row.span is not None
        is_covered = lead.span[0] <= row.span[0] and row.span[1] <= lead.span[1]
        if is_covered and (isinstance(ours, Formal) or not row.is_unread):
            for reply, cell in row.cells.items():
                if _overrules(cell, cells[reply], ours):
                    cells[reply] = cell
        elif is_working:
            # A reply that reaches the same result agrees with the steps that lead to it.
            steps = {r: _at_least(cell, lead.cells[r]) for r, cell in row.cells.items()}
            kept.append(row._replace(cells=steps))
        else:
            kept.append(row)
    return sorted([lead._replace(cells=cells), *kept], key=lambda row: row.span or ())


def _overrules(cell: Relation, by_reader: Relation, ours: Reading) -> bool:
    """Whether a rival to a claim counts in place of what the direct answer's reader found."""
    if not cell.point or (by_reader.point and not by_reader.is_loose):
        return False
    if isinstance(ours, Formal):  # Its reader knows better, except about a program's parameters.
        return isinstance(ours, Program) and not cell.agreement
    return cell.agreement < by_reader.agreement


def _at_least(step: Relation, result: Relation) -> Relation:
    agreement = max(step.agreement, result.agreement)
    return step._replace(agreement=agreement) if result.point else Relation(agreement)


def _if_identical(is_identical: bool) -> Relation:
    return AGREEMENT if is_identical else Relation(0.0)
