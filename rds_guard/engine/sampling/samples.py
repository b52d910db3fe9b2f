"""Draw one call's samples, with retries, and without the parameters that the server refuses."""

import asyncio
import copy
import math
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from rds_guard.engine.assessment.score_answer import min_samples
from rds_guard.engine.candidate import NO_USAGE, Candidate
from rds_guard.engine.requests.faults import Fault
from rds_guard.engine.requests.greedy_settings import greedy_setting_in, temperature_in
from rds_guard.engine.requests.rate_limits import AnswerPermit
from rds_guard.engine.requests.retries import ATTEMPTS, Requester
from rds_guard.engine.sampling.capabilities import Capabilities, Limitation
from rds_guard.engine.sampling.interface import AddedParam, AddedParams, Sampler, SampleRequest
from rds_guard.engine.sampling.prompt_cache import PromptCache
from rds_guard.engine.sampling.refused_parameters import Diagnosis, InconclusiveError
from rds_guard.errors import UnsupportedError
from rds_guard.policy import Policy
from rds_guard.verdict import Note

_MIN_REPLY_TIME = 0.1  # Seconds.
_MIN_TEMPERATURE = 0.1  # Below this temperature, samples hardly vary.
# As shares of the timeout: how long a bad request of the user's may take to fail, and how long a
# refusal may take before trials have to run side by side.
_TIME_TO_FAIL, _SLOW_REFUSAL = 0.05, 0.1


class Samples(NamedTuple):
    """What a collector has drawn, for another call to take."""

    arrived: tuple[Candidate, ...] = ()
    lost: Mapping[str, int] = {}
    limitations: Mapping[AddedParam, Limitation] = {}
    requests: int = 0

    @property
    def size(self) -> int:
        return len(self.arrived) + sum(self.lost.values())


