"""When a request may go out: within the guard's concurrency and the model's rate, answers first."""

import asyncio
import threading
import time
from collections import Counter, deque
from concurrent.futures import Future
from functools import partial
from typing import Any

from rds_guard.engine.threads import off_loop

_POLL = 0.05  # Seconds.


class Slots:
    """A semaphore across threads and event loops. Answers go before samples, and else in order."""

    def __init__(self, count: int) -> None:
        self.holder: tuple[int, object] | None = None  # The thread and task of an answer.
        self._free = count
        self._answers: deque[Future[None]] = deque()
        self._samples: deque[Future[None]] = deque()
        self._lock = threading.RLock()  # The garbage collector may release in the middle.

    def ask(self, *, is_answer: bool) -> Future[None]:
        """A turn, which is done once it has a slot. `give_up` ends it, done or not."""
        turn = Future[None]()
        with self._lock:
            if self._free:
                self._free -= 1
                turn.set_result(None)
            else:
                (self._answers if is_answer else self._samples).append(turn)
        return turn

    def give_up(self, turn: Future[None]) -> None:
        if not turn.cancel():
            self.release()

    async def acquire(self) -> None:
        turn = self.ask(is_answer=False)
        try:
            if not turn.done():
                await asyncio.wrap_future(turn)
        except BaseException:
            self.give_up(turn)
            raise

    def release(self) -> None:
        with self._lock:
            while self._answers or self._samples:
                turn = (self._answers or self._samples).popleft()
                if turn.set_running_or_notify_cancel():
                    turn.set_result(None)
                    return
            self._free += 1


class AnswerTurn:
    """What one answer holds from its start: a place ahead of the samples, and the only slot."""

    _waiting: Counter[int] = Counter()  # noqa: RUF012  # Answers, by their rate limiter's id.
    _lock = threading.RLock()

    def __init__(self, slots: Slots | None, rate_limiter: object) -> None:
        self._slots, self._limiter = slots, rate_limiter
        self._turn: Future[None] | None = None
        if rate_limiter is not None:
            with self._lock:
                self._waiting[id(rate_limiter)] += 1

    def wait(self) -> None:
        if turn := self._ask(None):
            turn.result()
            self._hold(None)

    async def await_slot(self) -> None:
        if turn := self._ask(asyncio.current_task()):
            await asyncio.wrap_future(turn)
            self._hold(asyncio.current_task())

    def pass_rate_limiter(self) -> None:
        with self._lock:
            limiter, self._limiter = self._limiter, None
            if limiter is not None:
                self._waiting.subtract([id(limiter)])
                if not self._waiting[id(limiter)]:
                    del self._waiting[id(limiter)]

    def end(self) -> None:
        self.pass_rate_limiter()
        with self._lock:
            turn, self._turn = self._turn, None
        if turn and self._slots:
            if turn.done() and not turn.cancelled():
                self._slots.holder = None
            self._slots.give_up(turn)

    @classmethod
    async def seconds_until(cls, rate_limiter: Any, requests: int) -> float:
        """The least wait for so many requests after the answers, if the limiter shows its rate."""
        while id(rate_limiter) in cls._waiting:  # noqa: ASYNC110  # They wait in other threads.
            await asyncio.sleep(_POLL)
        rate = getattr(rate_limiter, "requests_per_second", None)
        if not rate:
            return 0.0
        idle = time.monotonic() - (getattr(rate_limiter, "last", None) or 0)
        return float((requests - getattr(rate_limiter, "available_tokens", requests)) / rate - idle)

    @classmethod
    async def after_answers(cls, rate_limiter: Any, *, blocking: bool) -> None:
        """A sample asks without blocking, so that it can be cancelled while it waits."""
        while True:
            if id(rate_limiter) not in cls._waiting and await (
                off_loop(partial(rate_limiter.acquire, blocking=False))
                if blocking
                else rate_limiter.aacquire(blocking=False)
            ):
                return
            await asyncio.sleep(_POLL)

    def _ask(self, task: object) -> Future[None] | None:
        """A caller that has a stream open would wait for itself, so it goes ahead."""
        if self._slots is None:
            return None
        thread, holder = self._slots.holder or (None, None)
        if thread == threading.get_ident() and (task is None or holder in (task, None)):
            return None
        self._turn = self._slots.ask(is_answer=True)
        return self._turn

    def _hold(self, task: object) -> None:
        if self._slots:
            self._slots.holder = threading.get_ident(), task
