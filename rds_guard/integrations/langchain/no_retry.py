"""Keep LangChain's retries and fallbacks from treating `UncertainAnswerError` as a failure.

An equal request meets the same samples. But a fallback asks another model, and a retried chain may
build another prompt, so they would draw again until a guess passed.
"""

from collections.abc import AsyncIterator, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

from langchain_core.runnables import Runnable, RunnableConfig
from langchain_core.runnables.base import RunnableBindingBase

from rds_guard.errors import UncertainAnswerError
from rds_guard.integrations.langchain.wrappers import AnyRunnable, closing_stream


class HiddenError(BaseException):
    """Carries the error through a retry or a fallback, which catch only `Exception`."""


class _Translating(RunnableBindingBase[Any, Any]):
    """A binding that runs every kind of call inside `translated`, which converts errors."""

    # Run each input of a batch separately, so that one input's error doesn't affect the others.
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
        return self._translate_stream(super().stream(*args, **kwargs))

    def transform(self, *args: Any, **kwargs: Any) -> Iterator[Any]:
        return self._translate_stream(super().transform(*args, **kwargs))

    def astream(self, *args: Any, **kwargs: Any) -> AsyncIterator[Any]:
        return self._atranslate_stream(super().astream(*args, **kwargs))

    def atransform(self, *args: Any, **kwargs: Any) -> AsyncIterator[Any]:
        return self._atranslate_stream(super().atransform(*args, **kwargs))

    astream_events = Runnable.astream_events

    def _translate_stream(self, chunks: Iterator[Any]) -> Iterator[Any]:
        with self.translated():
            yield from chunks

    async def _atranslate_stream(self, chunks: AsyncIterator[Any]) -> AsyncIterator[Any]:
        with self.translated():
            async with closing_stream(chunks):
                async for chunk in chunks:
                    yield chunk


class _Hiding(_Translating):
    @contextmanager
    def translated(self) -> Iterator[None]:
        try:
            yield
        except UncertainAnswerError as error:
            raise HiddenError(error) from None


class _Restoring(_Translating):
    @contextmanager
    def translated(self) -> Iterator[None]:
        try:
            yield
        except HiddenError as hidden:
            error = hidden.args[0]
            raise error from error.__cause__


def hide_from_retry(runnable: AnyRunnable) -> AnyRunnable:
    """Wrap what a retry or a fallback calls, so that it raises `HiddenError` instead."""
    return _Hiding(bound=runnable)


def restore_error(runnable: AnyRunnable) -> AnyRunnable:
    """Wrap the retry or the fallback itself, so that its caller gets the original error."""
    return _Restoring(bound=runnable)


def is_agent_step(config: RunnableConfig) -> bool:
    """Whether `create_agent` is calling its model."""
    metadata = config.get("metadata") or {}
    # Early releases of langchain don't set `ls_integration`.
    is_agent = metadata.get("ls_integration") in ("langchain_create_agent", None)
    return is_agent and metadata.get("langgraph_node") == "model"


@contextmanager
def no_retry_in_agent(config: RunnableConfig) -> Iterator[None]:
    """In an agent's model step, raise the error in a form that its middleware doesn't catch."""
    try:
        yield
    except UncertainAnswerError as error:
        if not is_agent_step(config):
            raise
        raise _agent_error()(error.verdict) from None


@cache
def _agent_error() -> type[UncertainAnswerError]:
    """An `UncertainAnswerError` that LangChain's retry and fallback middleware don't catch."""
    from langgraph.errors import GraphBubbleUp  # An optional package, but every agent has it.

    def plain(error: UncertainAnswerError) -> tuple[Any, ...]:
        return UncertainAnswerError, (error.verdict,)

    return type(
        "UncertainAnswerError", (UncertainAnswerError, GraphBubbleUp), {"__reduce__": plain}
    )
