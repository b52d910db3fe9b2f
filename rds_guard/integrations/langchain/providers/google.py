"""langchain-google-genai from 4.0, and its SDK."""

from typing import Any

from rds_guard.engine.requests.idempotency import new_idempotency_keys
from rds_guard.engine.requests.nested_settings import given_entries
from rds_guard.engine.sampling.interface import SampleRequest
from rds_guard.integrations.langchain.providers import provider as shared
from rds_guard.integrations.langchain.providers.provider import Provider, Settings
from rds_guard.models import is_of_class

_MIN_DEADLINE = 10  # Seconds. Google refuses a shorter deadline.


def _chat(model: Any) -> Any:
    return model.client if is_of_class(model, "GoogleGenerativeAI") else model


def _adjust(model: Any, kwargs: Settings, request: SampleRequest) -> None:
    shared.set_timeout(model, kwargs, request)
    kwargs["max_retries"] = 1  # Google's client counts the first attempt.
    headers = new_idempotency_keys(_chat(model).client._api_client._http_options.headers or {})
    if kwargs["timeout"] < _MIN_DEADLINE:  # The client would send its timeout as the deadline.
        headers["X-Server-Timeout"] = str(_MIN_DEADLINE)
    if headers:
        given = given_entries(kwargs.get("http_options"))
        kwargs["http_options"] = given | {"headers": {**given.get("headers", {}), **headers}}


CHAT_OR_LLM = Provider(
    parameters=shared.ALL - {"logprobs"},
    adjust=_adjust,
    payload=lambda model, kwargs: _chat(model)._prepare_request(shared.ANY_PROMPT, **kwargs),
)
