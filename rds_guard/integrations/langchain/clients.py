"""Set up each provider's client for a sample: no retries, and a timeout at the deadline.

Each function changes the sample's own shallow copy of the model or the kwargs. The objects inside
are still the user's, so they are copied before they are changed.
"""

import copy
import math
from typing import Any, TypeAlias

from rds_guard.engine.idempotency import new_idempotency_keys, without_idempotency_key
from rds_guard.engine.nested_params import given_entries, normalize_name
from rds_guard.engine.sampler import SampleRequest

Settings: TypeAlias = dict[str, Any]

_GOOGLE_MIN_DEADLINE = 10  # Seconds. Google refuses a shorter deadline.


def timeout(model: Any, kwargs: Settings, request: SampleRequest) -> None:
    names = ("request_timeout", "default_request_timeout", "timeout")
    own = [kwargs.get("timeout"), *(getattr(model, name, None) for name in names)]
    kwargs["timeout"] = request.timeout(*own)


def openai(model: Any, kwargs: Settings, request: SampleRequest) -> None:
    from rds_guard.integrations.langchain.openai_client import for_samples  # Slow to import.

    keeps_tokens = "logprobs" not in request.added
    for name in ("client", "async_client"):
        resource: Any = getattr(model, name, None)
        if hasattr(getattr(resource, "_client", None), "with_options"):
            once = for_samples(resource, keeps_tokens=keeps_tokens)
            vars(model)[name] = once
            if f"root_{name}" in vars(model):
                vars(model)[f"root_{name}"] = once._client


def anthropic(model: Any, kwargs: Settings, request: SampleRequest) -> None:
    for name in ("_client", "_async_client"):
        vars(model)[name] = _without_retries(getattr(model, name))


def groq(model: Any, kwargs: Settings, request: SampleRequest) -> None:
    for name in ("client", "async_client"):
        resource = getattr(model, name)
        vars(model)[name] = type(resource)(_without_retries(resource._client))


def mistral(model: Any, kwargs: Settings, request: SampleRequest) -> None:
    vars(model)["max_retries"] = 1
    for name in ("client", "async_client"):
        vars(model)[name] = _http_client(getattr(model, name), request)


def google(model: Any, kwargs: Settings, request: SampleRequest) -> None:
    timeout(model, kwargs, request)
    kwargs["max_retries"] = 1  # Google's client counts the first attempt.
    client = getattr(model.client, "client", model.client)  # The LLM holds a chat model.
    if not hasattr(client, "_api_client"):  # Releases before 4.0 have another client.
        return
    headers = new_idempotency_keys(client._api_client._http_options.headers or {})
    # The client would send its timeout as the deadline.
    if kwargs["timeout"] < _GOOGLE_MIN_DEADLINE:
        headers["X-Server-Timeout"] = str(_GOOGLE_MIN_DEADLINE)
    if headers:
        given = given_entries(kwargs.get("http_options"))
        kwargs["http_options"] = given | {"headers": {**given.get("headers", {}), **headers}}


def bedrock(model: Any, kwargs: Settings, request: SampleRequest) -> None:
    for name in [name for name in kwargs if normalize_name(name) == "inferenceconfig"]:
        _set_temperature(kwargs, name, request)
    own: Any = getattr(model.client, "_endpoint", None)
    if not hasattr(own, "make_request"):
        return

    def make_request(operation: Any, sent: Settings) -> Any:
        seconds = request.timeout(client.meta.config.read_timeout)
        sent["context"]["read_timeout"] = math.ceil(seconds)
        return type(endpoint).make_request(endpoint, operation, sent)

    # `copy.copy` would recurse forever in its `__getattr__`.
    client = object.__new__(type(model.client))
    vars(client).update(vars(model.client))
    vars(model)["client"] = client
    endpoint = client._endpoint = copy.copy(own)
    vars(endpoint).update(make_request=make_request, _needs_retry=lambda *_: False)


def ollama(model: Any, kwargs: Settings, request: SampleRequest) -> None:
    _set_temperature(kwargs, "options", request)
    for name in ("_client", "_async_client"):
        client = copy.copy(getattr(model, name))
        client._client = _http_client(client._client, request)
        setattr(model, name, client)


def pipeline(model: Any, kwargs: Settings, request: SampleRequest) -> None:
    if not hasattr(getattr(model, "llm", model), "pipeline"):
        return
    sampling = {"do_sample": True, "num_beams": 1, "top_k": 0, "top_p": 1.0}
    kwargs["pipeline_kwargs"] = {**kwargs.get("pipeline_kwargs", {}), **sampling}
    _set_temperature(kwargs, "pipeline_kwargs", request)


def _set_temperature(kwargs: Settings, name: str, request: SampleRequest) -> None:
    """Set the temperature in a group of options, which overrides the model's own fields."""
    if kwargs.get(name) is not None and "temperature" in request.added:
        kwargs[name] = given_entries(kwargs[name]) | {"temperature": request.temperature}


def _without_retries(client: Any) -> Any:
    """A copy of a client that is built like OpenAI's, without retries or an idempotency key."""
    renewed = new_idempotency_keys(client._client.headers)
    headers = {**without_idempotency_key(client._custom_headers), **renewed}
    return client.with_options(max_retries=0, set_default_headers=headers)


def _http_client(http: Any, request: SampleRequest) -> Any:
    """A copy of an httpx client with the sample's timeout. It shares the connection pool."""
    copied = copy.copy(http)
    copied.timeout = request.timeout(http.timeout)
    copied.headers = dict(without_idempotency_key(http.headers))
    return copied
