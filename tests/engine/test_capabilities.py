"""The guard learns from the server what it takes, and never takes sameness for certainty."""

import random
from itertools import count

import pytest
from langchain_core.caches import InMemoryCache
from langchain_core.globals import set_llm_cache

from rds_guard import Policy, guard, probe
from tests.helpers import QUESTION, chat, codes, rds
from tests.providers import PROVIDERS, each_provider
from tests.stand_in import Fail

USES = {
    "n": lambda seen: "n" in seen.body,
    "logprobs": lambda seen: seen.wants_logprobs,
    "temperature": lambda seen: seen.temperature is not None,
}


@pytest.mark.parametrize("status", [400, 403, 422, 500])
@pytest.mark.parametrize("refused", [["n"], ["logprobs"], ["temperature"], [*USES]], ids=str)
@pytest.mark.takes_n
def test_a_refused_parameter_is_dropped_and_remembered(server, status, refused):
    def is_refused(seen):
        return any(USES[name](seen) for name in refused)

    server.hook = lambda seen: Fail(status, "nein") if is_refused(seen) else None
    guarded = guard(chat(server, temperature=None))
    for _ in range(2):
        server.seen.clear()
        verdict = rds(guarded.invoke(QUESTION))
        assert (verdict["n"], codes(verdict)) == (10, {f"{name}_refused" for name in refused})
        assert verdict["weighted"] == ("logprobs" not in refused)
        assert verdict["usage"]["requests"] == len(server.seen) - 1
    assert not any(map(is_refused, server.seen))
    assert len(server.seen) == (11 if "n" in refused else 2)


def test_ignored_parameters_are_dropped_and_remembered(server, model):
    server.n, server.gives_logprobs = "ignored", False
    guarded = guard(model)
    for _ in range(3):  # Once may be chance.
        server.seen.clear()
        verdict = rds(guarded.invoke(QUESTION))
        assert (verdict["n"], codes(verdict)) == (10, {"n_ignored", "logprobs_ignored"})
    assert [(seen.n, seen.wants_logprobs) for seen in server.seen] == [(1, False)] * 11


def test_parameters_that_fail_only_together(server, model):
    server.hook = lambda seen: Fail(400) if seen.n > 1 and seen.wants_logprobs else None
    verdict = rds(guard(model).invoke(QUESTION))
    assert (verdict["n"], verdict["weighted"], codes(verdict)) == (10, True, {"n_refused"})


@pytest.mark.takes_n
def test_an_outage_that_ends_teaches_nothing(server, model):
    failures = [Fail(500)] * 3
    server.hook = lambda seen: failures.pop() if seen.is_sample and failures else None
    verdict = rds(guard(model).invoke(QUESTION))
    assert (verdict["n"], verdict["notes"]) == (10, [])


@pytest.mark.takes_n
def test_a_refusal_of_one_request_is_not_held_against_the_model(server, model):
    guarded = guard(model)
    guarded.invoke(QUESTION)
    server.hook = lambda seen: Fail(400) if seen.n > 1 and "long" in str(seen.body) else None
    assert codes(rds(guarded.invoke("A long one"))) == {"n_refused"}
    assert codes(rds(guarded.invoke(QUESTION))) == set()


@pytest.mark.takes_n
def test_a_temperature_of_0_that_cannot_be_raised_is_unscored(server, model):
    server.hook = lambda seen: Fail(400) if seen.temperature else None
    verdict = rds(guard(model).invoke(QUESTION))
    assert (verdict["status"], codes(verdict)) == ("unscored", {"greedy", "temperature_refused"})


@pytest.mark.parametrize(
    "build",
    [
        lambda server: chat(server, seed=7),
        lambda server: chat(server, top_p=0.01),
        lambda server: chat(server, extra_body={"temperature": 0, "top_k": 1, "seed": 7, "n": 1}),
        lambda server: chat(server, model_kwargs={"extra_body": {"top_k": 1}}),
        lambda server: chat(server).bind(temperature=0, seed=7),
        lambda server: chat(server).bind(extra_body={"temperature": 0}).with_retry(),
        lambda server: chat(server, cache=InMemoryCache()),
        lambda server: set_llm_cache(InMemoryCache()) or chat(server),
        lambda server: chat(server, streaming=True),
    ],
)
@pytest.mark.filterwarnings("ignore:Parameters")
@pytest.mark.takes_n
def test_the_users_settings_do_not_make_the_samples_identical(server, build):
    server.disagree()
    guarded = guard(build(server), Policy(include_samples=True))
    for _ in range(2):
        server.seen.clear()
        verdict = rds(guarded.invoke(QUESTION))
        assert set(verdict["samples"]) == set(server.samples)
        assert len(server.sample_requests) == 1


@pytest.mark.takes_n
def test_a_cached_message_is_not_marked(server):
    model = chat(server, cache=InMemoryCache())
    guard(model).invoke(QUESTION)
    assert "rds" not in model.invoke(QUESTION).response_metadata
    assert len(server.seen) == 2


