"""langchain-google-genai from 4.0, and its SDK."""

from typing import Any

from rds_guard.engine.requests.nested_settings import given_entries, layers
from rds_guard.engine.requests.replay_headers import replay_overrides
from rds_guard.engine.sampling.interface import SampleRequest
from rds_guard.integrations.langchain.providers import provider as shared
from rds_guard.integrations.langchain.providers.provider import Provider, Settings
from rds_guard.integrations.wire.json_data import only, without
from rds_guard.models import is_of_class

_MIN_DEADLINE = 10  # Seconds. Google refuses a shorter deadline.


def _chat(model: Any) -> Any:
    return model.client if is_of_class(model, "GoogleGenerativeAI") else model


def _adjust(model: Any, kwargs: Settings, request: SampleRequest) -> None:
    shared.set_timeout(model, kwargs, request)
    kwargs["max_retries"] = 1  # Google's client counts the first attempt.
    if "store" in request.added:  # A sample that isn't stored has to send the whole conversation.
        changes = {"use_previous_interaction_id": False}
        changes |= {"use_interactions_api": model._use_interactions_api(kwargs)}
        vars(model).update(changes, model_kwargs=without(model.model_kwargs, *changes))
        kwargs |= only(changes, *kwargs)
    headers = replay_overrides(_chat(model).client._api_client._http_options.headers or {})
    if kwargs["timeout"] < _MIN_DEADLINE:  # The client would send its timeout as the deadline.
        headers["X-Server-Timeout"] = str(_MIN_DEADLINE)
    if headers:
        given = given_entries(kwargs.get("http_options"))
        kwargs["http_options"] = given | {"headers": {**given.get("headers", {}), **headers}}


def _parameters(model: Any, kwargs: Settings) -> Any:
    """Only the Interactions API stores replies, and only if it is asked to."""
    names = ("store", "usepreviousinteractionid")
    is_stored = any(layer.get(name) for layer in layers(vars(model) | kwargs) for name in names)
    return shared.ALL - {"logprobs"} | ({"store"} if is_stored else set())


CHAT_OR_LLM = Provider(
    parameters=_parameters,
    adjust=_adjust,
    payload=lambda model, kwargs: _chat(model)._prepare_request(shared.ANY_PROMPT, **kwargs),
)
