"""Terminal output: results on stdout and progress on stderr, with control codes escaped."""

import json
import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

from rich.console import Console
from rich.text import Text

# Control codes, which a terminal would obey, and the marks that reorder text.
_UNSAFE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_LOG_EVERY = 5.0  # Seconds between lines of progress, where standard error is not a terminal.


def escaped(text: str, style: str = "") -> Text:
    return Text(_UNSAFE.sub(lambda found: ascii(found[0])[1:-1], text), style)


def show(result: Any = "", *, soft_wrap: bool = False) -> None:
    if isinstance(result, str):
        print(escaped(result).plain)
    else:
        Console(highlight=False).print(result, soft_wrap=soft_wrap)


def show_json(value: object) -> None:
    print(json.dumps(value, allow_nan=False))


def show_table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    from rich import box
    from rich.table import Column, Table

    columns = (Column(name, overflow="fold") for name in header)
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*map(escaped, row))
    show(escaped(f"\n{title}", "bold"))
    show(table)


def show_status(message: str) -> None:
    print(escaped(message).plain, file=sys.stderr, flush=True)


@contextmanager
def progress(task: str) -> Iterator[Callable[..., None]]:
    """Yield a function (done, total, detail) that reports progress. With no arguments it counts."""
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (task, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), "{task.description}")
    is_live = console.is_terminal
    bar = Progress(
        *columns, console=console, transient=True, redirect_stdout=False, disable=not is_live
    )
    row, count, logged = bar.add_task("", total=None), 0, time.monotonic()

    def report(done: int | None = None, total: int | None = None, detail: str = "") -> None:
        nonlocal count, logged
        count = count + 1 if done is None else done
        if is_live:
            bar.update(row, completed=count, total=total, description=detail)
        elif time.monotonic() - logged > _LOG_EVERY:
            logged = time.monotonic()
            show_status(f"{task}: {count}{f' of {total}' if total else ''} {detail}".strip())

    with bar if is_live else nullcontext():
        yield report