@pytest.mark.parametrize(
    "kwargs",
    [{"tools": [{"type": "image_generation"}]}, {"conversation": "conv_1"}],
    ids=str,
)
def test_a_request_with_side_effects_is_made_once(server, kwargs):
    verdict = rds(guard(chat(server, use_responses_api=True).bind(**kwargs)).invoke(QUESTION))
    assert (verdict["status"], codes(verdict), len(server.seen)) == (
        "unscored",
        {"side_effects"},
        1,
    )


@pytest.mark.takes_n
def test_a_gateway_cache_is_suspected(server, model, monkeypatch):
    monkeypatch.setattr("tests.stand_in.formats.PROMPT_TOKENS", 0)
    monkeypatch.setattr("tests.stand_in.formats.TOKENS_PER_REPLY", 0)
    assert codes(rds(guard(model).invoke(QUESTION))) == {"cache_suspected"}


@pytest.mark.takes_n
def test_the_probe_passes_a_sound_setup(server, model):
    server.samples = lambda seen: str(random.random())
    found = probe(model)
    assert (found.ok, found.n_works, found.logprobs_work, found.repeats) == (
        True,
        True,
        True,
        False,
    )
    server.n, server.gives_logprobs = "ignored", False
    found = probe(model)
    assert (found.ok, found.n_works, found.logprobs_work) == (True, False, False)


def test_the_probe_finds_a_server_that_ignores_temperature(model):
    found = probe(model)
    assert (found.ok, found.repeats) == (False, True)


@pytest.mark.takes_n
def test_the_probe_finds_a_server_that_repeats_one_generation(server, model):
    server.samples = lambda seen: str(seen.at)
    found = probe(model)
    assert not found.ok
    assert "without=['n']" in found.advice
    assert probe(model, Policy(without=["n"])).ok


@each_provider
@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.slow
@pytest.mark.takes_n
def test_load_teaches_nothing_and_is_not_retried_by_the_client(server, name, status):
    guarded = guard(PROVIDERS[name][0](server))
    server.hook = lambda seen: Fail(status) if seen.is_sample else None
    first = rds(guarded.invoke(QUESTION))
    assert f"HTTP {status}" in str(first["notes"])
    assert len(server.sample_requests) == 3 * PROVIDERS[name][1]
    server.hook = lambda seen: None
    assert rds(guarded.invoke(QUESTION))["notes"] == []


@pytest.mark.parametrize("failing", [{0}, {0, 1}, {0, 2}])
@pytest.mark.takes_n
def test_a_chance_refusal_teaches_nothing(server, model, failing):
    turn = count()
    server.hook = lambda seen: Fail(400) if seen.is_sample and next(turn) in failing else None
    guarded = guard(model)
    guarded.invoke(QUESTION)
    verdict = rds(guarded.invoke(QUESTION))
    assert (verdict["notes"], verdict["usage"]["requests"]) == ([], 1)


@pytest.mark.takes_n
def test_a_limitation_covers_only_calls_like_its_own(server):
    server.hook = lambda seen: (
        Fail(400) if seen.body.get("reasoning_effort") == "high" and seen.temperature else None
    )
    guarded = guard(chat(server, temperature=None))
    for effort, notes in [("high", {"temperature_refused"}), ("none", set()), (None, set())]:
        options = {"reasoning_effort": effort} if effort else {}
        assert codes(rds(guarded.invoke(QUESTION, **options))) == notes


def test_the_store_of_limitations_is_bounded(model, monkeypatch):
    monkeypatch.setattr("rds_guard.engine.engine._MAX_REQUEST_KINDS", 3)
    guarded = guard(model)
    for number in range(6):
        guarded.invoke(QUESTION, model=f"tuned-{number}")
    assert len(guarded.guard.engine.capabilities) == 3


@pytest.mark.parametrize(("cap", "requests"), [(8, 2), (4, 3), (2, 5)])
@pytest.mark.parametrize("name", ["openai", "google"])
@pytest.mark.takes_n
def test_a_cap_on_n_is_found_and_used(server, name, cap, requests):
    server.hook = lambda seen: Fail(400) if seen.n > cap else None
    guarded = guard(PROVIDERS[name][0](server))
    assert rds(guarded.invoke(QUESTION))["n"] == 10
    verdict = rds(guarded.invoke(QUESTION))
    assert (verdict["n"], verdict["usage"]["requests"]) == (10, requests)
    assert codes(verdict) == {"n_capped"}


PICTURE = [("user", [{"type": "image_url", "image_url": {"url": "data:image/png;base64,"}}])]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"extra_body": {"thinking_budget": 1024}}, {"extra_body": {"thinking_budget": 0}}),
        ({"extra_headers": {"x-provider": "a"}}, {"extra_headers": {"x-provider": "b"}}),
        ({"input": PICTURE}, {}),
    ],
)
@pytest.mark.takes_n
def test_a_limitation_does_not_cross_to_another_mode_route_or_medium(server, model, first, second):
    guarded = guard(model)
    server.hook = lambda seen: Fail(400) if seen.wants_logprobs else None
    assert codes(rds(guarded.invoke(**{"input": QUESTION} | first))) == {"logprobs_refused"}
    server.hook = lambda seen: None
    assert rds(guarded.invoke(QUESTION, **second))["notes"] == []
