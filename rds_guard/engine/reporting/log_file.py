"""Append whole lines to a file that many threads and processes share."""

import json
import os
import stat
import sys
import threading
import time
from contextlib import nullcontext

from rds_guard.engine.reporting.record_row import LINE_OPENING

_LOCK_WAIT = 0.8  # Seconds. A process that is stopped may hold the lock for ever.
_BLOCK = 1 << 16
# Without O_NONBLOCK, a pipe that nobody reads would hang the write.
_FLAGS = os.O_RDWR | os.O_APPEND | os.O_CREAT
_FLAGS |= getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0)

_writing = threading.Lock()


def append_line(path: str, line: str) -> None:
    """Append an ASCII line, or raise `OSError` and leave the file as it was.

    The file is opened each time, so that it can be rotated. A new one is its owner's alone.
    """
    data = f"{line}\n".encode("ascii")
    # Off Windows the file's own lock covers threads too, as each has its own descriptor.
    with _writing if sys.platform == "win32" else nullcontext():
        file = os.open(path, _FLAGS, 0o600)
        try:
            is_locked = stat.S_ISREG(os.fstat(file).st_mode) and _lock(file)
            end = _mend_last_line(file) if is_locked else None
            try:
                while data:
                    data = data[os.write(file, data) :]
            except OSError:
                if end is not None:
                    os.ftruncate(file, end)
                raise
        finally:
            os.close(file)


def _lock(file: int) -> bool:
    """Whether this writer now has the file to itself. Without that it only appends."""
    if sys.platform == "win32":
        return False
    import fcntl

    limit = time.monotonic() + _LOCK_WAIT
    while time.monotonic() < limit:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.002)
        except OSError:  # The file system has no locks.
            return False
        else:
            return True
    return False


def _mend_last_line(file: int) -> int:
    """Remove a row that a kill cut short, end any other last line, and return the file's size."""
    start = size = os.fstat(file).st_size
    if not size or os.pread(file, 1, size - 1) == b"\n":
        return size
    while start:
        block = os.pread(file, min(_BLOCK, start), max(start - _BLOCK, 0))
        start -= len(block) - block.rfind(b"\n") - 1
        if b"\n" in block:
            break
    if is_torn(os.pread(file, size - start, start).decode(errors="replace")):
        os.ftruncate(file, start)
        return start
    return size + os.write(file, b"\n")


def is_torn(last_line: str) -> bool:
    """Whether a file's unended last line is the first part of a row that rds-guard was writing."""
    if "\n" in last_line or not LINE_OPENING.startswith(last_line[: len(LINE_OPENING)]):
        return False
    try:
        json.loads(last_line)
    except (ValueError, RecursionError):
        return True
    return False
