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
from rds_guard.integrations.langchain.finality import catchable, uncatchable
from rds_guard.integrations.langchain.messages import verdict_on
from rds_guard.integrations.langchain.wrappers import AnyRunnable, is_binding, is_model

# From a model, and whether the steps after it can take an abstention, to the guarded model.
Wrap: TypeAlias = Callable[[AnyRunnable, bool], AnyRunnable]

_FIX = "Guard the model inside it instead: build the chain with guard(model) in the model's place."


def guard_chain(chain: Any, wrap: Wrap, *, takes_abstention: bool = True) -> AnyRunnable:
    """A copy of the chain. Every step but that model is the user's own, and runs once."""
    inside = functools.partial(guard_chain, wrap=wrap, takes_abstention=takes_abstention)
    update: dict[str, Any]
    if is_model(chain):
        return wrap(chain, takes_abstention)
    if isinstance(chain, RunnableSequence):
        return _guard_sequence(chain, wrap, takes_abstention)
    if isinstance(chain, RunnableRetry):
        return catchable(chain.model_copy(update={"bound": uncatchable(inside(chain.bound))}))
    if isinstance(chain, RunnableWithFallbacks):
        return _guard_fallbacks(chain, inside)
    if is_binding(chain):
        update = {"bound": inside(chain.bound)}
    elif isinstance(chain, RunnableAssign):
        update = {"mapper": inside(chain.mapper)}
    elif isinstance(chain, RunnableParallel):
        keys = [key for key, step in chain.steps__.items() if _has_model(step)]
        if len(keys) != 1:
            raise UnsupportedError(f"It isn't clear which of {[*chain.steps__]} answers. {_FIX}")
        update = {"steps__": {**chain.steps__, keys[0]: inside(chain.steps__[keys[0]])}}
    else:
        raise UnsupportedError(f"The guard can't see which model answers in {_name(chain)}. {_FIX}")
    copy: AnyRunnable = chain.model_copy(update=update)
    return copy


def has_strict_parser(step: AnyRunnable) -> bool:
    """Whether a parser in it would fail on an abstention, or pass it off as data."""
    return any(
        "Parser" in kind.__name__
        for part in parts_of(step)
        if not isinstance(part, StrOutputParser)
        for kind in type(part).__mro__
    )


def _guard_fallbacks(
    chain: RunnableWithFallbacks[Any, Any], inside: Callable[[Any], AnyRunnable]
) -> AnyRunnable:
    """A fallback that has no model, or that names the error, is the user's plan for it."""
    first = inside(chain.runnable)
    others = [inside(each) if _has_model(each) else each for each in chain.fallbacks]
    if UncertainAnswerError in chain.exceptions_to_handle or not any(map(_has_model, others)):
        return chain.model_copy(update={"runnable": first, "fallbacks": others})
    update = {"runnable": uncatchable(first), "fallbacks": [*map(uncatchable, others)]}
    return catchable(chain.model_copy(update=update))


def _guard_sequence(chain: RunnableSequence[Any, Any], wrap: Wrap, takes: bool) -> AnyRunnable:
    steps = chain.steps
    last = max((index for index, step in enumerate(steps) if _has_model(step)), default=None)
    if last is None:
        raise UnsupportedError(f"The guard can't see a model in this chain. {_FIX}")
    tail = steps[last + 1 :]
    if _is_discarded(steps[last], tail):
        raise UnsupportedError(f"The last model's reply is not what this chain picks. {_FIX}")
    takes = takes and not any(map(has_strict_parser, tail))
    guarded = guard_chain(steps[last], wrap, takes_abstention=takes)
    guard = getattr(guarded, "guard", None)
    may_abstain = guard and guard.takes_abstention and "abstain" in guard.engine.policy.actions
    if may_abstain and any(isinstance(part, RunnableLambda) for part in parts_of(tail)):
        tail = [_explaining(functools.reduce(RunnableSequence, tail))]
    return RunnableSequence(*steps[:last], guarded, *tail, name=chain.name)


def _is_discarded(step: AnyRunnable, tail: list[AnyRunnable]) -> bool:
    if not (isinstance(step, RunnableAssign) and tail and isinstance(tail[0], RunnablePick)):
        return False
    picked = [tail[0].keys] if isinstance(tail[0].keys, str) else tail[0].keys
    return not any(_has_model(part) for key, part in step.mapper.steps__.items() if key in picked)


def _explaining(tail: AnyRunnable) -> AnyRunnable:
    """The user's functions get an abstention like any reply. If they fail on it, say why."""

    @contextmanager
    def explained(reply: object) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if (verdict := verdict_on(reply)) and verdict.last.action == "abstain":
                raise UncertainAnswerError(replace(verdict.last, action="raise")) from error
            raise

    def run(reply: object, config: RunnableConfig) -> Any:
        with explained(reply):
            return tail.invoke(reply, config)

    async def arun(reply: object, config: RunnableConfig) -> Any:
        with explained(reply):
            return await tail.ainvoke(reply, config)

    return RunnableLambda(run, arun, name="after_guard").with_types(output_type=tail.OutputType)


def _has_model(step: AnyRunnable) -> bool:
    return any(
        is_model(part) or hasattr(part, "guard") or type(part).__name__ in ("OpenAI", "AsyncOpenAI")
        for part in parts_of(step)
    )


def parts_of(root: object) -> Iterator[object]:
    """The step and what it holds, down to the variables that its functions use."""
    pending, seen = [root], set()
    while pending:
        part = pending.pop()
        if id(part) in seen:
            continue
        seen.add(id(part))
        if isinstance(part, list | tuple):
            pending += part[:100]  # A longer one is data.
        elif isinstance(part, Mapping):
            pending += [*part.values()][:100]
        elif inspect.isfunction(part):
            with suppress(ValueError):  # A variable that isn't assigned yet.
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
            # A retriever or a tool may use a model, which doesn't write the chain's answer.
            if isinstance(part, Runnable) and not isinstance(part, BaseRetriever | BaseTool):
                pending += [] if is_model(part) else vars(part).values()
                pending += part.deps if isinstance(part, RunnableLambda) else []


def _name(step: object) -> str:
    if hasattr(step, "guard"):
        raise UnsupportedError("This model is already guarded. Guard each model once.")
    is_function = isinstance(step, RunnableLambda | RunnableGenerator)
    return "a function (RunnableLambda)" if is_function else type(step).__name__
