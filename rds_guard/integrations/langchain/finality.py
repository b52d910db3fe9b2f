"""Keep retries and fallbacks from taking `UncertainAnswerError` for a failure.

They would ask until a lucky draw passed, which voids the threshold.
"""

from collections.abc import AsyncIterator, Iterator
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

_withheld = Recent[Verdict](1024)  # By the guard and the agent's step.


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


def agent_step(config: RunnableConfig) -> str | None:
    """The id of the step of `create_agent` that is calling its model, if one is."""
    metadata = config.get("metadata") or {}
    is_agent = metadata.get("ls_integration") == "langchain_create_agent"
    if is_agent and metadata.get("langgraph_node") == "model":
        return metadata.get("langgraph_checkpoint_ns")
    return None


@contextmanager
def final_in_agent(config: RunnableConfig, engine: Engine) -> Iterator[None]:
    """LangChain's middleware lets the error through. Any other that asks again gets it again."""
    if (step := agent_step(config)) is None:
        yield
        return
    if verdict := _withheld.get(key := (id(engine), step)):
        raise _agent_error()(verdict)
    try:
        yield
    except UncertainAnswerError as error:
        raise _agent_error()(_withheld.setdefault(key, error.verdict)) from None


@cache
def _agent_error() -> type[UncertainAnswerError]:
    from langgraph.errors import GraphBubbleUp  # An extra, which an agent has.

    def plain(error: UncertainAnswerError) -> tuple[Any, ...]:
        return UncertainAnswerError, (error.verdict,)

    return type(
        "UncertainAnswerError", (UncertainAnswerError, GraphBubbleUp), {"__reduce__": plain}
    )
