"""Make LangChain replies: abstentions, central samples, and what a reroute's target returns."""

from collections.abc import Mapping, Sequence
from typing import Any
from uuid import uuid4

from langchain_core.messages import AIMessage, BaseMessage
from langchain_core.prompt_values import PromptValue
from langchain_core.runnables import RunnableConfig

from rds_guard.engine.actions.reply_builder import ReplyBuilder
from rds_guard.engine.lru import LRUCache
from rds_guard.engine.reporting.verdict import Outcome
from rds_guard.errors import ConfigurationError
from rds_guard.integrations.langchain.chunks import text_block
from rds_guard.integrations.langchain.messages import (
    ending_of,
    only_the_failure,
    replacement_for,
    with_metadata,
)
from rds_guard.integrations.langchain.same_options import schema_of, with_same_options
from rds_guard.integrations.langchain.wrappers import is_model
from rds_guard.scoring.text.json_text import parse_json
from rds_guard.verdict import PASSING_ACTIONS, Claim, Verdict

CLAIMS_TO_REVIEW: LRUCache[Sequence[Claim]] = LRUCache(1000)


class MessageBuilder(ReplyBuilder[Any]):
    """A chat model's replies are messages, and a completion LLM's are strings."""

    def __init__(
        self,
        prompt: PromptValue,
        kwargs: Mapping[str, Any],
        config: RunnableConfig,
        *,
        accepts_abstention: bool = True,
        source: object = None,  # The model that answered.
    ) -> None:
        self._source = source
        self.messages = prompt.to_messages()
        self.accepts_abstention = accepts_abstention
        self._prompt, self._kwargs, self._config = prompt, kwargs, config
        self._schema = schema_of(kwargs)

    def selected(self, outcome: Outcome) -> Any:
        reply = self._selected(outcome)
        if outcome.verdict.action != "review":
            return reply
        # The reply is stored and passed on, so it carries only a key to its claims' text.
        key = uuid4().hex
        CLAIMS_TO_REVIEW.setdefault(key, outcome.claims)
        return with_metadata(reply, rds_review=key)

    def _selected(self, outcome: Outcome) -> Any:
        answer, reply = outcome.answer.native, outcome.selected.native
        if outcome.is_held and outcome.answer.failure and isinstance(answer, AIMessage):
            return only_the_failure(answer)
        if reply is answer or isinstance(reply, str):
            return reply
        # A sample's usage covers its whole request, and the user didn't ask for its logprobs.
        metadata = {**answer.response_metadata, **reply.response_metadata}
        if not answer.response_metadata.get("logprobs"):
            metadata.pop("logprobs", None)
        metadata |= {k: v for k, v in answer.response_metadata.items() if "usage" in k}
        update = {"response_metadata": metadata, "usage_metadata": answer.usage_metadata}
        return self._with_parsed(reply.model_copy(update=update))

    def followed_by(self, reply: Any, text: str) -> Any:
        if isinstance(reply, str):
            return reply + text
        more = text if isinstance(reply.content, str) else [text_block(text, reply.content)]
        return reply.model_copy(update={"content": reply.content + more})

    def accepts_text(self, text: str, outcome: Outcome) -> bool:
        answer = outcome.answer.native
        if self.accepts_abstention or isinstance(answer, str):
            return True
        return not (self._schema or answer.tool_calls) or isinstance(parse_json(text), dict)

    def from_text(self, text: str, outcome: Outcome) -> Any:
        answer = outcome.answer.native
        if isinstance(answer, str):
            return text
        reply = replacement_for(answer, text)
        if outcome.answer.incomplete == "filtered":  # The caller has to learn of that.
            reply = with_metadata(reply, **ending_of(answer))
        if answer.tool_calls and not self.accepts_abstention:  # The parser reads a tool call.
            name, args = answer.tool_calls[0]["name"], parse_json(text)
            reply.tool_calls = [{"name": name, "args": args, "id": f"call_{uuid4().hex}"}]
        return self._with_parsed(reply)

    def from_handler(self, result: object, outcome: Outcome) -> Any:
        if not isinstance(result, BaseMessage):
            raise ConfigurationError(
                f"The handler of an uncertain answer returned {type(result).__name__}. "
                "It must return a text or a message."
            )
        if isinstance(outcome.answer.native, str):
            return str(result.text)
        return self._with_parsed(
            result if isinstance(result, AIMessage) else AIMessage(result.content)
        )

    def reroute(self, target: Any, *, blocking: bool) -> object:
        ready = with_same_options(target, self._source, self._kwargs)
        given = self._prompt if is_model(target) else self.messages
        return (ready.invoke if blocking else ready.ainvoke)(given, self._config)

    def with_verdict(self, reply: Any, verdict: Verdict) -> Any:
        if isinstance(reply, str):
            return reply
        reply = with_metadata(reply, rds=verdict.to_dict())
        if verdict.action not in PASSING_ACTIONS and (reply.id or "lc_").startswith("lc_"):
            reply.id = verdict.id  # Or LangChain would give it one that the log lacks.
        return reply

    def id_of(self, reply: Any) -> str | None:
        """The provider's id if there is one, and otherwise the message's."""
        return super().id_of(getattr(reply, "response_metadata", None)) or super().id_of(reply)

    def _with_parsed(self, reply: AIMessage) -> AIMessage:
        """Set `parsed`, which ChatOpenAI's parser reads, and which only its own answer has."""
        if self._schema and reply.additional_kwargs.get("parsed") is None:
            extra = {**reply.additional_kwargs, "parsed": parse_json(reply.text)}
            return reply.model_copy(update={"additional_kwargs": extra})
        return reply
