"""Whatever would make the samples alike is undone, or reported."""

import copy
from dataclasses import dataclass

import httpx
import ollama
import pytest
from hypothesis import given
from hypothesis import strategies as st
from langchain_core.language_models import GenericFakeChatModel
from langchain_google_genai import GoogleGenerativeAI
from langchain_ollama import ChatOllama, OllamaLLM
from langchain_openai import ChatOpenAI

from rds_guard import Policy, collect_verdicts, guard
from rds_guard.engine.requests.finish_reasons import read_finish_reason
from rds_guard.engine.requests.greedy_settings import (
    for_sampling,
    greedy_setting_in,
    temperature_in,
)
from tests.helpers import QUESTION, chat, codes, rds
from tests.providers import GREEDY, anthropic, bedrock, google
from tests.stand_in import Say

NARROW = {
    "seed": 7, "random_seed": 0, "top_k": 1, "topK": "1", "top-p": 0.01, "topP": 0.0, "min_p": 0.9,
    "do_sample": False, "decoding_method": "greedy", "num_beams": 4, "k": 1, "typical_p": 0.1,
    "greed_sampling": True, "strategy": {"type": "greedy"}, "decodeMode": "GREEDY",
}  # fmt: skip
GROUPS = ["extra_body", "options", "inferenceConfig", "parameters", "vendor_stuff"]


@dataclass
class Tuning:
    inner: object


@given(
    st.sampled_from(sorted(NARROW)), st.lists(st.sampled_from([*GROUPS, Tuning, list]), max_size=5)
)
def test_a_setting_is_found_and_undone_at_any_depth(name, groups):
    settings = {name: NARROW[name], "temperature": 0, "max_tokens": 9}
    for group in groups:
        named = {"targets": [{}, settings]} if group is list else {group: settings}
        settings = Tuning(settings) if group is Tuning else named
    before = copy.deepcopy(settings)
    loose = for_sampling(settings, {"temperature": 1.0})
    assert greedy_setting_in(settings)
    assert (greedy_setting_in(loose), temperature_in(loose)) == (None, 1.0)
    assert "'max_tokens': 9" in repr(loose)
    assert settings == before


def test_the_users_data_is_not_taken_for_settings():
    data = {"seed": 1, "top_k": 1, "temperature": 0}
    request = {"metadata": data, "response_format": {"schema": data}, "tools": [data]}
    assert for_sampling(request, {"temperature": 1.0}) is request


OPTIONS = ollama.Options(temperature=0, seed=3)
SET_UPS = {
    "bedrock fields": lambda s: bedrock(s, additional_model_request_fields={"top_k": 1}),
    "bedrock config": lambda s: bedrock(s).bind(inference_config={"topP": 0.01, "maxTokens": 9}),
    "bedrock camel": lambda s: bedrock(s).bind(inferenceConfig={"temperature": 0}),
    "google llm": lambda s: google(s, GoogleGenerativeAI, top_k=1),
    "google config": lambda s: google(s).bind(generation_config={"temperature": 0, "seed": 1}),
    "ollama object": lambda s: ChatOllama(model="m", base_url=s.root).bind(options=OPTIONS),
    "ollama llm": lambda s: OllamaLLM(**GREEDY, seed=1, base_url=s.root),
    "extra body": lambda s: chat(s, extra_body={"options": {"topK": 1}, "temperature": 0}),
}


@pytest.mark.parametrize("name", SET_UPS)
def test_a_guess_is_uncertain_however_greedy_the_set_up(server, name):
    server.disagree()
    with collect_verdicts() as verdicts:
        guard(SET_UPS[name](server)).invoke(QUESTION)
    assert (verdicts[0].status, verdicts[0].n) == ("uncertain", 10)
    assert ollama.Options(temperature=0, seed=3) == OPTIONS


@pytest.mark.parametrize("forced", [{"temperature": 0}, {"seed": 1}, {"extra_body": {"top_k": 1}}])
def test_a_client_that_insists_on_greedy_decoding_is_unscored(server, forced):
    class Insisting(ChatOpenAI):
        def _get_request_payload(self, *args, **kwargs):
            return super()._get_request_payload(*args, **kwargs) | forced

    verdict = rds(guard(Insisting(**GREEDY, base_url=server.url, api_key="k")).invoke(QUESTION))
    assert (verdict["status"], len(server.seen)) == ("unscored", 1)
    assert "greedy" in codes(verdict)


