"""The guarded chat model: a drop-in for the model that it wraps."""

from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self, cast
from uuid import uuid4

from langchain_core.caches import BaseCache
from langchain_core.callbacks.manager import BaseRunManager
from langchain_core.language_models import BaseChatModel, LangSmithParams, LanguageModelInput
from langchain_core.messages import AIMessage, AIMessageChunk, BaseMessage
from langchain_core.outputs import ChatGeneration, ChatGenerationChunk, ChatResult
from langchain_core.prompt_values import ChatPromptValue
from langchain_core.runnables import (
    ConfigurableFieldSpec,
    Runnable,
    RunnableBinding,
    RunnableConfig,
    RunnableSequence,
    RunnableSerializable,
    ensure_config,
)
from langchain_core.runnables.base import coerce_to_runnable
from pydantic import Field, InstanceOf

from rds_guard.errors import ConfigurationError
from rds_guard.integrations.langchain.call import Call, Guard
from rds_guard.integrations.langchain.chain import guard_chain, has_strict_parser
from rds_guard.integrations.langchain.finality import catchable, is_agent_step, uncatchable
from rds_guard.integrations.langchain.forwarding import PassesForItsModel
from rds_guard.integrations.langchain.handlers import own_handlers
from rds_guard.integrations.langchain.messages import neutral
from rds_guard.integrations.langchain.sampler import model_name
from rds_guard.integrations.langchain.tools import are_same_tools, is_output_tool
from rds_guard.integrations.langchain.tracing import UsageIsOnChildren, children_of, led_by
from rds_guard.integrations.langchain.wrappers import (
    AnyRunnable,
    closed,
    default_model,
    is_binding,
    map_models,
    unbound,
)

# BaseChatModel gives `_stream` neither the config nor the run, so a kwarg carries them there.
_INNER_CONFIG = "_rds_guard_config"


