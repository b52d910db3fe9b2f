"""`Policy.log`: hand each checked call to a file or a function, and never fail the call for it."""

import asyncio
import contextvars
import inspect
import logging
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from functools import partial
from typing import Any

from rds_guard.engine.concurrency import block_on, submit_to_thread
from rds_guard.engine.reporting.log_file import append_line
from rds_guard.engine.reporting.log_record import as_line, log_record
from rds_guard.engine.reporting.throttle import Throttled
from rds_guard.engine.reporting.verdict import Outcome
from rds_guard.policy import Policy

_LONGEST_WAIT = 1.0  # Seconds. After that the answer goes out, and the write goes on by itself.
_MAX_THREADS, _MAX_UNWRITTEN = 16, 1000

_log = logging.getLogger("rds_guard")


class CallLog:
    def __init__(self, policy: Policy) -> None:
        assert policy.log is not None
        self._policy, self._warn = policy, Throttled()
        self._conditions = scoring_conditions(policy)
        self._lock, self._threads = threading.Lock(), 0
        self._skipped = 0  # Since the last record. Their text is never logged.
        self._queue: deque[Callable[[], None]] = deque()
        self._unwritten: dict[Any, float] = {}  # When each write was asked for, by its future.
        self._take: Any = policy.log
        if not callable(policy.log):
            # Resolved now, since the program may change its directory later.
            path = os.path.abspath(os.path.expanduser(policy.log))
            self._take = lambda record: append_line(path, as_line(record, self._warn))
            if not os.path.isdir(os.path.dirname(path)):
                _log.warning("The log %s can't be written until its folder exists.", path)

    def add(self, outcome: Outcome, reply_id: str | None) -> None:
        if writing := self._start(self._in_thread, outcome, reply_id):
            wait([writing], _LONGEST_WAIT)

    async def aadd(self, outcome: Outcome, reply_id: str | None) -> None:
        """An async function runs on the caller's own loop, and all else in a thread."""
        start = self._in_task if inspect.iscoroutinefunction(self._take) else self._in_thread
        if writing := self._start(start, outcome, reply_id):
            await asyncio.wait([asyncio.wrap_future(writing)], timeout=_LONGEST_WAIT)

    def _start(self, start: Callable[..., Any], outcome: Outcome, reply_id: str | None) -> Any:
        """Start a write. Return its future, unless the log is too far behind to wait for it."""
        now, writing = time.monotonic(), None
        with self._lock:
            if outcome.is_skipped:
                self._skipped += 1
                return None
            skipped, self._skipped = self._skipped, 0
            count, oldest = len(self._unwritten), next(iter(self._unwritten.values()), now)
        if count >= _MAX_UNWRITTEN:
            self._warn("A call wasn't logged, since %d are still waiting to be.", count)
            return None
        with self._warning_of_errors():
            record = log_record(outcome, self._policy, self._conditions, reply_id)
            writing = start(record | {"skipped_before": skipped})
            with self._lock:
                self._unwritten[writing] = now
            writing.add_done_callback(self._forget)
        if count >= _MAX_THREADS and now - oldest > _LONGEST_WAIT:
            message = "The log is behind by %d calls. Beyond %d, calls won't be logged."
            self._warn(message, count, _MAX_UNWRITTEN)
            return None
        return writing

    def _forget(self, writing: object) -> None:
        with self._lock:
            del self._unwritten[writing]

    def _in_task(self, record: dict[str, Any]) -> asyncio.Task[None]:
        async def write() -> None:
            with self._warning_of_errors():
                await self._take(record)

        return asyncio.create_task(write())

    def _in_thread(self, record: dict[str, Any]) -> Future[None]:
        def write() -> None:
            with self._warning_of_errors():
                if inspect.isawaitable(result := self._take(record)):
                    block_on(result)
            written.set_result(None)

        written: Future[None] = Future()
        with self._lock:
            self._queue.append(partial(contextvars.copy_context().run, write))
            if self._threads < _MAX_THREADS:
                self._threads += 1
                submit_to_thread(self._empty_queue)
        return written

    def _empty_queue(self) -> None:
        while True:
            with self._lock:
                if not self._queue:
                    self._threads -= 1
                    return
                write = self._queue.popleft()
            write()

    @contextmanager
    def _warning_of_errors(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            # Only the file's own errors are quoted. A function's may hold the record's text.
            cause = type(error).__name__ if callable(self._policy.log) else error
            self._warn("A call wasn't logged (%s). Its answer is unaffected.", cause)


def scoring_conditions(policy: Policy) -> dict[str, Any]:
    """The settings without which a replay of the log would give other scores."""
    now = policy.conditions()
    names = ["method", "encoder", "extract", "judge", "select", "grounded"]
    names += ["check"] * callable(policy.check)
    own = {"thresholds": dict(policy.thresholds)} if policy.thresholds else {}
    return {name: getattr(now, name) for name in names} | own
