"""Set up each client library for a sample: one attempt, which ends by the deadline.

Each function changes a sample's own copy of the model, or of the kwargs. What those hold is still
the user's, so it is copied before it is changed.
"""

import copy
import math
from typing import Any, TypeAlias

from rds_guard.engine.narrowing import (
    given_entries,
    new_idempotency_keys,
    plain_name,
    without_idempotency_key,
)
from rds_guard.engine.sampler import Request

Settings: TypeAlias = dict[str, Any]

_GOOGLES_LEAST_DEADLINE = 10  # Seconds. It refuses a shorter one.


def timeout(model: Any, kwargs: Settings, request: Request) -> None:
    names = ("request_timeout", "default_request_timeout", "timeout")
    own = [kwargs.get("timeout"), *(getattr(model, name, None) for name in names)]
    kwargs["timeout"] = request.timeout(*own)


def openai(model: Any, kwargs: Settings, request: Request) -> None:
    from rds_guard.integrations.langchain.openai_client import for_samples  # Slow to import.

    keeps_tokens = "logprobs" not in request.added
    for name in ("client", "async_client"):
        resource: Any = getattr(model, name, None)
        if hasattr(getattr(resource, "_client", None), "with_options"):
            once = for_samples(resource, keeps_tokens=keeps_tokens)
            vars(model)[name] = once
            if f"root_{name}" in vars(model):
                vars(model)[f"root_{name}"] = once._client


def anthropic(model: Any, kwargs: Settings, request: Request) -> None:
    for name in ("_client", "_async_client"):
        vars(model)[name] = _one_attempt(getattr(model, name))


def groq(model: Any, kwargs: Settings, request: Request) -> None:
    for name in ("client", "async_client"):
        resource = getattr(model, name)
        vars(model)[name] = type(resource)(_one_attempt(resource._client))


def mistral(model: Any, kwargs: Settings, request: Request) -> None:
    vars(model)["max_retries"] = 1
    for name in ("client", "async_client"):
        vars(model)[name] = _http_client(getattr(model, name), request)


def google(model: Any, kwargs: Settings, request: Request) -> None:
    timeout(model, kwargs, request)
    kwargs["max_retries"] = 1  # Its client counts the first attempt.
    client = getattr(model.client, "client", model.client)  # The LLM holds a chat model.
    if not hasattr(client, "_api_client"):  # Releases before 4.0 have another client.
        return
    headers = new_idempotency_keys(client._api_client._http_options.headers or {})
    if kwargs["timeout"] < _GOOGLES_LEAST_DEADLINE:  # Else the client sends its timeout as this.
        headers["X-Server-Timeout"] = str(_GOOGLES_LEAST_DEADLINE)
    if headers:
        given = given_entries(kwargs.get("http_options"))
        kwargs["http_options"] = given | {"headers": {**given.get("headers", {}), **headers}}


def bedrock(model: Any, kwargs: Settings, request: Request) -> None:
    for name in [name for name in kwargs if plain_name(name) == "inferenceconfig"]:
        _set_temperature(kwargs, name, request)
    own: Any = getattr(model.client, "_endpoint", None)
    if not hasattr(own, "make_request"):
        return

    def make_request(operation: Any, sent: Settings) -> Any:
        seconds = request.timeout(client.meta.config.read_timeout)
        sent["context"]["read_timeout"] = math.ceil(seconds)
        return type(endpoint).make_request(endpoint, operation, sent)

    client = object.__new__(type(model.client))  # `copy` would loop in its `__getattr__`.
    vars(client).update(vars(model.client))
    vars(model)["client"] = client
    endpoint = client._endpoint = copy.copy(own)
    vars(endpoint).update(make_request=make_request, _needs_retry=lambda *_: False)


def ollama(model: Any, kwargs: Settings, request: Request) -> None:
    _set_temperature(kwargs, "options", request)
    for name in ("_client", "_async_client"):
        client = copy.copy(getattr(model, name))
        client._client = _http_client(client._client, request)
        setattr(model, name, client)


def pipeline(model: Any, kwargs: Settings, request: Request) -> None:
    if not hasattr(getattr(model, "llm", model), "pipeline"):
        return
    sampling = {"do_sample": True, "num_beams": 1, "top_k": 0, "top_p": 1.0}
    kwargs["pipeline_kwargs"] = {**kwargs.get("pipeline_kwargs", {}), **sampling}
    _set_temperature(kwargs, "pipeline_kwargs", request)


def _set_temperature(kwargs: Settings, name: str, request: Request) -> None:
    """In a group of settings that stands in for the model's own."""
    if kwargs.get(name) is not None and "temperature" in request.added:
        kwargs[name] = given_entries(kwargs[name]) | {"temperature": request.temperature}


def _one_attempt(client: Any) -> Any:
    """For the SDKs that are built like OpenAI's."""
    renewed = new_idempotency_keys(client._client.headers)
    headers = {**without_idempotency_key(client._custom_headers), **renewed}
    return client.with_options(max_retries=0, set_default_headers=headers)


def _http_client(http: Any, request: Request) -> Any:
    """For clients that take no timeout for one call. The copy shares the connections."""
    twin = copy.copy(http)
    twin.timeout = request.timeout(http.timeout)
    twin.headers = dict(without_idempotency_key(http.headers))
    return twin
