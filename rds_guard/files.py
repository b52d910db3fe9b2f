"""Read text files in the encodings that people save them in, and write files atomically."""

import codecs
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import TextIO, TypeAlias
from uuid import uuid4

from rds_guard.errors import FileError

PathLike: TypeAlias = str | os.PathLike[str]

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_BLOCK = 1 << 16


@contextmanager
def open_text(path: PathLike) -> Iterator[TextIO]:
    """Open a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ending."""
    try:
        if Path(path).exists() and not (Path(path).is_file() or Path(path).is_dir()):
            encoding = "utf-8-sig"  # A pipe can be read only once.
        else:
            encoding = _encoding(path)
        file = open(path, encoding=encoding)  # noqa: SIM115
    except OSError as error:
        raise FileError(f"Can't read {path}: {error.strerror}. Check the path.") from error
    with file:
        try:
            yield file
        except UnicodeDecodeError as error:
            raise FileError(f"{path} is not valid {error.encoding}. Save it as UTF-8.") from error


def read_text(path: PathLike, *, limit: int) -> str:
    with open_text(path) as file:
        text = file.read(limit + 1)
    if len(text) > limit:
        raise FileError(f"{path} is over the limit of {limit:,} characters.")
    return text


@contextmanager
def atomic_write(path: PathLike, *, is_private: bool = False) -> Iterator[TextIO]:
    """Write to a temporary file, which replaces `path` only if the block succeeds.

    A file that exists keeps its permissions. With `is_private`, a new one is its owner's alone.
    """
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".{target.name[:80]}.{uuid4().hex[:8]}.part")
    check_writable(path)
    try:
        temporary.touch(0o600 if is_private or target.exists() else 0o666, exist_ok=False)
        with temporary.open("w", encoding="utf-8", errors="backslashreplace", newline="\n") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise FileError(f"Can't write {path}: {error.strerror}.") from error
    finally:
        temporary.unlink(missing_ok=True)


def is_private(path: PathLike) -> bool:
    """Whether only its owner can read the file, as with a log. What quotes it should be so too."""
    return os.path.isfile(path) and not os.stat(path).st_mode & 0o077


def check_writable(path: PathLike, *inputs: PathLike) -> None:
    """Refuse, before any work, an output that can't be written or is one of the inputs."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileError(f"Can't write {path}: its folder doesn't exist. Create it first.")
    if target.exists() and not target.is_file():
        raise FileError(f"Can't write {path}: it is a folder or a device. Name a file.")
    if target.exists() and any(Path(each).exists() and target.samefile(each) for each in inputs):
        raise FileError(f"{path} is both an input and the output. Use a different output file.")


def _encoding(path: PathLike) -> str:
    """Detect the encoding. charset-normalizer guesses, and misreads short Windows-1252 files."""
    with open(path, "rb") as file:
        head = file.read(4096)
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > 4 * min(even, odd) + len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    if even or odd:
        raise FileError(f"{path} is not a text file.")
    return _utf8_or_windows(path)


def _utf8_or_windows(path: PathLike) -> str:
    """Tell UTF-8 from Windows-1252, and refuse the rest: a wrong guess would garble the text."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    line, seen_utf8 = 1, False
    with open(path, "rb") as file:
        while True:
            block = file.read(_BLOCK)
            try:
                seen_utf8 |= not decoder.decode(block, final=not block).isascii()
            except UnicodeDecodeError as error:
                before, after = error.object[: error.start], error.object[error.start :]
                is_mixed = seen_utf8 or _has_utf8(chain([error.object], file))
                if is_mixed or not _looks_western(after):
                    line += before.count(b"\n")
                    raise FileError(
                        f"{path}, line {line}: this is neither UTF-8 nor Windows-1252. "
                        "Save the file as UTF-8."
                    ) from error
                return "cp1252"
            if not block:
                return "utf-8"
            line += block.count(b"\n")


def _has_utf8(blocks: Iterable[bytes]) -> bool:
    return not all(block.decode(errors="ignore").isascii() for block in blocks)


def _looks_western(data: bytes) -> bool:
    """Western text has non-ASCII bytes one or two at a time. Other scripts have long runs."""
    runs = [len(run) for run in bytes(32 if b < 128 else 120 for b in data).split()]
    return sum(run for run in runs if run > 3) <= sum(runs) / 2
