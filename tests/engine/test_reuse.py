"""A repeated request reuses its samples, and a retry meets those that withheld its answer."""

import asyncio
import itertools
import time
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from langchain.chat_models import init_chat_model
from langchain_core.messages import HumanMessage
from langchain_core.runnables import ConfigurableField
from openai import AsyncOpenAI, OpenAI

from rds_guard import Policy, Reroute, UncertainAnswerError, guard, probe, verdict_of, wrap_openai
from rds_guard.engine.requests.identity import Identity, digest
from tests.helpers import ABSTAIN, QUESTION, City, chat, codes, complete, rds, respond, sdk, weather
from tests.providers import PROVIDERS, each_provider
from tests.stand_in import Fail

pytestmark = pytest.mark.takes_n
HOUR = Policy(reuse=3600)


@pytest.fixture
def clock(monkeypatch):
    """Add to `clock.ahead` to make the store's time pass."""
    clock = SimpleNamespace(ahead=0, monotonic=lambda: time.monotonic() + clock.ahead)
    monkeypatch.setattr("rds_guard.engine.sampling.reuse.time", clock)
    return clock


def paid(reply):
    return verdict_of(reply).usage.requests


@each_provider
def test_a_repeat_costs_only_its_answer(server, name):
    server.samples = ["Paris", "Paris", "Nice"]
    model = guard(PROVIDERS[name][0](server), HOUR)
    first = rds(model.invoke([HumanMessage(QUESTION, id="1")]))
    server.seen.clear()
    again = rds(model.invoke([HumanMessage(QUESTION, id="2")], {"metadata": {"run": 2}}))
    assert (len(server.seen), again["usage"]["requests"]) == (1, 0)
    assert again | {"id": 0, "usage": 0} == first | {"id": 0, "usage": 0}


def test_a_new_answer_is_scored_against_the_kept_samples_and_peers(server):
    client = sdk(server, Policy(reuse=60, peers=["other"], on_uncertain=Reroute("other")))
    assert complete(client).rds["status"] == "confident"
    server.answer = lambda seen: "Lyon" if seen.body["model"] == "small" else "Paris, I think"
    *_, last = chunks = [*complete(client, stream=True)]
    assert (last.rds["status"], last.rds["n"], len(last.rds["peers"])) == ("uncertain", 10, 1)
    assert (paid(last), chunks[0].choices[0].delta.content) == (0, "Paris, I think")


OTHER_REQUESTS = {
    "question": lambda c: complete(c, "What is the capital of Spain?"),
    "model": lambda c: complete(c, model="large"),
    "limit": lambda c: complete(c, max_tokens=500),
    "extra body": lambda c: complete(c, extra_body={"top_k": 40}),
    "endpoint": respond,
    "query": lambda c: complete(c, extra_query={"tenant": "b"}),
    "header": lambda c: complete(c, extra_headers={"x-upstream": "b"}),
    "key": lambda c: complete(c.with_options(api_key="other")),
    "key in a header": lambda c: complete(c, extra_headers={"Authorization": "Bearer other"}),
    "key that is set": lambda c: setattr(c, "api_key", "other") or complete(c),
    "project": lambda c: complete(c.with_options(project="other")),
    "organization": lambda c: complete(c.with_options(organization="other")),
}


@pytest.mark.parametrize("name", OTHER_REQUESTS)
def test_nothing_passes_to_another_request_or_caller(server, name):
    complete(client := sdk(server, HOUR))
    assert paid(OTHER_REQUESTS[name](client))


def test_what_changes_no_reply_is_not_in_the_key(server):
    complete(client := sdk(server, HOUR))
    tracing = {"traceparent": "00-1", "X-Request-Id": "2", "Idempotency-Key": "3"}
    assert not paid(complete(client.with_options(timeout=9), extra_headers=tracing))


async def test_a_function_that_gives_each_caller_a_key_keeps_them_apart(server):
    key = ContextVar("key")

    async def current():
        return key.get()

    at = {"base_url": server.url}
    client = wrap_openai(OpenAI(api_key=lambda: key.get(), **at), HOUR)
    other = wrap_openai(AsyncOpenAI(api_key=current, **at), HOUR)
    model, found = guard(chat(server, api_key=lambda: key.get()), HOUR), []
    for each in "aba":
        key.set(each)
        found.append(
            [*map(paid, (complete(client), await complete(other), model.invoke(QUESTION)))]
        )
    assert found == [[1] * 3, [1] * 3, [0] * 3]


def test_a_models_key_and_options_count(server):
    at = {"base_url": server.url, "api_key": "a"}
    model = guard(init_chat_model("openai:small", configurable_fields="any", **at), HOUR)
    with_key = [model.with_config(configurable={"api_key": key}) for key in "abb"]
    assert [paid(each.invoke(QUESTION)) for each in with_key] == [1, 1, 0]
    others = (
        model.bind_tools([weather]),
        model.bind(stop=["."]),
        model.bind(extra_headers={"a": "b"}),
    )
    assert [paid(each.invoke(QUESTION)) for each in others * 2] == [1, 1, 1, 0, 0, 0]


def test_a_peer_that_the_config_chooses_counts(server, model):
    peer = chat(server).configurable_fields(model_name=ConfigurableField("peer"))
    guarded = guard(model, Policy(reuse=60, peers=[peer]))
    configs = [{"configurable": {"peer": name}} for name in "aba"]
    assert [paid(guarded.invoke(QUESTION, each)) for each in configs] == [2, 2, 0]


