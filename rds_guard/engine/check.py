"""One guarded call. `Check._find_outcome` has its first four steps, and `_run` the last."""

import asyncio
import math
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Generic, Self

from rds_guard.engine.actions.carry_out import acarry_out, carry_out
from rds_guard.engine.actions.choose import AMENDING, choose_action
from rds_guard.engine.actions.reply_builder import Reply, ReplyBuilder
from rds_guard.engine.assessment.score_answer import (
    Assessment,
    claims_nothing,
    min_samples,
    scoring_failure,
    unscored,
    without_answer,
)
from rds_guard.engine.candidate import Candidate
from rds_guard.engine.concurrency import background_loop, score_in_thread
from rds_guard.engine.engine import Engine
from rds_guard.engine.gathering import Gathering
from rds_guard.engine.reporting.verdict import Outcome, build_outcome
from rds_guard.engine.requests.rate_limits import AnswerPermit
from rds_guard.engine.requests.side_effects import side_effects_note
from rds_guard.engine.sampling.early_stop import first_count, next_count
from rds_guard.engine.sampling.false_agreement import false_agreement, log_chance_of_repeat
from rds_guard.engine.sampling.interface import Sampler
from rds_guard.engine.skipping import LEFT_OUT, NO_ANSWER, Decision, is_left_out
from rds_guard.scoring.cut_off import is_one_label
from rds_guard.scoring.grounding import NO_PASSAGES
from rds_guard.scoring.passages.facts import passages_in
from rds_guard.scoring.thresholds import leaves_out, unmatched

_HEAD_START = 0.01  # Seconds by which the answer's request goes out before the samples'.
_MIN_SCORING_TIME = 1.0  # Seconds.
_FEW_TOKENS = 8  # A label is whole, although a limit as low as this cuts it off.


