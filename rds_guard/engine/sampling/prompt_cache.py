"""Let samples read the provider's prompt cache, which they can once a first response has begun."""

import asyncio
from collections.abc import Callable, Coroutine
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from rds_guard.engine.candidate import NO_USAGE
from rds_guard.engine.sampling.interface import Sampler
from rds_guard.policy import Policy
from rds_guard.verdict import Usage

SHORTEST_CACHED = 1024  # Tokens.
_MAX_MARKS = 4
_LONGEST_WAIT = 0.25  # As a share of the timeout.
# As shares of the samples' input that is read from the cache: nearly all, and a gain worth a wait.
_NEARLY_ALL, _WORTH_IT = 0.9, 0.1
_TRY_AGAIN_AFTER = 25  # Calls that didn't wait.

# Draws one streamed sample, and calls its argument when that begins. It gives the fault, if any.
Lead: TypeAlias = Callable[[Callable[[], object]], Coroutine[Any, Any, object]]


@dataclass
class CacheHistory:
    """The share of their input that a server's samples have lately read from its cache."""

    after_wait: float | None = None
    without_wait: float | None = None
    calls_since_wait: int = 0

    @property
    def is_worth_a_wait(self) -> bool:
        if self.after_wait is None or self.calls_since_wait >= _TRY_AGAIN_AFTER:
            return True
        if self.without_wait is None:
            # If some missed, the rest may only have queued for a slot that had the prompt.
            return self.after_wait >= _NEARLY_ALL
        return self.after_wait > self.without_wait + _WORTH_IT

    def add(self, share: float, *, has_waited: bool, was_late: bool = False) -> None:
        """A first response that `was_late` doesn't show, by itself, that there is no cache."""
        earlier = self.after_wait if has_waited else self.without_wait
        earlier = 1.0 if earlier is None and was_late else earlier
        share = share if earlier is None else (share + earlier) / 2
        if has_waited:
            self.after_wait, self.calls_since_wait = share, 0
        else:
            self.without_wait, self.calls_since_wait = share, self.calls_since_wait + 1


class PromptCache:
    """One call's use of the cache. `histories` are the server's, by the length of the prompt."""

    def __init__(
        self, sampler: Sampler, policy: Policy, histories: dict[int, CacheHistory]
    ) -> None:
        self.answer_began = asyncio.Event()  # Its first event has come, or all of it.
        self.marks = False  # Whether samples carry a cache mark.
        size, self._longest_wait = sampler.prompt_size, policy.timeout * _LONGEST_WAIT
        self._needs_mark = (
            sampler.caches_only_marked
            and (size.unmarked >= SHORTEST_CACHED or not size.marks)
            and size.marks < _MAX_MARKS
        )
        # Without its search tool, a sample's prompt differs from the answer's.
        self._answer_writes = not (self._needs_mark or sampler.offers_search)
        self._answer_leads = self._answer_writes and sampler.is_stream
        needed = {"stream", "cache_control"} if self._needs_mark else {"stream"}
        can_lead = sampler.can_lead and needed.isdisjoint(policy.without)
        self._is_open = size.tokens >= SHORTEST_CACHED and (self._answer_leads or can_lead)
        # Some models cache only from 2,048 or 4,096 tokens.
        length = min(size.tokens // SHORTEST_CACHED, 4).bit_length()
        self._history = histories.setdefault(length, CacheHistory())
        self._is_written = self._has_waited = self._was_late = False
        self._batch: Usage | None = None  # What the batch that is being measured has used.

    @property
    def awaits_answer(self) -> bool:
        """Whether the samples need to hear when the answer's stream begins."""
        return self._is_open and self._answer_leads

    async def wait(self, lead: Lead) -> asyncio.Task[object] | None:
        """Return when several requests may start. If a sample leads them, give its task."""
        if not self._is_open:
            return None
        self._batch, self._has_waited = NO_USAGE, self._history.is_worth_a_wait
        is_written = self._is_written or (self._answer_writes and self.answer_began.is_set())
        if is_written or not self._has_waited:
            self._has_waited |= is_written
            return None
        began, leader = self.answer_began if self._answer_writes else asyncio.Event(), None
        if not self._answer_leads:
            self.marks = self._needs_mark
            on_start = partial(asyncio.get_running_loop().call_soon_threadsafe, began.set)
            leader = asyncio.create_task(lead(on_start))
        signal = asyncio.create_task(began.wait())
        try:
            either = [signal, *filter(None, [leader])]
            await asyncio.wait(either, timeout=self._longest_wait, return_when="FIRST_COMPLETED")
        except BaseException:
            if leader:
                leader.cancel()
            raise
        finally:
            signal.cancel()
        self._was_late = not (began.is_set() or (leader and leader.done()))
        if leader and leader.done() and leader.result():
            leader = None
        self.marks &= bool(leader) and not self._was_late  # Or every mark would pay for a write.
        return leader

    def count(self, usage: Usage) -> None:
        """Take note of a response to a sample, other than the leader's."""
        self._is_written |= self.marks or not self._needs_mark
        if self._batch is not None:
            self._batch += usage + Usage(requests=1)

    def end_batch(self) -> None:
        """Learn from the first batch that gets a reply. Later ones read the cache in any case."""
        batch, self._batch = self._batch, None
        if batch and batch.requests:
            share = min(batch.cache_read_tokens / max(batch.input_tokens, 1), 1)
            self._history.add(share, has_waited=self._has_waited, was_late=self._was_late)
            self._is_open = False
