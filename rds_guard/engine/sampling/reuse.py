"""Keep a request's samples and peers' replies, for its repeats and for its retries."""

import asyncio
import threading
import time
from collections.abc import AsyncIterator, Hashable, Mapping
from concurrent.futures import Future
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field, replace

from rds_guard.engine.assessment.score_answer import Assessment
from rds_guard.engine.lru import LRUCache
from rds_guard.engine.requests.rate_limits import PrioritySemaphore
from rds_guard.engine.sampling.peer_or_judge import PeerResult
from rds_guard.engine.sampling.samples import Samples

MINUTE = 60.0
_MAX_BYTES = 64_000_000
_BYTES_PER_CHARACTER = 4  # Of an object's `repr`, which allows for wide characters and overhead.
_MAX_JUDGED = 8  # Distinct answers to one request.


@dataclass(frozen=True)
class Draw:
    """What has been drawn for one request."""

    samples: Samples = field(default_factory=Samples)
    peers: Mapping[str, PeerResult] | None = None  # None until they have been asked.
    judged: Mapping[Hashable, Assessment] = field(default_factory=dict)  # By the answer.
    at: float = 0.0  # When its first batch ended, on the monotonic clock.
    lifetime: float = 0.0

    def has(self, count: int) -> bool:
        return self.peers is not None and self.samples.size >= count

    @property
    def has_expired(self) -> bool:
        return time.monotonic() >= self.at + self.lifetime

    @property
    def has_losses(self) -> bool:
        return bool(self.samples.lost) or not all(p.reply for p in (self.peers or {}).values())


class SharedDraw:
    """The draw of the calls that are making one request now. They take turns to add to it."""

    def __init__(self, key: bytes, draw: Draw | None) -> None:
        self.key, self.draw = key, draw or Draw()
        self.calls = 0  # Those that share it. Without `reuse` it has one owner, and this stays 0.
        self.began = Future[None]()  # The answer of one of them has, and so has written the cache.
        self._turns = PrioritySemaphore(1)

    @asynccontextmanager
    async def turn(self, count: int, longest: float) -> AsyncIterator[None]:
        """Wait until it has `count` samples, or until no other call is drawing them."""
        has_turn = False
        if self.calls and not self.draw.has(count):
            with suppress(TimeoutError):  # The other call's event loop may have stopped.
                async with asyncio.timeout(longest):
                    await self._turns.acquire()
                    has_turn = True
        try:
            yield
        finally:
            if has_turn:
                self._turns.release()

    def add(self, samples: Samples, peers: Mapping[str, PeerResult]) -> None:
        at = self.draw.at or time.monotonic()
        self.draw = replace(self.draw, samples=samples, peers=peers, at=at)

    def add_judged(self, answer: Hashable, assessment: Assessment) -> None:
        if len(self.draw.judged) < _MAX_JUDGED:
            self.draw = replace(self.draw, judged={answer: assessment, **self.draw.judged})


class DrawStore:
    """One guard's draws, by their request's digest. `reuse` is the policy's."""

    def __init__(self, reuse: float | None) -> None:
        self._reuse = reuse or 0.0
        self._kept = LRUCache[Draw](_MAX_BYTES)
        self._shared: dict[bytes, SharedDraw] = {}
        self._lock = threading.Lock()

    def join(self, key: bytes) -> SharedDraw:
        """Without `reuse`, calls share only what has been kept. Each `join` needs a `leave`."""
        with self._lock:
            shared = self._shared.get(key)
            if shared is None or 0 < shared.draw.at <= time.monotonic() - self._reuse:
                shared = SharedDraw(key, self._current(key))
            if self._reuse:
                self._shared[key] = shared
                shared.calls += 1
            return shared

    def leave(self, shared: SharedDraw, *, is_unscored: bool) -> None:
        with self._lock:
            shared.calls -= bool(self._reuse)
            if (is_unscored or not shared.calls) and self._shared.get(shared.key) is shared:
                del self._shared[shared.key]

    def keep(self, shared: SharedDraw, *, is_withheld: bool) -> None:
        """Keep the draw of a call that was scored."""
        draw, key = shared.draw, shared.key
        # A passing fault shouldn't weaken the check for long.
        lifetime = min(self._reuse, MINUTE) if draw.has_losses else self._reuse
        lifetime = max(lifetime, MINUTE * is_withheld)
        if not lifetime:
            return
        with self._lock:
            if kept := self._current(key):
                if kept.at != draw.at or kept.samples.size > draw.samples.size:
                    draw = kept  # It was there first, and its verdicts must hold.
                lifetime = max(lifetime, kept.lifetime)
            if (draw := replace(draw, lifetime=lifetime)) != kept:
                self._kept.discard(key)
                if (size := _BYTES_PER_CHARACTER * len(repr(draw))) <= _MAX_BYTES / 2:
                    self._kept.setdefault(key, draw, size)

    def _current(self, key: bytes) -> Draw | None:
        self._kept.discard_oldest(lambda draw: draw.has_expired)
        draw = self._kept.get(key)
        return None if draw is None or draw.has_expired else draw
