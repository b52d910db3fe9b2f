"""Find the JSON and the tables in a passage, and read each value with what it is a value of."""

import ast
import csv
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from typing import Any, NamedTuple

from rds_guard.scoring.deadline import check_deadline

_OPENS_DATA = re.compile(r"""(?:\[\s{0,80})?\{\s{0,80}["'][^\n"']{1,80}["']\s?:""")
_WORD_BREAK = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[A-Z]{2})(?=[A-Z][a-z])|_")
_RULE = re.compile(r"[\s|:-]*")
_MAX_FAILURES = 20  # Each may have read the whole text in vain.
_LONGEST_LITERAL = 100_000  # Characters. Python's parser needs far more memory than JSON's.
_NAMING, _LONGEST_NAME = 2, 60  # A record is known by its first values, if they are short.
_LONGEST_HEADING = 40
_DEEPEST = 40


class Cell(NamedTuple):
    key: str  # Its column's heading, or its field's name.
    value: str | bool | None
    owner: str  # The names of its row or record, and of the fields that it is in.


def split_data(text: str) -> Iterator[str | Cell]:
    """The text's cells, and its prose before and after them."""
    at = start = failures = 0
    while failures < _MAX_FAILURES and (opening := _OPENS_DATA.search(text, at)):
        data, at = _data_at(text, opening.start())
        if data is None:
            failures += 1
            continue
        yield from _split_tables(text[start : opening.start()])
        yield from cells_of(data)
        start = at
    yield from _split_tables(text[start:])


def cells_of(data: Any, key: str = "", owner: str = "", depth: int = 0) -> Iterator[Cell]:
    check_deadline()
    if depth > _DEEPEST or not isinstance(data, dict | list | tuple):
        is_text = not isinstance(data, bool | None)
        yield Cell(as_words(key), as_shown(data) if is_text else data, owner)
    elif not data:
        yield Cell(as_words(key), False, owner)
    elif isinstance(data, dict):
        texts = (
            str(v) for v in data.values() if isinstance(v, str | int) and not isinstance(v, bool)
        )
        names = [text for text in texts if len(text) <= _LONGEST_NAME][:_NAMING]
        is_record = key == "" or depth == 0 or any(map(_is_naming, data))
        own = f"{owner} {as_words(key)} {' '.join(names) * is_record}"[-200:]
        for name, value in data.items():
            yield from cells_of(value, str(name), own, depth + 1)
    else:
        for item in data:
            inner = ("", f"{owner} {as_words(key)}") if isinstance(item, dict) else (key, owner)
            yield from cells_of(item, *inner, depth + 1)


def as_words(key: str) -> str:
    return _WORD_BREAK.sub(" ", key).lower()


def _is_naming(key: object) -> bool:
    return as_words(str(key)).split()[-1:] in (["id"], ["name"], ["title"])


def as_shown(value: object) -> str:
    """A timestamp's date and time are set apart, and "9:0" is 9:00."""
    text = re.sub(r"(?<=\d{4}-\d\d-\d\d)T(\d\d:\d\d(?::\d\d)?)\S*", r" \1", str(value))
    return re.sub(r"(?<![\d:])(\d\d?):(\d)(?![\d:])", r"\1:0\2", text)


def _data_at(text: str, start: int) -> tuple[Any, int]:
    """JSON, or the way in which Python prints it. The second value is where to go on."""
    with suppress(ValueError, RecursionError):
        return json.JSONDecoder(strict=False).raw_decode(text, start)
    line = text[start : start + _LONGEST_LITERAL].partition("\n")[0]
    line = line[: line.rfind("]" if line[0] == "[" else "}") + 1]
    with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return ast.literal_eval(line), start + len(line)
    return None, start + 1


def _split_tables(text: str) -> Iterator[str | Cell]:
    prose: list[str] = []
    for (separator, _), group in groupby(text.split("\n"), _shape):
        lines = [*group]
        rows = _rows(lines, separator) if separator and lines[2:] else []
        if not rows or any(len(heading) > _LONGEST_HEADING for heading in rows[0]):
            prose += lines
            continue
        yield "\n".join(prose)
        prose, (header, *rows) = [], rows
        for row in rows:
            worded = [cell for cell in row[1:_NAMING] if not any(map(str.isdigit, cell))]
            for heading, cell in zip(header, row, strict=False):
                yield Cell(as_words(heading), cell or None, " ".join([row[0], *worded]))
    yield "\n".join(prose)


def _shape(line: str) -> tuple[str, int]:
    """The separator and the number of cells that the line would have as a table's row."""
    if "|" in line:
        return "|", line.strip().strip("|").count("|")
    bare = re.sub(r'"[^"]*"', "", line) if '"' in line else line
    for separator in "\t;,":
        if separator in bare and (separator == "\t" or f"{separator} " not in bare):
            return separator, bare.count(separator)
    return "", 0


def _rows(lines: list[str], separator: str) -> list[list[str]]:
    if separator == "|":
        lines = [line.strip().strip("|") for line in lines if not _RULE.fullmatch(line)]
    try:
        rows = [
            [cell.strip(" *") for cell in row] for row in csv.reader(lines, delimiter=separator)
        ]
    except csv.Error:
        return []
    # Lines such as "Total: 1,200" only look like a table.
    has_header = rows[1:] and not (separator == "," and re.search(r"\d,\d{3}\b", lines[0]))
    return rows if has_header and all(len(row) > 1 for row in rows) else []
