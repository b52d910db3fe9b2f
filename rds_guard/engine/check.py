"""The engine: it checks each call by sampling beside the answer, and scoring."""

import asyncio
import time
import warnings
from collections.abc import Callable, Sequence, Set
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Self, TypeVar, get_args

from rds_guard.engine.admission import AnswerTurn, Slots
from rds_guard.engine.assess import Assessment, assess, least_samples, scoring_failure, unscored
from rds_guard.engine.lessons import Lessons
from rds_guard.engine.outcome import Outcome, conclude, is_broken_off, skipped, usable
from rds_guard.engine.pool import Pool
from rds_guard.engine.recent import Recent
from rds_guard.engine.rounds import rounds, settles
from rds_guard.engine.sampler import Candidate, Sampler
from rds_guard.engine.skipping import Decision, outside_share, reason_to_skip
from rds_guard.engine.threads import background_loop, off_loop
from rds_guard.errors import CalibrationWarning, ConfigurationError
from rds_guard.policy import Policy
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.encoders import load_encoder
from rds_guard.scoring.readers.structured import arguments_of
from rds_guard.scoring.sentences import score_sentences
from rds_guard.verdict import Action, SentenceScore

T = TypeVar("T")

ALL_ACTIONS: frozenset[Action] = frozenset(get_args(Action))
_LEAST_GRACE = 1.0  # Seconds.
_HEAD_START = 0.01  # Seconds, for the answer's request to go out before the samples'.
_KINDS_OF_REQUEST = 256


class Engine:
    """What the calls of one guard share."""

    def __init__(self, policy: Policy, observer: Callable[[Outcome], None] | None = None) -> None:
        self.policy = policy
        self.observer = observer
        self.encoder = load_encoder(policy.encoder)  # Now, so that it fails before any request.
        self.slots = Slots(policy.max_concurrency)
        self.only_slot = Slots(1)  # For a model that takes one request at a time.
        self.lessons = Recent[Lessons](_KINDS_OF_REQUEST)

    def __reduce__(self) -> tuple[Any, ...]:
        return Engine, (self.policy, self.observer)

    def start(self, sampler: Sampler, decided: Decision | None = None) -> "Check":
        """Begin sampling for a sync call. Unless it is `decided`, the check asks the gate first."""
        return Check(self, sampler, decided, background_loop(), blocking=True)

    def astart(self, sampler: Sampler, decided: Decision | None = None) -> "Check":
        return Check(self, sampler, decided, asyncio.get_running_loop(), blocking=False)

    def decide(self, conversation: Conversation, *, wants_structure: bool = False) -> Decision:
        """Whether to check a call. A stream asks before it starts, to know whether to hold back."""
        return Decision(
            outside_share(self.policy)
            or reason_to_skip(
                self.policy, self.encoder, conversation, wants_structure=wants_structure
            )
        )

    async def adecide(
        self, conversation: Conversation, *, wants_structure: bool = False
    ) -> Decision:
        if self.policy.check == "always":
            return Decision(None)
        return await off_loop(partial(self.decide, conversation, wants_structure=wants_structure))


def checked_policy(
    policy: object, owner: str, actions: Set[Action] = ALL_ACTIONS - {"review"}
) -> Policy:
    """The policy, or the default one, if `owner` can carry out its actions."""
    if policy is None:
        return Policy()
    if not isinstance(policy, Policy):
        raise ConfigurationError(
            f"policy={policy!r:.60} is not a Policy. Use Policy(...), or Policy.load(path)."
        )
    if refused := sorted(policy.actions - actions):
        others = "RDSMiddleware" if refused[0] == "review" else "guard()"
        allowed = ", ".join(sorted(name.replace("pass", "annotate") for name in actions))
        raise ConfigurationError(
            f"{owner} can't take the action {refused[0]!r}. Use {others}, or one of: {allowed}."
        )
    return policy


