"""Find the model that writes a chain's final answer, and put a guarded one in its place."""

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, TypeAlias

from langchain_core.output_parsers import StrOutputParser
from langchain_core.retrievers import BaseRetriever
from langchain_core.runnables import (
    Runnable,
    RunnableAssign,
    RunnableConfig,
    RunnableGenerator,
    RunnableLambda,
    RunnableParallel,
    RunnablePick,
    RunnableSequence,
    RunnableWithFallbacks,
)
from langchain_core.runnables.retry import RunnableRetry
from langchain_core.tools import BaseTool

from rds_guard.errors import UncertainAnswerError, UnsupportedError
from rds_guard.integrations.langchain.batches import AssignInOrder, ParallelInOrder
from rds_guard.integrations.langchain.no_retry import hide_from_retry, restore_error
from rds_guard.integrations.langchain.wrappers import AnyRunnable, is_binding, is_model
from rds_guard.integrations.verdicts import verdict_of
from rds_guard.models import guard_of, kind_of

# Guards a model. The flag says whether the steps after it can take an abstention.
Wrap: TypeAlias = Callable[[AnyRunnable, bool], AnyRunnable]

_MAY_ABSTAIN = {"abstain", "trim"}
_FIX = "Guard the model inside it instead: build the chain with guard(model) in the model's place."


def guard_chain(chain: Any, wrap: Wrap, *, accepts_abstention: bool = True) -> AnyRunnable:
    """A copy of the chain in which the answering model is guarded. No other step is changed."""
    inside = functools.partial(guard_chain, wrap=wrap, accepts_abstention=accepts_abstention)
    if is_model(chain):
        return wrap(chain, accepts_abstention)
    if isinstance(chain, RunnableSequence):
        return _guard_sequence(chain, wrap, accepts_abstention)
    if isinstance(chain, RunnableRetry):
        return restore_error(
            chain.model_copy(update={"bound": hide_from_retry(inside(chain.bound))})
        )
    if isinstance(chain, RunnableWithFallbacks):
        return _guard_fallbacks(chain, inside)
    if is_binding(chain):
        copy: AnyRunnable = chain.model_copy(update={"bound": inside(chain.bound)})
        return copy
    if isinstance(chain, RunnableAssign):
        return AssignInOrder.model_construct(mapper=inside(chain.mapper), name=chain.name)
    if not isinstance(chain, RunnableParallel):
        raise UnsupportedError(f"The guard can't see which model answers in {_name(chain)}. {_FIX}")
    keys = [key for key, step in chain.steps__.items() if has_model(step)]
    if len(keys) != 1:
        raise UnsupportedError(f"It isn't clear which of {[*chain.steps__]} answers. {_FIX}")
    steps = {**chain.steps__, keys[0]: inside(chain.steps__[keys[0]])}
    return ParallelInOrder.model_construct(steps__=steps, name=chain.name)


def has_strict_parser(step: AnyRunnable) -> bool:
    """Whether `step` has a parser that would fail on an abstention, or take it for data."""
    return any(
        "Parser" in kind.__name__
        for part in parts_of(step)
        if not isinstance(part, StrOutputParser)
        for kind in type(part).__mro__
    )


def _guard_fallbacks(
    chain: RunnableWithFallbacks[Any, Any], inside: Callable[[Any], AnyRunnable]
) -> AnyRunnable:
    """Guard each branch. An uncertain answer doesn't trigger a fallback to another model.

    It does if the fallbacks have no model, or if `exceptions_to_handle` names the error: then the
    user has planned for it.
    """
    first = inside(chain.runnable)
    others = [inside(each) if has_model(each) else each for each in chain.fallbacks]
    if UncertainAnswerError in chain.exceptions_to_handle or not any(map(has_model, others)):
        return chain.model_copy(update={"runnable": first, "fallbacks": others})
    update = {"runnable": hide_from_retry(first), "fallbacks": [*map(hide_from_retry, others)]}
    return restore_error(chain.model_copy(update=update))


