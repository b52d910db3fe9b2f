"""Draw a random sample of records for a person to mark, and put the marks on the records."""

import heapq
import os
import random
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import NamedTuple, TypeAlias

from rds_guard.errors import CalibrationWarning, ConfigurationError, FileError
from rds_guard.evaluation.io.fields import as_label, as_references
from rds_guard.evaluation.io.label_sheet import Sheet, add_rows, read_sheet, without_text_mark
from rds_guard.evaluation.io.records import Record, Source, read_records
from rds_guard.files import PathLike, check_writable
from rds_guard.scoring.text.reasoning import without_reasoning

Labels: TypeAlias = PathLike | Mapping[str, bool]

_UNDECIDED = ("?", "-", "n/a", "na", "skip", "unsure", "not sure")  # These count as blank.
_MARKS = ("right", "wrong", "correct", "incorrect")
_LONG_RUN = 5  # Two runs of equal marks this long are seldom chance.
_TURNS = 7  # The latest turns that a row shows, beside the system prompt and the last question.
_LONGEST_CELL = 32_000  # Characters. Excel's limit is 32,767.


class Mark(NamedTuple):
    correct: bool | None
    references: tuple[str, ...] = ()


@dataclass(frozen=True)
class Drawn:
    added: int
    rows: int  # In the sheet now.
    marked: int
    left: int  # The records that could still be drawn.


def draw_for_labelling(records: PathLike, output: PathLike, count: int) -> Drawn:
    """Add `count` random records that the sheet doesn't have yet.

    They are in random order too, so the rows from the top down to any point are a random sample.
    """
    if Path(output).suffix.lower() not in (".csv", ".tsv", ".xlsx"):
        raise ConfigurationError(f"{output} must end in .xlsx, .csv or .tsv.")
    check_writable(output, records)
    sheet = read_sheet(output) if os.path.exists(output) and os.path.getsize(output) else Sheet()
    ids = _Ids(without_text_mark(row.get("id", "")) for _, row in sheet.rows)
    chance, total = random.SystemRandom(), 0

    def candidates() -> Iterator[Record]:
        nonlocal total
        for record in read_records(records):
            if ids.find(record) is None and not record.is_unscored:
                total += 1
                yield record

    chosen = heapq.nsmallest(count, candidates(), key=lambda _: chance.random())
    if sheet.rows and not ids.found:
        raise FileError(f"None of the ids in {output} is in {records}. Use a new sheet for it.")
    marked = len(_marks_in(sheet)[0])
    if chosen:
        add_rows(output, sheet, [*map(_row, chosen)])
    return Drawn(len(chosen), len(sheet.rows) + len(chosen), marked, total - len(chosen))


def labelled_records(records: Source, labels: Labels | None) -> Iterator[Record]:
    """The records, with the marks in `labels` in place of any labels of their own."""
    if labels is None:
        yield from read_records(records)
        return
    marks, name = _read_marks(labels), "labels" if isinstance(labels, Mapping) else str(labels)
    ids = _Ids(marks)
    for record in read_records(records):
        mark = marks[found] if (found := ids.find(record)) is not None else Mark(None)
        references = mark.references or (record.references if found is not None else ())
        yield replace(record, correct=mark.correct, references=references)
    if unknown := [each for each in marks if each not in ids.found]:
        message = (
            f"{len(unknown)} marked ids in {name} aren't in the records, "
            f"such as {unknown[0]!r:.60}."
        )
        if not ids.found:
            raise FileError(f"{message} Give the records that the sheet was drawn from.")
        warnings.warn(message, CalibrationWarning, stacklevel=2)


class _Ids:
    """Matches records to a sheet's ids. A spreadsheet may have saved "007" as 7."""

    def __init__(self, ids: Iterable[str]) -> None:
        self._ids = set(ids)
        self._by_number: dict[Decimal | None, str] = {
            number: each for each in self._ids if (number := _number(each)) is not None
        }
        self._seen: set[str] = set()
        self.found: set[str] = set()

    def find(self, record: Record) -> str | None:
        name = record.id.strip()
        found = name if name in self._ids else self._by_number.get(_number(name))
        if name in self._seen or found in self.found:
            raise FileError(
                f"{record.where}: the id {name!r:.60} is used twice, so a label could belong to "
                "either record. Give each its own id."
            )
        self._seen.add(name)
        self.found |= set() if found is None else {found}
        return found


