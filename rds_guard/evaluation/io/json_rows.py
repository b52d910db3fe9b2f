"""Read JSON Lines, or a JSON list, one value at a time.

ijson isn't used because its errors have no line number, and it rejects the NaN that Python writes.
"""

import codecs
import json
import re
import warnings
from collections.abc import Iterator
from typing import Any, Protocol

from rds_guard.engine.reporting.log_file import is_torn
from rds_guard.engine.reporting.record_row import MAX_ROW_LENGTH
from rds_guard.errors import FileError
from rds_guard.files import PathLike, open_bytes

MAX_DEPTH = 64

_BLOCK = 1 << 16
_SPACE = re.compile(r"[\s\ufeff]*")  # Concatenated files have byte-order marks in the middle.
_LIST_NAMES = ("records", "questions", "data", "rows", "items")


class _Readable(Protocol):
    def read(self, size: int, /) -> str: ...


def json_rows(path: PathLike) -> Iterator[tuple[str, Any]]:
    """Yield each value with its location for messages. Memory use doesn't grow with the file."""
    with open_bytes(path) as file:
        # This reader leaves out a last letter that a kill cut in two, where `open` would raise.
        yield from json_rows_in(codecs.getreader(json.detect_encoding(file.peek(4)))(file), path)


def json_rows_in(file: _Readable, path: PathLike) -> Iterator[tuple[str, Any]]:
    scanner = _Scanner(file, path)
    if scanner.peek() == "[":
        yield from scanner.items()
        if scanner.peek():
            raise FileError(f"{scanner.where}: there is more after the list's end. Remove it.")
    while scanner.peek():
        try:
            where, value = scanner.value()
        except FileError:
            if not scanner.is_at_torn_end():
                raise
            warnings.warn(
                f"{scanner.where} was cut off as it was written, and is left out.", stacklevel=2
            )
            return
        if (listed := _wrapped_list(value)) is None:
            yield where, value
        else:
            yield from ((f"{where}, item {n}", item) for n, item in enumerate(listed, 1))


def _wrapped_list(value: Any) -> list[Any] | None:
    """The rows of a file such as {"questions": [...]}."""
    if not isinstance(value, dict):
        return None
    named = {name.lower(): item for name, item in value.items()}
    lists = [named[name] for name in _LIST_NAMES if isinstance(named.get(name), list)]
    return (
        lists[0] if len(lists) == 1 and named.keys().isdisjoint(["question", "samples"]) else None
    )


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for name, value in pairs:
        if merged.setdefault(name, value) != value:
            raise ValueError(f"the field {name!r:.60} is given twice")
    return merged


def _finite(text: str) -> float | None:
    value = float(text)
    return value if abs(value) < float("inf") else None


def _is_too_deep(value: Any) -> bool:
    level = [value]
    for _ in range(MAX_DEPTH + 1):
        containers = [each for each in level if isinstance(each, dict | list)]
        if not containers:
            return False
        level = [
            item
            for each in containers
            for item in (each.values() if isinstance(each, dict) else each)
        ]
    return True


class _Scanner:
    _decoder = json.JSONDecoder(
        object_pairs_hook=_without_duplicates, parse_constant=_finite, parse_float=_finite
    )

    def __init__(self, file: _Readable, path: PathLike) -> None:
        self._file, self._path = file, path
        self._text, self._at, self._line = "", 0, 1

    @property
    def where(self) -> str:
        return f"{self._path}, line {self._line}"

    def peek(self) -> str:
        """The next character that isn't whitespace, or an empty string at the end of the file."""
        while True:
            space = _SPACE.match(self._text, self._at)
            self._advance(space.end() if space else self._at)
            if len(self._text) - self._at > 100 or not self._read_more():
                return self._text[self._at : self._at + 1]

    def items(self) -> Iterator[tuple[str, Any]]:
        self._advance(self._at + 1)
        while self.peek() != "]":
            yield self.value()
            if self.peek() == ",":
                self._advance(self._at + 1)
            elif self.peek() != "]":
                raise FileError(
                    f"{self.where}: not valid JSON: the list needs a ',' or a ']' here."
                )
        self._advance(self._at + 1)

    def value(self) -> tuple[str, Any]:
        where = self.where
        too_deep = FileError(f"{where}: it is nested past the limit of {MAX_DEPTH} levels.")
        while True:
            try:
                value, end = self._decoder.raw_decode(self._text, self._at)
                break
            except json.JSONDecodeError as error:
                may_be_truncated = error.pos > len(self._text) - 12 or error.msg.startswith(
                    "Unterminated"
                )
                self._check_size(len(self._text) if may_be_truncated else self._at)
                if not (may_be_truncated and self._read_more()):
                    cause = error.msg.removesuffix(" at").removesuffix(" starting")
                    line = self._line + self._text.count("\n", self._at, error.pos)
                    place = "" if line == self._line else f", seen at line {line}"
                    raise FileError(f"{where}: not valid JSON ({cause}{place}).") from error
            except RecursionError:
                raise too_deep from None
            except ValueError as error:
                raise FileError(f"{where}: {str(error).split(':')[0]}.") from error
        self._check_size(end)
        if _is_too_deep(value):
            raise too_deep
        self._advance(end)
        return where, value

    def is_at_torn_end(self) -> bool:
        """Whether all that is left is part of a row: its writer was killed, or is still at it."""
        rest = self._text[self._at :]
        return len(rest) <= MAX_ROW_LENGTH and is_torn(rest) and not self._read_more()

    def _check_size(self, end: int) -> None:
        if end - self._at > MAX_ROW_LENGTH:
            raise FileError(f"{self.where}: it is over the limit of {MAX_ROW_LENGTH:,} characters.")

    def _advance(self, to: int) -> None:
        self._line += self._text.count("\n", self._at, to)
        self._at = to

    def _read_more(self) -> bool:
        try:
            more = self._file.read(max(_BLOCK, len(self._text) - self._at))
        except UnicodeDecodeError as error:
            raise FileError(
                f"{self._path} isn't in Unicode, as JSON must be. Save it as UTF-8."
            ) from error
        if more:
            self._text, self._at = self._text[self._at :] + more, 0
        return bool(more)
