"""Draw one call's samples: retry passing faults, and go on without what the server refuses."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from typing import get_args

from rds_guard.engine.faults import Fault, classify
from rds_guard.engine.lessons import Lessons, Reaction
from rds_guard.engine.retries import retried
from rds_guard.engine.sampler import Added, Candidate, Drawn, Request, Sampler
from rds_guard.engine.threads import Slots, off_loop
from rds_guard.policy import Parameter, Policy
from rds_guard.verdict import Usage

ATTEMPTS = 3
_GREEDY = 0.1  # Below this temperature, samples hardly vary.

_log = logging.getLogger("rds_guard")


class Pool:
    def __init__(
        self,
        sampler: Sampler,
        policy: Policy,
        lessons: Lessons,
        slots: Slots,
        answered: Callable[[], Awaitable[object]],
        *,
        blocking: bool,
    ) -> None:
        self.samples: list[Candidate] = []
        self.lost: Counter[str] = Counter()  # By cause.
        self.usage = Usage()
        self.looks_cached = False
        self.deadline = time.monotonic() + policy.timeout
        self._sampler = sampler
        self._policy = policy
        self._lessons = lessons
        self._slots = slots
        self._blocking = blocking
        self._answered = answered
        self._dropped_here: dict[Parameter, Reaction] = {}
        self._singly = False
        self._diagnosed = False

    @property
    def dropped(self) -> dict[Parameter, Reaction]:
        return self._lessons.dropped() | self._dropped_here

    @property
    def added(self) -> Added:
        return self._sampler.parameters.difference(self.dropped, self._policy.without)

    @property
    def temperature(self) -> float | None:
        """The samples' temperature, or None where the server chooses it."""
        is_set = "temperature" in self.added
        return self._policy.temperature if is_set else self._sampler.own_temperature

    @property
    def is_greedy(self) -> bool:
        return self.temperature is not None and self.temperature < _GREEDY

    def restart_clock(self) -> None:
        self.deadline = time.monotonic() + self._policy.timeout

    async def fill(self, target: int) -> None:
        """Draw until `target` samples have arrived or are lost, or the deadline passes."""
        try:
            async with asyncio.timeout(self.deadline - time.monotonic()):
                while self._missing(target) > 0 and not self.is_greedy:
                    await self._draw(target)
        except TimeoutError:
            self.lost["timed out"] += self._missing(target)

    def _missing(self, target: int) -> int:
        return target - len(self.samples) - self.lost.total()

    async def _draw(self, target: int) -> None:
        missing = self._missing(target)
        at_once = "n" in self.added and missing > 1 and not self._singly
        counts, added = ([missing], self.added) if at_once else ([1] * missing, self.added - {"n"})
        faults = await asyncio.gather(*(self._ask(count, added, self.samples) for count in counts))
        failed = [(fault, count) for fault, count in zip(faults, counts, strict=True) if fault]
        if len(failed) == len(counts) and await self._recover(failed[0][0], added, target):
            return
        for fault, count in failed:
            self.lost[fault.label] += count

    async def _recover(self, fault: Fault, added: Added, target: int) -> bool:
        """Find which parameters the server refuses, by going without all and adding each back."""
        is_outage = fault.passing and self._lessons.has_worked(added)
        if not (fault.suspect and added) or is_outage or self._diagnosed:
            return False
        await self._answered()  # If the user's own request fails, this task is cancelled here.
        if not added <= self.added:
            return True  # Another call has found out in the meantime.
        self._diagnosed = True
        accepted: Added = frozenset()
        kept: list[Candidate] = []
        if await self._ask(1, accepted, kept, attempts=1):
            return False
        refused: dict[Parameter, Added] = {}
        for parameter in (name for name in get_args(Parameter) if name in added):
            trial = accepted | {parameter}
            # Samples drawn under other settings don't belong with these; `n` alone changes none.
            drawn = kept if parameter == "n" else []
            count = max(self._missing(target) - len(kept), 2) if parameter == "n" else 1
            if (failure := await self._ask(count, trial, drawn)) is None:
                accepted, kept = trial, drawn
            elif failure.suspect:
                refused[parameter] = trial
            else:
                return False
        # A refusal with a 500 looks like an outage that came back, unless this still works.
        if refused and fault.passing and await self._ask(1, accepted - {"n"}, kept):
            return False
        for parameter, trial in refused.items():
            self._drop(parameter, "refused", remember=not self._lessons.has_worked(trial))
        self.samples += kept[: self._missing(target)]
        return True

    async def _ask(
        self, count: int, added: Added, into: list[Candidate], attempts: int = ATTEMPTS
    ) -> Fault | None:
        request = Request(count, added, self._policy.temperature, self.deadline)
        drawn = await self._attempt(request)
        if isinstance(drawn, Fault):
            drawn = await retried(drawn, lambda: self._attempt(request), attempts, self.deadline)
        if isinstance(drawn, Fault):
            return drawn
        if drawn.spoiled and count > 1:
            self._singly = True
        elif drawn.spoiled:
            into.append(Candidate("", flaw=drawn.spoiled))
        else:
            self._learn_from(request, drawn.candidates)
            into += drawn.candidates[:count]
        return None

    async def _attempt(self, request: Request) -> Drawn | Fault:
        try:
            drawn = await self._send(request)
        except Exception as error:
            if any(kind.__name__ == "GraphBubbleUp" for kind in type(error).__mro__):
                raise  # LangGraph's signal to pause, which is no fault.
            fault = classify(error)
            _log.debug("A sample request failed: %s", fault.label)
            return fault
        self.usage += Usage(0, drawn.input_tokens, drawn.output_tokens)
        self.looks_cached |= drawn.looks_cached
        if not (drawn.candidates or drawn.spoiled):
            return Fault("no choices", passing=True, suspect=True)
        return drawn

    async def _send(self, request: Request) -> Drawn:
        await self._slots.acquire()
        self.usage += Usage(requests=1)
        if self._blocking:
            return await off_loop(lambda: self._draw_and_release(request))
        try:
            return await self._sampler.adraw(request)
        finally:
            self._slots.release()

    def _draw_and_release(self, request: Request) -> Drawn:
        """A thread can't be cancelled, so an abandoned request keeps its slot until it ends."""
        try:
            return self._sampler.draw(request)
        finally:
            self._slots.release()

    def _learn_from(self, request: Request, candidates: list[Candidate]) -> None:
        self._lessons.record_success(request.added)
        if request.count > 1 and len(candidates) == 1:
            self._drop("n", "ignored")
        in_words = [each for each in candidates if each.text and not each.calls_tools]
        if "logprobs" in request.added and in_words and not any(c.tokens for c in in_words):
            self._drop("logprobs", "ignored")

    def _drop(self, parameter: Parameter, reaction: Reaction, *, remember: bool = True) -> None:
        self._dropped_here[parameter] = reaction
        if remember:
            self._lessons.drop(parameter, reaction)
