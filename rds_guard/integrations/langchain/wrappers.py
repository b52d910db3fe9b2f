"""Reach the models inside LangChain's bindings, retries, fallbacks and configurable models."""

from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from contextlib import aclosing, suppress
from functools import partial
from typing import Any, TypeAlias

from langchain_core.language_models import BaseChatModel, BaseLanguageModel
from langchain_core.runnables import (
    ConfigurableFieldSpec,
    Runnable,
    RunnableConfig,
    RunnableWithFallbacks,
    ensure_config,
)
from langchain_core.runnables.base import RunnableBindingBase
from langchain_core.runnables.configurable import DynamicRunnable

from rds_guard.integrations.langchain.batches import BatchesInOrder
from rds_guard.models import is_of_class, is_unresolved, resolved

AnyRunnable: TypeAlias = Runnable[Any, Any]
Model: TypeAlias = BaseLanguageModel[Any]
Resolved: TypeAlias = tuple[AnyRunnable, dict[str, Any]]

_BOOKKEEPING = {
    "name", "metadata", "cache", "callbacks", "tags", "verbose", "profile", "rate_limiter",
}  # fmt: skip


class LazyRunnable(BatchesInOrder, Runnable[Any, Any]):
    """Passes each call to the Runnable that `resolve` returns for its input, config and kwargs.

    An async call awaits `ready` in between.
    """

    def __init__(
        self,
        wrapped: AnyRunnable,
        resolve: Callable[[Any, RunnableConfig, dict[str, Any]], Resolved],
        ready: Callable[[], Awaitable[None]] | None = None,
    ) -> None:
        self.wrapped, self.resolve, self.ready = wrapped, resolve, ready
        self.name = type(wrapped).__name__

    @property
    def config_specs(self) -> list[ConfigurableFieldSpec]:
        return self.wrapped.config_specs

    def invoke(self, input: Any, config: RunnableConfig | None = None, **kwargs: Any) -> Any:
        target, kwargs = self.resolve(input, ensure_config(config), kwargs)
        return target.invoke(input, config, **kwargs)

    async def ainvoke(self, input: Any, config: RunnableConfig | None = None, **kwargs: Any) -> Any:
        target, kwargs = await self._aresolve(input, config, kwargs)
        return await target.ainvoke(input, config, **kwargs)

    def stream(
        self, input: Any, config: RunnableConfig | None = None, **kwargs: Any
    ) -> Iterator[Any]:
        target, kwargs = self.resolve(input, ensure_config(config), kwargs)
        yield from target.stream(input, config, **kwargs)

    async def astream(
        self, input: Any, config: RunnableConfig | None = None, **kwargs: Any
    ) -> AsyncIterator[Any]:
        target, kwargs = await self._aresolve(input, config, kwargs)
        async with closing_stream(target.astream(input, config, **kwargs)) as chunks:
            async for chunk in chunks:
                yield chunk

    async def _aresolve(
        self, input: Any, config: RunnableConfig | None, kwargs: dict[str, Any]
    ) -> Resolved:
        found = self.resolve(input, ensure_config(config), kwargs)
        if self.ready:
            await self.ready()
        return found


class NonStreaming(BatchesInOrder, Runnable[Any, Any]):
    """Makes `stream` yield the whole reply as one chunk."""

    def __init__(self, model: AnyRunnable) -> None:
        self.model = model

    def invoke(self, input: Any, config: RunnableConfig | None = None, **kwargs: Any) -> Any:
        return self.model.invoke(input, config, **kwargs)

    async def ainvoke(self, input: Any, config: RunnableConfig | None = None, **kwargs: Any) -> Any:
        return await self.model.ainvoke(input, config, **kwargs)


def streaming_off(model: Model, config: RunnableConfig) -> dict[str, Any]:
    """The fields to change so that no handler can turn a call into a stream."""
    callbacks = config.get("callbacks")
    changes: dict[str, Any] = {}
    if getattr(model, "streaming", False):
        changes["streaming"] = False
    is_watched = getattr(callbacks, "handlers", callbacks) or model.callbacks
    if is_watched and isinstance(model, BaseChatModel):
        changes["disable_streaming"] = True
    return changes


