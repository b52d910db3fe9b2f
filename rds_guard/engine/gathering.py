"""Get one call's samples and peers' replies: from an equal request if it has them, or anew."""

import asyncio
from collections.abc import Awaitable, Callable
from concurrent.futures import InvalidStateError
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from rds_guard.engine.assessment.ask_judge import judged
from rds_guard.engine.assessment.score_answer import Assessment
from rds_guard.engine.candidate import NO_USAGE, Candidate
from rds_guard.engine.concurrency import background_loop
from rds_guard.engine.engine import Engine
from rds_guard.engine.requests.identity import digest
from rds_guard.engine.requests.retries import Requester
from rds_guard.engine.sampling.interface import Sampler
from rds_guard.engine.sampling.peer_or_judge import OtherModel
from rds_guard.engine.sampling.peers import PeerCollector
from rds_guard.engine.sampling.reuse import SharedDraw
from rds_guard.engine.sampling.samples import SampleCollector
from rds_guard.verdict import PASSING_ACTIONS, Verdict

_LONGEST_TURN = 2  # In timeouts: one for another call's samples, and one for its peers.


class Gathering:
    def __init__(
        self,
        engine: Engine,
        sampler: Sampler,
        wait_for_answer: Callable[[], Awaitable[object]],
        *,
        blocking: bool,
    ) -> None:
        policy = engine.policy
        self.is_serial = sampler.is_serial or policy.max_concurrency == 1
        has_media = any(turn.has_attachment for turn in sampler.conversation.turns)
        slots = engine.single_slot if self.is_serial else engine.slots
        self.samples = SampleCollector(
            sampler,
            policy,
            engine.capabilities_for((sampler.key, has_media), sampler),
            Requester(sampler, slots, blocking=blocking),
            wait_for_answer,
            keeps_native=policy.select == "central" or engine.observer is not None,
        )
        self.peers = PeerCollector()
        self._engine, self._policy, self._sampler = engine, policy, sampler
        self._wait_for_answer, self._blocking = wait_for_answer, blocking
        self._shared: SharedDraw | None = None
        self._loop = background_loop() if blocking else asyncio.get_running_loop()

    async def look_up(self) -> None:
        """Find what equal requests have drawn, if the policy could ever keep any."""
        policy = self._policy
        if (policy.reuse or policy.holds_answer) and (policy.n or policy.peers):
            samplers = [self._sampler, *(peer.sampler for peer in self._peer_models)]
            key = await digest([each.identity() for each in samplers], blocking=self._blocking)
            self._shared = self._engine.draws.join(key) if key else None
        if self._shared:  # The call that draws may have a stream that nobody reads yet.
            self._shared.began.add_done_callback(self._start_samples)
            if self.samples.cache.answer_began.is_set():
                self.begin()

    def begin(self) -> None:
        """The answer has begun. Any thread may call this."""
        self._start_samples()
        if self._shared:
            with suppress(InvalidStateError):
                self._shared.began.set_result(None)

    def _start_samples(self, *_: object) -> None:
        with suppress(RuntimeError):  # Its event loop has closed.
            self._loop.call_soon_threadsafe(self.samples.cache.answer_began.set)

    async def fill(self, count: int) -> None:
        """Have `count` samples, each arrived or lost, and the peers' replies."""
        if (shared := self._shared) is None:
            await self._draw(count)
            return
        started = self._loop.time()
        async with shared.turn(count, _LONGEST_TURN * self._policy.timeout):
            self.samples.deadline += self._loop.time() - started
            if (draw := shared.draw).peers is not None:
                self.samples.take(draw.samples, count)
                if not self.peers.asked:
                    self.peers.take(self._peer_models, draw.peers)
            await self._draw(count)
            if not shared.draw.has(count):
                shared.add(self.samples.drawn(), self.peers.results())

    async def judged(self, assessment: Assessment, answer: Candidate, seconds: float) -> Assessment:
        """A judge may rule otherwise a second time, so an equal answer keeps its first ruling."""
        shared, case = self._shared, (answer.scored_text, len(self.samples.samples))
        if shared and assessment.score and (earlier := shared.draw.judged.get(case)):
            return earlier
        given = assessment, self._engine, self._sampler, seconds
        result = await judged(*given, blocking=self._blocking)
        if shared and result.score and result.score.judged:
            shared.add_judged(case, replace(result, measured=None, judge_usage=NO_USAGE))
        return result

    def close(self, verdict: Verdict | None) -> None:
        """The verdict is None if the call failed or was cancelled."""
        if (shared := self._shared) is None:
            return
        store, status = self._engine.draws, verdict and verdict.status
        if verdict and status != "unscored":
            is_withheld = status == "uncertain" and verdict.action not in PASSING_ACTIONS
            store.keep(shared, is_withheld=is_withheld)
        store.leave(shared, is_unscored=status == "unscored")

    @cached_property
    def _peer_models(self) -> list[OtherModel]:
        return self._engine.peers(self._sampler, blocking=self._blocking)

    async def _draw(self, count: int) -> None:
        samples, peers = self.samples, self.peers
        if not samples.has_started:
            # A call that will be unscored would pay for its peers in vain.
            if self._policy.peers and not (peers.asked or samples.obstacle):
                peers.start(self._peer_models, self._policy.timeout)
            if self.is_serial:
                await self._wait_for_answer()
                samples.restart_clock()
        await samples.fill(count)
        # A late peer must not use up the time for further samples and the judge.
        samples.deadline += await peers.wait()
