"""Carry out the action: pass, abstain, raise, reroute or call the user's function."""

import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Generic

from rds_guard.engine.actions.reply_builder import Reply, ReplyBuilder
from rds_guard.engine.concurrency import block_on, run_in_thread
from rds_guard.engine.engine import Engine
from rds_guard.engine.reporting import telemetry
from rds_guard.engine.reporting.shown_claims import without_new_names
from rds_guard.engine.reporting.verdict import Outcome
from rds_guard.engine.requests.faults import classify
from rds_guard.errors import CalibrationWarning, UncertainAnswerError
from rds_guard.policy.calibration import void_guarantee_message
from rds_guard.verdict import PASSING_ACTIONS, Note, collect_verdicts, publish


def carry_out(outcome: Outcome, builder: ReplyBuilder[Reply], engine: Engine) -> Reply:
    execution = _Execution(outcome, builder, engine)
    try:
        with execution.reporting():
            result = execution.handler(blocking=True)()
            if inspect.isawaitable(result):
                result = block_on(result)
        return execution.reply(result)
    finally:
        if engine.log and outcome.is_in_share:
            engine.log.add(*execution.logged)


async def acarry_out(outcome: Outcome, builder: ReplyBuilder[Reply], engine: Engine) -> Reply:
    execution = _Execution(outcome, builder, engine)
    try:
        with execution.reporting():
            handler = execution.handler(blocking=False)
            may_block = outcome.verdict.action == "custom"  # The user's function may call a model.
            try:
                result = await run_in_thread(handler) if may_block else handler()
                if inspect.isawaitable(result):
                    result = await result
            except Exception as error:
                if not builder.would_be_retried(error):
                    raise
                result = execution.abstain_after(error)
        return execution.reply(result)
    finally:
        if engine.log and outcome.is_in_share:
            await engine.log.aadd(*execution.logged)


class _Execution(Generic[Reply]):
    """The parts of carrying out an action that sync and async calls share."""

    def __init__(self, outcome: Outcome, builder: ReplyBuilder[Reply], engine: Engine) -> None:
        self._outcome, self._builder, self._engine = outcome, builder, engine
        self._verdict = outcome.verdict
        self._answer_id = self._reply_id = builder.id_of(outcome.answer.native)
        if not (self._verdict.action in PASSING_ACTIONS or engine.policy.include_samples):
            # The sentences of a withheld answer would reveal it, and so might its keys.
            claims = self._verdict.claims
            claims = claims and without_new_names(claims, outcome.sampler)
            self._verdict = replace(self._verdict, sentences=None, claims=claims)

    @property
    def logged(self) -> tuple[Outcome, str | None]:
        """The outcome as the action has left it, and the id of the reply that the caller got."""
        return replace(self._outcome, verdict=self._verdict), self._reply_id

    def handler(self, *, blocking: bool) -> Callable[[], object]:
        """The function whose result replaces the answer. For "raise", this method raises."""
        outcome, builder = self._outcome, self._builder
        match self._verdict.action:
            case "raise":
                raise UncertainAnswerError(self._verdict)
            case "abstain":
                return lambda: self._engine.policy.abstain_message
            case "trim":
                return lambda: outcome.text
            case "reroute" if (paid_for := outcome.reroute_reply) is not None:
                return lambda: paid_for.native
            case "reroute":
                return partial(builder.reroute, outcome.handler, blocking=blocking)
            case "custom" if callable(outcome.handler):
                reply = builder.selected(outcome)
                return partial(outcome.handler, outcome.verdict, reply, builder.messages)
        return lambda: None

    def abstain_after(self, error: Exception) -> str:
        """Abstain in place of a failed reroute, whose retries would go on until a guess passed."""
        note = Note("reroute_failed", f"The reroute failed with {classify(error).label}.")
        self._verdict = replace(self._verdict, action="abstain", notes=(*self._verdict.notes, note))
        return self._engine.policy.abstain_message

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Report the outcome before the block, and publish the verdict after it, even on error."""
        if mismatches := self._outcome.calibration_mismatches:
            warnings.warn(void_guarantee_message(mismatches), CalibrationWarning, stacklevel=3)
        for note in self._verdict.notes:
            if note.code == "samples_lost":
                self._engine.warn_of_losses("In %s, %s", self._verdict.id, note.message)
        if self._engine.observer:
            self._engine.observer(self._outcome)
        try:
            with collect_verdicts() as inner:
                yield
        finally:
            if inner and self._verdict.action == "reroute":
                self._verdict = replace(self._verdict, rerouted=inner[-1])
            publish(self._verdict)
            telemetry.report(self._verdict, self._outcome.sampler.model, self._answer_id)

    def reply(self, result: object) -> Reply:
        """Build the reply. Raise if the caller's parser can't take what the handler returned."""
        verdict, outcome, builder = self._verdict, self._outcome, self._builder
        if verdict.action in PASSING_ACTIONS:
            reply = builder.selected(outcome)
            reply = builder.followed_by(reply, outcome.text) if outcome.text else reply
        elif verdict.last.action == "abstain" and not builder.accepts_abstention:
            raise UncertainAnswerError(verdict.last)  # The reroute's target abstained.
        elif not isinstance(result, str):
            reply = builder.from_handler(result, outcome)
        elif builder.accepts_text(result, outcome):
            reply = builder.from_text(result, outcome)
        else:
            raise UncertainAnswerError(verdict)
        reply = builder.with_verdict(reply, verdict)
        self._reply_id = builder.id_of(reply)
        return reply
