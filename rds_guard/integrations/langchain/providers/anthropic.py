"""langchain-anthropic, and its SDK."""

from typing import Any

from rds_guard.engine.sampling.interface import SampleRequest
from rds_guard.integrations.langchain.providers import provider as shared
from rds_guard.integrations.langchain.providers.provider import Provider, Settings

_CLIENTS = ("_client", "_async_client")


def _adjust(model: Any, kwargs: Settings, request: SampleRequest) -> None:
    shared.set_timeout(model, kwargs, request)
    for name in _CLIENTS:
        client = getattr(model, name)
        vars(model)[name] = shared.without_retries(client, client._client)


CHAT = Provider(
    adjust=_adjust,
    lazy_clients=_CLIENTS,
    payload=lambda model, kwargs: model._get_request_payload(shared.ANY_PROMPT, **kwargs),
    mark=shared.mark_last_message,
    always_needs_mark=True,
)