class SampleCollector:
    """Collects the samples of one call within the policy's timeout."""

    def __init__(
        self,
        sampler: Sampler,
        policy: Policy,
        capabilities: Capabilities,
        requester: Requester,
        wait_for_answer: Callable[[], Awaitable[object]],
        *,
        keeps_native: bool,  # Whether anything will read the samples' `native`.
    ) -> None:
        self.samples: list[Candidate] = []
        self.lost: Counter[str] = Counter()  # The number of samples lost to each cause.
        self.requester = requester
        self.has_started = False
        self.deadline = time.monotonic() + policy.timeout
        self.capabilities = capabilities
        self.cache = PromptCache(sampler, policy, capabilities.cache_histories)
        self._sampler = sampler
        self._taken_requests = 0  # Those that other calls made for these samples.
        self._policy = policy
        self._wait_for_answer = wait_for_answer
        self._keeps_native = keeps_native
        self._own_limitations: dict[AddedParam, Limitation] = {}  # Seen in this call.
        self._payloads: dict[AddedParams, Mapping[str, Any] | None] = {}
        self._one_per_request = False
        self._diagnosed = False
        self._unsupported = ""

    @property
    def limitations(self) -> dict[AddedParam, Limitation]:
        return self.capabilities.limitations() | self._own_limitations

    @property
    def added(self) -> AddedParams:
        """The parameters that the guard adds to a sample's request."""
        dropped = [name for name, limitation in self.limitations.items() if not limitation.cap]
        dropped += ["n"] * ("unstreamed" in dropped)  # A stream is read as one reply.
        # The next turn may continue from a central sample's id.
        dropped += ["store"] * (self._policy.select == "central")
        return self._sampler.parameters.difference(dropped, self._policy.without)

    @property
    def payload(self) -> Mapping[str, Any] | None:
        """A sample request's settings as the client would send them, or None if unknown."""
        if (added := self.added - {"n", "logprobs"}) not in self._payloads:
            try:
                self._payloads[added] = self._sampler.payload(self._new_request(1, added))
            except UnsupportedError as error:
                self._payloads[added], self._unsupported = None, str(error)
        return self._payloads[added]

    @property
    def temperature(self) -> float | None:
        """The samples' temperature, or None where the server chooses it."""
        if self.payload is not None:
            return temperature_in(self.payload)
        is_set = "temperature" in self.added
        return self._policy.temperature if is_set else self._sampler.own_temperature

    @property
    def obstacle(self) -> Note | None:
        """Why its samples would show nothing, so that none is drawn."""
        if not self._policy.n:
            return None
        is_cold = (temperature := self.temperature) is not None and temperature < _MIN_TEMPERATURE
        if self._unsupported:
            return Note("unsupported_version", self._unsupported)
        if setting := "temperature" if is_cold else greedy_setting_in(self.payload):
            message = f"The setting `{setting}` makes all samples alike, and can't be overridden."
            return Note("greedy", message)
        return None

    def usable(self, answer: Candidate) -> list[Candidate]:
        return [each.compared_with(answer) for each in self.samples if not each.loss_beside(answer)]

    def losses(self, answer: Candidate) -> Counter[str]:
        """The number of samples lost to each cause, with those that arrived and can't be used."""
        return self.lost + Counter(filter(None, (s.loss_beside(answer) for s in self.samples)))

    def shows_interruption(self, answer: Candidate) -> bool:
        """Whether the answer broke off, or lacks the known finish reason that the samples have.

        An unknown client may omit the reason from all streams, so for one of those an answer that
        equals a sample counts as complete.
        """
        if answer.incomplete in ("failed", "filtered"):
            return True
        if answer.ending in (True, None) or not any(each.ending is True for each in self.samples):
            return False
        is_repeated = any(each.scored_text == answer.scored_text for each in self.samples)
        return self.payload is not None or not is_repeated

    @property
    def requests(self) -> int:
        return self.requester.usage.requests + self._taken_requests

    def drawn(self) -> Samples:
        arrived = (*map(self._copied, self.samples),)
        return Samples(arrived, dict(self.lost), dict(self._own_limitations), self.requests)

    def take(self, drawn: Samples, count: int) -> None:
        """Go on from the first `count` of another call's samples."""
        self.lost = Counter(drawn.lost)
        self.samples = [*map(self._copied, drawn.arrived[: max(count - self.lost.total(), 0)])]
        self._own_limitations |= drawn.limitations
        self._taken_requests = drawn.requests

    def _copied(self, sample: Candidate) -> Candidate:
        """A central sample goes to the caller, who may change it."""
        return copy.deepcopy(sample) if self._policy.select == "central" else sample.bare()

    def restart_clock(self) -> None:
        self.deadline = time.monotonic() + self._policy.timeout

    async def fill(self, target: int) -> None:
        """Draw until `target` samples have arrived or are lost, or the deadline passes."""
        self.has_started = True
        try:
            async with asyncio.timeout(self.deadline - time.monotonic()) as timer:
                while self._missing(target) > 0 and not self.obstacle:
                    await self._draw_batch(target, timer)
        except TimeoutError:
            del self.samples[target:]
            self.lost += Counter({"timed out": self._missing(target)})

    def _missing(self, target: int) -> int:
        return target - len(self.samples) - self.lost.total()

    async def _draw_batch(self, target: int, timer: asyncio.Timeout) -> None:
        counts, added = self._plan_requests(self._missing(target))
        if await self._rate_is_too_low(counts[0]):
            self.lost["rate limit"] += self._missing(target)
            return
        missing = self._missing(target)
        if leader := await self._wait_for_cache(timer) if counts[1:] else None:
            counts, added = self._plan_requests(missing - 1)
        started = time.monotonic()
        requests = (
            self._request_samples(n, added if n > 1 else added - {"n"}, self.samples)
            for n in counts
        )
        # If the leader fails, the next batch makes up for it.
        faults = (await asyncio.gather(*requests, *filter(None, [leader])))[: len(counts)]
        self.cache.end_batch()
        failed = [(fault, count) for fault, count in zip(faults, counts, strict=True) if fault]
        took = time.monotonic() - started
        if not (len(failed) == len(counts) and await self._recover(*failed[0], added, took)):
            for fault, count in failed:
                self.lost[fault.label] += min(count, max(self._missing(target), 0))
            self.lost = +self.lost  # Drop the causes with a count of 0.
        del self.samples[target - self.lost.total() :]

    async def _wait_for_cache(self, timer: asyncio.Timeout) -> asyncio.Task[Any] | None:
        """The wait is not taken out of the samples' time."""
        started, added = time.monotonic(), self.added - {"n"}
        leader = await self.cache.wait(partial(self._request_samples, 1, added, self.samples, 1))
        if not timer.expired():
            self.deadline += (waited := time.monotonic() - started)
            timer.reschedule((timer.when() or 0) + waited)
        return leader

    async def _rate_is_too_low(self, per_request: int) -> bool:
        """Whether the rate limiter can't allow enough samples for a score before the deadline.

        Then none is sent, since they would only use up the rate that answers need.
        """
        if (limiter := self._sampler.rate_limiter) is None:
            return False
        needed = min_samples(self._policy, self._policy.n) - len(self.samples)
        requests = math.ceil(needed / per_request)
        wait = await AnswerPermit.seconds_until(limiter, requests)
        return wait + _MIN_REPLY_TIME >= self.deadline - time.monotonic()

    def _plan_requests(self, missing: int) -> tuple[list[int], AddedParams]:
        """The `n` of each request to make, and the parameters for the requests with `n` above 1."""
        added = self.added
        if "n" in added and missing > 1 and not self._one_per_request:
            size = self.limitations["n"].cap if "n" in self.limitations else missing
            return [min(size, missing - start) for start in range(0, missing, size)], added
        was_ignored = self._own_limitations.get("n") == Limitation("ignored")
        if was_ignored and "n" not in self.capabilities.limitations():
            # The server has ignored `n` only once. One request for two samples confirms that.
            return [2, *[1] * (missing - 1)], added | {"n"}
        return [1] * missing, added - {"n"}

    async def _recover(self, fault: Fault, count: int, added: AddedParams, took: float) -> bool:
        """After a whole batch failed, look for a parameter to blame. Return whether to go on."""
        is_outage = fault.transient and self.capabilities.has_worked(added, count)
        if not (fault.may_be_parameter and added) or is_outage or self._diagnosed:
            return False
        known, timeout = self.capabilities.limitations(), self._policy.timeout
        # If the user's own request fails too, the parameters aren't to blame, and this task is
        # cancelled while it waits here.
        with suppress(TimeoutError):
            await asyncio.wait_for(self._wait_for_answer(), timeout * _TIME_TO_FAIL)
        if self.capabilities.limitations() != known or not added <= self.added:
            return True  # Another call has found the limitation in the meantime.
        self._diagnosed = True
        attempts = 1 if fault.transient else ATTEMPTS
        diagnosis = Diagnosis(partial(self._request_samples, attempts=attempts))
        is_slow = took > timeout * _SLOW_REFUSAL and not fault.transient
        try:
            await diagnosis.run(added, count, side_by_side=is_slow)
        except InconclusiveError:
            return False
        except asyncio.CancelledError:  # At the deadline. The next call goes on from here.
            if not fault.transient:
                self._keep(diagnosis, count)
            raise
        # A server that refuses with HTTP 500 looks like one with an outage. It is a refusal only if
        # a request with the accepted parameters still succeeds.
        is_doubtful = diagnosis.limitations and fault.transient
        if is_doubtful and await self._request_samples(1, diagnosis.accepted, diagnosis.samples):
            return False
        self._keep(diagnosis, count)
        return True

    def _keep(self, diagnosis: Diagnosis, count: int) -> None:
        for parameter, (limitation, trial) in diagnosis.limitations.items():
            self._own_limitations[parameter] = limitation
            if not self.capabilities.has_worked(trial, count if limitation.cap else 1):
                self.capabilities.confirm(parameter, limitation)
        self.samples += diagnosis.samples

    def _new_request(self, count: int, added: AddedParams) -> SampleRequest:
        return SampleRequest(
            count, added, self._policy.temperature, self.deadline, self.cache.marks
        )

    async def _request_samples(
        self,
        count: int,
        added: AddedParams,
        into: list[Candidate],
        attempts: int = ATTEMPTS,
        on_start: Callable[[], object] | None = None,
    ) -> Fault | None:
        """Request `count` samples and append them to `into`. Return the fault if that fails."""
        request = replace(self._new_request(count, added), on_start=on_start)
        response = await self.requester.request(request, attempts)
        if isinstance(response, Fault):
            return response
        if not on_start:
            self.cache.count(response.usage)
        if response.usage != NO_USAGE:
            self.capabilities.shown.add("usage")
        if response.rejected_as and count > 1:
            self._one_per_request = True
        elif response.rejected_as:
            into.append(Candidate("", incomplete=response.rejected_as))
        elif all(each.failure == "block" for each in response.candidates):
            into += [response.candidates[0].bare()] * count  # It says nothing of the parameters.
        else:
            self._learn_from(request, response.candidates)
            # A provider's objects are many, and kept they would set off full garbage collections.
            drawn = response.candidates[:count]
            into += drawn if self._keeps_native else map(Candidate.bare, drawn)
        return None

    def _learn_from(self, request: SampleRequest, candidates: list[Candidate]) -> None:
        self.capabilities.record_success(request.added, request.count)
        given = len(candidates)
        if request.count > 1:
            fewer = Limitation("capped", given) if given > 1 else Limitation("ignored")
            self._observe("n", fewer if given < request.count else None)
        text_replies = [each for each in candidates if each.text and not each.calls]
        if "logprobs" in request.added and text_replies and not request.on_start:
            self._observe(
                "logprobs", None if any(c.tokens for c in text_replies) else Limitation("ignored")
            )

    def _observe(self, parameter: AddedParam, limitation: Limitation | None) -> None:
        if limitation is not None:
            self._own_limitations[parameter] = limitation
        self.capabilities.observe(parameter, limitation)
