"""Each provider's real LangChain class, against the stand-in."""

import threading

import pytest
from langchain_core.language_models import FakeListChatModel
from langchain_ollama import ChatOllama
from langchain_openai import OpenAI

from rds_guard import (
    ConfigurationError,
    LocalChatModel,
    Policy,
    Usage,
    collect_verdicts,
    guard,
    verdict_of,
)
from tests.helpers import (
    ABSTAIN,
    ABSTENTION,
    LOCAL_MODEL,
    QUESTION,
    TIMEOUT,
    City,
    eventually,
    rds,
    weather,
)
from tests.providers import GREEDY, PROVIDERS, each_provider
from tests.stand_in import Call, Fail, Say


@each_provider
@pytest.mark.takes_n
async def test_it_passes_and_abstains(server, name):
    build, requests, weighted = PROVIDERS[name]
    guarded = guard(build(server), ABSTAIN)
    for reply in (guarded.invoke(QUESTION), await guarded.ainvoke(QUESTION)):
        assert (reply.text, rds(reply)["weighted"], rds(reply)["notes"]) == ("Paris", weighted, [])
        assert verdict_of(reply).usage == Usage(requests, 7 * requests, 30)
    server.disagree()
    reply = guarded.invoke(QUESTION)
    assert (reply.text, rds(reply)["status"]) == (ABSTENTION, "uncertain")
    assert "Lyon" not in reply.model_dump_json()


@pytest.mark.parametrize("name", sorted(PROVIDERS.keys() - {"azure", "google"}))
@pytest.mark.takes_n
def test_it_streams(server, name):
    server.answer = "It is Paris."
    first, *rest = guard(PROVIDERS[name][0](server)).stream(QUESTION)
    whole = first + rest
    assert (whole.text, rds(whole)) == (server.answer, rds(rest[-1]))
    assert rds(whole)["status"] == "confident"


@each_provider
@pytest.mark.takes_n
def test_its_retries_do_not_multiply(server, name):
    server.hook = lambda seen: Fail(503) if seen.is_sample else None
    verdict = rds(guard(PROVIDERS[name][0](server), Policy(n=2, without=["n"])).invoke(QUESTION))
    assert (verdict["status"], len(server.sample_requests)) == ("unscored", 6)


@each_provider
@pytest.mark.slow
def test_its_abandoned_requests_time_out(server, name):
    server.hang_samples()
    guard(PROVIDERS[name][0](server), Policy(n=2, timeout=TIMEOUT)).invoke(QUESTION)
    assert server.sample_requests
    eventually(lambda: not any(t.name == "rds-guard work" for t in threading.enumerate()))


@each_provider
@pytest.mark.takes_n
def test_its_cut_off_samples_are_lost(server, name):
    server.samples = [Say("It is", "length")]
    assert rds(guard(PROVIDERS[name][0](server)).invoke(QUESTION))["status"] == "unscored"


@each_provider
@pytest.mark.parametrize("target", ["openai", "anthropic"])
@pytest.mark.takes_n
@pytest.mark.slow
def test_its_tools_go_to_another_provider(server, strong, name, target):
    server.answer, server.samples = (Call("weather", {"city": city}) for city in ("Lyon", "Nice"))
    strong.answer = Call("weather", {"city": "Paris"})
    model = PROVIDERS[name][0](server).bind_tools([weather])
    reply = guard(model, Policy(on_uncertain=PROVIDERS[target][0](strong))).invoke(QUESTION)
    PROVIDERS[target][0](strong).bind_tools([weather]).invoke(QUESTION)
    assert reply.tool_calls[0]["args"] == {"city": "Paris"}
    assert strong.seen[0].body == strong.seen[1].body


@pytest.mark.parametrize(
    ("name", "target"),
    [("openai", "anthropic"), ("anthropic", "openai"), ("ollama", "openai"), ("google", "openai")],
)
def test_its_structured_output_goes_to_another_provider(server, strong, name, target):
    def saying(city):
        return lambda seen: (
            Call("City", {"name": city}) if seen.body.get("tools") else f'{{"name": "{city}"}}'
        )

    server.answer, server.samples, strong.answer = map(saying, ("Lyon", "Nice", "Paris"))
    guarded = guard(PROVIDERS[name][0](server), Policy(on_uncertain=PROVIDERS[target][0](strong)))
    assert guarded.with_structured_output(City).invoke(QUESTION) == City(name="Paris")


def test_ollamas_options_keep_all_but_what_narrows_sampling(server):
    model = ChatOllama(model="small", base_url=server.root).bind(options={"seed": 1, "num_ctx": 99})
    guard(model).invoke(QUESTION)
    assert server.sample_requests[0].body["options"] == {"num_ctx": 99, "temperature": 1}


async def test_a_completion_llm(server):
    guarded = guard(OpenAI(**GREEDY, base_url=server.url, api_key="k"), ABSTAIN)
    with collect_verdicts() as verdicts:
        assert guarded.invoke(QUESTION) == await guarded.ainvoke(QUESTION) == "Paris"
        server.disagree()
        assert list(guarded.stream(QUESTION)) == [ABSTENTION]
    assert [(v.status, v.weighted, v.usage.output_tokens) for v in verdicts] == [
        ("confident", True, 30), ("confident", True, 30), ("uncertain", True, 30),
    ]  # fmt: skip


def test_a_model_with_no_settings_at_all():
    verdict = rds(guard(FakeListChatModel(responses=["1", "2", "3"]), Policy(n=5)).invoke("Hm"))
    assert (verdict["status"], verdict["weighted"]) == ("uncertain", False)


@pytest.mark.language_model
def test_the_local_model_is_sure_of_what_it_read_and_not_of_the_rest():
    import torch

    torch.manual_seed(0)
    guarded = guard(LocalChatModel(LOCAL_MODEL), ABSTAIN)
    passage = "The bridge was opened in 1932.\n\n"
    known = guarded.invoke(passage + "In what year was the bridge opened?")
    assert (known.text, rds(known)["weighted"], rds(known)["usage"]["requests"]) == (
        "1932",
        True,
        1,
    )
    assert guarded.invoke(passage + "What was the name of the architect's dog?").text == ABSTENTION


@pytest.mark.parametrize("name", [LOCAL_MODEL, "distilbert/distilgpt2"])
@pytest.mark.language_model
def test_the_local_models_logprobs_are_the_same_alone_and_in_a_batch(name):
    model = LocalChatModel(name, logprobs=True, max_tokens=5)
    alone = model.invoke("One, two, three,")
    batch = model.generate_prompt(
        [model._convert_input("One, two, three,")], n=3, temperature=0.001
    )

    def logprobs(reply):
        return [token["logprob"] for token in reply.response_metadata["logprobs"]["content"]]

    assert len(batch.generations[0]) == 3
    assert logprobs(batch.generations[0][2].message) == pytest.approx(logprobs(alone), abs=0.001)
    assert max(logprobs(alone)) < 0


@pytest.mark.language_model
def test_the_local_model_refuses_a_prompt_that_it_would_cut():
    with pytest.raises(ConfigurationError, match="Shorten it"):
        LocalChatModel(LOCAL_MODEL).invoke("word " * 3000)


@pytest.mark.language_model
def test_the_local_model_warns_of_a_misspelt_setting():
    with pytest.warns(UserWarning, match=r"ignores \['max_new_tokens'\].*max_tokens"):
        LocalChatModel(LOCAL_MODEL, max_new_tokens=5)
