"""Each model class's row. What its server accepts is learned at run time.

A class that isn't listed is sampled through its own fields: `temperature`, `n` and `logprobs`.
"""

from typing import Any

from rds_guard.engine.sampling.interface import SampleRequest
from rds_guard.integrations.langchain.providers import (
    anthropic,
    bedrock,
    google,
    groq,
    mistral,
    ollama,
    openai,
)
from rds_guard.integrations.langchain.providers import provider as shared
from rds_guard.integrations.langchain.providers.provider import Provider, Settings
from rds_guard.models import is_of_class

_IN_PROCESS = (
    "LlamaCpp", "ChatLlamaCpp", "GPT4All", "CTransformers", "CTranslate2", "HuggingFacePipeline",
    "MLXPipeline", "VLLM", "ExLlamaV2", "IpexLLM", "RWKV", "LocalChatModel",
)  # fmt: skip
_SERVER_FIELDS = ("openai_api_base", "base_url", "azure_endpoint", "endpoint_url", "endpoint")


def provider_of(model: object) -> Provider:
    rows = (_PROVIDERS.get(kind.__name__) for kind in type(model).__mro__)
    return next(filter(None, rows), Provider())


def server_of(settings: Settings) -> str:
    return str(next(filter(None, map(settings.get, _SERVER_FIELDS)), None))


def runs_in_process(model: object) -> bool:
    """Whether the model, or the LLM that it wraps, runs in this process."""
    return any(is_of_class(each, *_IN_PROCESS) for each in (model, getattr(model, "llm", None)))


def has_pipeline(model: object) -> bool:
    """Whether a Hugging Face pipeline writes its replies. Those begin with the prompt."""
    return hasattr(getattr(model, "llm", model), "pipeline")


def _adjust_pipeline(model: Any, kwargs: Settings, request: SampleRequest) -> None:
    if has_pipeline(model):
        sampling = {"do_sample": True, "num_beams": 1, "top_k": 0, "top_p": 1.0}
        kwargs["pipeline_kwargs"] = {**kwargs.get("pipeline_kwargs", {}), **sampling}
        shared.set_temperature(kwargs, "pipeline_kwargs", request)


_HUGGING_FACE = Provider(parameters=shared.TEMPERATURE, adjust=_adjust_pipeline)
_PROVIDERS = {
    "BaseChatOpenAI": openai.CHAT,
    "BaseOpenAI": openai.LLM,
    "ChatAnthropic": anthropic.CHAT,
    "ChatGoogleGenerativeAI": google.CHAT_OR_LLM,
    "GoogleGenerativeAI": google.CHAT_OR_LLM,
    "ChatBedrockConverse": bedrock.CONVERSE,
    "BedrockBase": bedrock.OTHER,
    "ChatGroq": groq.CHAT,
    "ChatMistralAI": mistral.CHAT,
    "ChatOllama": ollama.CHAT,
    "OllamaLLM": ollama.LLM,
    "HuggingFacePipeline": _HUGGING_FACE,
    "ChatHuggingFace": _HUGGING_FACE,
    "LocalChatModel": Provider(
        adjust=shared.set_timeout, payload=lambda model, kwargs: {**vars(model), **kwargs}
    ),
}
