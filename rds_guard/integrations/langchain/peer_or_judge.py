"""Ask a LangChain model as a peer or as the judge: once, and with its own settings."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from langchain_core.language_models import BaseChatModel
from langchain_core.messages import AIMessage, SystemMessage, convert_to_messages
from langchain_core.prompt_values import ChatPromptValue, PromptValue
from langchain_core.runnables import RunnableConfig

from rds_guard.engine.candidate import Candidate
from rds_guard.engine.requests.identity import Identity
from rds_guard.engine.requests.side_effects import side_effects
from rds_guard.engine.sampling.interface import (
    HISTORY_ELSEWHERE,
    Sampler,
    SampleRequest,
    SampleResponse,
)
from rds_guard.errors import ConfigurationError
from rds_guard.integrations.langchain.callback_filter import JUDGE_TAG, CallbackFilter
from rds_guard.integrations.langchain.messages import read_message
from rds_guard.integrations.langchain.parse_errors import response_in
from rds_guard.integrations.langchain.providers.table import provider_of, runs_in_process, server_of
from rds_guard.integrations.langchain.same_options import as_json_message, with_same_options
from rds_guard.integrations.langchain.tracing import as_current, child_config
from rds_guard.integrations.langchain.wrappers import (
    AnyRunnable,
    default_model,
    is_model,
    map_models,
    settings_of,
    streaming_off,
    unbound,
)
from rds_guard.models import guard_of
from rds_guard.policy import Peer, Policy
from rds_guard.policy.names import name_of
from rds_guard.scoring.judges.chat import JudgePrompt

PEER_TAG = "rds_guard:peer"


def check_other_models(policy: Policy) -> None:
    """Raise unless the peers and the judge are LangChain models that only write a reply."""
    models: list[tuple[str, Any]] = [("peers=[model]", peer) for peer in policy.peers]
    models += [("judge=model", policy.judge)] if policy.has_chat_judge else []
    for setting, model in models:
        if isinstance(model, str | Peer):
            raise ConfigurationError(
                f"{name_of(model)!r} is given by name, which is for an SDK client. Here, give the "
                f"LangChain model itself: Policy({setting}), or Policy.load(path, {setting})."
            )
        if not is_model(model):
            raise ConfigurationError(
                f"{type(model).__name__} is not a model, and a chain could run tools or change the "
                f"messages. Give a chat model: Policy({setting})."
            )
        if side_effects(getattr(default_model(model), "__dict__", {}) | unbound(model)[1]):
            raise ConfigurationError(
                f"{name_of(model)!r} has server-side tools or state, and neither a peer nor the "
                "judge may run a tool. Give the model without them."
            )


class _OtherModelSampler(Sampler):
    response_in = staticmethod(response_in)
    _source: object = None  # The model that was called with `_options`, such as tools.
    _options: Mapping[str, Any] = {}

    def __init__(
        self,
        target: AnyRunnable,
        prompt: PromptValue,
        config: RunnableConfig,
        handlers: CallbackFilter,
    ) -> None:
        self._target, self._prompt, self._config, self._handlers = target, prompt, config, handlers
        self._is_guarded = False
        self._model = default_model(target)
        while guard := guard_of(self._model):
            self._model = default_model(guard.inner)
        self.is_serial = runs_in_process(self._model)
        self.rate_limiter = getattr(self._model, "rate_limiter", None)

    def identity(self) -> Identity:
        return Identity(None, settings_of(self._model))  # A call's config may have chosen it.

    def draw(self, request: SampleRequest) -> SampleResponse:
        with as_current(self._config):
            return _read(self._prepared(self._target, request).invoke(self._prompt, self._config))

    async def adraw(self, request: SampleRequest) -> SampleResponse:
        with as_current(self._config):
            model = self._prepared(self._target, request)
            return _read(await model.ainvoke(self._prompt, self._config))

    def _prepared(self, target: AnyRunnable, request: SampleRequest) -> AnyRunnable:
        """A copy of the user's wrappers, with each model in them set up for one quiet request."""
        options = self._options if self.parameters <= request.added else {}

        def prepare(model: Any) -> AnyRunnable:
            if guard_of(model):  # Its own guard would draw samples, and might abstain.
                self._is_guarded = True
                return self._prepared(model.guard.inner, request)
            changes = streaming_off(model, self._config)
            if model.callbacks:
                changes["callbacks"] = self._handlers.callbacks(model.callbacks)
            if self.rate_limiter is not None and model.rate_limiter is self.rate_limiter:
                changes["rate_limiter"] = None  # The engine has waited for it.
            is_fallback = self._model is not None and name_of(model) != name_of(self._model)
            model, limits = model.model_copy(update=changes), dict[str, Any]()
            if adjust := provider_of(model).adjust:
                adjust(model, limits, request)
            ready = with_same_options(model, self._source, options, _parsed_or_raw)
            ready = ready.bind(**limits) if limits and is_model(ready) else ready
            return ready | partial(self._from_fallback, name_of(model)) if is_fallback else ready

        return map_models(
            target, prepare, ["tools"] if options.get("tools") else [], self._handlers.config
        )

    def _from_fallback(self, name: str, reply: AIMessage) -> AIMessage:
        self.fallback = name
        return reply


class PeerSampler(_OtherModelSampler):
    """`options` are those with which the user's own model, `source`, was called."""

    def __init__(
        self,
        peer: AnyRunnable,
        prompt: PromptValue,
        source: object,
        options: Mapping[str, Any],
        config: RunnableConfig,
    ) -> None:
        if isinstance(instructions := options.get("instructions"), str):
            prompt = ChatPromptValue(messages=[SystemMessage(instructions), *prompt.to_messages()])
        super().__init__(peer, prompt, child_config(config, PEER_TAG), CallbackFilter())
        self._source, self._options = source, options
        if options.get("previous_response_id"):
            servers = {
                (type(each), server_of(getattr(each, "__dict__", {})))
                for each in (source, self._model)
            }
            self.cannot_sample = HISTORY_ELSEWHERE if len(servers) > 1 else None

    def is_same_as_reroute(self, target: object) -> bool:
        return target is self._target and not (self._is_guarded or self.offers_search)


class JudgeSampler(_OtherModelSampler):
    def __init__(
        self,
        judge: AnyRunnable,
        prompt: JudgePrompt,
        config: RunnableConfig,
        handlers: CallbackFilter,
    ) -> None:
        messages = ChatPromptValue(messages=convert_to_messages(prompt.messages))
        super().__init__(judge, messages, child_config(config, JUDGE_TAG), handlers)
        bind_tools = getattr(type(self._model), "bind_tools", BaseChatModel.bind_tools)
        if bind_tools is not BaseChatModel.bind_tools:  # Otherwise it has no structured output.
            self._options = {"response_format": prompt.response_format}
            self.parameters = frozenset(["settings"])


def _parsed_or_raw(result: Mapping[str, Any]) -> AIMessage:
    """A reply that is cut off or breaks the schema stays as it is, so that it is seen as such."""
    raw: AIMessage = result["raw"]
    is_parsed = result.get("parsed") is not None and not result.get("parsing_error")
    return as_json_message(result) if is_parsed and not read_message(raw).incomplete else raw


def _read(reply: AIMessage | str) -> SampleResponse:
    candidate = Candidate(reply, reply) if isinstance(reply, str) else read_message(reply)
    return SampleResponse([candidate], candidate.usage)
