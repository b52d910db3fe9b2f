"""Draw samples from a LangChain chat model or completion LLM."""

from collections.abc import Mapping, Set
from dataclasses import replace
from typing import Any

from langchain_core.globals import get_llm_cache
from langchain_core.language_models import BaseChatModel
from langchain_core.outputs import LLMResult
from langchain_core.prompt_values import PromptValue
from langchain_core.runnables import RunnableConfig

from rds_guard.engine.requests import greedy_settings
from rds_guard.engine.requests.features import asks_for_logprobs, kind_of_request, max_tokens_in
from rds_guard.engine.requests.identity import Identity
from rds_guard.engine.requests.nested_settings import layers
from rds_guard.engine.requests.side_effects import without_search
from rds_guard.engine.sampling.interface import Sampler, SampleRequest, SampleResponse
from rds_guard.errors import UnsupportedError
from rds_guard.integrations.cache_marks import caches_only_marked
from rds_guard.integrations.langchain import tracing
from rds_guard.integrations.langchain.callback_filter import CallbackFilter
from rds_guard.integrations.langchain.messages import read_conversation, read_generation, role_of
from rds_guard.integrations.langchain.parse_errors import response_in
from rds_guard.integrations.langchain.peer_or_judge import JudgeSampler, PeerSampler
from rds_guard.integrations.langchain.providers import table
from rds_guard.integrations.langchain.stream_start import OnStreamStart
from rds_guard.integrations.langchain.wrappers import Model, can_stream, settings_of, streaming_off
from rds_guard.integrations.wire.chat_completions import ChatCompletions
from rds_guard.integrations.wire.json_data import without
from rds_guard.policy.names import model_name
from rds_guard.scoring.judges.chat import JudgePrompt
from rds_guard.verdict import Note

_GROUPS = ("model_kwargs", "extra_body")
# How the keys start that LangChain itself puts in metadata.
_LANGCHAINS_OWN = ("ls_", "lc_", "langgraph_", "checkpoint_", "_")


