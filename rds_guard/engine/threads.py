"""The plumbing that lets sync and async callers, in any thread, share one async engine."""

import asyncio
import contextvars
import os
import threading
from collections import deque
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


class Slots:
    """A semaphore across threads and event loops, first come, first served."""

    def __init__(self, count: int) -> None:
        self._free = count
        self._waiting: deque[Future[None]] = deque()
        self._lock = threading.RLock()  # The garbage collector may release in the middle.

    async def acquire(self) -> None:
        with self._lock:
            if self._free:
                self._free -= 1
                return
            self._waiting.append(turn := Future[None]())
        try:
            await asyncio.wrap_future(turn)
        except BaseException:
            if not turn.cancel():
                self.release()  # The slot was handed over just as the wait ended.
            raise

    def release(self) -> None:
        with self._lock:
            while self._waiting:
                turn = self._waiting.popleft()
                if turn.set_running_or_notify_cancel():
                    turn.set_result(None)
                    return
            self._free += 1