def _guard_sequence(chain: RunnableSequence[Any, Any], wrap: Wrap, accepts: bool) -> AnyRunnable:
    steps = chain.steps
    last = max((index for index, step in enumerate(steps) if has_model(step)), default=None)
    if last is None:
        raise UnsupportedError(f"The guard can't see a model in this chain. {_FIX}")
    tail = steps[last + 1 :]
    if _is_discarded(steps[last], tail):
        raise UnsupportedError(f"A later step of the chain drops its last model's reply. {_FIX}")
    accepts = accepts and not any(map(has_strict_parser, tail))
    guarded = guard_chain(steps[last], wrap, accepts_abstention=accepts)
    guard = guard_of(guarded)
    may_abstain = guard and guard.accepts_abstention and guard.engine.policy.actions & _MAY_ABSTAIN
    if may_abstain and any(isinstance(part, RunnableLambda) for part in parts_of(tail)):
        tail = [_raising_on_abstention(functools.reduce(RunnableSequence, tail))]
    return RunnableSequence(*steps[:last], guarded, *tail, name=chain.name)


def _is_discarded(step: AnyRunnable, tail: list[AnyRunnable]) -> bool:
    """Whether `step` assigns its model's reply to a key that the next step drops."""
    if not (isinstance(step, RunnableAssign) and tail and isinstance(tail[0], RunnablePick)):
        return False
    picked = [tail[0].keys] if isinstance(tail[0].keys, str) else tail[0].keys
    return not any(has_model(part) for key, part in step.mapper.steps__.items() if key in picked)


def _raising_on_abstention(tail: AnyRunnable) -> AnyRunnable:
    """Wrap the steps after the model, so that failing on an abstention raises the guard's error."""

    @contextmanager
    def translated(reply: object) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if (verdict := verdict_of(reply)) and verdict.last.action == "abstain":
                raise UncertainAnswerError(replace(verdict.last, action="raise")) from error
            raise

    def run(reply: object, config: RunnableConfig) -> Any:
        with translated(reply):
            return tail.invoke(reply, config)

    async def arun(reply: object, config: RunnableConfig) -> Any:
        with translated(reply):
            return await tail.ainvoke(reply, config)

    return RunnableLambda(run, arun, name="after_guard").with_types(output_type=tail.OutputType)


def has_model(step: AnyRunnable) -> bool:
    return any(
        is_model(part) or guard_of(part) or kind_of(part) in ("openai", "async_openai")
        for part in parts_of(step)
    )


def parts_of(root: object) -> Iterator[object]:
    """Yield `root` and every object inside it, down to the variables that its functions use."""
    pending, seen = [root], set()
    while pending:
        part = pending.pop()
        if id(part) in seen:
            continue
        seen.add(id(part))
        if isinstance(part, list | tuple):
            pending += part[:100]  # A longer list holds data, not steps.
        elif isinstance(part, Mapping):
            pending += [*part.values()][:100]
        elif inspect.isfunction(part):
            with suppress(ValueError):  # Raised for a closure variable that isn't assigned yet.
                used = inspect.getclosurevars(part)
                pending += [*used.nonlocals.values(), *(part.__defaults__ or ())]
                if not (part.__module__ or "").startswith("langchain"):
                    pending += used.globals.values()
        elif inspect.ismethod(part):
            pending += [part.__self__, *getattr(part.__self__, "__dict__", {}).values()]
        elif isinstance(part, functools.partial):
            pending += [part.func, *part.args, *part.keywords.values()]
        else:
            yield part
            # A model inside a retriever or a tool doesn't write the chain's answer.
            if isinstance(part, Runnable) and not isinstance(part, BaseRetriever | BaseTool):
                pending += [] if is_model(part) else vars(part).values()
                pending += part.deps if isinstance(part, RunnableLambda) else []


def _name(step: object) -> str:
    if guard_of(step):
        raise UnsupportedError("This model is already guarded. Guard each model once.")
    is_function = isinstance(step, RunnableLambda | RunnableGenerator)
    return "a function (RunnableLambda)" if is_function else type(step).__name__