@pytest.mark.parametrize("early_stop", [False, True])
async def test_equal_requests_that_arrive_together_share_one_draw(server, model, early_stop):
    server.delay, server.samples = 0.1, ["Paris", "Nice"]
    guarded = guard(model, Policy(reuse=60, early_stop=early_stop, peers=[chat(server, model="b")]))
    with ThreadPoolExecutor(4) as pool:
        threads = [pool.submit(guarded.invoke, QUESTION) for _ in range(4)]
        replies = await asyncio.gather(*(guarded.ainvoke(QUESTION) for _ in range(4)))
        verdicts = [*map(verdict_of, (*replies, *(each.result() for each in threads)))]
    assert len({(each.uncertainty, each.n) for each in verdicts}) == 1
    assert sum(seen.n for seen in server.sample_requests) == verdicts[0].n
    assert sum(seen.body["model"] == "b" for seen in server.seen) == 1


def test_a_stream_that_is_left_unread_or_closed_holds_up_no_other(server):
    client = sdk(server, HOUR)
    server.hang_samples()
    complete(client, stream=True).close()
    server.hook = lambda seen: None
    unread = complete(client, stream=True)
    assert complete(client).rds["n"] == [*unread][-1].rds["n"] == 10


def test_an_answer_that_needs_more_samples_adds_them(server, model):
    server.samples = ["Paris", "Lyon"] + ["Paris"] * 8
    guarded = guard(model, Policy(reuse=60, early_stop=True))
    found = []
    for server.answer in ("Metz", "Paris", "Metz", "Paris"):
        found.append((rds(reply := guarded.invoke(QUESTION))["n"], paid(reply)))
    assert found == [(2, 1), (6, 1), (2, 0), (6, 0)]


def test_a_draw_that_lost_a_sample_gives_the_same_verdict_again(server):
    failures, client = [Fail(401)], sdk(server, Policy(reuse=60, early_stop=True, without=["n"]))
    server.hook = lambda seen: seen.is_sample and failures and failures.pop()
    assert [complete(client).rds["n"] for _ in range(2)] == [9, 9]


@pytest.mark.parametrize(
    ("policy", "samples", "kept_for"),
    [
        (Policy(reuse=10), "Paris", 10),
        (Policy(reuse=10, on_uncertain="abstain"), "Nice", 60),
        (Policy(reuse=600, on_uncertain="abstain"), "Nice", 600),
        (ABSTAIN, "Nice", 60),
        (Policy(on_uncertain="trim"), "Nice", 60),
        (ABSTAIN, "Paris", 0),
        (Policy(), "Nice", 0),
        (Policy(reuse=600, peers=["down"]), "Paris", 60),
    ],
)
def test_samples_are_kept_from_their_draw_and_no_longer(server, clock, policy, samples, kept_for):
    server.samples, client = samples, sdk(server, policy)
    server.hook = lambda seen: Fail(401) if seen.body["model"] == "down" else None
    complete(client)
    clock.ahead = kept_for * 0.6
    assert bool(paid(complete(client))) == (not kept_for)
    clock.ahead = kept_for
    assert paid(complete(client))


def test_the_samples_of_an_unscored_call_are_not_kept(server, model):
    guarded = guard(model, Policy(reuse=60, on_uncertain="abstain"))
    server.hook = lambda seen: Fail(401) if seen.is_sample else None
    assert "too_few_samples" in codes(rds(guarded.invoke(QUESTION)))
    server.reset()
    assert rds(guarded.invoke(QUESTION))["status"] == "confident"


def test_the_store_is_bounded(server, monkeypatch):
    monkeypatch.setattr("rds_guard.engine.sampling.reuse._MAX_BYTES", 50_000)
    client = sdk(server, HOUR)
    questions = [f"Which city is number {at}?" for at in range(8)]
    assert all(paid(complete(client, each)) for each in questions)
    assert [paid(complete(client, questions[at])) for at in (-1, 0)] == [0, 1]


def test_a_central_sample_is_each_callers_own(server, model):
    server.answer, server.samples = "Lyon", "Paris"
    guarded = guard(model, Policy(reuse=60, select="central"))
    guarded.invoke(QUESTION).additional_kwargs["changed"] = True
    again = guarded.invoke(QUESTION)
    assert (again.text, paid(again), "changed" in again.additional_kwargs) == ("Paris", 0, False)


def test_a_retry_outside_the_guard_cannot_fish_for_a_lucky_draw(server, model):
    cities = itertools.chain(["Lima", "Oslo", "Rome", "Bern", "Riga"] * 2, itertools.repeat("Lyon"))
    server.answer, server.samples = '{"name": "Lyon"}', lambda seen: f'{{"name": "{next(cities)}"}}'
    structured = guard(model, ABSTAIN).with_structured_output(City)
    with pytest.raises(UncertainAnswerError):
        structured.with_retry(wait_exponential_jitter=False).invoke(QUESTION)
    assert (len(server.seen), len(server.sample_requests)) == (4, 1)


def test_a_probe_draws_twice(server, model):
    server.samples = [str(number) for number in range(100)]
    assert not probe(model, policy=HOUR).repeats


_JSON = st.recursive(
    st.none() | st.booleans() | st.integers(0, 2) | st.text("ab'", max_size=2),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text("ab", max_size=1), inner),
    max_leaves=4,
)


@given(_JSON, _JSON)
def test_digests_are_equal_only_for_equal_content(a, b):
    def of(content):
        return asyncio.run(digest([Identity(content, {})], blocking=False))

    assert of({"x": a, "y": b}) == of({"y": b, "x": a})
    assert of({"properties": {"x": a, "y": b}}) != of({"properties": {"y": b, "x": a}})
    assert a == b or of(a) != of(b)
