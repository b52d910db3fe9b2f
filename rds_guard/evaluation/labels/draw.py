"""Add records to a label sheet: a random sample, or those that the grader is unsure of."""

import heapq
import json
import os
import random
import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from rds_guard.errors import ConfigurationError, FileError
from rds_guard.evaluation.grading import UNSURE, Grader
from rds_guard.evaluation.io.label_sheet import ORDER, Sheet, add_rows, read_sheet
from rds_guard.evaluation.io.records import Record, read_records
from rds_guard.evaluation.labels.marks import Entry, entries_in
from rds_guard.evaluation.labels.rows import Matcher, row_of, shows_answer
from rds_guard.files import PathLike, check_writable

_chance = random.SystemRandom()


@dataclass(frozen=True)
class Drawn:
    added: int
    rows: int  # In the sheet now.
    marked: int
    left: int  # The records that could still be drawn.


def draw_for_labelling(
    records: PathLike, output: PathLike, count: int, *, only_unsure: bool = False
) -> Drawn:
    """Add `count` random records that the sheet doesn't have yet.

    They are in random order too, so the rows up to any number are a random sample.
    """
    if Path(output).suffix.lower() not in (".csv", ".tsv", ".xlsx"):
        raise ConfigurationError(f"{output} must end in .xlsx, .csv or .tsv.")
    check_writable(output, records)
    entries = entries_in(_saved(output))
    if any((entry.order == UNSURE) != only_unsure for entry in entries):
        raise FileError(
            f"{output} was drawn {'without' if only_unsure else 'with'} --unsure, and the two "
            "kinds of row can't be mixed. Use a new sheet."
        )
    matcher, grader, total = Matcher(entries), Grader(), 0

    def candidates() -> Iterator[Record]:
        nonlocal total
        for record in read_records(records):
            _check_answers(rows := matcher.rows_of(record), record)
            if not (rows or record.is_unscored) and (not only_unsure or grader.is_unsure(record)):
                total += 1
                yield record

    chosen = heapq.nsmallest(count, candidates(), key=lambda _: _chance.random())
    if entries and not matcher.found:
        raise FileError(f"None of the rows of {output} is in {records}. Use a new sheet for it.")
    # Reading the records may have taken minutes, in which marks were saved.
    entries = entries_in(sheet := _saved(output))
    matcher = Matcher(entries)
    chosen = [record for record in chosen if not matcher.rows_of(record)]
    name = next((e.digest.sheet for e in entries if e.digest.sheet), f"s{secrets.token_hex(3)}")
    own = [entry for entry in entries if entry.digest.sheet in (name, "")]
    last = max([0, *(entry.number or len(own) for entry in own)])
    rows = [
        row_of(record, name) | (_to_settle(record) if only_unsure else {ORDER: str(number)})
        for number, record in enumerate(chosen, last + 1)
    ]
    if rows:
        add_rows(output, sheet, rows)
    marked = sum(entry.correct is not None if only_unsure else entry.is_marked for entry in entries)
    return Drawn(len(rows), len(entries) + len(rows), marked, total - len(rows))


def _saved(path: PathLike) -> Sheet:
    return read_sheet(path) if os.path.exists(path) and os.path.getsize(path) else Sheet()


def _check_answers(rows: Sequence[Entry], record: Record) -> None:
    for row in rows:
        has_own_reference = row.references and row.order != UNSURE
        if not (has_own_reference or shows_answer(row, record)):
            raise FileError(
                f"{row.where}: it has another answer than {record.where}, so a mark on it "
                "wouldn't count. For records that were made again, use a new sheet."
            )


def _to_settle(record: Record) -> dict[str, str]:
    first, *others = record.references
    shown = json.dumps(record.references, ensure_ascii=False) if others else first
    # Without its last columns, such a row must not pass for one of a random sample.
    return {"id": f"{UNSURE} {record.id}", "reference": shown, ORDER: UNSURE}
