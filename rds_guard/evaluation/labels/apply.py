"""Put marks on the records that they were made for, and account for the rows that have none."""

import os
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from rds_guard.errors import CalibrationWarning, ConfigurationError, FileError
from rds_guard.evaluation.grading import UNSURE
from rds_guard.evaluation.io.label_sheet import ORDER, read_sheet
from rds_guard.evaluation.io.records import Record, Source, read_records
from rds_guard.evaluation.labels.marks import Entry, entries_in, entries_of, random_sample
from rds_guard.evaluation.labels.rows import Matcher, shows_answer
from rds_guard.files import PathLike

Labels: TypeAlias = PathLike | Mapping[str, bool]

_WHY_UNLABELLED = {
    "skipped": "skipped",
    "deleted": "deleted from the sheet",
    "changed": "marked for another answer than the records have",
    "missing": "not in the records",
}


class LabelledRecords:
    """The records, with the marks in `labels` in place of any labels of their own.

    A sheet of nothing but the rows that the grader is unsure of adds to their own instead.
    The counts are whole once the records have been read.
    """

    def __init__(self, records: Source, labels: Labels | None) -> None:
        self._records, self._labels = records, labels
        self._entries = _read(labels)
        self._sample = random_sample(self._entries)
        self._sampled = set(self._sample.entries)
        self.keeps_own_labels = labels is None or {e.order for e in self._entries} == {UNSURE}
        # The rows of the random sample that give no label, by the cause.
        self.unlabelled = +Counter(deleted=self._sample.deleted)

    def __iter__(self) -> Iterator[Record]:
        if self._labels is None:
            yield from read_records(self._records)
            return
        matcher = Matcher(self._entries)
        for record in read_records(self._records):
            yield self._marked(record, matcher.rows_of(record))
        missing = [entry for entry in self._sample.entries if entry not in matcher.found]
        if missing and not matcher.found:
            raise FileError(
                f"{missing[0].where}: the {len(missing)} rows that were marked aren't in the "
                f"records, such as {missing[0].id!r:.60}. Give the records that they are from."
            )
        if isinstance(self._labels, Mapping) and missing:
            message = f"{len(missing)} ids in labels aren't in the records, such as"
            warnings.warn(f"{message} {missing[0].id!r:.60}.", CalibrationWarning, stacklevel=2)
        elif missing:
            self.unlabelled["missing"] = len(missing)

    @property
    def without_record(self) -> int:
        """The number of rows of the random sample that no record stands for."""
        return self.unlabelled["deleted"] + self.unlabelled["missing"]

    @property
    def why_not_random(self) -> str | None:
        if (entry := self._sample.unnumbered) is None:
            return None
        return (
            f"{entry.where}: it is marked, but has no number under `{ORDER}`, so it may not have "
            "been drawn at random. Put its number back, or delete a row that you added yourself."
        )

    def warn_of_gaps(self) -> None:
        if self.unlabelled:
            message = f"{unlabelled_in_words(self.unlabelled)} Errors may be commoner than shown."
            warnings.warn(message, CalibrationWarning, stacklevel=3)

    def _marked(self, record: Record, rows: Sequence[Entry]) -> Record:
        if self._sampled.isdisjoint(rows) and not self.keeps_own_labels:
            return replace(record, correct=None, references=())
        marks = {row.correct for row in rows if shows_answer(row, record)} - {None}
        if len(marks) > 1:
            raise FileError(
                f"{rows[-1].where}: {record.id!r:.60} is marked twice, differently. Keep one."
            )
        correct = next(iter(marks), None)
        if self.keeps_own_labels:
            return record if correct is None else replace(record, correct=correct)
        # A reference belongs to the question, so it can grade another answer too.
        references = tuple(text for row in rows for text in row.references)
        if correct is not None or references:
            return replace(record, correct=correct, references=references or record.references)
        self.unlabelled["changed" if any(row.is_marked for row in rows) else "skipped"] += 1
        return replace(record, correct=None, references=(), lacks_mark=True)


def unlabelled_in_words(counts: Mapping[str, int]) -> str:
    causes = [f"{counts[name]:,} {why}" for name, why in _WHY_UNLABELLED.items() if name in counts]
    total = sum(counts.values())
    return f"{total:,} of the rows up to the last marked one give no label: {', '.join(causes)}."


def _read(labels: Labels | None) -> list[Entry]:
    if labels is None or isinstance(labels, Mapping):
        return entries_of(labels or {})
    if not isinstance(labels, str | os.PathLike):
        raise ConfigurationError(
            "labels must be a sheet's path, or a dict from id to True or False."
        )
    return entries_in(read_sheet(labels))