class Check(Generic[Reply]):
    """Guards one call. It starts in the background as soon as it is created.

    An integration creates it, waits for `permit`, makes the user's own request, and passes that
    answer to `finish` (or to `afinish`, if it isn't `blocking`). Leaving the `with` block cancels
    whatever is still running.
    """

    def __init__(
        self,
        engine: Engine,
        sampler: Sampler,
        builder: ReplyBuilder[Reply],
        *,
        blocking: bool,
        decision: Decision | None = None,  # From a stream, which decides before it starts.
    ) -> None:
        policy = engine.policy
        if decision and sampler.wants_structure:
            decision = decision.for_structured_reply()
        self._engine, self._policy, self._decision = engine, policy, decision
        self._sampler, self._builder, self._blocking = sampler, builder, blocking
        self._answer: Candidate
        self._answered = asyncio.Event()

        for pattern in unmatched((*policy.thresholds,), sampler.conversation.schemas):
            message = f"thresholds has {pattern!r}, which matches no tool or field of this call."
            warnings.warn(f"{message} Check its spelling.", stacklevel=2)

        may_be_checked = decision is None or decision.may_check_text or sampler.has_tools
        # If this is set, a stream must send nothing of the answer before the verdict.
        self.holds_answer = policy.holds_answer and may_be_checked

        self._gathering = Gathering(engine, sampler, self._answered.wait, blocking=blocking)
        self._collector, self._peers = self._gathering.samples, self._gathering.peers
        slot = engine.single_slot if self._gathering.is_serial else None
        self.permit = AnswerPermit(slot, sampler.rate_limiter)
        # If this is set, the integration must call `begin` as the answer's stream begins.
        self.awaits_stream = self._collector.cache.awaits_answer

        self._started = time.monotonic()
        self._loop = background_loop() if blocking else asyncio.get_running_loop()
        self._task = asyncio.run_coroutine_threadsafe(self._run(), self._loop)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.cancel()

    def cancel(self) -> None:
        self.permit.release()
        self._task.cancel()

    def begin(self) -> None:
        """The model has read the prompt, and begun its answer."""
        self.awaits_stream = False
        self._gathering.begin()

    def finish(self, answer: Candidate) -> Reply:
        """Return the reply for the caller, with its verdict, or raise `UncertainAnswerError`."""
        self._set_answer(answer)
        last_step = self._task.result()
        reply: Reply = last_step()
        return reply

    async def afinish(self, answer: Candidate) -> Reply:
        self._set_answer(answer)
        last_step = await asyncio.wrap_future(self._task)
        reply: Reply = await last_step()
        return reply

    async def _run(self) -> Callable[[], Any]:
        verdict = None
        try:
            verdict = (outcome := await self._find_outcome()).verdict
        finally:
            self._gathering.close(verdict)
        # 5. Carry it out. `finish` runs this step, so that a handler or a reroute gets the
        # caller's own thread and context.
        last_step = carry_out if self._blocking else acarry_out
        return partial(last_step, outcome, self._builder, self._engine)

    async def _find_outcome(self) -> Outcome:
        engine, policy, sampler, builder = self._engine, self._policy, self._sampler, self._builder

        # 1. Decide whether to check. A tool call undoes any skip, and a claim that of small talk.
        decision = self._decision or await engine.adecide(
            sampler.conversation, wants_structure=sampler.wants_structure
        )
        if decision.may_check_text and sampler.asks_for_no_answer:
            decision = Decision(NO_ANSWER)

        # 2. and 3. Sample and score, but stop if the provider gives something other than an answer.
        assessing = asyncio.create_task(self._assess(decision))
        try:
            answer = await self._wait_for_answer()
            assessment = (decision.may_check_text and without_answer(answer)) or await assessing
        finally:
            assessing.cancel()

        # 4. Choose the action. No later step picks another.
        if assessment.score is None and not assessment.is_skipped:
            assessment = replace(assessment, claims_nothing=await self._claims_nothing(answer))
        selected = [answer, *self._collector.usable(answer)][assessment.selected]
        choice = choose_action(policy, answer, selected, assessment, sampler, builder)
        outcome = build_outcome(
            policy, sampler, self._collector, self._peers, answer, assessment, *choice
        )
        return replace(
            outcome,
            is_held=self.holds_answer,
            is_skipped=assessment.is_skipped,
            # Any tool call is checked. A log that had them all would be no fair sample.
            is_in_share=decision.is_in_share,
        )

    async def _assess(self, decision: Decision) -> Assessment:
        policy, sampler, gathering = self._policy, self._sampler, self._gathering
        if decision.skip and await self._stays_skipped(decision):
            return Assessment(notes=(decision.skip,), is_skipped=True)
        tools = sampler.conversation.schemas.tools
        may_be_left_out = any(leaves_out(policy.thresholds, tool) for tool in tools)
        if may_be_left_out and await self._is_left_out():
            return Assessment(notes=(LEFT_OUT,), is_skipped=True)
        note = sampler.cannot_sample
        if note and (policy.n or policy.peers or note.code != "side_effects"):
            return Assessment(notes=(note,))
        if policy.grounded and (policy.n or policy.peers) and await self._holds(self._has_nothing):
            return unscored("no_passages", NO_PASSAGES)  # Samples would be paid for in vain.
        if sampler.offers_search:
            answer = await self._wait_for_answer()
            if answer.has_searched or (answer.calls and sampler.keeps_tools):
                return Assessment(notes=(side_effects_note("server-side tools"),))
        await self._let_answer_go_first(decision.skip or sampler.offers_search or may_be_left_out)
        drawn, count = None, first_count(policy)
        try:
            # Ask the peers, and draw the samples: all at once, or in several batches.
            while drawn != count:
                await gathering.fill(drawn := count)
                assessment = await self._score(
                    answer := await self._wait_for_answer(), drawn, decision
                )
                count = next_count(assessment, policy.cutoff, drawn, policy.n)
        finally:
            self._peers.cancel()
        return await gathering.judged(assessment, answer, self._time_left())

    def _has_nothing(self) -> bool:
        """A question may supply a tool's arguments or a schema's fields, but no statement."""
        sampler = self._sampler
        return not (
            sampler.has_tools or sampler.wants_structure or passages_in(sampler.conversation)
        )

    def _set_answer(self, answer: Candidate) -> None:
        self.permit.release()
        if answer.incomplete == "cut_off" and 0 < self._sampler.max_tokens <= _FEW_TOKENS:
            is_label = is_one_label(answer.scored_text, self._sampler.conversation)
            answer = replace(answer, is_label=is_label)
        self._answer = answer
        self.begin()
        self._loop.call_soon_threadsafe(self._answered.set)

    async def _wait_for_answer(self) -> Candidate:
        await self._answered.wait()
        return self._answer

    async def _stays_skipped(self, decision: Decision) -> bool:
        answer = await self._wait_for_answer()
        if decision.is_app_call and self._sampler.uses_tool_for_json:
            answer = answer.as_json_reply()
        skips = partial(decision.skips, answer, self._sampler.conversation, self._engine.encoder)
        return await self._holds(skips) if decision.is_provisional else skips()

    async def _is_left_out(self) -> bool:
        given = await self._wait_for_answer(), self._sampler.conversation, self._engine.encoder
        return await self._holds(partial(is_left_out, self._policy, *given))

    async def _claims_nothing(self, answer: Candidate) -> bool:
        """For an answer that has no score. It matters only in the place of an abstention."""
        if answer.incomplete or answer.calls or self._policy.handlers[1] not in AMENDING:
            return False
        given = answer.text, self._sampler.conversation, self._engine.encoder
        return await self._holds(partial(claims_nothing, *given))

    async def _holds(self, test: Callable[[], bool]) -> bool:
        """The result of a test that reads the answer. It is False if the test fails or is late."""
        with suppress(Exception):
            async with asyncio.timeout(self._least_time):
                return await score_in_thread(test)
        return False

    async def _let_answer_go_first(self, to_its_end: object) -> None:
        if to_its_end:
            await self._wait_for_answer()
            self._collector.restart_clock()
        elif (left := self._started + _HEAD_START - time.monotonic()) > 0:
            await asyncio.sleep(left)
        await self._gathering.look_up()

    async def _score(self, answer: Candidate, count: int, decision: Decision) -> Assessment:
        """Score the answer against the first `count` samples, or say why that can't be done."""
        policy, collector = self._policy, self._collector
        if obstacle := collector.obstacle:
            return Assessment(notes=(obstacle,))
        if collector.shows_interruption(answer):
            message = "The answer was filtered, or broke off, so it may lack parts."
            return unscored("answer_incomplete", message)
        samples = collector.usable(answer)
        # Samples aren't cut off or filtered at random, so at least half must be left.
        needed = max(min_samples(policy, count), math.ceil(len(collector.samples) / 2))
        if len(samples) < needed:
            message = f"{len(samples)} samples could be used, and a score needs {needed}."
            return replace(unscored("too_few_samples", message), needs_more_samples=True)
        if note := false_agreement(collector, samples):
            return Assessment(notes=(note,))
        if count < policy.n and log_chance_of_repeat(collector, samples):
            return Assessment(needs_more_samples=True)  # These are too few to rule out luck.
        peers = self._peers.replies(answer)
        if not (peers or samples or policy.grounded):
            return unscored("no_peers", "The policy draws no samples, and no peer replied.")
        if policy.counts_on_peers and not peers:
            return unscored(
                "no_peers", "The threshold was calibrated with peers, and none replied."
            )
        if self._sampler.uses_tool_for_json and policy.extract is None:
            answer, *samples = map(Candidate.as_json_reply, (answer, *samples))
            peers = {name: reply.as_json_reply() for name, reply in peers.items()}
        try:
            async with asyncio.timeout(seconds := self._time_left()):
                conversation = replace(self._sampler.conversation, kind=decision.kind)
                deadline = time.monotonic() + seconds
                return await self._engine.assess(conversation, answer, samples, peers, deadline)
        except Exception as error:
            return scoring_failure(error)

    def _time_left(self) -> float:
        return max(self._collector.deadline - time.monotonic(), self._least_time)

    @property
    def _least_time(self) -> float:
        """Scoring and the judge get some time even if sampling has used up the timeout."""
        return max(self._policy.timeout / 10, _MIN_SCORING_TIME)