class GuardedChatModel(PassesForItsModel, BaseChatModel):
    """What `guard(chat_model)` returns."""

    guard: InstanceOf[Guard] = Field(exclude=True, repr=False)
    like: Any = Field(default=None, exclude=True, repr=False)  # The model that answers by default.
    name: str | None = "GuardedChatModel"
    model_name: str | None = None
    streaming: bool | None = None
    cache: BaseCache | bool | None = Field(default=False, exclude=True)  # The inner model caches.

    @classmethod
    def of(cls, guard: Guard) -> Self:
        model = default_model(guard.inner)
        fields: dict[str, Any] = {
            "model_name": model_name(model),
            "profile": getattr(model, "profile", None),
        }
        if guard.engine.policy.holds_answer:  # Only this run's tokens reach a handler.
            fields["callbacks"] = own_handlers(guard.inner) or None
            fields |= {"streaming": True} if getattr(model, "streaming", False) else {}
        return cls(guard=guard, like=model, **fields)

    def __setattr__(self, name: str, value: Any) -> None:
        if _is_models_own(name):
            raise ConfigurationError(f"Set {name!r} on the model before you guard it, or bind it.")
        vars(self)[name] = value
        self.model_fields_set.add(name)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A change to one of the model's settings is made on a copy of the model."""
        update = dict(update or {})
        if settings := {name: update.pop(name) for name in [*update] if _is_models_own(name)}:
            inner = map_models(self.guard.inner, lambda model: model.model_copy(update=settings))
            like = default_model(inner)
            guard = replace(self.guard, inner=inner)
            update |= {"guard": guard, "like": like, "model_name": model_name(like)}
        return super().model_copy(update=update, deep=deep)

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return object.__new__, (type(self),), self.__getstate__()

    def get_token_ids(self, text: str) -> list[int]:
        return self._counter.get_token_ids(text)

    def get_num_tokens(self, text: str) -> int:
        return self._counter.get_num_tokens(text)

    def get_num_tokens_from_messages(self, *args: Any, **kwargs: Any) -> int:
        return self._counter.get_num_tokens_from_messages(*args, **kwargs)

    @property
    def _counter(self) -> BaseChatModel:
        if self.like is None:
            raise ConfigurationError("Tokens are counted by a model, and none is set by default.")
        return cast(BaseChatModel, self.like)

    @property
    def config_specs(self) -> list[ConfigurableFieldSpec]:
        return self.guard.inner.config_specs

    def invoke(
        self, input: LanguageModelInput, config: RunnableConfig | None = None, **kwargs: Any
    ) -> AIMessage:
        return super().invoke(input, **_as_parent(self, config, kwargs))

    async def ainvoke(
        self, input: LanguageModelInput, config: RunnableConfig | None = None, **kwargs: Any
    ) -> AIMessage:
        return await super().ainvoke(input, **_as_parent(self, config, kwargs))

    def stream(
        self, input: LanguageModelInput, config: RunnableConfig | None = None, **kwargs: Any
    ) -> Iterator[AIMessageChunk]:
        return super().stream(input, **_as_parent(self, config, kwargs))

    async def astream(
        self, input: LanguageModelInput, config: RunnableConfig | None = None, **kwargs: Any
    ) -> AsyncIterator[AIMessageChunk]:
        async with closed(super().astream(input, **_as_parent(self, config, kwargs))) as chunks:
            async for chunk in chunks:
                yield chunk

    def bind(self, **kwargs: Any) -> Any:
        return _GuardedBinding(bound=self, kwargs=kwargs)

    def bind_tools(
        self, tools: Sequence[Any], **kwargs: Any
    ) -> Runnable[LanguageModelInput, AIMessage]:
        inner = self.guard.inner
        if not kwargs and are_same_tools(tools, unbound(inner)[1].get("tools")):
            return _GuardedBinding(bound=self)  # A framework couldn't see that they are bound.
        if kwargs.get("tool_choice") is None:
            kwargs.pop("tool_choice", None)
        model = self
        wants_structure = kwargs.get("response_format") or (
            tools and all(map(is_output_tool, tools))
        )
        if wants_structure and not self.guard.ends_agent and is_agent_step(ensure_config()):
            model = self.changed(takes_abstention=False)  # The agent would ask again, or fail.
        bound: Any = map_models(
            inner,
            lambda each: each.bind_tools(tools, **kwargs),
            unbind=["tools", "tool_choice", *kwargs],
        )
        if is_binding(bound) and bound.bound is inner and not bound.config:
            # In sight, as on the bare model.
            return _GuardedBinding(bound=model, kwargs=bound.kwargs)
        return _GuardedBinding(bound=model.changed(inner=bound))

    def with_structured_output(self, schema: Any = None, **kwargs: Any) -> AnyRunnable:
        def guarded(model: AnyRunnable, takes_abstention: bool) -> AnyRunnable:
            # Tracers show this on the guard's own run too.
            traced = {k: v for k, v in getattr(model, "kwargs", {}).items() if k.startswith("ls_")}
            return _GuardedBinding(
                bound=self.changed(inner=model, takes_abstention=False), kwargs=traced
            )

        def structured(model: Any) -> AnyRunnable:
            return guard_chain(model.with_structured_output(schema, **kwargs), guarded)

        if isinstance(self.guard.inner, BaseChatModel):
            return structured(self.guard.inner)
        # The inner retries and fallbacks now stand around the guard.
        return catchable(map_models(self.guard.inner, lambda model: uncatchable(structured(model))))

    def configurable_fields(self, **kwargs: Any) -> RunnableSerializable[Any, Any]:
        """Make fields of the inner model configurable."""
        inner = map_models(self.guard.inner, lambda m: m.configurable_fields(**kwargs), [*kwargs])
        return self.changed(inner=inner)

    def __or__(self, other: Any) -> RunnableSerializable[Any, Any]:
        step = coerce_to_runnable(other)
        first = self.changed(takes_abstention=False) if has_strict_parser(step) else self
        return RunnableSequence(first, step)

    def changed(self, **changes: Any) -> Self:
        """A copy with another `Guard`, on the same engine."""
        return self.model_copy(update={"guard": replace(self.guard, **changes)})

    @property
    def _llm_type(self) -> str:
        return str(self.like._llm_type) if self.like else "rds-guard"

    def _get_ls_params(self, stop: list[str] | None = None, **kwargs: Any) -> LangSmithParams:
        model = default_model(self.guard.inner)
        if isinstance(model, BaseChatModel):
            return model._get_ls_params(stop=stop, **kwargs)
        return super()._get_ls_params(stop=stop, **kwargs)

    def _get_invocation_params(
        self, stop: list[str] | None = None, **kwargs: Any
    ) -> dict[str, Any]:
        kwargs.pop(_INNER_CONFIG, None)
        if isinstance(self.like, BaseChatModel):
            return self.like._get_invocation_params(stop=stop, **kwargs)
        return super()._get_invocation_params(stop=stop, **kwargs)

    def _combine_llm_outputs(self, llm_outputs: list[Any]) -> dict[str, Any]:
        with suppress(AttributeError, KeyError):  # Another model may have answered.
            return dict(self.like._combine_llm_outputs(llm_outputs))
        return {}

    def _generate(
        self, messages: list[BaseMessage], stop: Any = None, run_manager: Any = None, **kwargs: Any
    ) -> ChatResult:
        reply = self._begin(messages, stop, run_manager, kwargs).invoke()
        return _result(reply)

    async def _agenerate(
        self, messages: list[BaseMessage], stop: Any = None, run_manager: Any = None, **kwargs: Any
    ) -> ChatResult:
        reply = await self._begin(messages, stop, run_manager, kwargs).ainvoke()
        return _result(reply)

    def _stream(
        self, messages: list[BaseMessage], stop: Any = None, run_manager: Any = None, **kwargs: Any
    ) -> Iterator[ChatGenerationChunk]:
        for chunk in self._begin(messages, stop, run_manager, kwargs, streams=True).stream():
            yield ChatGenerationChunk(message=chunk)

    async def _astream(
        self, messages: list[BaseMessage], stop: Any = None, run_manager: Any = None, **kwargs: Any
    ) -> AsyncIterator[ChatGenerationChunk]:
        call = self._begin(messages, stop, run_manager, kwargs, streams=True)
        async with closed(call.astream()) as chunks:
            async for chunk in chunks:
                yield ChatGenerationChunk(message=chunk)

    def _begin(
        self,
        messages: list[BaseMessage],
        stop: list[str] | None,
        run: BaseRunManager | None,
        kwargs: dict[str, Any],
        *,
        streams: bool = False,
    ) -> Call:
        config = kwargs.pop(_INNER_CONFIG, None)
        if config is None:  # The caller went through generate() or stream_events().
            config = ensure_config()
            if run:
                config["callbacks"] = children_of(run, run.run_id)
                run.handlers = [UsageIsOnChildren(), *run.handlers]
        if stop is not None:
            kwargs["stop"] = stop
        return Call(
            self.guard, ChatPromptValue(messages=messages), config, kwargs, relays_tokens=streams
        )


