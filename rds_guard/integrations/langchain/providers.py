"""How to sample each LangChain model class. What its server accepts is learned at run time.

A class that isn't listed is sampled through its own fields: `temperature`, `n` and `logprobs`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from langchain_core.messages import HumanMessage

from rds_guard.engine.sampler import AddedParams, SampleRequest
from rds_guard.integrations.langchain import clients
from rds_guard.integrations.langchain.clients import Settings

_ALL: AddedParams = frozenset(["temperature", "logprobs", "n"])
_TEMPERATURE: AddedParams = frozenset(["temperature"])
_IN_PROCESS = {
    "LlamaCpp", "ChatLlamaCpp", "GPT4All", "CTransformers", "CTranslate2", "HuggingFacePipeline",
    "MLXPipeline", "VLLM", "ExLlamaV2", "IpexLLM", "RWKV", "LocalChatModel",
}  # fmt: skip
_SERVER_FIELDS = ("openai_api_base", "base_url", "azure_endpoint", "endpoint_url", "endpoint")
_DUMMY_PROMPT = [HumanMessage("?")]


def _by_fields(model: Any, kwargs: Settings) -> AddedParams:
    return _TEMPERATURE | _ALL.intersection(type(model).model_fields)


@dataclass(frozen=True, kw_only=True)
class Provider:
    # Gives the parameters that can be added, from the model and the call's kwargs.
    parameters: Callable[[Any, Settings], AddedParams] = _by_fields
    logprobs: bool | int = True  # The value that turns logprobs on.
    # Each of these changes a sample's own copy of the model, or of the kwargs.
    adjust: tuple[Callable[[Any, Settings, SampleRequest], None], ...] = ()
    # Gives the settings that the client would send.
    payload: Callable[[Any, Settings], Mapping[str, Any]] | None = None


def provider_of(model: object) -> Provider:
    rows = (_PROVIDERS.get(kind.__name__) for kind in type(model).__mro__)
    return next(filter(None, rows), _DEFAULT)


def server_of(settings: Settings) -> str:
    return str(next(filter(None, map(settings.get, _SERVER_FIELDS)), None))


def runs_in_process(model: object) -> bool:
    """Whether the model, or the LLM that it wraps, runs in this process."""
    kinds = (*type(model).__mro__, *type(getattr(model, "llm", None)).__mro__)
    return any(kind.__name__ in _IN_PROCESS for kind in kinds)


def _by_openai_api(model: Any, kwargs: Settings) -> AddedParams:
    """The Responses API has no `n`, and LangChain drops its logprobs."""
    return _TEMPERATURE if model._use_responses_api({**model.model_kwargs, **kwargs}) else _ALL


def _only_temperature(model: Any, kwargs: Settings) -> AddedParams:
    return _TEMPERATURE


def _no_logprobs(model: Any, kwargs: Settings) -> AddedParams:
    return _ALL - {"logprobs"}


def _payload(model: Any, kwargs: Settings) -> Any:
    return model._get_request_payload(_DUMMY_PROMPT, **kwargs)


def _defaults(model: Any, kwargs: Settings) -> Any:
    return {**model._default_params, **kwargs}


def _google_request(model: Any, kwargs: Settings) -> Any:
    chat = model if hasattr(model, "_prepare_request") else model.client
    return chat._prepare_request(_DUMMY_PROMPT, **kwargs)


def _converse_request(model: Any, kwargs: Settings) -> Any:
    names = {
        "temperature": "temperature",
        "topp": "topP",
        "inferenceconfig": "inferenceConfig",
        "additionalmodelrequestfields": "additionalModelRequestFields",
    }
    plain = {name.lower().replace("_", ""): value for name, value in kwargs.items()}
    return model._converse_params(**{names[name]: plain[name] for name in names.keys() & plain})


_DEFAULT = Provider()
_GOOGLE = Provider(parameters=_no_logprobs, adjust=(clients.google,), payload=_google_request)
_PROVIDERS = {
    "BaseChatOpenAI": Provider(
        parameters=_by_openai_api, adjust=(clients.timeout, clients.openai), payload=_payload
    ),
    "BaseOpenAI": Provider(
        logprobs=1,
        adjust=(clients.timeout, clients.openai),
        payload=lambda model, kwargs: {**model._invocation_params, **kwargs},
    ),
    "ChatAnthropic": Provider(adjust=(clients.timeout, clients.anthropic), payload=_payload),
    "ChatGoogleGenerativeAI": _GOOGLE,
    "GoogleGenerativeAI": _GOOGLE,
    "ChatBedrockConverse": Provider(adjust=(clients.bedrock,), payload=_converse_request),
    "BedrockBase": Provider(adjust=(clients.bedrock,)),
    "ChatGroq": Provider(
        parameters=_only_temperature, adjust=(clients.timeout, clients.groq), payload=_defaults
    ),
    "ChatMistralAI": Provider(
        parameters=_no_logprobs, adjust=(clients.mistral,), payload=_defaults
    ),
    "ChatOllama": Provider(
        adjust=(clients.ollama,),
        payload=lambda model, kwargs: model._chat_params(_DUMMY_PROMPT, **kwargs),
    ),
    "OllamaLLM": Provider(
        parameters=_only_temperature,
        adjust=(clients.ollama,),
        payload=lambda model, kwargs: model._generate_params("?", **kwargs),
    ),
    "HuggingFacePipeline": Provider(parameters=_only_temperature, adjust=(clients.pipeline,)),
    "ChatHuggingFace": Provider(parameters=_only_temperature, adjust=(clients.pipeline,)),
    "LocalChatModel": Provider(
        adjust=(clients.timeout,), payload=lambda model, kwargs: {**vars(model), **kwargs}
    ),
}
