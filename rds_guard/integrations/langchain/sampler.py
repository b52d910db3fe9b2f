"""Draw samples from a LangChain chat model or completion LLM."""

from collections.abc import Iterator, Mapping, Set
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeAlias

from langchain_core.globals import get_llm_cache
from langchain_core.language_models import BaseLanguageModel
from langchain_core.outputs import LLMResult
from langchain_core.prompt_values import PromptValue
from langchain_core.runnables import RunnableConfig

from rds_guard.engine.narrowing import changes_to, loosened, temperature_in
from rds_guard.engine.sampler import Drawn, Request, Sampler
from rds_guard.engine.settings import (
    asks_for_logprobs,
    fills_schema,
    has_tools,
    kind_of_request,
    side_effects,
    wants_structure,
)
from rds_guard.integrations.langchain.handlers import Muting
from rds_guard.integrations.langchain.messages import read_conversation, read_generation
from rds_guard.integrations.langchain.providers import provider_of, runs_in_process
from rds_guard.integrations.langchain.tracing import SAMPLE_TAG, NameTheModel, hidden, led_by
from rds_guard.integrations.langchain.unparsed import flaw_in

Model: TypeAlias = BaseLanguageModel[Any]

_SERVER_FIELDS = ("openai_api_base", "base_url", "azure_endpoint", "endpoint_url", "endpoint")


def model_name(model: object) -> str | None:
    names = ("model_name", "model", "model_id", "deployment_name")
    found = (getattr(model, name, None) for name in names)
    return next((name for name in found if name and isinstance(name, str)), None)


def unstreamed(model: Model, config: RunnableConfig) -> dict[str, Any]:
    """The fields to change so that no handler can turn a call into a stream."""
    callbacks = config.get("callbacks")
    changes: dict[str, Any] = {}
    if getattr(model, "streaming", False):
        changes["streaming"] = False
    is_watched = getattr(callbacks, "handlers", callbacks) or model.callbacks
    if is_watched and hasattr(model, "disable_streaming"):
        changes["disable_streaming"] = True
    return changes


class ModelSampler(Sampler):
    def __init__(
        self,
        model: Model,
        prompt: PromptValue,
        kwargs: dict[str, Any],
        config: RunnableConfig,
        skipped_tools: Set[str] = frozenset(),
        *,
        is_parsed: bool = False,
    ) -> None:
        self._model, self._config = model, Muting().config(hidden(config, SAMPLE_TAG))
        self._prompt = prompt.model_copy(deep=True)
        self._kwargs = {name: value for name, value in kwargs.items() if name != "stream"}
        self._skipped_tools = skipped_tools
        self._provider = provider_of(model)
        self._fields = {name: vars(model).get(name) for name in type(model).model_fields}
        self._copies: dict[object, Model] = {}
        settings = self._fields | kwargs
        self.model = kwargs.get("model") or model_name(model)
        self.parameters = self._provider.parameters(model, kwargs)
        server = next(filter(None, map(settings.get, _SERVER_FIELDS)), None)
        self.key = (
            type(model),
            self.model,
            str(server),
            self.parameters,
            kind_of_request(settings),
        )
        self.conversation = read_conversation(prompt.to_messages())
        self.wants_structure = is_parsed or wants_structure(settings)
        self.has_tools = has_tools(settings)
        self.fills_schema = fills_schema(settings)
        self.own_temperature = temperature_in(settings)
        self.is_serial = runs_in_process(model)
        self.rate_limiter = self._fields.get("rate_limiter")
        self.obstacle = side_effects(settings)
        self._has_own_logprobs = asks_for_logprobs(settings)

    def wire(self, request: Request) -> Mapping[str, Any] | None:
        if self._provider.wire is None:
            return None
        try:
            return self._provider.wire(*self._prepare(request))
        except Exception:  # It is read through private methods, which a release may change.
            return None

    def draw(self, request: Request) -> Drawn:
        model, kwargs = self._prepare(request)
        with _spoilers() as spoiled:
            return self._read(model.generate_prompt([self._prompt], **self._run(model), **kwargs))
        return spoiled[0]

    async def adraw(self, request: Request) -> Drawn:
        model, kwargs = self._prepare(request)
        with _spoilers() as spoiled:
            run = self._run(model)
            return self._read(await model.agenerate_prompt([self._prompt], **run, **kwargs))
        return spoiled[0]

    def _run(self, model: Model) -> dict[str, Any]:
        callbacks = led_by(NameTheModel(), self._config, model)
        return {"callbacks": callbacks, "run_name": "rds_guard sample"}

    def _prepare(self, request: Request) -> tuple[Model, dict[str, Any]]:
        """A setting may sit in a field, a kwarg or an object inside either, so all are changed."""
        values = {
            "temperature": request.temperature,
            "logprobs": self._provider.logprobs,
            "n": request.count,
        }
        added: dict[str, Any] = {
            name: value for name, value in values.items() if name in request.added
        }
        overrides = {name: added[name] for name in added.keys() - {"logprobs"}}
        overrides["n"] = request.count
        kwargs = dict(loosened(self._kwargs, overrides))
        kwargs |= {k: v for k, v in added.items() if k in kwargs or k not in self._fields}
        changes = self._changed_fields(overrides)
        changes |= {name: added[name] for name in added.keys() & self._fields}
        model = self._model
        if self._provider.adjust:
            if self._has_own_logprobs:  # A central sample may have to show them to the user.
                request = replace(request, added=request.added - {"logprobs"})
            model = model.model_copy(update=changes)
            for adjust in self._provider.adjust:
                adjust(model, kwargs, request)
        elif changes:
            # One copy for all like requests, since a model may keep state between them.
            key = (request.added, request.count)
            model = self._copies.setdefault(key, model.model_copy(update=changes))
        return model, kwargs

    def _changed_fields(self, overrides: dict[str, Any]) -> dict[str, Any]:
        changes = changes_to(self._model, overrides) | unstreamed(self._model, self._config)
        if self._model.cache not in (None, False) or get_llm_cache() is not None:
            changes["cache"] = False
        if self._model.callbacks:
            changes["callbacks"] = Muting().callbacks(self._model.callbacks)
        if self.rate_limiter is not None:
            changes["rate_limiter"] = None  # The engine asks it, so that a wait can be cancelled.
        return changes

    def _read(self, result: LLMResult) -> Drawn:
        generations = result.generations[0]
        candidates = [read_generation(each, self._skipped_tools) for each in generations]
        if hasattr(self._model, "pipeline") or hasattr(self._model, "llm"):
            prompt = self._prompt.to_string()  # A Hugging Face pipeline repeats it.
            candidates = [replace(each, text=each.text.removeprefix(prompt)) for each in candidates]
        if candidates and getattr(candidates[0].native, "usage_metadata", None):
            return Drawn(
                candidates, *candidates[0].usage, looks_cached=not any(candidates[0].usage)
            )
        usage = (result.llm_output or {}).get("token_usage") or {}
        return Drawn(
            candidates, usage.get("prompt_tokens") or 0, usage.get("completion_tokens") or 0
        )


@contextmanager
def _spoilers() -> Iterator[list[Drawn]]:
    spoiled: list[Drawn] = []
    try:
        yield spoiled
    except Exception as error:
        if (flaw := flaw_in(error)) is None:  # One such choice fails them all.
            raise
        usage = getattr(getattr(error, "completion", None), "usage", None)
        read, written = (usage.prompt_tokens, usage.completion_tokens) if usage else (0, 0)
        spoiled.append(Drawn([], read, written, spoiled=flaw))
