"""Add the passages' column to a table, for an answer that must come from them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from rds_guard.scoring.kinds.relation import AGREEMENT, Relation
from rds_guard.scoring.kinds.texts import Texts
from rds_guard.scoring.passages.column import cells_of_claims
from rds_guard.scoring.passages.facts import passages_in
from rds_guard.scoring.passages.fields import FieldChecker
from rds_guard.scoring.rows import Row, Table
from rds_guard.scoring.text.blocks import Span

NO_PASSAGES = "The conversation has a question, but no passage to answer from."


class NothingToCheckError(Exception):
    """The conversation has nothing that the answer could come from. The message says so."""


def with_passages(table: Table, answer: str, texts: Texts, *, is_alone: bool) -> Table:
    """With `is_alone`, the table has no other column."""
    if answer in texts.data:
        rows = [*_of_fields(table.rows, answer, texts)]
        if is_alone and not any(row.passages for row in rows):
            raise NothingToCheckError("The reply has no id, amount or name to look for.")
        return replace(table, rows=rows)
    if not passages_in(texts.conversation):
        raise NothingToCheckError(NO_PASSAGES)
    if not texts.said[answer].strip():
        return table
    cells = cells_of_claims(answer, texts)
    if texts.worded[answer] != answer:  # Their offsets are in another text.
        worst = min((cell for _, cell in cells), default=AGREEMENT)
        return replace(table, rows=[row._replace(passages=worst) for row in table.rows])
    # To say that the passages have no answer is fine, whatever the samples say.
    own = [row for row in table.rows if row.is_claim]
    nothing = Row({}, table.rows[0].span, is_claim=False, passages=AGREEMENT)
    return replace(table, rows=_of_words(own, cells) or [nothing])


def _of_words(rows: Sequence[Row], cells: Sequence[tuple[Span, Relation]]) -> list[Row]:
    left, found = dict(cells), []
    for row in rows:
        start, end = row.span or (0, 0)
        is_whole = (start, end) in left
        covered = [(start, end)] if is_whole else [s for s in left if start <= s[0] and s[1] <= end]
        found.append(row._replace(passages=min(map(left.pop, covered), default=AGREEMENT)))
    found += [Row({}, span, passages=cell) for span, cell in left.items()]
    return sorted(found, key=lambda row: row.span or ())


def _of_fields(rows: Sequence[Row], answer: str, texts: Texts) -> Iterator[Row]:
    checker, words = FieldChecker(texts), texts.beside.get(answer, "")
    cells = {}
    if words and passages_in(texts.conversation) and words in (part := texts.of([words])).worded:
        cells = {words[slice(*span)]: cell for span, cell in cells_of_claims(words, part)}
    for row in rows:
        if row.path is None and row.tool is None:
            yield row._replace(passages=cells.get(row.text))
        else:
            value = None if row.path is None or isinstance(row.value, list) else row.value
            yield row._replace(passages=checker.cell(value, is_argument=row.tool is not None))
