"""Concurrency and rate limits. Under both, the user's own request goes before any sample."""

import asyncio
import threading
import time
from collections import Counter, deque
from concurrent.futures import Future
from functools import partial
from typing import Any, ClassVar

from rds_guard.engine.concurrency import run_in_thread

_POLL = 0.05  # Seconds.


class PrioritySemaphore:
    """A semaphore for all threads and event loops. Answers get slots first, each kind in order."""

    def __init__(self, count: int) -> None:
        # The thread and task of the answer that holds the slot.
        self.holder: tuple[int, object] | None = None
        self.is_single = count == 1
        self._free = count
        self._answers: deque[Future[None]] = deque()
        self._samples: deque[Future[None]] = deque()
        # Reentrant, because the garbage collector can call `release` while the lock is held.
        self._lock = threading.RLock()

    def request(self, *, is_answer: bool) -> Future[None]:
        """Return a ticket: a future that completes when it has a slot."""
        ticket = Future[None]()
        with self._lock:
            if self._free:
                self._free -= 1
                ticket.set_result(None)
            else:
                (self._answers if is_answer else self._samples).append(ticket)
        return ticket

    def withdraw(self, ticket: Future[None]) -> None:
        """Leave the queue, or release the slot if the ticket already has one."""
        if not ticket.cancel():
            self.release()

    async def acquire(self) -> None:
        ticket = self.request(is_answer=False)
        try:
            if not ticket.done():
                await asyncio.wrap_future(ticket)
        except BaseException:
            self.withdraw(ticket)
            raise

    def release(self) -> None:
        with self._lock:
            while self._answers or self._samples:
                ticket = (self._answers or self._samples).popleft()
                if ticket.set_running_or_notify_cancel():
                    ticket.set_result(None)
                    return
            self._free += 1


class AnswerPermit:
    """Gives the user's own request priority over samples.

    Samples leave the model's rate limiter alone while an answer waits for it. Where the model takes
    one request at a time, the permit also holds that slot.
    """

    # The number of answers that wait for each rate limiter, by the limiter's id.
    _waiting: ClassVar[Counter[int]] = Counter()
    _lock = threading.RLock()

    def __init__(self, slots: PrioritySemaphore | None, rate_limiter: object) -> None:
        self._slots, self._limiter = slots, rate_limiter
        self._ticket: Future[None] | None = None
        if rate_limiter is not None:
            with self._lock:
                self._waiting[id(rate_limiter)] += 1

    def acquire(self) -> None:
        if ticket := self._request_slot(None):
            ticket.result()
            self._mark_held(None)

    async def aacquire(self) -> None:
        if ticket := self._request_slot(asyncio.current_task()):
            await asyncio.wrap_future(ticket)
            self._mark_held(asyncio.current_task())

    def leave_rate_limiter(self) -> None:
        """Record that this answer no longer waits for the rate limiter."""
        with self._lock:
            limiter, self._limiter = self._limiter, None
            if limiter is not None:
                self._waiting.subtract([id(limiter)])
                if not self._waiting[id(limiter)]:
                    del self._waiting[id(limiter)]

    def release(self) -> None:
        self.leave_rate_limiter()
        with self._lock:
            ticket, self._ticket = self._ticket, None
        if ticket and self._slots:
            if ticket.done() and not ticket.cancelled():
                self._slots.holder = None
            self._slots.withdraw(ticket)

    @classmethod
    async def seconds_until(cls, rate_limiter: Any, requests: int) -> float:
        """The shortest time in which the limiter allows this many requests, or 0 if unknown."""
        # Answers may wait in other threads, where an asyncio.Event would be no use.
        while id(rate_limiter) in cls._waiting:  # noqa: ASYNC110
            await asyncio.sleep(_POLL)
        rate = getattr(rate_limiter, "requests_per_second", None)
        if not rate:
            return 0.0
        idle = time.monotonic() - (getattr(rate_limiter, "last", None) or 0)
        return float((requests - getattr(rate_limiter, "available_tokens", requests)) / rate - idle)

    @classmethod
    async def acquire_for_sample(cls, rate_limiter: Any, *, blocking: bool) -> None:
        """Wait until no answer is waiting and the limiter allows a request.

        It polls, because a blocking wait couldn't be cancelled.
        """
        while True:
            if id(rate_limiter) not in cls._waiting and await (
                run_in_thread(partial(rate_limiter.acquire, blocking=False))
                if blocking
                else rate_limiter.aacquire(blocking=False)
            ):
                return
            await asyncio.sleep(_POLL)

    def _request_slot(self, task: object) -> Future[None] | None:
        """Return a ticket, or None if there is no need to wait.

        A caller whose own open stream holds the slot goes ahead, since it would wait forever.
        """
        if self._slots is None:
            return None
        thread, holder = self._slots.holder or (None, None)
        if thread == threading.get_ident() and (task is None or holder in (task, None)):
            return None
        self._ticket = self._slots.request(is_answer=True)
        return self._ticket

    def _mark_held(self, task: object) -> None:
        if self._slots:
            self._slots.holder = threading.get_ident(), task
