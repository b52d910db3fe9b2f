"""langchain-mistralai."""

from typing import Any

from rds_guard.engine.sampling.interface import SampleRequest
from rds_guard.integrations.langchain.providers import provider as shared
from rds_guard.integrations.langchain.providers.provider import Provider, Settings


def _adjust(model: Any, kwargs: Settings, request: SampleRequest) -> None:
    vars(model)["max_retries"] = 1
    for name in ("client", "async_client"):
        vars(model)[name] = shared.with_timeout(getattr(model, name), request)


CHAT = Provider(
    parameters=shared.ALL - {"logprobs"},
    adjust=_adjust,
    payload=lambda model, kwargs: {**model._default_params, **kwargs},
)
