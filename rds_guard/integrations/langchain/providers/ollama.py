"""langchain-ollama, and its SDK."""

import copy
from typing import Any

from rds_guard.engine.sampling.interface import SampleRequest
from rds_guard.integrations.langchain.providers import provider as shared
from rds_guard.integrations.langchain.providers.provider import Provider, Settings


def _adjust(model: Any, kwargs: Settings, request: SampleRequest) -> None:
    shared.set_temperature(kwargs, "options", request)
    for name in ("_client", "_async_client"):
        client = copy.copy(getattr(model, name))
        client._client = shared.with_timeout(client._client, request)
        setattr(model, name, client)


CHAT = Provider(
    adjust=_adjust, payload=lambda model, kwargs: model._chat_params(shared.ANY_PROMPT, **kwargs)
)
LLM = Provider(
    parameters=shared.TEMPERATURE,
    adjust=_adjust,
    payload=lambda model, kwargs: model._generate_params("?", **kwargs),
)
