"""The guarded chat model: a drop-in for the model that it wraps."""

from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self, cast

from langchain_core.caches import BaseCache
from langchain_core.callbacks.manager import BaseRunManager
from langchain_core.language_models import BaseChatModel, LanguageModelInput
from langchain_core.messages import AIMessage, AIMessageChunk, BaseMessage
from langchain_core.outputs import ChatGeneration, ChatGenerationChunk, ChatResult
from langchain_core.prompt_values import ChatPromptValue
from langchain_core.runnables import (
    ConfigurableFieldSpec,
    Runnable,
    RunnableBinding,
    RunnableConfig,
    RunnableSerializable,
    ensure_config,
)
from pydantic import Field, InstanceOf

from rds_guard.errors import ConfigurationError
from rds_guard.integrations.langchain import tracing
from rds_guard.integrations.langchain.batches import BatchesInOrder
from rds_guard.integrations.langchain.call import Call, Guard
from rds_guard.integrations.langchain.callback_filter import own_handlers
from rds_guard.integrations.langchain.chain import guard_chain
from rds_guard.integrations.langchain.delegation import DelegatesClass
from rds_guard.integrations.langchain.messages import content_free
from rds_guard.integrations.langchain.no_retry import hide_from_retry, is_agent_step, restore_error
from rds_guard.integrations.langchain.private import TracedAsWrapped
from rds_guard.integrations.langchain.tools import are_same_tools, is_output_tool
from rds_guard.integrations.langchain.wrappers import (
    AnyRunnable,
    closing_stream,
    default_model,
    is_binding,
    map_models,
    unbound,
)
from rds_guard.policy.names import model_name