class ModelSampler(Sampler):
    response_in = staticmethod(response_in)

    def __init__(
        self,
        model: Model,
        prompt: PromptValue,
        kwargs: dict[str, Any],
        config: RunnableConfig,
        skipped_tools: Set[str] = frozenset(),
        *,
        is_parsed: bool = False,
        is_stream: bool = False,  # The user's own request streams.
    ) -> None:
        self._model, self._config = (
            model,
            CallbackFilter().config(tracing.child_config(config, tracing.SAMPLE_TAG)),
        )
        self._prompt = prompt.model_copy(deep=True)
        self._skipped_tools = skipped_tools
        self._provider = table.provider_of(model)
        self._fields = {name: vars(model).get(name) for name in type(model).model_fields}
        self._copies: dict[object, Model] = {}
        settings = self._fields | kwargs
        # OpenAI refuses metadata for a chat completion that it doesn't store.
        is_stored = any(layer.get("store") for layer in layers(settings))
        self._unsent = ("stream", "stream_options", *["metadata"] * is_stored)
        self.model = kwargs.get("model") or model_name(model)
        self.wants_structure, self.schemas = is_parsed, [kwargs, settings.get("model_kwargs")]
        messages = prompt.to_messages()
        parts = [
            {**m.additional_kwargs, "role": role_of(m), "content": m.content} for m in messages
        ]
        self.read_request(read_conversation(messages), settings, parts)
        self._kwargs = self._sent(kwargs)
        self._read_caller(config, settings)
        given = self._provider.parameters
        try:
            self.parameters = given(model, kwargs) if callable(given) else given
        except (AttributeError, TypeError) as error:
            self.cannot_sample = Note("unsupported_version", str(self._changed(error)))
        if is_stream and isinstance(model, BaseChatModel):
            self.parameters |= {"unstreamed"}
        kind = kind_of_request(settings)
        self.key = (type(model), self.model, table.server_of(settings), self.parameters, kind)
        self.own_temperature = greedy_settings.temperature_in(settings)
        self.is_serial = table.runs_in_process(model)
        self.rate_limiter = self._fields.get("rate_limiter")
        self._has_own_logprobs = asks_for_logprobs(settings)
        is_remote = bool(self._provider.adjust) and not self.is_serial
        self.can_lead = is_remote and can_stream(model, kwargs)
        if self._provider.mark:
            self.caches_only_marked = self._provider.always_needs_mark or caches_only_marked(
                self.model
            )

    def identity(self) -> Identity:
        # LangGraph gives each message a new id. Only a reply's own is ever sent.
        messages = [
            {name: value for name, value in message if name != "id" or message.type == "ai"}
            for message in self._prompt.to_messages()
        ]
        return Identity((type(self._model), messages), settings_of(self._model) | self._kwargs)

    def _read_caller(self, config: RunnableConfig, settings: Mapping[str, Any]) -> None:
        given = config.get("metadata") or {}
        self.is_summary = given.get("lc_source") == "summarization"
        sent = [*layers(settings)]
        self.user = next((layer["user"] for layer in sent if "user" in layer), None)
        groups = (layer.get("metadata") for layer in (*sent, {"metadata": given}))
        merged = {k: v for group in groups if isinstance(group, Mapping) for k, v in group.items()}
        self.metadata = {k: v for k, v in merged.items() if not str(k).startswith(_LANGCHAINS_OWN)}

    @property
    def max_tokens(self) -> int:
        return max_tokens_in(self._kwargs) or max_tokens_in(self._fields)

    def payload(self, request: SampleRequest) -> Mapping[str, Any] | None:
        if self._provider.adjust is None:
            return None
        try:
            prepared = self._prepare(request)
            return self._provider.payload(*prepared) if self._provider.payload else None
        except Exception as error:
            if isinstance(error, AttributeError) and str(error.name).startswith("_"):
                raise self._changed(error) from None
            return None  # Such as a setting that can't go with the prompt that stands in.

    def _changed(self, error: Exception) -> UnsupportedError:
        name = getattr(error, "name", None) or "a private method"
        return UnsupportedError.of_version(f"{type(self._model).__name__}'s packages", name)

    def draw(self, request: SampleRequest) -> SampleResponse:
        model, arguments = self._arguments(request)
        return self._read(model.generate_prompt(**arguments))

    async def adraw(self, request: SampleRequest) -> SampleResponse:
        model, arguments = self._arguments(request)
        return self._read(await model.agenerate_prompt(**arguments))

    def for_peer(self, peer: Any) -> Sampler:
        # An option may be set on the model as well as on the call.
        own = {"stop": self._fields.get("stop"), **(self._fields.get("model_kwargs") or {})}
        options = without_search(own | self._kwargs)
        sampler = PeerSampler(peer, self._prompt, self._model, options, self._config)
        sampler.offers_search = self.offers_search
        return sampler

    def for_judge(self, judge: Any, prompt: JudgePrompt, *, hides_text: bool) -> Sampler:
        return JudgeSampler(judge, prompt, self._config, CallbackFilter(hides_text))

    def _arguments(self, request: SampleRequest) -> tuple[Model, dict[str, Any]]:
        (model, kwargs), prompt = self._prepare(request), self._prompt
        callbacks = tracing.with_first_handler(tracing.AddModelName(), self._config, model)
        if request.on_start:
            callbacks = OnStreamStart(request.on_start).beside(callbacks)
        if request.is_marked and self._provider.mark:
            prompt = self._provider.mark(prompt, kwargs)
        run = {"prompts": [prompt], "callbacks": callbacks, "run_name": "rds_guard sample"}
        return model, run | kwargs

    def _prepare(self, request: SampleRequest) -> tuple[Model, dict[str, Any]]:
        """The model and kwargs for a sample request. A setting may be in either, at any depth."""
        values = {
            "temperature": request.temperature,
            "logprobs": self._provider.logprobs,
            "n": request.count,
            "store": False,
        }
        added: dict[str, Any] = {
            name: value for name, value in values.items() if name in request.added
        }
        overrides = {name: added[name] for name in added.keys() - {"logprobs"}}
        overrides["n"] = request.count
        kwargs = dict(greedy_settings.for_sampling(self._kwargs, overrides))
        kwargs |= {k: v for k, v in added.items() if k in kwargs or k not in self._fields}
        changes = self._changed_fields(overrides, self.is_streamed(request))
        changes |= {name: added[name] for name in added.keys() & self._fields}
        if request.on_start and "stream_usage" in self._fields:
            changes["stream_usage"] = True
        model = self._model
        if self._provider.adjust:
            # Keep the logprobs in full: the user asked for them, and may get a central sample.
            if self._has_own_logprobs:
                request = replace(request, added=request.added - {"logprobs"})
            changes |= {name: getattr(model, name) for name in self._provider.lazy_clients}
            model = model.model_copy(update=changes)
            self._provider.adjust(model, kwargs, request)
        elif changes:
            # Equal requests share one copy, because a model may keep state between calls.
            key = (request.added, request.count)
            model = self._copies.setdefault(key, model.model_copy(update=changes))
        return model, kwargs

    def _sent(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """The part of these settings that every sample's request has."""
        kept = without(dict(without_search(settings, self.keeps_tools)), *self._unsent)
        return kept | {n: self._sent(kept[n]) for n in _GROUPS if isinstance(kept.get(n), Mapping)}

    def _changed_fields(self, overrides: dict[str, Any], is_streamed: bool) -> dict[str, Any]:
        changes = greedy_settings.changes_for_sampling(self._model, overrides)
        for name in _GROUPS:
            group = changes.get(name, self._fields.get(name))
            if isinstance(group, dict) and (sent := self._sent(group)) != group:
                changes[name] = sent
        changes |= {"streaming": True} if is_streamed else streaming_off(self._model, self._config)
        if self._model.cache not in (None, False) or get_llm_cache() is not None:
            changes["cache"] = False
        if self._model.callbacks:
            changes["callbacks"] = CallbackFilter().callbacks(self._model.callbacks)
        if self.rate_limiter is not None:
            # The engine waits for it instead, so that the wait can be cancelled.
            changes["rate_limiter"] = None
        return changes

    def _read(self, result: LLMResult) -> SampleResponse:
        generations = result.generations[0]
        candidates = [read_generation(each, self._skipped_tools) for each in generations]
        if table.has_pipeline(self._model):
            prompt = self._prompt.to_string()
            candidates = [replace(each, text=each.text.removeprefix(prompt)) for each in candidates]
        if candidates and getattr(candidates[0].native, "usage_metadata", None):
            return SampleResponse(candidates, candidates[0].usage)
        usage = (result.llm_output or {}).get("token_usage") or {}
        return SampleResponse(candidates, ChatCompletions().usage(dict(usage)))
