"""Read CSV, TSV and xlsx files as rows. Titles and notes above the header row are ignored."""

import csv
import io
import os
import re
import zipfile
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from typing import Any, TypeAlias

from rds_guard.errors import FileError, MissingExtraError
from rds_guard.evaluation.io.cells import shown_text
from rds_guard.evaluation.io.fields import field_name
from rds_guard.files import PathLike

MAX_FILE_SIZE = 200_000_000  # Characters, or bytes once unzipped.

_HEADER_WITHIN = 30  # The header must be among this many non-blank rows.
_PROSE_COMMA = re.compile(r",(?= )|(?<=\d),(?=\d)")

Line: TypeAlias = tuple[str, list[str]]  # Where a row is, and its cells.
Row: TypeAlias = tuple[str, dict[str, str]]


class Columns:
    """Finds the header: the row with a `required` name and the most `known` names."""

    def __init__(self, required: Sequence[str], known: Collection[str], fix: str) -> None:
        self._required, self._known = required, known
        self._fix = fix  # What to do about a file with no header.

    def header(self, lines: Sequence[Line]) -> tuple[int, int] | None:
        """The number of known names in the header, and its index. None if there is no header."""
        names = [set(map(field_name, cells)) for _, cells in lines[:_HEADER_WITHIN]]
        found = [
            (len(each & {*self._known}), -i)
            for i, each in enumerate(names)
            if each & {*self._required}
        ]
        return (max(found)[0], -max(found)[1]) if found else None

    def rows(self, lines: Sequence[Line], path: PathLike) -> Iterator[Row]:
        if (found := self.header(lines)) is None:
            raise FileError(
                f"{path}, line 1: no column is named {self._required[0]!r}. {self._fix}"
            )
        where, header = lines[found[1]]
        names = [field_name(cell) for cell in header]
        if twice := [name for name in names if name in self._known and names.count(name) > 1]:
            raise FileError(f"{where}: two columns are named {twice[0]!r}. Rename one.")
        for where, cells in lines[found[1] + 1 :]:
            if any(cells[len(names) :]):
                raise FileError(
                    f"{where}: it has {len(cells)} cells under {len(names)} columns. "
                    "Put a cell that holds the separator in double quotes."
                )
            if cells != header:
                yield where, dict(zip(names, cells, strict=False))


def separator_of(text: str, columns: Columns, default: str) -> tuple[str, int]:
    """The separator that gives the likeliest header, and how many known names that has."""
    head = list(islice(filter(str.strip, io.StringIO(text[:100_000])), _HEADER_WITHIN))

    def fit(separator: str) -> tuple[int, int, int]:
        lines = [("", [cell.strip().strip('"') for cell in line.split(separator)]) for line in head]
        found = columns.header(lines)
        return (found[0], -found[1], len(lines[found[1]][1])) if found else (0, 0, 0)

    separator = max([default, ",", ";", "\t", "|"], key=fit)
    known, _, cells = fit(separator)
    return separator, max(known, min(cells, 2))


def text_lines(text: str, separator: str, path: PathLike, *, one_column: bool) -> list[Line]:
    try:
        lines = list(_csv_lines(text, separator, path, csv.QUOTE_MINIMAL, not one_column))
    except FileError:
        if separator != "\t":
            raise
        lines = list(_csv_lines(text, separator, path, csv.QUOTE_NONE, True))  # TSV seldom quotes.
    if one_column:
        lines = [(where, _rejoined(cells)) for where, cells in lines]
    return [(where, [cell.strip() for cell in cells]) for where, cells in lines]


def is_workbook(path: PathLike) -> bool:
    return os.path.isfile(path) and zipfile.is_zipfile(path)


def import_openpyxl() -> Any:
    try:
        import openpyxl
    except ImportError as error:
        raise MissingExtraError.of("An xlsx file", "eval") from error
    return openpyxl


def sheet_lines(
    path: PathLike, columns: Columns, *, needs_values: bool = True
) -> tuple[str, list[Line]]:
    """The title and the lines of the sheet with the fullest header.

    With `needs_values`, a row of it that has only formulas without their values is an error.
    """
    openpyxl = import_openpyxl()
    try:
        with open(path, "rb") as file:
            if sum(part.file_size for part in zipfile.ZipFile(file).infolist()) > MAX_FILE_SIZE:
                raise FileError(f"{path} is over the limit of {MAX_FILE_SIZE:,} bytes, unzipped.")
            books = [
                openpyxl.load_workbook(file, read_only=True, data_only=v) for v in (True, False)
            ]
            sheets = {
                values.title: list(_sheet_lines(values, formulas, path))
                for values, formulas in zip(*(book.worksheets for book in books), strict=True)
            }
    except FileError:
        raise
    except Exception as error:  # A damaged workbook can fail in any of openpyxl's parsers.
        raise FileError(f"{path} is not a readable xlsx workbook. Save it as CSV.") from error
    fits = {title: (columns.header(lines) or (0,))[0] for title, lines in sheets.items()}
    headed = [title for title, fit in fits.items() if fit and fit == max(fits.values())]
    if len(headed) > 1:
        raise FileError(f"{path}: the sheets {headed} all have such rows. Keep them in one.")
    if not headed:
        return "", []
    lines = sheets[headed[0]]
    if needs_values and (blank := [where for where, cells in lines if not any(cells)]):
        raise FileError(f"{blank[0]}: its formulas have no values. Open the file, and save it.")
    width = max(len(cells) for _, cells in lines)  # A column of notes may have no heading.
    return headed[0], [(at, row + [""] * (width - len(row))) for at, row in lines if any(row)]


def _csv_lines(
    text: str, separator: str, path: PathLike, quoting: Any, skip_spaces: bool
) -> Iterator[Line]:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_FILE_SIZE))
    reader = csv.reader(
        io.StringIO(text),
        delimiter=separator,
        quoting=quoting,
        strict=True,
        skipinitialspace=skip_spaces,
    )
    line = 1
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield f"{path}, line {line}", cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise FileError(
            f"{path}, line {line}: a quote is not closed, or text follows it. "
            'Inside quotes, write " as "".'
        ) from error


def _rejoined(cells: list[str]) -> list[str]:
    """In a file with one column, rejoin cells that were split at an ordinary comma in the text."""
    whole = ",".join(cells)
    return [whole] if len(_PROSE_COMMA.findall(whole)) == whole.count(",") else cells


def _sheet_lines(values: Any, formulas: Any, path: PathLike) -> Iterator[Line]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # Some programs record a wrong size.
    pairs = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    for number, (row, written) in enumerate(pairs, 1):
        where = f"{path}, sheet {values.title!r}, row {number}"
        cells = [shown_text(cell.value, cell.number_format or "") for cell in row]
        if any(cells) or any(str(each).startswith("=") for each in written):
            yield where, cells
