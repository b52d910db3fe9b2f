"""The event loop and threads through which sync and async callers share one async engine."""

import asyncio
import contextvars
import os
import threading
from collections.abc import Awaitable, Callable, Hashable
from concurrent.futures import Future
from contextlib import suppress
from functools import cache, partial
from queue import Empty, SimpleQueue
from typing import TypeVar
from weakref import WeakValueDictionary

from rds_guard.scoring.deadline import Deadline, until

T = TypeVar("T")

_IDLE_SECONDS = 10.0  # A worker thread ends after this long without work.
_MAX_STAGGER = 0.5  # Seconds.

_starting = threading.Lock()
_limits: WeakValueDictionary[Hashable, asyncio.Semaphore] = WeakValueDictionary()


def background_loop() -> asyncio.AbstractEventLoop:
    """The event loop that coordinates sync calls. No request or user code runs on it."""
    with _starting:
        return _loop_of(os.getpid())


@cache
def _loop_of(process: int) -> asyncio.AbstractEventLoop:
    """Cached by process id, because a forked process has none of its parent's threads."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="rds-guard", daemon=True).start()
    return loop


def submit_to_thread(work: Callable[[], T]) -> Future[T]:
    """Run `work` in a worker thread, with the caller's context variables."""
    future: Future[T] = Future()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    _workers_of(os.getpid()).start(partial(contextvars.copy_context().run, run))
    return future


class _Workers:
    """An unbounded pool of daemon threads.

    ThreadPoolExecutor joins its threads at exit, so a hung request would keep the process alive.
    """

    def __init__(self) -> None:
        self._jobs: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._idle = threading.Semaphore(0)

    def start(self, job: Callable[[], None]) -> None:
        if not self._idle.acquire(blocking=False):
            threading.Thread(target=self._serve, name="rds-guard work", daemon=True).start()
        self._jobs.put(job)

    def _serve(self) -> None:
        while True:
            try:
                self._jobs.get(timeout=_IDLE_SECONDS)()
            except Empty:
                if self._idle.acquire(blocking=False):  # If this fails, a job is on its way.
                    return
            else:
                self._idle.release()


@cache
def _workers_of(process: int) -> _Workers:
    return _Workers()


async def run_in_thread(work: Callable[[], T]) -> T:
    return await asyncio.wrap_future(submit_to_thread(work))


async def score_in_thread(work: Callable[[], T]) -> T:
    """As `run_in_thread`, for scoring, which stops soon after this is cancelled or times out."""
    deadline = Deadline()
    try:
        return await run_in_thread(until(deadline)(work))
    finally:
        deadline.at = 0


def block_on(awaitable: Awaitable[T]) -> T:
    """Await from sync code, even where this thread already runs a loop, as in a notebook."""

    async def wait() -> T:
        return await awaitable

    return submit_to_thread(lambda: asyncio.run(wait())).result()


def loop_limit(name: str, count: int) -> asyncio.Semaphore:
    """The running loop's semaphore of this name. It lasts as long as it is in use."""
    return _limits.setdefault((asyncio.get_running_loop(), name), asyncio.Semaphore(count))


async def stagger_start() -> None:
    """Make async calls that arrive together start one after another, a loop iteration apart.

    Otherwise the loop would prepare all their requests before it sent any, and then sit idle.
    """
    with suppress(TimeoutError):
        async with asyncio.timeout(_MAX_STAGGER), loop_limit("start", 1):
            await asyncio.sleep(0)