class GuardedChatModel(BatchesInOrder, DelegatesClass, TracedAsWrapped):
    """What `guard(chat_model)` returns."""

    guard: InstanceOf[Guard] = Field(exclude=True, repr=False)
    wrapped: Any = Field(default=None, exclude=True, repr=False)  # The model that answers.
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
        # The inner run's tokens are filtered out, so the model's own handlers listen to this run.
        if guard.engine.policy.holds_answer:
            fields["callbacks"] = own_handlers(guard.inner) or None
            fields |= {"streaming": True} if getattr(model, "streaming", False) else {}
        return cls(guard=guard, wrapped=model, **fields)

    def __setattr__(self, name: str, value: Any) -> None:
        if _belongs_to_wrapped_model(name):
            raise ConfigurationError(f"Set {name!r} on the model before you guard it, or bind it.")
        vars(self)[name] = value
        self.model_fields_set.add(name)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A change to one of the model's settings is made on a copy of the model."""
        update = dict(update or {})
        names = [*filter(_belongs_to_wrapped_model, update)]
        if settings := {name: update.pop(name) for name in names}:
            inner = map_models(self.guard.inner, lambda model: model.model_copy(update=settings))
            wrapped = default_model(inner)
            guard = replace(self.guard, inner=inner)
            update |= {"guard": guard, "wrapped": wrapped, "model_name": model_name(wrapped)}
        return super().model_copy(update=update, deep=deep)

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return object.__new__, (type(self),), self.__getstate__()

    def get_token_ids(self, text: str) -> list[int]:
        return self._token_counter.get_token_ids(text)

    def get_num_tokens(self, text: str) -> int:
        return self._token_counter.get_num_tokens(text)

    def get_num_tokens_from_messages(self, *args: Any, **kwargs: Any) -> int:
        return self._token_counter.get_num_tokens_from_messages(*args, **kwargs)

    @property
    def _token_counter(self) -> BaseChatModel:
        if self.wrapped is None:
            raise ConfigurationError("Tokens are counted by a model, and none is set by default.")
        return cast(BaseChatModel, self.wrapped)

    @property
    def config_specs(self) -> list[ConfigurableFieldSpec]:
        return self.guard.inner.config_specs

    def invoke(
        self, input: LanguageModelInput, config: RunnableConfig | None = None, **kwargs: Any
    ) -> AIMessage:
        return super().invoke(input, **tracing.own_run_arguments(self, config, kwargs))

    async def ainvoke(
        self, input: LanguageModelInput, config: RunnableConfig | None = None, **kwargs: Any
    ) -> AIMessage:
        return await super().ainvoke(input, **tracing.own_run_arguments(self, config, kwargs))

    def stream(
        self, input: LanguageModelInput, config: RunnableConfig | None = None, **kwargs: Any
    ) -> Iterator[AIMessageChunk]:
        return super().stream(input, **tracing.own_run_arguments(self, config, kwargs))

    async def astream(
        self, input: LanguageModelInput, config: RunnableConfig | None = None, **kwargs: Any
    ) -> AsyncIterator[AIMessageChunk]:
        arguments = tracing.own_run_arguments(self, config, kwargs)
        async with closing_stream(super().astream(input, **arguments)) as chunks:
            async for chunk in chunks:
                yield chunk

    def bind_tools(
        self, tools: Sequence[Any], **kwargs: Any
    ) -> Runnable[LanguageModelInput, AIMessage]:
        inner = self.guard.inner
        if not kwargs and are_same_tools(tools, unbound(inner)[1].get("tools")):
            # The same tools are already bound inside the guard, where the caller couldn't see them.
            return RunnableBinding(bound=self)
        if kwargs.get("tool_choice") is None:
            kwargs.pop("tool_choice", None)
        model = self
        wants_structure = kwargs.get("response_format") or (
            tools and all(map(is_output_tool, tools))
        )
        if wants_structure and not self.guard.has_middleware and is_agent_step(ensure_config()):
            # On an abstention the agent would ask again or fail, so raise instead.
            model = self.with_guard(accepts_abstention=False)
        bound: Any = map_models(
            inner,
            lambda each: each.bind_tools(tools, **kwargs),
            unbind=["tools", "tool_choice", *kwargs],
        )
        if is_binding(bound) and bound.bound is inner and not bound.config:
            # Bind outside the guard, so that `.kwargs` shows the tools as it does on a bare model.
            return RunnableBinding(bound=model, kwargs=bound.kwargs)
        return RunnableBinding(bound=model.with_guard(inner=bound))

    def with_structured_output(self, schema: Any = None, **kwargs: Any) -> AnyRunnable:
        def guarded(model: AnyRunnable, accepts_abstention: bool) -> AnyRunnable:
            # Keep the `ls_` kwargs outside too, so that tracers show them on the guard's own run.
            traced = {k: v for k, v in getattr(model, "kwargs", {}).items() if k.startswith("ls_")}
            return RunnableBinding(
                bound=self.with_guard(inner=model, accepts_abstention=False), kwargs=traced
            )

        def structured(model: Any) -> AnyRunnable:
            return guard_chain(model.with_structured_output(schema, **kwargs), guarded)

        if isinstance(self.guard.inner, BaseChatModel):
            return structured(self.guard.inner)
        # The user's retries and fallbacks end up outside the guard, and must not catch its error.
        return restore_error(
            map_models(self.guard.inner, lambda model: hide_from_retry(structured(model)))
        )

    def configurable_fields(self, **kwargs: Any) -> RunnableSerializable[Any, Any]:
        """Make fields of the inner model configurable."""
        inner = map_models(self.guard.inner, lambda m: m.configurable_fields(**kwargs), [*kwargs])
        return self.with_guard(inner=inner)

    def with_guard(self, **changes: Any) -> Self:
        """A copy with these fields of its `Guard` changed. It shares the engine."""
        return self.model_copy(update={"guard": replace(self.guard, **changes)})

    def _generate(
        self, messages: list[BaseMessage], stop: Any = None, run_manager: Any = None, **kwargs: Any
    ) -> ChatResult:
        return _result(self._new_call(messages, stop, run_manager, kwargs).invoke())

    async def _agenerate(
        self, messages: list[BaseMessage], stop: Any = None, run_manager: Any = None, **kwargs: Any
    ) -> ChatResult:
        return _result(await self._new_call(messages, stop, run_manager, kwargs).ainvoke())

    def _stream(
        self, messages: list[BaseMessage], stop: Any = None, run_manager: Any = None, **kwargs: Any
    ) -> Iterator[ChatGenerationChunk]:
        for chunk in self._new_call(messages, stop, run_manager, kwargs, streams=True).stream():
            yield ChatGenerationChunk(message=chunk)

    async def _astream(
        self, messages: list[BaseMessage], stop: Any = None, run_manager: Any = None, **kwargs: Any
    ) -> AsyncIterator[ChatGenerationChunk]:
        call = self._new_call(messages, stop, run_manager, kwargs, streams=True)
        async with closing_stream(call.astream()) as chunks:
            async for chunk in chunks:
                yield ChatGenerationChunk(message=chunk)

    def _new_call(
        self,
        messages: list[BaseMessage],
        stop: list[str] | None,
        run: BaseRunManager | None,
        kwargs: dict[str, Any],
        *,
        streams: bool = False,
    ) -> Call:
        config = kwargs.pop(tracing.INNER_CONFIG, None)
        if config is None:  # The caller went through generate() or stream_events().
            config = ensure_config()
            if run:
                config["callbacks"] = tracing.children_of(run, run.run_id)
                run.handlers = [tracing.DropUsage(), *run.handlers]
        if stop is not None:
            kwargs["stop"] = stop
        return Call(
            self.guard, ChatPromptValue(messages=messages), config, kwargs, relays_tokens=streams
        )


def _belongs_to_wrapped_model(name: str) -> bool:
    is_guards = name in GuardedChatModel.model_fields or name.startswith("_")
    return name == "model_name" or not is_guards


def _result(reply: AIMessage) -> ChatResult:
    generations = [ChatGeneration(message=reply)]
    return ChatResult(generations=generations, llm_output=content_free(reply.response_metadata))
