"""Keep retries and fallbacks from taking `UncertainAnswerError` for a failure.

They would ask until a lucky draw passed, which voids the threshold.
"""

from collections.abc import AsyncIterator, Callable, Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

from langchain_core.runnables import Runnable, RunnableConfig
from langchain_core.runnables.base import RunnableBindingBase

from rds_guard.engine.check import Engine
from rds_guard.engine.recent import Recent
from rds_guard.errors import UncertainAnswerError
from rds_guard.integrations.langchain.wrappers import AnyRunnable, closed
from rds_guard.verdict import Verdict

_withheld = Recent[Verdict](1024)  # By the guard, the graph's step and the request.


class AnswerWithheld(BaseException):
    """The error on its way through a retry or a fallback, which catch only an `Exception`."""


class _Translating(RunnableBindingBase[Any, Any]):
    # One call for each input, so that one input's error is its own.
    batch, abatch = Runnable.batch, Runnable.abatch
    batch_as_completed = Runnable.batch_as_completed
    abatch_as_completed = Runnable.abatch_as_completed

    def translated(self) -> AbstractContextManager[None]:
        raise NotImplementedError

    def invoke(self, *args: Any, **kwargs: Any) -> Any:
        with self.translated():
            return super().invoke(*args, **kwargs)

    async def ainvoke(self, *args: Any, **kwargs: Any) -> Any:
        with self.translated():
            return await super().ainvoke(*args, **kwargs)

    def stream(self, *args: Any, **kwargs: Any) -> Iterator[Any]:
        return self._relayed(super().stream(*args, **kwargs))

    def transform(self, *args: Any, **kwargs: Any) -> Iterator[Any]:
        return self._relayed(super().transform(*args, **kwargs))

    def astream(self, *args: Any, **kwargs: Any) -> AsyncIterator[Any]:
        return self._arelayed(super().astream(*args, **kwargs))

    def atransform(self, *args: Any, **kwargs: Any) -> AsyncIterator[Any]:
        return self._arelayed(super().atransform(*args, **kwargs))

    astream_events = Runnable.astream_events

    def _relayed(self, chunks: Iterator[Any]) -> Iterator[Any]:
        with self.translated():
            yield from chunks

    async def _arelayed(self, chunks: AsyncIterator[Any]) -> AsyncIterator[Any]:
        with self.translated():
            async with closed(chunks):
                async for chunk in chunks:
                    yield chunk


class _Uncatchable(_Translating):
    @contextmanager
    def translated(self) -> Iterator[None]:
        try:
            yield
        except UncertainAnswerError as error:
            raise AnswerWithheld(error) from None


class _Catchable(_Translating):
    @contextmanager
    def translated(self) -> Iterator[None]:
        try:
            yield
        except AnswerWithheld as withheld:
            error = withheld.args[0]
            raise error from error.__cause__


def uncatchable(runnable: AnyRunnable) -> AnyRunnable:
    """For what a retry or a fallback calls."""
    return _Uncatchable(bound=runnable)


def catchable(runnable: AnyRunnable) -> AnyRunnable:
    """For the retry or the fallback itself."""
    return _Catchable(bound=runnable)


def is_agent_step(config: RunnableConfig) -> bool:
    """Whether `create_agent` is calling its model."""
    metadata = config.get("metadata") or {}
    # Early releases don't name themselves.
    is_agent = metadata.get("ls_integration") in ("langchain_create_agent", None)
    return is_agent and metadata.get("langgraph_node") == "model"


@contextmanager
def final_in_graph(
    config: RunnableConfig, engine: Engine, request: Callable[[], Hashable] = tuple
) -> Iterator[None]:
    """A step of a graph that repeats an uncertain request gets the same error, with no new draw.

    In an agent's model step any request is a repeat, since middleware may reword it.
    """
    step = (config.get("metadata") or {}).get("langgraph_checkpoint_ns")
    if step is None or not engine.policy.holds_answer:
        yield
        return
    in_agent = is_agent_step(config)
    kind = _agent_error() if in_agent else UncertainAnswerError
    if verdict := _withheld.get(key := (id(engine), step, in_agent or request())):
        raise kind(verdict)
    try:
        yield
    except UncertainAnswerError as error:
        if error.verdict.status == "uncertain":  # What kept one unscored may pass.
            _withheld.setdefault(key, error.verdict)
        raise kind(error.verdict) from None


@cache
def _agent_error() -> type[UncertainAnswerError]:
    """LangChain's own middleware lets this kind through, and doesn't turn it into a reply."""
    from langgraph.errors import GraphBubbleUp  # An extra, which an agent has.

    def plain(error: UncertainAnswerError) -> tuple[Any, ...]:
        return UncertainAnswerError, (error.verdict,)

    return type(
        "UncertainAnswerError", (UncertainAnswerError, GraphBubbleUp), {"__reduce__": plain}
    )
