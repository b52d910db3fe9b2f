"""Append records to a file, whole lines only, so that a killed run can be resumed."""

import json
import os
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, BinaryIO

from rds_guard.engine.reporting.log_file import is_torn
from rds_guard.engine.reporting.record_row import MAX_ROW_LENGTH
from rds_guard.errors import FileError
from rds_guard.files import PathLike


class RecordWriter:
    def __init__(self, file: BinaryIO, path: PathLike) -> None:
        self._file, self._path = file, path
        self._lock = threading.Lock()

    def recover(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Yield the rows that the file already has. Remove a last line that a kill cut short."""
        self._file.seek(0)
        end, line = 0, b"\n"
        with open(self._file.fileno(), "rb", closefd=False) as lines:
            for number, line in enumerate(lines, 1):
                where = f"{self._path}, line {number}"
                if (row := _row(line)) is not None:
                    yield where, row
                elif is_torn(line.decode(errors="replace")):
                    self._file.truncate(end)
                    return
                elif line.strip():
                    raise FileError(
                        f"{where}: this is not a record. Fix it, or use a different output file."
                    )
                end += len(line)
        if not line.endswith(b"\n"):
            self._write(b"\n")

    def append(self, row: Mapping[str, Any]) -> None:
        text = json.dumps(row, ensure_ascii=False, allow_nan=False) + "\n"
        line = text.encode(errors="backslashreplace")
        if len(line) > MAX_ROW_LENGTH and len(line.decode()) > MAX_ROW_LENGTH:
            raise FileError(
                f"The record of {row['id']!r:.60} is over the limit of {MAX_ROW_LENGTH:,} "
                "characters. Draw fewer or shorter samples."
            )
        self._write(line)

    def _write(self, line: bytes) -> None:
        with self._lock:
            end = self._file.seek(0, os.SEEK_END)
            try:
                while line:
                    line = line[self._file.write(line) :]
                os.fsync(self._file.fileno())
            except OSError as error:
                self._file.truncate(end)
                raise FileError(f"Can't write {self._path}: {error.strerror}.") from error


@contextmanager
def open_record_writer(path: PathLike) -> Iterator[RecordWriter]:
    is_new = not os.path.exists(path)
    try:
        file = open(path, "a+b", buffering=0, opener=partial(os.open, mode=0o600))  # noqa: SIM115
    except OSError as error:
        raise FileError(f"Can't write {path}: {error.strerror}.") from error
    with file:
        _lock_file(file, path)
        try:
            yield RecordWriter(file, path)
        finally:
            if is_new and not file.seek(0, os.SEEK_END):
                file.close()
                os.unlink(path)


def _lock_file(file: BinaryIO, path: PathLike) -> None:
    """Lock the file itself. filelock would leave a lock file beside every output."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise FileError(f"Another run is writing {path}. Wait for it to end.") from None


def _row(line: bytes) -> dict[str, Any] | None:
    try:
        row = json.loads(line.decode("utf-8-sig"))
    except (ValueError, RecursionError):
        return None
    return row if isinstance(row, dict) and {"id", "samples"} <= row.keys() else None
