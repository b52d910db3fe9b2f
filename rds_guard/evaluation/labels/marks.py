"""Read a label sheet's marks, and find the rows that its marker skipped or deleted."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from rds_guard.errors import ConfigurationError, FileError
from rds_guard.evaluation.grading import UNSURE
from rds_guard.evaluation.io.fields import as_label, as_references
from rds_guard.evaluation.io.label_sheet import DIGEST, ORDER, Sheet, without_text_marks

_UNDECIDED = ("?", "-", "n/a", "na", "skip", "unsure", "not sure")
_MARKS = ("right", "wrong", "correct", "incorrect")
_BY_CHANCE = 0.01  # Marks in an order that is less likely than this were sorted.
_DIGEST = re.compile(r"(q[0-9a-f]{12})-(a[0-9a-f]{12})-(s[0-9a-f]{6})")


class Digest(NamedTuple):
    """What a row was written for. Each part is empty if the row doesn't say."""

    question: str = ""  # With its id.
    answer: str = ""  # With its conversation.
    sheet: str = ""


@dataclass(frozen=True, eq=False)
class Entry:
    """One row of a sheet."""

    where: str
    id: str
    correct: bool | None
    references: tuple[str, ...] = ()
    question: str = ""
    answer: str = ""
    digest: Digest = Digest()  # noqa: RUF009
    order: str = ""  # Its number, or "unsure" if it was picked because the grader is.
    is_undecided: bool = False  # It was seen, and marked with "?" or the like.

    @property
    def is_marked(self) -> bool:
        return self.correct is not None or bool(self.references)

    @property
    def is_seen(self) -> bool:
        return self.is_marked or self.is_undecided

    @property
    def number(self) -> int | None:
        whole = self.order.removesuffix(".0")
        return int(whole) if whole.isdecimal() and len(whole) < 10 else None


@dataclass(frozen=True)
class Sample:
    """The rows that were drawn at random, from the first to the last one that was marked."""

    entries: list[Entry]
    deleted: int = 0
    unnumbered: Entry | None = None  # A marked row that may have been picked by hand.


def entries_in(sheet: Sheet) -> list[Entry]:
    entries = []
    for where, cells in sheet.rows:
        row = {name: without_text_marks(cell) for name, cell in cells.items()}
        name, question, answer = (row.get(each, "") for each in ("id", "question", "answer"))
        marks = [row.get(column, "") for column in ("correct", "reference")]
        digest = Digest(*found.groups()) if (found := _DIGEST.match(row.get(DIGEST, ""))) else None
        if (
            not digest
            and marks[0].isdecimal()
            and not answer
            and (marks[0] not in "01" or not name)
        ):
            continue  # A total.
        if not (name or digest):
            if any(marks):
                raise FileError(f"{where}: it is marked, but its id is gone. Put the id back.")
            continue
        correct, reference = ("" if cell.lower() in _UNDECIDED else cell for cell in marks)
        try:
            mark = as_label("correct", correct), as_references(reference)
        except ValueError as error:
            raise FileError(f"{where}: {error}, or leave it blank.") from error
        places = digest or Digest(), row.get(ORDER, "").lower()
        entries.append(Entry(where, name, *mark, question, answer, *places, any(marks)))
    misplaced = [
        e for e in entries if e.correct is None and "".join(e.references).lower() in _MARKS
    ]
    if misplaced[1:]:  # Once, "right" may be the answer itself.
        raise FileError(
            f"{misplaced[0].where}: its mark is under `reference`. Move it to `correct`."
        )
    return entries


def entries_of(labels: Mapping[str, bool]) -> list[Entry]:
    try:
        given = {str(name): as_label("a label", value) for name, value in labels.items()}
    except ValueError as error:
        raise ConfigurationError(f"In labels, {error}.") from error
    return [Entry("labels", name, label) for name, label in given.items() if label is not None]


def random_sample(entries: Sequence[Entry]) -> Sample:
    drawn = [entry for entry in entries if entry.order != UNSURE]
    if not any(entry.number for entry in drawn if entry.is_seen):
        # The rows have no numbers, so their order in the sheet is all that there is.
        end = max((at + 1 for at, entry in enumerate(drawn) if entry.is_seen), default=0)
        return Sample(drawn if _looks_sorted(drawn) else drawn[:end])
    unnumbered = [entry for entry in drawn if entry.is_seen and entry.number is None]
    reached, deleted = [], 0
    for sheet in dict.fromkeys(
        entry.digest.sheet for entry in drawn
    ):  # They may be pasted together.
        own = [entry for entry in drawn if entry.digest.sheet == sheet and entry.number]
        last = max((entry.number or 0 for entry in own if entry.is_seen), default=0)
        reached += (rows := [entry for entry in own if (entry.number or 0) <= last])
        deleted += last - len({entry.number for entry in rows})
    return Sample([*reached, *unnumbered], deleted, next(iter(unnumbered), None))


def _looks_sorted(entries: Sequence[Entry]) -> bool:
    """Whether the rows are sorted by their marks, which puts any skipped ones at the end."""
    runs = [len([*run]) for _, run in groupby(e.correct for e in entries if e.is_marked)]
    return len(runs) == 2 and 2 / math.comb(sum(runs), runs[0]) < _BY_CHANCE
