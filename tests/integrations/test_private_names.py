"""A release of another library may change a private name that we use. That must never go unseen."""

import sys
from functools import reduce

import openai
import pytest
from langchain.chat_models import init_chat_model
from langchain_core.language_models import BaseChatModel
from langchain_core.load import dumpd
from langchain_ollama import OllamaLLM
from langchain_openai import OpenAI
from openai.lib.streaming.chat import ChatCompletionStream
from openai.resources.chat import Completions

from rds_guard import (
    Policy,
    RDSCallbackHandler,
    RDSMiddleware,
    UnsupportedError,
    collect_verdicts,
    guard,
    wrap_openai,
)
from tests.helpers import ABSTENTION, QUESTION, codes
from tests.providers import GREEDY, PROVIDERS

MODELS = {name: build for name, (build, *_) in PROVIDERS.items()} | {
    "openai llm": lambda server: OpenAI(**GREEDY, base_url=server.url, api_key="k"),
    "ollama llm": lambda server: OllamaLLM(**GREEDY, base_url=server.root),
}
# Each private name, as a path from the model.
NAMES = {
    "openai": ["_use_responses_api", "_get_request_payload", "client._client"],
    "azure": ["client._client._client"],
    "openai llm": ["_invocation_params"],
    "anthropic": ["_client", "_async_client", "_client._client", "_get_request_payload"],
    "groq": ["client._client", "client._client._client", "_default_params"],
    "mistral": ["_default_params"],
    "google": ["client._api_client", "client._api_client._http_options", "_prepare_request"],
    "bedrock": ["client._endpoint", "client._endpoint._needs_retry", "_converse_params"],
    "ollama": ["_client", "_async_client", "_client._client", "_chat_params"],
    "ollama llm": ["_generate_params"],
}


def hide(monkeypatch, kind, name):
    """As after a renaming, the library itself still works, and only rds-guard misses the name."""

    own, missing = kind.__getattribute__, getattr(kind, "__getattr__", None)

    def is_hidden(wanted):
        return wanted == name and sys._getframe(2).f_globals["__name__"].startswith("rds_guard")

    def attribute(self, wanted):
        if is_hidden(wanted):
            raise AttributeError(wanted)
        return own(self, wanted)

    def fallback(self, wanted):
        if missing is None or is_hidden(wanted):
            raise AttributeError(wanted)
        return missing(self, wanted)

    monkeypatch.setattr(kind, "__getattribute__", attribute)
    monkeypatch.setattr(kind, "__getattr__", fallback, raising=False)


@pytest.mark.parametrize(("name", "path"), [(n, p) for n, paths in NAMES.items() for p in paths])
@pytest.mark.takes_n
def test_a_provider_without_one_is_unscored(server, monkeypatch, name, path):
    model = MODELS[name](server)
    *steps, last = path.split(".")
    hide(monkeypatch, type(reduce(getattr, steps, model)), last)
    with collect_verdicts() as verdicts:
        reply = guard(model, Policy(on_uncertain="abstain")).invoke(QUESTION)
    assert (getattr(reply, "text", reply), verdicts[0].status) == (ABSTENTION, "unscored")
    assert codes(verdicts[0].to_dict()) == {"unsupported_version"}
    assert f"`{last}`" in verdicts[0].notes[0].message
    assert not server.sample_requests


@pytest.mark.parametrize(
    "name", ["_get_ls_params", "_get_invocation_params", "_combine_llm_outputs"]
)
def test_langchain_core_without_one_is_refused(model, monkeypatch, name):
    for kind in BaseChatModel.__mro__:
        if name in vars(kind):
            monkeypatch.delattr(kind, name)
    for build in (guard, RDSCallbackHandler, lambda _: RDSMiddleware()):
        with pytest.raises(UnsupportedError, match=f"`{name}`.* langchain-core"):
            build(model)


def test_a_callback_that_could_not_tell_its_model_is_refused(server, model, monkeypatch):
    monkeypatch.setattr(BaseChatModel, "_serialized", property(dumpd), raising=False)
    with pytest.raises(UnsupportedError, match="`_serialized`"):
        RDSCallbackHandler(model)
    assert not server.seen


def test_a_configurable_model_that_could_not_be_reached_is_refused(monkeypatch):
    configurable = init_chat_model()
    monkeypatch.delattr(type(configurable), "_model")
    with pytest.raises(UnsupportedError, match="_model`"):
        guard(configurable)


@pytest.mark.parametrize(
    ("kind", "name"),
    [(openai.APIResponse, "_parsed_by_type"), (ChatCompletionStream, "_state")],
)
def test_the_openai_sdk_without_one_is_refused(monkeypatch, kind, name):
    monkeypatch.setattr(kind, "__init__", lambda self: None)
    with pytest.raises(UnsupportedError, match=f"`{name}`.* openai"):
        wrap_openai(openai.OpenAI(api_key="k"))


def test_a_client_that_keeps_its_connections_elsewhere_is_refused():
    client = openai.OpenAI(api_key="k")
    vars(client)["_http"] = vars(client).pop("_client")
    with pytest.raises(UnsupportedError, match="`_client`"):
        wrap_openai(client)


def test_an_sdk_that_would_send_round_the_guard_is_refused(monkeypatch):
    monkeypatch.setattr(Completions, "__init__", lambda self, client: None)
    with pytest.raises(UnsupportedError, match="`post`"):
        wrap_openai(openai.OpenAI(api_key="k"))