@pytest.mark.takes_n
def test_a_temperature_that_the_client_drops_is_noted(server):
    class Dropping(ChatOpenAI):
        def _get_request_payload(self, *args, **kwargs):
            payload = super()._get_request_payload(*args, **kwargs)
            return {name: value for name, value in payload.items() if name != "temperature"}

    reply = guard(Dropping(**GREEDY, base_url=server.url, api_key="k")).invoke(QUESTION)
    assert codes(rds(reply)) == {"temperature_unsent"}


def test_identical_samples_from_an_unknown_client_are_noted_until_some_differ():
    replies = iter(["Paris"] * 11 + ["Paris", "Lyon"] * 5 + ["Paris"] * 12)
    guarded = guard(GenericFakeChatModel(messages=replies), Policy(max_concurrency=1))
    noted = ["temperature_unverified" in codes(rds(guarded.invoke(QUESTION))) for _ in range(3)]
    assert noted == [True, False, False]


@pytest.mark.parametrize(
    ("metadata", "incomplete"),
    [
        ({"finish_reason": "model_length"}, "cut_off"),
        ({"finishReason": "MAX_TOKENS"}, "cut_off"),
        ({"stopReason": "model_context_window_exceeded"}, "cut_off"),
        ({"stop_reason": "pause_turn"}, "cut_off"),
        ({"completionReason": "LENGTH"}, "cut_off"),
        ({"stop_type": "limit"}, "cut_off"),
        ({"finish_reason": "insufficient_system_resource"}, "failed"),
        ({"finish_reason": "MALFORMED_FUNCTION_CALL"}, "failed"),
        ({"status": "failed"}, "failed"),
        ({"status": "incomplete", "incomplete_details": {"reason": "content_filter"}}, "filtered"),
        ({"stopReason": "guardrail_intervened"}, "filtered"),
        ({"finish_reason": "RECITATION"}, "filtered"),
        ({"finish_reason": "ERROR_TOXIC"}, "filtered"),
        ({"finish_reason": "COMPLETE"}, None),
        ({"stop_reason": "stop_sequence"}, None),
        ({"finish_reason": "stop", "stop_reason": "\\nError:"}, None),
        ({"done_reason": "stop"}, None),
    ],
)
def test_an_ending_is_known_in_each_providers_words(metadata, incomplete):
    assert read_finish_reason(metadata) == (incomplete, True)


@pytest.mark.parametrize("samples_end", ["stop", "error"])
@pytest.mark.parametrize("answer_ends", ["error", "abort"])
def test_an_answer_that_ends_in_an_error_is_unscored(server, model, answer_ends, samples_end):
    server.answer, server.samples = Say("Paris", answer_ends), [Say("Paris", samples_end)]
    verdict = rds(guard(model).invoke(QUESTION))
    assert verdict["status"] == "unscored"
    assert "answer_incomplete" in codes(verdict)


KEY = {"Idempotency-Key": "same"}
KEYED = {
    "ollama": lambda s: ChatOllama(**GREEDY, base_url=s.root, client_kwargs={"headers": KEY}),
    "google": lambda s: google(s, additional_headers=KEY),
    "anthropic": lambda s: anthropic(s, default_headers=KEY),
    "http client": lambda s: chat(
        s, http_client=httpx.Client(headers=KEY), http_async_client=httpx.AsyncClient(headers=KEY)
    ),
}


@pytest.mark.parametrize("name", KEYED)
async def test_no_sample_repeats_an_idempotency_key(server, name):
    guarded = guard(KEYED[name](server), Policy(without=["n"], n=3))
    guarded.invoke(QUESTION)
    await guarded.ainvoke(QUESTION)
    keys = [key for seen in server.seen if (key := seen.headers.get("idempotency-key"))]
    assert len(server.seen) == 8
    assert [key for key in keys if keys.count(key) > 1] == ["same", "same"]
