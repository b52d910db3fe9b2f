"""The guarded completion LLM. Its verdicts are read through `collect_verdicts()`."""

from collections.abc import AsyncIterator, Iterator
from typing import Any

from langchain_core.language_models import LLM, LanguageModelInput
from langchain_core.messages import convert_to_messages
from langchain_core.outputs import GenerationChunk
from langchain_core.prompt_values import ChatPromptValue, PromptValue, StringPromptValue
from langchain_core.runnables import ConfigurableFieldSpec, Runnable, RunnableConfig, ensure_config
from pydantic import Field

from rds_guard.integrations.langchain.batches import BatchesInOrder
from rds_guard.integrations.langchain.call import Call, Guard
from rds_guard.integrations.langchain.callback_filter import own_handlers
from rds_guard.integrations.langchain.delegation import DelegatesAttributes
from rds_guard.integrations.langchain.wrappers import closing_stream, default_model


class GuardedLLM(BatchesInOrder, DelegatesAttributes, Runnable[LanguageModelInput, str]):
    def __init__(self, guard: Guard) -> None:
        self.guard, self.wrapped = guard, default_model(guard.inner)

    @property
    def config_specs(self) -> list[ConfigurableFieldSpec]:
        return self.guard.inner.config_specs

    def invoke(
        self, input: LanguageModelInput, config: RunnableConfig | None = None, **kwargs: Any
    ) -> str:
        call = self._new_call(input, config, kwargs)
        return str(run.invoke(input, config) if (run := self._own_run(call)) else call.invoke())

    async def ainvoke(
        self, input: LanguageModelInput, config: RunnableConfig | None = None, **kwargs: Any
    ) -> str:
        call = self._new_call(input, config, kwargs)
        return str(
            await (run.ainvoke(input, config) if (run := self._own_run(call)) else call.ainvoke())
        )

    def stream(
        self, input: LanguageModelInput, config: RunnableConfig | None = None, **kwargs: Any
    ) -> Iterator[str]:
        call = self._new_call(input, config, kwargs)
        return run.stream(input, config) if (run := self._own_run(call)) else call.stream()

    def astream(
        self, input: LanguageModelInput, config: RunnableConfig | None = None, **kwargs: Any
    ) -> AsyncIterator[str]:
        call = self._new_call(input, config, kwargs)
        return run.astream(input, config) if (run := self._own_run(call)) else call.astream()

    def _new_call(
        self, input: LanguageModelInput, config: RunnableConfig | None, kwargs: dict[str, Any]
    ) -> Call:
        if isinstance(input, str):
            input = StringPromptValue(text=input)
        elif not isinstance(input, PromptValue):
            input = ChatPromptValue(messages=convert_to_messages(input))
        return Call(self.guard, input, ensure_config(config), kwargs)

    def _own_run(self, call: Call) -> "_OwnRun | None":
        if not self.guard.engine.policy.holds_answer:
            return None
        streams = bool(getattr(self.wrapped, "streaming", False))
        return _OwnRun(call=call, streaming=streams, callbacks=own_handlers(self.guard.inner))


class _OwnRun(LLM):
    """A run that gives handlers the final reply, when the inner run's text is hidden from them."""

    call: Any = Field(exclude=True, repr=False)
    streaming: bool = False
    name: str | None = "GuardedLLM"
    cache: Any = False

    @property
    def _llm_type(self) -> str:
        return "rds-guard"

    def _call(self, prompt: str, stop: Any = None, run_manager: Any = None, **_: Any) -> str:
        reply: str = self.call.invoke()
        if self.streaming:
            run_manager.on_llm_new_token(reply)
        return reply

    async def _acall(self, prompt: str, stop: Any = None, run_manager: Any = None, **_: Any) -> str:
        reply: str = await self.call.ainvoke()
        if self.streaming:
            await run_manager.on_llm_new_token(reply)
        return reply

    def _stream(
        self, prompt: str, stop: Any = None, run_manager: Any = None, **_: Any
    ) -> Iterator[GenerationChunk]:
        for text in self.call.stream():
            run_manager.on_llm_new_token(text, chunk=GenerationChunk(text=text))
            yield GenerationChunk(text=text)

    async def _astream(
        self, prompt: str, stop: Any = None, run_manager: Any = None, **_: Any
    ) -> AsyncIterator[GenerationChunk]:
        async with closing_stream(self.call.astream()) as texts:
            async for text in texts:
                await run_manager.on_llm_new_token(text, chunk=GenerationChunk(text=text))
                yield GenerationChunk(text=text)
