"""Make LangChain replies: abstentions, central samples, and what a reroute's target returns."""

import json
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any
from uuid import uuid4

from langchain_core.language_models import BaseChatModel
from langchain_core.messages import AIMessage, BaseMessage
from langchain_core.prompt_values import PromptValue
from langchain_core.runnables import RunnableConfig
from pydantic import BaseModel

from rds_guard.engine.deliver import Replier
from rds_guard.engine.outcome import Outcome
from rds_guard.errors import ConfigurationError
from rds_guard.integrations.langchain.messages import in_place_of, with_metadata
from rds_guard.integrations.langchain.tools import is_same_class, with_tools_of
from rds_guard.integrations.langchain.wrappers import (
    AnyRunnable,
    default_model,
    is_model,
    map_models,
)
from rds_guard.scoring.readers.structured import parse_json
from rds_guard.verdict import Verdict


class ModelReplier(Replier[Any]):
    """A chat model's replies are messages, and a completion LLM's are strings."""

    def __init__(
        self,
        prompt: PromptValue,
        kwargs: Mapping[str, Any],
        config: RunnableConfig,
        *,
        takes_abstention: bool,
        source: object = None,  # The model that answered.
    ) -> None:
        self._source = source
        self.messages = prompt.to_messages()
        self.takes_abstention = takes_abstention
        self._prompt, self._kwargs, self._config = prompt, kwargs, config
        self._schema = (
            None if kwargs.get("tools") and not kwargs.get("response_format") else _schema(kwargs)
        )

    def chosen(self, outcome: Outcome) -> Any:
        answer, reply = outcome.answer.native, outcome.reply.native
        if reply is answer or isinstance(reply, str):
            return reply
        # A sample's metadata is for its whole request, and has logprobs that weren't asked for.
        metadata = {**answer.response_metadata, **reply.response_metadata}
        if not answer.response_metadata.get("logprobs"):
            metadata.pop("logprobs", None)
        metadata |= {k: v for k, v in answer.response_metadata.items() if "usage" in k}
        update = {"response_metadata": metadata, "usage_metadata": answer.usage_metadata}
        return self._parsed(reply.model_copy(update=update))

    def saying(self, text: str, outcome: Outcome) -> Any:
        answer = outcome.answer.native
        if isinstance(answer, str):
            return text
        data = parse_json(text)
        reply = in_place_of(answer, text)
        if not self.takes_abstention and (self._schema or answer.tool_calls):
            if not isinstance(data, dict):
                return None  # The parser would fail, or give None.
            if answer.tool_calls:
                name = answer.tool_calls[0]["name"]
                reply.tool_calls = [{"name": name, "args": data, "id": f"call_{uuid4().hex}"}]
        return self._parsed(reply)

    def adopt(self, returned: object, outcome: Outcome) -> Any:
        if not isinstance(returned, BaseMessage):
            raise ConfigurationError(
                f"The handler of an uncertain answer returned {type(returned).__name__}. "
                "It must return a text or a message."
            )
        if isinstance(outcome.answer.native, str):
            return str(returned.text)
        return self._parsed(
            returned if isinstance(returned, AIMessage) else AIMessage(returned.content)
        )

    def reroute(self, target: Any) -> object:
        return self._equipped(target).invoke(self._input(target), self._config)

    async def areroute(self, target: Any) -> object:
        return await self._equipped(target).ainvoke(self._input(target), self._config)

    def signed(self, reply: Any, verdict: Verdict) -> Any:
        return reply if isinstance(reply, str) else with_metadata(reply, rds=verdict.to_dict())

    def _input(self, target: object) -> object:
        return self._prompt if is_model(target) else self.messages

    def _equipped(self, target: AnyRunnable) -> AnyRunnable:
        """The target with the first model's tools, output schema and stop words, in its format."""
        if not is_model(target):
            return target
        if self._kwargs.get("stop"):
            target = target.bind(stop=self._kwargs["stop"])
        if not isinstance(default_model(target), BaseChatModel):
            return target
        if self._kwargs.get("tools"):
            equip = partial(with_tools_of, source=self._source, kwargs=self._kwargs)
            return map_models(target, equip, ["tools"])
        if cache := self._kwargs.get("cache_control"):
            target = map_models(
                target,
                lambda m: m.bind(cache_control=cache) if is_same_class(m, self._source) else m,
            )
        if schema := self._schema:
            return map_models(
                target,
                lambda model: model.with_structured_output(schema, include_raw=True) | _as_json,
            )
        return target

    def _parsed(self, reply: AIMessage) -> AIMessage:
        """ChatOpenAI's parser reads `parsed`, which it sets only on its own first choice."""
        if self._schema and reply.additional_kwargs.get("parsed") is None:
            extra = {**reply.additional_kwargs, "parsed": parse_json(reply.text)}
            return reply.model_copy(update={"additional_kwargs": extra})
        return reply


def _schema(kwargs: Mapping[str, Any]) -> Any:
    """The schema that the reply's text must follow, if any."""
    wanted = kwargs.get("response_format")
    if isinstance(wanted, type):
        return wanted
    if isinstance(wanted, Mapping) and "json_schema" in wanted:
        return {"title": wanted["json_schema"].get("name"), **wanted["json_schema"]["schema"]}
    with suppress(KeyError, TypeError):
        return kwargs["ls_structured_output_format"]["schema"]
    return None


def _as_json(result: Mapping[str, Any]) -> AIMessage:
    """Whichever way the target gave its structured output, the first model's parser reads JSON."""
    if result.get("parsing_error"):
        raise result["parsing_error"]
    parsed = result["parsed"]
    data = (
        parsed.model_dump(mode="json", by_alias=True) if isinstance(parsed, BaseModel) else parsed
    )
    return in_place_of(result["raw"], json.dumps(data))
