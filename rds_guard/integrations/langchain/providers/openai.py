"""langchain-openai."""

from typing import Any

from rds_guard.engine.sampling.interface import SampleRequest
from rds_guard.integrations.langchain.providers import provider as shared
from rds_guard.integrations.langchain.providers.provider import Provider, Settings


def _adjust(model: Any, kwargs: Settings, request: SampleRequest) -> None:
    # This is slow to import.
    from rds_guard.integrations.langchain.providers.openai_samples import for_samples

    shared.set_timeout(model, kwargs, request)
    for name in ("client", "async_client"):
        if type(resource := getattr(model, name)).__module__.startswith("openai."):
            root, vars(model)[name] = for_samples(resource, "logprobs" not in request.added)
            if f"root_{name}" in vars(model):
                vars(model)[f"root_{name}"] = root


def _parameters(model: Any, kwargs: Settings) -> Any:
    """The Responses API has no `n`, and LangChain drops its logprobs."""
    uses_responses = model._use_responses_api({**model.model_kwargs, **kwargs})
    return (shared.TEMPERATURE if uses_responses else shared.ALL) | {"store"}


CHAT = Provider(
    parameters=_parameters,
    adjust=_adjust,
    payload=lambda model, kwargs: model._get_request_payload(shared.ANY_PROMPT, **kwargs),
    mark=shared.mark_last_message,
)
LLM = Provider(
    logprobs=1, adjust=_adjust, payload=lambda model, kwargs: {**model._invocation_params, **kwargs}
)
