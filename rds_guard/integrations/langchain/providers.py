"""How each LangChain model class is sampled. What its server accepts is learned, not listed.

A class with no row is asked through its own fields: `temperature`, `n` and `logprobs`.
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rds_guard.engine.sampler import Added, Request

_ALL: Added = frozenset(["temperature", "logprobs", "n"])
_TEMPERATURE: Added = frozenset(["temperature"])

Settings = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Provider:
    parameters: Callable[[Any, Settings], Added]  # From the model and its call's kwargs.
    logprobs: bool | int = True  # The value that asks for them.
    # Each of these changes a sample's own copy of the model, or of the kwargs.
    adjust: tuple[Callable[[Any, Settings, Request], None], ...] = ()


def provider_of(model: object) -> Provider:
    rows = (_PROVIDERS.get(kind.__name__) for kind in type(model).__mro__)
    return next(filter(None, rows), _ANY_OTHER)


def _by_fields(model: Any, kwargs: Settings) -> Added:
    return _TEMPERATURE | _ALL.intersection(type(model).model_fields)


def _by_openai_api(model: Any, kwargs: Settings) -> Added:
    """The Responses API has no `n`, and LangChain drops its logprobs."""
    return _TEMPERATURE if model._use_responses_api({**model.model_kwargs, **kwargs}) else _ALL


def _timeout(model: Any, kwargs: Settings, request: Request) -> None:
    names = ("request_timeout", "default_request_timeout", "timeout")
    own = [kwargs.get("timeout"), *(getattr(model, name, None) for name in names)]
    kwargs["timeout"] = request.timeout(*own)


def _openai_client(model: Any, kwargs: Settings, request: Request) -> None:
    from rds_guard.integrations.langchain.openai_client import for_samples  # Slow to import.

    keeps_tokens = "logprobs" not in request.added
    for name in ("client", "async_client"):
        resource: Any = getattr(model, name, None)
        if hasattr(getattr(resource, "_client", None), "with_options"):
            once = for_samples(resource, keeps_tokens=keeps_tokens)
            vars(model)[name] = once
            if f"root_{name}" in vars(model):
                vars(model)[f"root_{name}"] = once._client


def _anthropic_retries(model: Any, kwargs: Settings, request: Request) -> None:
    for name in ("_client", "_async_client"):
        vars(model)[name] = getattr(model, name).with_options(max_retries=0)


def _one_attempt(model: Any, kwargs: Settings, request: Request) -> None:
    kwargs["max_retries"] = 1  # Google's client counts the first attempt.


def _no_best_of(model: Any, kwargs: Settings, request: Request) -> None:
    vars(model)["best_of"] = 1  # It would return the likeliest of several samples.


def _ollama(model: Any, kwargs: Settings, request: Request) -> None:
    if kwargs.get("options") is not None and "temperature" in request.added:
        kwargs["options"]["temperature"] = request.temperature  # These replace the model's own.
    # Its client takes no timeout for one call. The copies share the original's connections.
    client = model._client = copy.copy(model._client)
    http = client._client = copy.copy(client._client)
    http.timeout = request.timeout(http.timeout.read)


def _pipeline(model: Any, kwargs: Settings, request: Request) -> None:
    options = {**kwargs.get("pipeline_kwargs", {}), "do_sample": True, "top_k": 0, "top_p": 1.0}
    if "temperature" in request.added:
        options["temperature"] = request.temperature
    kwargs["pipeline_kwargs"] = options


def _chat_pipeline(model: Any, kwargs: Settings, request: Request) -> None:
    if hasattr(model.llm, "pipeline"):
        _pipeline(model, kwargs, request)


_ANY_OTHER = Provider(parameters=_by_fields)
_PROVIDERS = {
    "BaseChatOpenAI": Provider(parameters=_by_openai_api, adjust=(_timeout, _openai_client)),
    "BaseOpenAI": Provider(
        parameters=_by_fields, logprobs=1, adjust=(_timeout, _openai_client, _no_best_of)
    ),
    "ChatAnthropic": Provider(parameters=_by_fields, adjust=(_timeout, _anthropic_retries)),
    "ChatGoogleGenerativeAI": Provider(
        parameters=lambda *_: _ALL - {"logprobs"}, adjust=(_timeout, _one_attempt)
    ),
    "ChatOllama": Provider(parameters=_by_fields, adjust=(_ollama,)),
    "OllamaLLM": Provider(parameters=lambda *_: _TEMPERATURE, adjust=(_ollama,)),
    "HuggingFacePipeline": Provider(parameters=lambda *_: _TEMPERATURE, adjust=(_pipeline,)),
    "ChatHuggingFace": Provider(parameters=lambda *_: _TEMPERATURE, adjust=(_chat_pipeline,)),
    "LocalChatModel": Provider(parameters=_by_fields, adjust=(_timeout,)),
}
