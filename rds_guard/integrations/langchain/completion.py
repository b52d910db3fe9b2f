"""The guarded completion LLM. Its verdicts are read through `collect_verdicts()`."""

from collections.abc import AsyncIterator, Iterator
from typing import Any

from langchain_core.language_models import LanguageModelInput
from langchain_core.messages import convert_to_messages
from langchain_core.prompt_values import ChatPromptValue, PromptValue, StringPromptValue
from langchain_core.runnables import ConfigurableFieldSpec, Runnable, RunnableConfig, ensure_config

from rds_guard.integrations.langchain.call import Call, Guard


class GuardedLLM(Runnable[LanguageModelInput, str]):
    def __init__(self, guard: Guard) -> None:
        self.guard = guard

    @property
    def config_specs(self) -> list[ConfigurableFieldSpec]:
        return self.guard.inner.config_specs

    def invoke(
        self, input: LanguageModelInput, config: RunnableConfig | None = None, **kwargs: Any
    ) -> str:
        return str(self._begin(input, config, kwargs).invoke())

    async def ainvoke(
        self, input: LanguageModelInput, config: RunnableConfig | None = None, **kwargs: Any
    ) -> str:
        return str(await self._begin(input, config, kwargs).ainvoke())

    def stream(
        self, input: LanguageModelInput, config: RunnableConfig | None = None, **kwargs: Any
    ) -> Iterator[str]:
        return self._begin(input, config, kwargs).stream()

    def astream(
        self, input: LanguageModelInput, config: RunnableConfig | None = None, **kwargs: Any
    ) -> AsyncIterator[str]:
        return self._begin(input, config, kwargs).astream()

    def _begin(
        self, input: LanguageModelInput, config: RunnableConfig | None, kwargs: dict[str, Any]
    ) -> Call:
        if isinstance(input, str):
            input = StringPromptValue(text=input)
        elif not isinstance(input, PromptValue):
            input = ChatPromptValue(messages=convert_to_messages(input))
        return Call(self.guard, input, ensure_config(config), kwargs)