class _GuardedBinding(RunnableBinding[LanguageModelInput, AIMessage]):
    def __or__(self, other: Any) -> RunnableSerializable[Any, Any]:
        step, first = coerce_to_runnable(other), self
        if has_strict_parser(step) and isinstance(self.bound, GuardedChatModel):
            first = self.model_copy(update={"bound": self.bound.changed(takes_abstention=False)})
        return RunnableSequence(first, step)


def _is_models_own(name: str) -> bool:
    is_guards = name in GuardedChatModel.model_fields or name.startswith("_")
    return name == "model_name" or not is_guards


def _result(reply: AIMessage) -> ChatResult:
    generations = [ChatGeneration(message=reply)]
    return ChatResult(generations=generations, llm_output=neutral(reply.response_metadata))


def _as_parent(
    model: BaseChatModel, config: RunnableConfig | None, kwargs: dict[str, Any]
) -> dict[str, Any]:
    """The arguments for the guard's own run, with the config for its child runs among them."""
    if _INNER_CONFIG in kwargs:
        return {"config": config, **kwargs}
    config = ensure_config(config)
    run_id = config.get("run_id") or uuid4()
    callbacks = led_by(UsageIsOnChildren(), config, model)
    inner = {**config, "callbacks": children_of(callbacks, run_id)}
    outer = {**config, "callbacks": callbacks, "run_id": run_id}
    return {"config": outer, _INNER_CONFIG: inner, **kwargs}
