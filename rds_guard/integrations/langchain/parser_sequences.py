"""Make a guarded model raise, in any sequence whose later step would parse its abstention.

In `prompt | llm | parser`, LangChain builds the sequence without calling a method of `llm`, and
tells a step nothing of those after it. So the only place to find out is the sequence's `__init__`,
which is wrapped once a guard that withholds exists. Sequences with no such guard are left alone.
"""

from dataclasses import replace
from functools import cache, wraps
from itertools import dropwhile, takewhile
from typing import Any

from langchain_core.output_parsers import StrOutputParser
from langchain_core.runnables import RunnableBranch, RunnableSequence, RunnableWithFallbacks
from langchain_core.runnables.retry import RunnableRetry

from rds_guard.integrations.langchain.chain import has_model, has_strict_parser
from rds_guard.integrations.langchain.completion import GuardedLLM
from rds_guard.integrations.langchain.no_retry import hide_from_retry, restore_error
from rds_guard.integrations.langchain.wrappers import is_binding
from rds_guard.models import guard_of


@cache
def watch_sequences() -> None:
    original = RunnableSequence.__init__

    @wraps(original)
    def init(self: RunnableSequence[Any, Any], *args: Any, **kwargs: Any) -> None:
        original(self, *args, **kwargs)
        steps = self.steps
        for at, step in enumerate(steps[:-1]):
            tail = takewhile(lambda each: not has_model(each), steps[at + 1 :])
            if _may_abstain(step) and any(map(has_strict_parser, tail)):
                steps[at] = _raising(step)
                self.first, self.middle = steps[0], steps[1:-1]

    RunnableSequence.__init__ = init  # type: ignore[method-assign]


def _may_abstain(step: Any) -> bool:
    if inner := _answering(step):
        return any(map(_may_abstain, inner))
    guard = guard_of(step)
    return bool(guard and guard.accepts_abstention and guard.engine.policy.may_change_reply)


def _answering(step: Any) -> list[Any]:
    """The steps inside this one whose reply may be its output."""
    if isinstance(step, RunnableWithFallbacks):
        return [*step.runnables]
    if isinstance(step, RunnableBranch):
        return [*(branch for _, branch in step.branches), step.default]
    if isinstance(step, RunnableSequence):
        return [*dropwhile(lambda each: isinstance(each, StrOutputParser), step.steps[::-1])][:1]
    return [step.bound] if is_binding(step) else []


def _raising(step: Any) -> Any:
    """A retry or a fallback must not catch the error, or it would go on until a guess passed."""
    if not _may_abstain(step):
        return step
    inner = [*map(_raising, _answering(step))]
    if isinstance(step, RunnableWithFallbacks):
        first, *others = map(hide_from_retry, inner)
        return restore_error(step.model_copy(update={"runnable": first, "fallbacks": others}))
    if isinstance(step, RunnableRetry):
        return restore_error(step.model_copy(update={"bound": hide_from_retry(inner[0])}))
    if isinstance(step, RunnableBranch):
        branches = [(test, each) for (test, _), each in zip(step.branches, inner, strict=False)]
        return step.model_copy(update={"branches": branches, "default": inner[-1]})
    if isinstance(step, RunnableSequence):
        (last,) = _answering(step)
        return RunnableSequence(*(inner[0] if s is last else s for s in step.steps), name=step.name)
    if is_binding(step):
        return step.model_copy(update={"bound": inner[0]})
    if isinstance(step, GuardedLLM):
        return GuardedLLM(replace(step.guard, accepts_abstention=False))
    return step.with_guard(accepts_abstention=False)
