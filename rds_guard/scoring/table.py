"""Fill the table for one answer, by the kind of answer that it is."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from rds_guard.errors import EncoderError
from rds_guard.scoring import direct
from rds_guard.scoring.agent_steps import with_other_routes
from rds_guard.scoring.claim_rows import claim_rows, if_identical
from rds_guard.scoring.claims import read_claims
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.evidence import Evidence
from rds_guard.scoring.field_rows import field_rows
from rds_guard.scoring.kinds.meaning import Meaning
from rds_guard.scoring.kinds.read import read_answers
from rds_guard.scoring.kinds.reading import Courtesy, Formal, Program, Reading, Structure
from rds_guard.scoring.kinds.relation import AGREEMENT, Relation, conflict
from rds_guard.scoring.kinds.texts import Texts
from rds_guard.scoring.passages.column import how_far_stated
from rds_guard.scoring.rows import Row, Table
from rds_guard.scoring.text.blocks import whole_span
from rds_guard.scoring.text.sentences import split_sentences


def fill_table(
    answer: str, samples: Sequence[str], peers: Sequence[str], texts: Texts, encoder: Encoder
) -> Table:
    if not encoder.has_worked:
        encoder(["Hello."])  # So that a broken one fails early, even if no comparison needs it.
    try:
        table = _filled(answer, [*samples, *peers], peers, texts, Meaning(encoder))
        return with_other_routes(table, answer, [*samples, *peers], texts)
    except EncoderError:
        raise
    except Exception:
        # The direct answer couldn't be read. That must neither pass unseen nor fail the call.
        said = texts.said[answer]
        cells = {r: if_identical(said == texts.said[r]) for r in (*samples, *peers)}
        return Table(rows=[Row(cells, whole_span(answer), is_unread=True)])


def _filled(
    answer: str, others: Sequence[str], peers: Sequence[str], texts: Texts, meaning: Meaning
) -> Table:
    kind, read, declining, guesses = read_answers(answer, others, texts)
    table = Table(rows=(), kind=kind, declining=declining, guesses=guesses)
    if answer in declining:
        # Where a tool could have been called, replies that all call none agree.
        may_call = (
            texts.conversation.schemas.tools and texts.said[answer] and answer in texts.worded
        )
        alike = (r for r in others if may_call and texts.said[r] and r in texts.worded)
        cells = {r: AGREEMENT for r in alike if r in declining or texts.defers(r) or _only_asks(r)}
        return replace(table, rows=[Row(cells, whole_span(answer), is_claim=False)])
    columns = Counter(reply for reply in others if reply not in declining)
    if isinstance(ours := read.get(answer), Structure):
        return replace(
            table, rows=[*field_rows(answer, ours, Counter(others), read, texts, meaning)]
        )

    evidence = Evidence(answer, columns, texts)
    claims = read_claims(evidence.answer.places, texts.question)
    rows = claim_rows(texts.worded.get(answer, ""), claims, evidence, texts, is_aside=bool(ours))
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
            cells = {r: if_identical(r == answer or texts.question.is_any) for r in columns}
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


def _only_asks(reply: str) -> bool:
    return all(each.endswith("?") for each in split_sentences(reply))