def can_stream(model: Model, kwargs: dict[str, Any]) -> bool:
    """Whether it is a chat model whose streaming the user hasn't disabled."""
    off = vars(model).get("disable_streaming", True)  # It may be "tool_calling".
    return not (off is True or (off and kwargs.get("tools")))


def would_stream(model: Model, kwargs: dict[str, Any], *, is_asked: bool) -> bool:
    """Whether a chat model's own request streams. `is_asked` is for a call of `stream`."""
    switch = vars(model).get("streaming") if "streaming" in model.model_fields_set else None
    if not can_stream(model, kwargs) or False in (switch, kwargs.get("stream")):
        return False
    return bool(is_asked or switch or kwargs.get("stream"))


def settings_of(model: Model | None) -> dict[str, Any]:
    """A model's fields, without those that are only for LangChain's own bookkeeping."""
    names = type(model).model_fields.keys() - _BOOKKEEPING if model else ()
    return {name: vars(model).get(name) for name in names}


def closing_stream(stream: Any) -> Any:
    """`aclosing`, for the streams that LangChain types as plain async iterators."""
    return aclosing(stream)


def is_binding(runnable: object) -> bool:
    """Whether it only binds kwargs or config. A history wrapper has the class, but is a chain."""
    is_history = is_of_class(runnable, "RunnableWithMessageHistory")
    return isinstance(runnable, RunnableBindingBase) and not is_history


def is_configurable(runnable: object) -> bool:
    return is_unresolved(runnable) or isinstance(runnable, DynamicRunnable | LazyRunnable)


def is_model(runnable: Any) -> bool:
    """Whether `runnable` is a model, or wraps models and does nothing else."""
    if is_binding(runnable):
        return is_model(runnable.bound)
    if isinstance(runnable, RunnableWithFallbacks):
        return all(map(is_model, runnable.runnables))
    if isinstance(runnable, DynamicRunnable):
        return is_model(runnable.default)
    return isinstance(runnable, BaseLanguageModel) or is_configurable(runnable)


def default_model(runnable: Any) -> BaseLanguageModel[Any] | None:
    """The model that answers a plain call, or None if only a call's config can name one."""
    if is_binding(runnable):
        return default_model(runnable.bound)
    if isinstance(runnable, RunnableWithFallbacks):
        return default_model(runnable.runnable)
    if is_configurable(runnable):
        with suppress(TypeError, ValueError):
            return default_model(_configured(runnable, ensure_config()))
    return runnable if isinstance(runnable, BaseLanguageModel) else None


def unbound(runnable: Any) -> tuple[Any, dict[str, Any]]:
    """The Runnable inside all bindings, and the kwargs that they bind."""
    kwargs: dict[str, Any] = {}
    while is_binding(runnable):
        runnable, kwargs = runnable.bound, {**runnable.kwargs, **kwargs}
    return runnable, kwargs


def map_models(
    runnable: Any,
    change: Callable[[Any], AnyRunnable],
    unbind: Sequence[str] = (),
    reconfigure: Callable[[RunnableConfig], RunnableConfig] | None = None,
) -> AnyRunnable:
    """A copy with `change(model)` in place of each model, and without the kwargs in `unbind`."""
    inside = partial(map_models, change=change, unbind=unbind, reconfigure=reconfigure)
    update: dict[str, Any]
    if is_binding(runnable):
        kwargs = {name: value for name, value in runnable.kwargs.items() if name not in unbind}
        config = reconfigure(runnable.config) if reconfigure else runnable.config
        update = {"bound": inside(runnable.bound), "kwargs": kwargs, "config": config}
    elif isinstance(runnable, RunnableWithFallbacks):
        first, *others = map(inside, runnable.runnables)
        update = {"runnable": first, "fallbacks": others}
    elif is_configurable(runnable):
        return LazyRunnable(
            runnable, lambda _, config, kwargs: (inside(_configured(runnable, config)), kwargs)
        )
    else:
        return change(runnable)
    copy: AnyRunnable = runnable.model_copy(update=update)
    return copy


def _configured(runnable: Any, config: RunnableConfig) -> Any:
    if isinstance(runnable, DynamicRunnable):
        return runnable.prepare(config)[0]
    if isinstance(runnable, LazyRunnable):
        return runnable.resolve(None, config, {})[0]
    return resolved(runnable, config)