class Check:
    """One call's sampling, under way. Leaving its `with` block cancels what is left of it.

    The integration waits for `turn` before it makes the user's own request.
    """

    def __init__(
        self,
        engine: Engine,
        sampler: Sampler,
        decided: Decision | None,
        loop: asyncio.AbstractEventLoop,
        *,
        blocking: bool,
    ) -> None:
        self._engine, self._policy, self._sampler = engine, engine.policy, sampler
        self._loop, self._decided = loop, decided
        # Whether none of the answer may go out before its verdict.
        self.holds_answer = engine.policy.holds_answer and (
            decided is None or decided.skip is None or sampler.has_tools
        )
        self._answer: Candidate
        self._answered = asyncio.Event()
        self._is_serial = sampler.is_serial or engine.policy.max_concurrency == 1
        slots = engine.only_slot if self._is_serial else engine.slots
        self.turn = AnswerTurn(slots if self._is_serial else None, sampler.rate_limiter)
        has_media = any(turn.has_media for turn in sampler.conversation.turns)
        self._pool = Pool(
            sampler,
            engine.policy,
            engine.lessons.setdefault((sampler.key, has_media), Lessons()),
            slots,
            self._answered.wait,
            blocking=blocking,
            is_serial=self._is_serial,
        )
        self._started = time.monotonic()
        self._outcome = asyncio.run_coroutine_threadsafe(self._run(), loop)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.cancel()

    def cancel(self) -> None:
        self.turn.end()
        self._outcome.cancel()

    def finish(self, answer: Candidate) -> Outcome:
        self._give(answer)
        return self._report(self._outcome.result())

    async def afinish(self, answer: Candidate) -> Outcome:
        self._give(answer)
        return self._report(await asyncio.wrap_future(self._outcome))

    def _give(self, answer: Candidate) -> None:
        self.turn.end()
        self._answer = answer
        self._loop.call_soon_threadsafe(self._answered.set)

    def _report(self, outcome: Outcome) -> Outcome:
        if outcome.mismatches:
            message = f"The calibration's promise doesn't hold: {'; '.join(outcome.mismatches)}."
            warnings.warn(message, CalibrationWarning, stacklevel=2)
        if self._engine.observer:
            self._engine.observer(outcome)
        return outcome

    async def _run(self) -> Outcome:
        sampler = self._sampler
        decided = self._decided or await self._engine.adecide(
            sampler.conversation, wants_structure=sampler.wants_structure
        )
        if decided.skip:
            await self._answered.wait()
            if not self._answer.calls_tools:
                return skipped(self._policy, sampler, self._answer, decided.skip)
            self._pool.restart_clock()
        assessment = await self._measure()
        await self._answered.wait()
        sentences = await self._sentences(assessment) if self._policy.sentences else None
        return conclude(
            self._policy, self._sampler, self._pool, self._answer, assessment, sentences
        )

    async def _measure(self) -> Assessment:
        policy, pool = self._policy, self._pool
        if obstacle := self._sampler.obstacle:
            return Assessment(notes=(obstacle,))
        await self._let_answer_go_first()
        for target in rounds(policy):
            await pool.fill(target)
            await self._answered.wait()
            if setting := pool.narrowed_by:
                message = f"The guard can't change the `{setting}` that keeps the samples alike."
                return unscored("greedy", message)
            if is_broken_off(self._answer, pool):
                message = "The answer ended without a finish reason, so it may not be whole."
                return unscored("answer_incomplete", message)
            samples = usable(pool.samples, self._answer)
            is_last = target == policy.n
            if is_last and len(samples) < least_samples(policy):
                break
            if is_last or len(samples) == target:
                assessment = await self._assess(samples)
                if is_last or settles(assessment, policy.cutoff, target, policy.n):
                    return assessment
        return unscored(
            "too_few_samples",
            f"{len(samples)} samples could be used, and a score needs {least_samples(policy)}.",
        )

    async def _let_answer_go_first(self) -> None:
        if self._is_serial:
            await self._answered.wait()
            self._pool.restart_clock()
        elif (left := self._started + _HEAD_START - time.monotonic()) > 0:
            await asyncio.sleep(left)

    async def _assess(self, samples: Sequence[Candidate]) -> Assessment:
        replies = [self._answer, *samples]
        if self._sampler.fills_schema and self._policy.extract is None:
            replies = [replace(each, text=arguments_of(each.text)) for each in replies]
        conversation = self._sampler.conversation
        given = (self._policy, self._engine.encoder, conversation, replies[0], replies[1:])
        try:
            return await self._compute(partial(assess, *given))
        except Exception as error:
            return scoring_failure(error)

    async def _sentences(self, assessment: Assessment) -> tuple[SentenceScore, ...] | None:
        replies = [self._answer, *usable(self._pool.samples, self._answer)]
        reply = replies.pop(assessment.chosen)
        if assessment.score and not reply.calls_tools:
            options: dict[str, Any] = {
                "question": self._sampler.conversation.question,
                "encoder": self._engine.encoder,
            }
            work = partial(score_sentences, reply.text, [each.text for each in replies], **options)
            with suppress(Exception):  # The reply has its score, and keeps it.
                return tuple(await self._compute(work))
        return None

    async def _compute(self, work: Callable[[], T]) -> T:
        """Samples or an answer that came at the deadline still get a moment to be scored."""
        grace = max(self._policy.timeout / 10, _LEAST_GRACE)
        left = self._pool.deadline - time.monotonic()
        return await asyncio.wait_for(off_loop(work), max(left, grace))
