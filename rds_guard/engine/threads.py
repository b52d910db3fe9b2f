"""The plumbing that lets sync and async callers, in any thread, share one async engine."""

import asyncio
import contextvars
import os
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from functools import cache, partial
from queue import Empty, SimpleQueue
from typing import TypeVar

T = TypeVar("T")

_IDLE_SECONDS = 10.0
_starting = threading.Lock()


def background_loop() -> asyncio.AbstractEventLoop:
    """The event loop that coordinates sync calls. No request or user code runs on it."""
    with _starting:
        return _loop_of(os.getpid())


@cache
def _loop_of(process: int) -> asyncio.AbstractEventLoop:
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="rds-guard", daemon=True).start()
    return loop


def in_thread(work: Callable[[], T]) -> Future[T]:
    """Run `work` in the caller's context. A daemon thread lets the process exit past a hang."""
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
    """As many threads as there is work. They are reused, since starting one stalls the starter."""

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
                if self._idle.acquire(blocking=False):  # Else a job is on its way.
                    return
            else:
                self._idle.release()


@cache
def _workers_of(process: int) -> _Workers:
    return _Workers()


async def off_loop(work: Callable[[], T]) -> T:
    return await asyncio.wrap_future(in_thread(work))


def block_on(awaitable: Awaitable[T]) -> T:
    """Await from sync code, even where this thread already runs a loop, as in a notebook."""

    async def wait() -> T:
        return await awaitable

    return in_thread(lambda: asyncio.run(wait())).result()
