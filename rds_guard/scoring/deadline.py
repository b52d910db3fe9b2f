"""Stop scoring at a call's deadline. A thread can't be cancelled, so its loops ask here."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class Deadline:
    at: float = math.inf  # On the monotonic clock. Another thread may bring it forward.


class _Expired(BaseException):
    """Not an `Exception`, which a reader's caller takes for a claim that can't be read."""


_current: ContextVar[Deadline | None] = ContextVar("rds_deadline", default=None)


@contextmanager
def until(deadline: Deadline) -> Iterator[None]:
    """Scoring inside the block raises `TimeoutError` soon after the deadline."""
    token = _current.set(deadline)
    try:
        check_deadline()
        yield
    except _Expired:
        raise TimeoutError from None
    finally:
        _current.reset(token)


def check_deadline() -> None:
    if (deadline := _current.get()) and time.monotonic() > deadline.at:
        raise _Expired
