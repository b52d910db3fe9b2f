"""Carry out a verdict's action, and put the verdict on the reply."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, Generic, TypeVar

from rds_guard.engine.outcome import Outcome
from rds_guard.engine.threads import block_on, off_loop
from rds_guard.errors import UncertainAnswerError
from rds_guard.policy import Policy
from rds_guard.verdict import Verdict, collect_verdicts, publish

Reply = TypeVar("Reply")


class Replier(ABC, Generic[Reply]):
    """What an integration gives the engine: how to make its kind of reply, for one call."""

    messages: Any  # For the user's function.
    takes_abstention: bool = True  # False where a parser would fail on it.

    @abstractmethod
    def chosen(self, outcome: Outcome) -> Reply:
        """The answer, or the central sample in the answer's place."""

    @abstractmethod
    def saying(self, text: str, outcome: Outcome) -> Reply | None:
        """A reply with this text, the answer's usage, and nothing of what the answer said.

        None where a parser would fail on the text.
        """

    @abstractmethod
    def adopt(self, returned: object, outcome: Outcome) -> Reply:
        """A reply from what a reroute's target or the user's function returned, if not a text."""

    @abstractmethod
    def reroute(self, target: Any) -> object: ...

    @abstractmethod
    async def areroute(self, target: Any) -> object: ...

    @abstractmethod
    def signed(self, reply: Reply, verdict: Verdict) -> Reply: ...


def deliver(outcome: Outcome, replier: Replier[Reply], policy: Policy) -> Reply:
    delivery = _Delivery(outcome, replier, policy)
    with delivery.publishing():
        returned = delivery.action(replier.reroute)()
        if inspect.isawaitable(returned):
            returned = block_on(returned)
    return delivery.reply(returned)


async def adeliver(outcome: Outcome, replier: Replier[Reply], policy: Policy) -> Reply:
    delivery = _Delivery(outcome, replier, policy)
    with delivery.publishing():
        action = delivery.action(replier.areroute)
        # The user's function may block, as when it calls a model.
        returned = await off_loop(action) if outcome.verdict.action == "custom" else action()
        if inspect.isawaitable(returned):
            returned = await returned
    return delivery.reply(returned)


def shown(verdict: Verdict, policy: Policy) -> Verdict:
    """The verdict as callers get it. A withheld answer's sentences would give the answer away."""
    is_visible = verdict.action in ("pass", "review") or policy.include_samples
    return verdict if is_visible else replace(verdict, sentences=None)


class _Delivery(Generic[Reply]):
    def __init__(self, outcome: Outcome, replier: Replier[Reply], policy: Policy) -> None:
        self._outcome, self._replier, self._policy = outcome, replier, policy
        self._verdict = shown(outcome.verdict, policy)
        if self._verdict.action == "abstain" and not replier.takes_abstention:
            self._verdict = replace(self._verdict, action="raise")

    def action(self, reroute: Callable[[Any], object]) -> Callable[[], object]:
        outcome, replier = self._outcome, self._replier
        match self._verdict.action:
            case "raise":
                raise UncertainAnswerError(self._verdict)
            case "abstain":
                return lambda: self._policy.abstain_message
            case "reroute":
                return partial(reroute, outcome.handler)
            case "custom" if callable(outcome.handler):
                return partial(
                    outcome.handler, outcome.verdict, replier.chosen(outcome), replier.messages
                )
        return lambda: None

    @contextmanager
    def publishing(self) -> Iterator[None]:
        inner: list[Verdict] = []
        try:
            with collect_verdicts() as inner:
                yield
        finally:
            if inner and self._verdict.action == "reroute":
                self._verdict = replace(self._verdict, rerouted=inner[-1])
            publish(self._verdict)

    def reply(self, returned: object) -> Reply:
        if self._verdict.last.action == "abstain" and not self._replier.takes_abstention:
            raise UncertainAnswerError(self._verdict.last)  # A reroute's target abstained.
        if self._verdict.action in ("pass", "review"):
            reply = self._replier.chosen(self._outcome)
        elif isinstance(returned, str):
            if (said := self._replier.saying(returned, self._outcome)) is None:
                raise UncertainAnswerError(self._verdict)
            reply = said
        else:
            reply = self._replier.adopt(returned, self._outcome)
        return self._replier.signed(reply, self._verdict)
