"""Draw one call's samples: retry passing faults, and go on without what the server refuses."""

import asyncio
import logging
import math
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from rds_guard.engine.admission import AnswerTurn, Slots
from rds_guard.engine.assess import least_samples
from rds_guard.engine.diagnosis import Diagnosis, InconclusiveError
from rds_guard.engine.faults import Fault, classify
from rds_guard.engine.lessons import Lesson, Lessons
from rds_guard.engine.narrowing import narrowing_in, temperature_in
from rds_guard.engine.retries import retried
from rds_guard.engine.sampler import Added, Candidate, Drawn, Request, Sampler
from rds_guard.engine.threads import off_loop
from rds_guard.policy import Parameter, Policy
from rds_guard.verdict import Usage

ATTEMPTS = 3
_LEAST_REPLY = 0.1  # Seconds.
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
        is_serial: bool,
    ) -> None:
        self.samples: list[Candidate] = []
        self.lost: Counter[str] = Counter()  # By cause.
        self.usage = Usage()
        self.looks_cached = False
        self.deadline = time.monotonic() + policy.timeout
        self.lessons = lessons
        self._sampler = sampler
        self._policy = policy
        self._slots = slots
        self._blocking, self._is_serial = blocking, is_serial
        self._answered = answered
        self._found_here: dict[Parameter, Lesson] = {}
        self._wires: dict[Added, Mapping[str, Any] | None] = {}
        self._singly = False
        self._diagnosed = False

    @property
    def found(self) -> dict[Parameter, Lesson]:
        return self.lessons.current() | self._found_here

    @property
    def added(self) -> Added:
        dropped = [name for name, lesson in self.found.items() if not lesson.cap]
        return self._sampler.parameters.difference(dropped, self._policy.without)

    @property
    def wire(self) -> Mapping[str, Any] | None:
        """A sample's settings as the client sends them, where that can be read."""
        if (added := self.added - {"n", "logprobs"}) not in self._wires:
            self._wires[added] = self._sampler.wire(self._request(1, added))
        return self._wires[added]

    @property
    def temperature(self) -> float | None:
        """The samples' temperature, or None where the server chooses it."""
        if self.wire is not None:
            return temperature_in(self.wire)
        is_set = "temperature" in self.added
        return self._policy.temperature if is_set else self._sampler.own_temperature

    @property
    def narrowed_by(self) -> str | None:
        """The setting that would make the samples alike, in spite of the guard."""
        if (temperature := self.temperature) is not None and temperature < _GREEDY:
            return "temperature"
        return narrowing_in(self.wire)

    def restart_clock(self) -> None:
        self.deadline = time.monotonic() + self._policy.timeout

    async def fill(self, target: int) -> None:
        """Draw until `target` samples have arrived or are lost, or the deadline passes."""
        try:
            async with asyncio.timeout(self.deadline - time.monotonic()):
                while self._missing(target) > 0 and not self.narrowed_by:
                    await self._draw(target)
        except TimeoutError:
            self.lost["timed out"] += self._missing(target)

    def _missing(self, target: int) -> int:
        return target - len(self.samples) - self.lost.total()

    async def _draw(self, target: int) -> None:
        counts, added = self._requests_for(self._missing(target))
        if await self._is_too_slow(counts[0]):
            self.lost["rate limit"] += self._missing(target)
            return
        faults = await asyncio.gather(
            *(self._ask(n, added if n > 1 else added - {"n"}, self.samples) for n in counts)
        )
        failed = [(fault, count) for fault, count in zip(faults, counts, strict=True) if fault]
        if not (len(failed) == len(counts) and await self._recover(*failed[0], added)):
            for fault, count in failed:
                self.lost[fault.label] += min(count, max(self._missing(target), 0))
            self.lost = +self.lost
        del self.samples[target - self.lost.total() :]

    async def _is_too_slow(self, per_request: int) -> bool:
        """Samples too few for a score would only use up the rate that answers need."""
        if (limiter := self._sampler.rate_limiter) is None:
            return False
        requests = math.ceil((least_samples(self._policy) - len(self.samples)) / per_request)
        wait = await AnswerTurn.seconds_until(limiter, requests)
        return wait + _LEAST_REPLY >= self.deadline - time.monotonic()

    def _requests_for(self, missing: int) -> tuple[list[int], Added]:
        """How many choices each request asks for, and the parameters of those with several."""
        added = self.added
        if "n" in added and missing > 1 and not self._singly:
            size = self.found["n"].cap if "n" in self.found else missing
            return [min(size, missing - start) for start in range(0, missing, size)], added
        if self._found_here.get("n") == Lesson("ignored") and "n" not in self.lessons.current():
            return [2, *[1] * (missing - 1)], added | {"n"}  # To see whether that was chance.
        return [1] * missing, added - {"n"}

    async def _recover(self, fault: Fault, count: int, added: Added) -> bool:
        """Whether sampling can go on, without what the server refuses."""
        is_outage = fault.passing and self.lessons.has_worked(added, count)
        if not (fault.suspect and added) or is_outage or self._diagnosed:
            return False
        known = self.lessons.current()
        await self._answered()  # If the user's own request fails, this task is cancelled here.
        if self.lessons.current() != known or not added <= self.added:
            return True  # Another call has found out in the meantime.
        self._diagnosed = True
        diagnosis = Diagnosis(self._ask)
        if await self._ask(1, frozenset(), diagnosis.samples, attempts=1):
            return False
        try:
            await diagnosis.run(added, count)
        except InconclusiveError:
            return False
        # A refusal with a 500 looks like an outage that came back, unless this still works.
        is_doubtful = diagnosis.lessons and fault.passing
        if is_doubtful and await self._ask(1, diagnosis.accepted, diagnosis.samples):
            return False
        for parameter, (lesson, trial) in diagnosis.lessons.items():
            self._found_here[parameter] = lesson
            if not self.lessons.has_worked(trial, count if lesson.cap else 1):
                self.lessons.learn(parameter, lesson)
        self.samples += diagnosis.samples
        return True

    def _request(self, count: int, added: Added) -> Request:
        return Request(count, added, self._policy.temperature, self.deadline)

    async def _ask(
        self, count: int, added: Added, into: list[Candidate], attempts: int = ATTEMPTS
    ) -> Fault | None:
        request = self._request(count, added)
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
        if (limiter := self._sampler.rate_limiter) is not None:
            await AnswerTurn.after_answers(limiter, blocking=self._blocking)
        await self._slots.acquire()
        if time.monotonic() >= self.deadline:  # A busy loop hasn't yet seen the timeout.
            self._slots.release()
            await asyncio.Future()
        self.usage += Usage(requests=1)
        if self._blocking:
            return await off_loop(lambda: self._draw_and_release(request))
        # An in-process model runs on in its thread when its task is cancelled.
        drawing = self._adraw_and_release(request)
        return await (asyncio.shield(drawing) if self._is_serial else drawing)

    def _draw_and_release(self, request: Request) -> Drawn:
        """A thread can't be cancelled, so an abandoned request keeps its slot until it ends."""
        try:
            return self._sampler.draw(request)
        finally:
            self._slots.release()

    async def _adraw_and_release(self, request: Request) -> Drawn:
        try:
            return await self._sampler.adraw(request)
        finally:
            self._slots.release()

    def _learn_from(self, request: Request, candidates: list[Candidate]) -> None:
        self.lessons.record_success(request.added, request.count)
        given = len(candidates)
        if request.count > 1:
            fewer = Lesson("capped", given) if given > 1 else Lesson("ignored")
            self._observe("n", fewer if given < request.count else None)
        in_words = [each for each in candidates if each.text and not each.calls_tools]
        if "logprobs" in request.added and in_words:
            self._observe(
                "logprobs", None if any(c.tokens for c in in_words) else Lesson("ignored")
            )

    def _observe(self, parameter: Parameter, lesson: Lesson | None) -> None:
        if lesson is None:
            self.lessons.clear(parameter)
        else:
            self._found_here[parameter] = lesson
            self.lessons.suspect(parameter, lesson)
