"""Read text files in the encodings that people save them in, and write files atomically."""

import io
import os
import shutil
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO, TypeAlias
from uuid import uuid4

from rds_guard.errors import FileError

PathLike: TypeAlias = str | os.PathLike[str]

_ENCODINGS = (
    "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be",
    "ascii", "cp1252",
)  # fmt: skip
# Text in the code page of any other script looks more like this one than like Windows-1252.
_OTHER_SCRIPT = "cp1251"
_WIDEST = 4  # Bytes in a character.


@contextmanager
def open_bytes(path: PathLike) -> Iterator[io.BufferedReader]:
    try:
        file = open(path, "rb")  # noqa: SIM115
    except OSError as error:
        raise FileError(f"Can't read {path}: {error.strerror}. Check the path.") from error
    with file:
        yield file


def read_text(path: PathLike, *, limit: int) -> str:
    """Read a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ending."""
    import chardet

    too_long = FileError(f"{path} is over the limit of {limit:,} characters.")
    unreadable = FileError(f"{path} isn't text in Unicode or Windows-1252. Save it as UTF-8.")
    with open_bytes(path) as file:
        data = file.read(_WIDEST * (limit + 1) + 1)
    if len(data) > _WIDEST * (limit + 1):
        raise too_long
    encoding = chardet.detect(
        data,
        include_encodings=(*_ENCODINGS, _OTHER_SCRIPT),
        no_match_encoding=None,
        max_bytes=len(data) + 1,
        compat_names=False,
    )["encoding"]
    if encoding in (None, _OTHER_SCRIPT):
        raise unreadable
    try:
        text = io.TextIOWrapper(io.BytesIO(data), encoding).read()
    except UnicodeDecodeError as error:
        raise unreadable from error
    if len(text) > limit:
        raise too_long
    return text


@contextmanager
def atomic_write(
    path: PathLike, *, is_private: bool = False, last_check: Callable[[], object] = lambda: None
) -> Iterator[TextIO]:
    """Write to a temporary file, which replaces `path` only if the block and `last_check` succeed.

    A file that exists keeps its permissions. With `is_private`, a new one is its owner's alone.
    """
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".{target.name[:80]}.{uuid4().hex[:8]}.part")
    check_writable(path)
    with _exit_on_signals():
        try:
            temporary.touch(0o600 if is_private or target.exists() else 0o666, exist_ok=False)
            with open(
                temporary, "w", encoding="utf-8", errors="backslashreplace", newline="\n"
            ) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            last_check()
            temporary.replace(target)
        except OSError as error:
            raise FileError(f"Can't write {path}: {error.strerror}.") from error
        finally:
            temporary.unlink(missing_ok=True)


@contextmanager
def _exit_on_signals() -> Iterator[None]:
    """A signal that would kill the process raises `SystemExit` instead, so that clean-up runs."""
    is_main = threading.current_thread() is threading.main_thread()
    names = ("SIGTERM", "SIGHUP") if is_main else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    fatal = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    for number in fatal:
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)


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
