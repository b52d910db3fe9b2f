"""The label sheet: a CSV or xlsx file in which a person marks answers as right or wrong."""

import csv
import io
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

from rds_guard.errors import FileError
from rds_guard.evaluation.io.fields import field_name
from rds_guard.evaluation.io.tables import (
    MAX_FILE_SIZE,
    Columns,
    Row,
    import_openpyxl,
    is_workbook,
    separator_of,
    sheet_lines,
    text_lines,
)
from rds_guard.files import PathLike, atomic_write, read_text

DIGEST, ORDER = "answer_digest", "draw_order"  # Older sheets lack these two columns.
HEADER = ("id", "question", "answer", "correct", "reference", DIGEST, ORDER)

_COLUMNS = Columns(("id",), HEADER, "Keep the header row that `rds-guard label` wrote.")
_WIDTHS = {"question": 70, "answer": 70, "reference": 30}
_NARROW = 14
_SEPARATORS = ",;\t|"
_FORMULA = r"""(?=[\s"']{0,99}[-=+@－＝＋＠])"""
_TEXT_MARK = re.compile(rf"(?<![^\n{_SEPARATORS}])'{_FORMULA}")
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")  # In a workbook.


@dataclass(frozen=True)
class Sheet:
    """A sheet as it was last saved, so that rows can be added in its own layout."""

    rows: list[Row] = field(default_factory=list)
    header: Sequence[str] = HEADER
    title: str = ""  # In a workbook, the sheet's.
    text: str = ""  # In a text file, all of it.
    separator: str = ","
    version: tuple[int, ...] = ()  # It changes whenever the file is saved.


def read_sheet(path: PathLike) -> Sheet:
    title, text, separator, version = "", "", ",", _version(path)
    if is_workbook(path):
        title, lines = sheet_lines(path, _COLUMNS, needs_values=False)
    else:
        text = read_text(path, limit=MAX_FILE_SIZE)
        separator = separator_of(text, _COLUMNS, ",")[0]
        lines = text_lines(text, separator, path, one_column=False)
    rows = [*_COLUMNS.rows(lines, path)]
    where, cells = lines[(_COLUMNS.header(lines) or (0, 0))[1]]
    header = [*map(field_name, cells)]
    if not {"correct", "reference"} & {*header}:
        raise FileError(f"{where}: no column is named 'correct' or 'reference'. Add one.")
    return Sheet(rows, header, title, text, separator, version)


def add_rows(path: PathLike, sheet: Sheet, rows: Sequence[dict[str, str]]) -> None:
    """Write `sheet` again with these rows at its end. All that it had is kept as it was."""
    lines = [[writable(row.get(name, "")) for name in sheet.header] for row in rows]
    is_new = not (sheet.title or sheet.text)
    cells = [*chain.from_iterable(lines), *(c for _, row in sheet.rows for c in row.values())]
    if sum(len(cell.encode(errors="replace")) for cell in cells) > MAX_FILE_SIZE // 2:
        raise FileError(f"{path} would be too large to read again. Give a lower --count.")

    def check_unchanged() -> None:
        if _version(path) != sheet.version:
            raise FileError(f"{path} was saved just now, so no row was added. Run this again.")

    with atomic_write(path, is_private=True, last_check=check_unchanged) as file:
        if sheet.title or (is_new and Path(path).suffix.lower() == ".xlsx"):
            _workbook_with(lines, path, sheet).save(book := io.BytesIO())
            file.buffer.write(book.getvalue())
            return
        separator = "\t" if is_new and Path(path).suffix.lower() == ".tsv" else sheet.separator
        # Without a byte-order mark, Excel reads UTF-8 as a local encoding.
        file.write("\ufeff" + (sheet.text.rstrip("\n") + "\n") * (not is_new))
        writer = csv.writer(file, delimiter=separator, lineterminator="\n", quoting=csv.QUOTE_ALL)
        writer.writerows([HEADER] * is_new)
        writer.writerows([_as_text(cell, separator) for cell in line] for line in lines)


def writable(text: str) -> str:
    return _UNWRITABLE.sub(" ", text)


def without_text_marks(cell: str) -> str:
    """Undo `_as_text`."""
    return _TEXT_MARK.sub("", cell)


def _as_text(cell: str, separator: str) -> str:
    """Put an apostrophe wherever a spreadsheet could start a cell that looks like a formula.

    One that expects another separator ignores the quotes, and splits there and at each line's end.
    """
    others = _SEPARATORS.replace(separator, "")
    return re.sub(rf"(?<![^\n{others}]){_FORMULA}", "'", cell)


def _version(path: PathLike) -> tuple[int, ...]:
    with suppress(OSError):
        if (found := os.stat(path)).st_size:
            return found.st_ino, found.st_size, found.st_mtime_ns
    return ()


def _workbook_with(lines: Sequence[Sequence[str]], path: PathLike, sheet: Sheet) -> Any:
    openpyxl = import_openpyxl()
    if sheet.title:
        saved = Path(path).read_bytes()
        book = openpyxl.load_workbook(io.BytesIO(saved))
        table = book[sheet.title]
        _keep_results_of_formulas(
            table, openpyxl.load_workbook(io.BytesIO(saved), data_only=True)[sheet.title], sheet
        )
    else:
        book = openpyxl.Workbook()
        table = _with_header(book.active)
    filled = [row[0].row for row in table.iter_rows() if any(c.value is not None for c in row)]
    for number, line in enumerate(lines, filled[-1] + 1):
        for column, text in enumerate(line, 1):
            cell = table.cell(number, column)
            cell.alignment = openpyxl.styles.Alignment(wrap_text=True, vertical="top")
            cell.number_format = "@"  # A reference that is typed here stays as it was typed.
            if text.isdecimal() and sheet.header[column - 1] == ORDER:
                cell.value, cell.number_format = int(text), "0"  # So that it sorts as a number.
            elif text:
                cell.value, cell.data_type = text, "s"  # Never a formula.
    return book


def _keep_results_of_formulas(table: Any, results: Any, sheet: Sheet) -> None:
    """openpyxl saves a formula without its result, so a mark that is one becomes its value."""
    for row in table.iter_rows():
        for cell, name in zip(row, sheet.header, strict=False):
            result = results[cell.coordinate].value
            if cell.data_type == "f" and name in HEADER and result is not None:
                cell.value = result
                cell.data_type = "s" if isinstance(result, str) else cell.data_type


def _with_header(table: Any) -> Any:
    from openpyxl.styles import Font
    from openpyxl.worksheet.datavalidation import DataValidation

    table.title, table.freeze_panes = "labels", "A2"
    table.append(HEADER)
    for cell in table[1]:
        cell.font = Font(bold=True)
        table.column_dimensions[cell.column_letter].width = _WIDTHS.get(cell.value, _NARROW)
    choices = DataValidation(type="list", formula1='"right,wrong"', allow_blank=True)
    choices.add("D2:D1048576")
    table.add_data_validation(choices)
    return table