def _number(text: str) -> Decimal | None:
    with suppress(ArithmeticError):
        return Decimal(text) if text.replace(".", "", 1).isdecimal() else None
    return None


def _read_marks(labels: Labels) -> dict[str, Mark]:
    if isinstance(labels, Mapping):
        try:
            given = {str(name): as_label("a label", value) for name, value in labels.items()}
        except ValueError as error:
            raise ConfigurationError(f"In labels, {error}.") from error
        return {name: Mark(label) for name, label in given.items() if label is not None}
    if not isinstance(labels, str | os.PathLike):
        raise ConfigurationError(
            "labels must be a sheet's path, or a dict from id to True or False."
        )
    marks, skipped = _marks_in(sheet := read_sheet(labels))
    if skipped:
        warnings.warn(
            f"{len(skipped)} rows were skipped among the marked ones, the first at {skipped[0]}. "
            "Leaving out the hard ones flatters the result, and voids the guarantee. Mark them.",
            CalibrationWarning,
            stacklevel=2,
        )
    elif len(marks) < len(sheet.rows) and _looks_sorted([*marks.values()]):
        warnings.warn(
            f"{labels} is sorted by its marks, so its blank rows may have been skipped. If any "
            "were, that flatters the result and voids the guarantee. Mark them.",
            CalibrationWarning,
            stacklevel=2,
        )
    return marks


def _looks_sorted(marks: Sequence[Mark]) -> bool:
    runs = [len([*run]) for _, run in groupby(mark.correct for mark in marks)]
    return len(runs) == 2 and min(runs) >= _LONG_RUN


def _marks_in(sheet: Sheet) -> tuple[dict[str, Mark], list[str]]:
    """The marks by id, and where rows were skipped: those marked "?", or blank above a mark."""
    marks: dict[str, Mark] = {}
    skipped: list[str] = []
    blank: list[str] = []
    for where, row in sheet.rows:
        name = without_text_mark(row.get("id", ""))
        cells = [without_text_mark(row.get(column, "")) for column in ("correct", "reference")]
        correct, reference = ("" if cell.lower() in _UNDECIDED else cell for cell in cells)
        try:
            mark = Mark(as_label("correct", correct), as_references(reference))
        except ValueError as error:
            raise FileError(f"{where}: {error}, or leave it blank.") from error
        if mark == Mark(None):
            (skipped if any(cells) else blank).extend([where] if name else [])
        elif not name:
            raise FileError(f"{where}: it is marked, but its id is gone. Put the id back.")
        elif marks.setdefault(name, mark) != mark:
            raise FileError(f"{where}: the id {name!r:.60} is marked twice, differently. Keep one.")
        else:
            skipped, blank = [*skipped, *blank], []
    misplaced = [
        where
        for where, row in sheet.rows
        if row.get("reference", "").lower() in _MARKS and not row.get("correct")
    ]
    if misplaced[1:]:  # Once, "right" may be the answer itself.
        raise FileError(f"{misplaced[0]}: its mark is under `reference`. Move it to `correct`.")
    return marks, skipped


def _row(record: Record) -> dict[str, str]:
    """It shows no score and no sample, since either would sway the reader."""
    turns = record.conversation.turns
    texts = [turn.text + " [image or file]" * turn.has_attachment for turn in turns]
    if len(turns) > 1:
        said = [at for at, text in enumerate(texts) if text]
        asked = [at for at in said if turns[at].role == "user"][-1:]
        shown = sorted(
            {*said[-_TURNS:], *asked, *(at for at in said if turns[at].role == "system")}
        )
        share = _LONGEST_CELL // max(len(shown), 1) - 20
        texts = [f"{turns[at].role.title()}: {_shortened(texts[at], share)}" for at in shown]
    question, answer = "\n\n".join(texts), without_reasoning(record.answer.text)
    return {"id": record.id, "question": _shortened(question), "answer": _shortened(answer)}


def _shortened(text: str, limit: int = _LONGEST_CELL) -> str:
    half = max(limit // 2 - 3, 1)
    return text if len(text) <= limit else f"{text[:half]} […] {text[-half:]}"
