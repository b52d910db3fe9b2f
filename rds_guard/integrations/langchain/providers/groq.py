"""langchain-groq, and its SDK."""

from typing import Any

from rds_guard.engine.sampling.interface import SampleRequest
from rds_guard.integrations.langchain.providers import provider as shared
from rds_guard.integrations.langchain.providers.provider import Provider, Settings


def _adjust(model: Any, kwargs: Settings, request: SampleRequest) -> None:
    shared.set_timeout(model, kwargs, request)
    for name in ("client", "async_client"):
        client = (resource := getattr(model, name))._client
        vars(model)[name] = type(resource)(shared.without_retries(client, client._client))


CHAT = Provider(
    parameters=shared.TEMPERATURE,
    adjust=_adjust,
    payload=lambda model, kwargs: {**model._default_params, **kwargs},
)
