"""What a row of the table holds, and the parts that several packages' rows share."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from langchain_core.messages import HumanMessage
from langchain_core.prompt_values import ChatPromptValue, PromptValue

from rds_guard.engine.requests.nested_settings import given_entries
from rds_guard.engine.requests.replay_headers import replay_overrides, without_replay
from rds_guard.engine.sampling.interface import AddedParams, SampleRequest
from rds_guard.integrations.cache_marks import MARK, marked

Settings: TypeAlias = dict[str, Any]

ALL: AddedParams = frozenset(["temperature", "logprobs", "n"])
TEMPERATURE: AddedParams = frozenset(["temperature"])
ANY_PROMPT = [HumanMessage("?")]


def _by_fields(model: Any, kwargs: Settings) -> AddedParams:
    return TEMPERATURE | ALL.intersection(type(model).model_fields)


@dataclass(frozen=True, kw_only=True)
class Provider:
    # The parameters that can be added, or a function of the model and the call's kwargs.
    parameters: AddedParams | Callable[[Any, Settings], AddedParams] = _by_fields
    logprobs: bool | int = True  # The value that turns logprobs on.
    # Turns off the client's retries, and sets its timeout, in a sample's shallow copy of the model
    # and the kwargs. The objects inside those are still the user's, so it copies what it changes.
    adjust: Callable[[Any, Settings, SampleRequest], None] | None = None
    # Clients that a model builds on first use. Each sample's copy would otherwise build its own.
    lazy_clients: tuple[str, ...] = ()
    # Gives the settings that the client would send.
    payload: Callable[[Any, Settings], Mapping[str, Any]] | None = None
    # Marks a sample's prompt for the cache: in the prompt that it returns, or in the kwargs.
    mark: Callable[[PromptValue, Settings], PromptValue] | None = None
    always_needs_mark: bool = False  # Otherwise the model's name shows whether it does.


def mark_by_kwarg(prompt: PromptValue, kwargs: Settings) -> PromptValue:
    kwargs["cache_control"] = dict(MARK)
    return prompt


def mark_last_message(prompt: PromptValue, kwargs: Settings) -> PromptValue:
    *earlier, last = prompt.to_messages()
    last = last.model_copy(update={"content": marked(last.content)})
    return ChatPromptValue(messages=[*earlier, last])


def set_timeout(model: Any, kwargs: Settings, request: SampleRequest) -> None:
    names = ("request_timeout", "default_request_timeout", "timeout")
    own = [kwargs.get("timeout"), *(getattr(model, name, None) for name in names)]
    kwargs["timeout"] = request.timeout(*own)


def set_temperature(kwargs: Settings, name: str, request: SampleRequest) -> None:
    """Set the temperature in a group of options, which overrides the model's own fields."""
    if kwargs.get(name) is not None and "temperature" in request.added:
        kwargs[name] = given_entries(kwargs[name]) | {"temperature": request.temperature}


def without_retries(client: Any, http: Any) -> Any:
    """A copy of a client that is built like OpenAI's, without retries or an idempotency key."""
    headers = {
        **without_replay(client.default_headers),
        **replay_overrides(http.headers),
    }
    return client.with_options(max_retries=0, set_default_headers=headers)


def with_timeout(http: Any, request: SampleRequest) -> Any:
    """A copy of an httpx client with the sample's timeout. It shares the connection pool."""
    copied = copy.copy(http)
    copied.timeout = request.timeout(http.timeout)
    copied.headers = dict(without_replay(http.headers))
    return copied
