"""Reach the models inside LangChain's bindings, retries, fallbacks and configurable models."""

from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from contextlib import aclosing, suppress
from functools import partial
from typing import Any, TypeAlias

from langchain_core.language_models import BaseLanguageModel
from langchain_core.runnables import (
    ConfigurableFieldSpec,
    Runnable,
    RunnableConfig,
    RunnableWithFallbacks,
    ensure_config,
)
from langchain_core.runnables.base import RunnableBindingBase
from langchain_core.runnables.configurable import DynamicRunnable

AnyRunnable: TypeAlias = Runnable[Any, Any]
Choice: TypeAlias = tuple[AnyRunnable, dict[str, Any]]


class Deferred(Runnable[Any, Any]):
    """Hands each call to the Runnable that `choose` gives for its input, config and kwargs.

    An async call then awaits `ready`.
    """

    def __init__(
        self,
        like: AnyRunnable,
        choose: Callable[[Any, RunnableConfig, dict[str, Any]], Choice],
        ready: Callable[[], Awaitable[None]] | None = None,
    ) -> None:
        self.like, self.choose, self.ready = like, choose, ready
        self.name = type(like).__name__

    @property
    def config_specs(self) -> list[ConfigurableFieldSpec]:
        return self.like.config_specs

    def invoke(self, input: Any, config: RunnableConfig | None = None, **kwargs: Any) -> Any:
        chosen, kwargs = self.choose(input, ensure_config(config), kwargs)
        return chosen.invoke(input, config, **kwargs)

    async def ainvoke(self, input: Any, config: RunnableConfig | None = None, **kwargs: Any) -> Any:
        chosen, kwargs = await self._achoose(input, config, kwargs)
        return await chosen.ainvoke(input, config, **kwargs)

    def stream(
        self, input: Any, config: RunnableConfig | None = None, **kwargs: Any
    ) -> Iterator[Any]:
        chosen, kwargs = self.choose(input, ensure_config(config), kwargs)
        yield from chosen.stream(input, config, **kwargs)

    async def astream(
        self, input: Any, config: RunnableConfig | None = None, **kwargs: Any
    ) -> AsyncIterator[Any]:
        chosen, kwargs = await self._achoose(input, config, kwargs)
        async with closed(chosen.astream(input, config, **kwargs)) as chunks:
            async for chunk in chunks:
                yield chunk

    async def _achoose(
        self, input: Any, config: RunnableConfig | None, kwargs: dict[str, Any]
    ) -> Choice:
        choice = self.choose(input, ensure_config(config), kwargs)
        if self.ready:
            await self.ready()
        return choice


class Whole(Runnable[Any, Any]):
    """Streams a model's reply as one piece, from a plain call that no handler sees tokens of."""

    def __init__(self, model: AnyRunnable) -> None:
        self.model = model

    def invoke(self, input: Any, config: RunnableConfig | None = None, **kwargs: Any) -> Any:
        return self.model.invoke(input, config, **kwargs)

    async def ainvoke(self, input: Any, config: RunnableConfig | None = None, **kwargs: Any) -> Any:
        return await self.model.ainvoke(input, config, **kwargs)


def closed(stream: Any) -> Any:
    """Close an inner async stream with the outer one, not whenever it is collected."""
    return aclosing(stream)


def is_binding(runnable: object) -> bool:
    """A history wrapper is a binding by class, but a chain by nature."""
    return isinstance(runnable, RunnableBindingBase) and not hasattr(
        runnable, "get_session_history"
    )


def is_configurable(runnable: object) -> bool:
    is_unresolved = type(runnable).__name__ == "_ConfigurableModel"  # From init_chat_model.
    return is_unresolved or isinstance(runnable, DynamicRunnable | Deferred)


def is_model(runnable: Any) -> bool:
    """Whether it is a model, or wraps models and does nothing else."""
    if is_binding(runnable):
        return is_model(runnable.bound)
    if isinstance(runnable, RunnableWithFallbacks):
        return all(map(is_model, runnable.runnables))
    if isinstance(runnable, DynamicRunnable):
        return is_model(runnable.default)
    return isinstance(runnable, BaseLanguageModel) or is_configurable(runnable)


def default_model(runnable: Any) -> BaseLanguageModel[Any] | None:
    """The model that answers a plain call. None where only a call's config can name one."""
    if is_binding(runnable):
        return default_model(runnable.bound)
    if isinstance(runnable, RunnableWithFallbacks):
        return default_model(runnable.runnable)
    if is_configurable(runnable):
        with suppress(TypeError, ValueError):
            return default_model(_configured(runnable, ensure_config()))
    return runnable if isinstance(runnable, BaseLanguageModel) else None


def unbound(runnable: Any) -> tuple[Any, dict[str, Any]]:
    """What is inside all bindings, and the kwargs that they give it."""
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
    """A copy with `change(model)` in place of each model, and without the bound kwargs named."""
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
        return Deferred(
            runnable, lambda _, config, kwargs: (inside(_configured(runnable, config)), kwargs)
        )
    else:
        return change(runnable)
    copy: AnyRunnable = runnable.model_copy(update=update)
    return copy


def _configured(runnable: Any, config: RunnableConfig) -> Any:
    if isinstance(runnable, DynamicRunnable):
        return runnable.prepare(config)[0]
    if isinstance(runnable, Deferred):
        return runnable.choose(None, config, {})[0]
    return runnable._model(config)
