"""Peers in a guarded call, through the real clients."""

import asyncio
import json
import threading
from contextlib import nullcontext
from dataclasses import replace

import pytest
from langchain.agents import create_agent
from langchain.agents.structured_output import ProviderStrategy
from langchain_core.language_models import FakeListChatModel
from langchain_core.prompts import ChatPromptTemplate
from langchain_core.rate_limiters import InMemoryRateLimiter
from langchain_core.tools import tool
from openai import AsyncOpenAI, AzureOpenAI, BadRequestError, OpenAI

from rds_guard import (
    ConfigurationError,
    Peer,
    Policy,
    RDSCallbackHandler,
    RDSMiddleware,
    Reroute,
    UncertainAnswerError,
    Usage,
    Verdict,
    calibrate,
    guard,
    verdict_of,
    wrap_openai,
)
from tests.helpers import (
    ABSTENTION,
    QUESTION,
    TIMEOUT,
    City,
    chat,
    codes,
    rds,
    simulated_records,
    weather,
)
from tests.providers import PROVIDERS, anthropic, each_provider
from tests.stand_in import DROP, Call, Fail, Say, StandIn

MESSAGES = [{"role": "user", "content": QUESTION}]


@pytest.fixture
def others():
    """A second provider. Each of its models says what `says` has for it, or else Paris."""
    stand_in = StandIn(lambda seen: stand_in.says.get(seen.body.get("model"), "Paris"))
    stand_in.says = {}
    yield stand_in
    stand_in.close()


@pytest.fixture
def peers(others):
    return [chat(others, model=name) for name in "abc"]


def client_of(server, kind=OpenAI):
    return kind(base_url=server.url, api_key="k")


def ask(client, **settings):
    return client.chat.completions.create(model="small", messages=MESSAGES, **settings)


def fails(name, how):
    return lambda seen: how if seen.body["model"] == name else None


def test_peers_stop_an_answer_that_is_wrong_every_time(server, others, model, peers):
    server.answer = "Lyon"
    assert guard(model, Policy(on_uncertain="abstain")).invoke(QUESTION).text == "Lyon"
    reply = guard(model, Policy(peers=peers, on_uncertain="abstain")).invoke(QUESTION)
    verdict = verdict_of(reply)
    assert (reply.text, verdict.n) == (ABSTENTION, 10)
    assert [(peer.model, peer.agreement) for peer in verdict.peers] == [(n, 0) for n in "abc"]
    assert "disagree with the answer: a, b, c" in verdict.notes[0].message
    assert "Paris" not in json.dumps(rds(reply))


def test_each_peer_is_asked_once_with_its_own_settings(server, others, model):
    peer = chat(others, model="a", temperature=0.3, max_tokens=50)
    guard(model, Policy(peers=[peer])).invoke([("system", "Be brief."), ("user", QUESTION)])
    (seen,) = others.seen
    assert seen.body["messages"] == server.seen[0].body["messages"]
    assert (seen.temperature, seen.n, seen.wants_logprobs) == (0.3, 1, False)


@pytest.mark.takes_n
def test_usage_is_split_by_model_even_where_names_repeat(others, model):
    policy = Policy(peers=[chat(others, model=name) for name in ("a", "a", "small")])
    reply = guard(model, policy).invoke(QUESTION)
    uncached = {"cache_read_tokens": 0, "cache_write_tokens": 0}
    one = {"requests": 1, "input_tokens": 7, "output_tokens": 3} | uncached
    assert rds(reply)["usage"] == uncached | {
        "requests": 4,
        "input_tokens": 28,
        "output_tokens": 39,
        "by_model": {"small": one | {"output_tokens": 30}, "a": one, "a #2": one, "small #2": one},
    }
    verdict = verdict_of(reply)
    assert verdict.usage.by_model["a"] == Usage(1, 7, 3)
    assert Verdict.from_dict(json.loads(json.dumps(verdict.to_dict()))) == verdict
    assert "by_model" not in rds(guard(model).invoke(QUESTION))["usage"]


@pytest.mark.takes_n
def test_peers_are_asked_at_the_same_time_as_the_answer(server, others, model, peers):
    everyone = threading.Barrier(5, timeout=20)
    server.hook = others.hook = lambda seen: everyone.wait() and None
    assert codes(rds(guard(model, Policy(peers=peers)).invoke(QUESTION))) == set()


@each_provider
@pytest.mark.parametrize("is_async", [False, True])
@pytest.mark.takes_n
def test_any_provider_can_be_a_peer(others, model, name, is_async):
    others.answer = "Lyon"
    llm = guard(model, Policy(peers=[PROVIDERS[name][0](others)], include_samples=True))
    verdict = verdict_of(asyncio.run(llm.ainvoke(QUESTION)) if is_async else llm.invoke(QUESTION))
    assert (verdict.status, verdict.peers[0].text, len(others.seen)) == ("uncertain", "Lyon", 1)
    assert verdict.usage.output_tokens == 33


def test_a_peer_of_another_provider_gets_the_tools_and_runs_none(server, others, model):
    ran = []

    @tool
    def visit(city: str) -> str:
        """Visit a city."""
        ran.append(city)
        return "Done"

    def calling(city):
        return lambda seen: "Paris" if "Done" in str(seen.body) else Call("visit", {"city": city})

    server.answer, others.answer = calling("Paris"), calling("Lyon")
    agent = create_agent(
        model, [visit], middleware=[RDSMiddleware(Policy(peers=[anthropic(others)]))]
    )
    messages = agent.invoke({"messages": MESSAGES})["messages"]
    assert ran == ["Paris"]
    assert [rds(each)["status"] for each in messages[1::2]] == ["uncertain", "confident"]
    assert others.seen[0].body["tools"][0]["input_schema"]["required"] == ["city"]


@pytest.mark.parametrize("method", ["json_schema", "function_calling"])
@pytest.mark.parametrize("city", ["Paris", "Lyon"])
def test_structured_output_is_compared_across_providers(server, others, model, method, city):
    server.answer = (
        '{"name": "Paris"}' if method == "json_schema" else Call("City", {"name": "Paris"})
    )
    others.answer = Call("City", {"name": city})
    policy = Policy(peers=[anthropic(others)], on_uncertain="abstain")
    llm = guard(model, policy).with_structured_output(City, method=method)
    if city == "Paris":
        assert llm.invoke(QUESTION) == City(name="Paris")
    else:
        with pytest.raises(UncertainAnswerError) as caught:
            llm.invoke(QUESTION)
        assert caught.value.verdict.peers[0].agreement < 0.1


def test_central_follows_the_peers_but_never_serves_one(server, others, model, peers):
    policy = Policy(peers=peers, select="central")
    others.answer = "It is Paris."
    server.answer, server.samples = "Lyon", ["Lyon"] * 4 + ["Paris"]
    assert guard(model, policy).invoke(QUESTION).text == "Paris"
    server.samples = "Lyon"
    reply = guard(model, policy).invoke(QUESTION)
    assert (reply.text, rds(reply)["status"]) == ("Lyon", "uncertain")


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        (Fail(401), "HTTP 401"),
        (Fail(503), "HTTP 503"),
        (DROP, "Connection"),
        ([Say("Pa", "length")], "cut off"),
        ([Say("")], "empty reply"),
    ],
)
def test_a_peer_that_fails_leaves_a_note_and_the_rest_are_scored(others, model, peers, how, cause):
    others.answer, others.hook = "Lyon", fails("b", how)
    verdict = verdict_of(guard(model, Policy(peers=peers)).invoke(QUESTION))
    assert (verdict.status, [peer.model for peer in verdict.peers]) == ("uncertain", ["a", "c"])
    assert verdict.notes[-1].code == "peers_lost"
    assert cause in verdict.notes[-1].message
    assert verdict.usage.by_model["b"].requests == len(others.seen) - 2 <= 3


@pytest.mark.parametrize("is_async", [False, True])
@pytest.mark.slow
def test_a_late_peer_is_left_behind(others, model, peers, is_async):
    others.hook = lambda seen: (
        others.released.wait() and DROP if seen.body["model"] == "a" else None
    )
    llm = guard(model, Policy(peers=peers, timeout=TIMEOUT))
    verdict = verdict_of(asyncio.run(llm.ainvoke(QUESTION)) if is_async else llm.invoke(QUESTION))
    assert (verdict.status, len(verdict.peers)) == ("confident", 2)
    assert "a (timed out)" in verdict.notes[-1].message


@pytest.mark.slow
def test_a_late_peer_leaves_the_samples_their_time(server, others, model, peers):
    server.samples = ["Paris", "Lyon"]
    others.hook = lambda seen: others.released.wait() and DROP
    verdict = rds(
        guard(model, Policy(peers=peers, early_stop=True, timeout=TIMEOUT)).invoke(QUESTION)
    )
    assert (verdict["status"], verdict["n"]) == ("uncertain", 10)


def test_a_schema_from_anthropics_own_format_reaches_another_provider(server, others):
    server.answer = others.answer = '{"name": "Paris"}'
    llm = guard(anthropic(server), Policy(n=2, peers=[chat(others)]))
    raw = llm.with_structured_output(City, method="json_schema", include_raw=True).invoke(QUESTION)
    assert verdict_of(raw["raw"]).peers[0].agreement == 1


@pytest.mark.parametrize("own", ["openai", "anthropic"])
@pytest.mark.parametrize("peer", ["openai", "azure", "anthropic"])
def test_an_agents_tools_and_schema_reach_a_peer_together(server, others, own, peer):
    server.answer = others.answer = '{"name": "Paris"}'
    middleware = RDSMiddleware(Policy(n=2, peers=[PROVIDERS[peer][0](others)]))
    options = {"response_format": ProviderStrategy(City), "middleware": [middleware]}
    result = create_agent(PROVIDERS[own][0](server), [weather], **options).invoke(
        {"messages": MESSAGES}
    )
    assert verdict_of(result).peers[0].agreement == 1
    assert all(
        name in json.dumps(others.seen[0].body) for name in ("weather", '"required": ["name"]')
    )


def test_a_peer_gets_the_calls_whole_context_or_is_left_out(server, others):
    model = chat(server, use_responses_api=True)
    policy = Policy(n=2, peers=[chat(server, model="a"), chat(others, model="b")])
    reply = guard(model, policy).invoke(
        QUESTION, previous_response_id="r1", instructions="Be brief."
    )
    (body,) = [seen.body for seen in server.seen if seen.body["model"] == "a"]
    assert (body["previous_response_id"], "Be brief." in str(body["input"])) == ("r1", True)
    assert "b (the earlier turns are stored" in verdict_of(reply).notes[-1].message
    client = wrap_openai(client_of(server), Policy(n=2, peers=[Peer("b", client_of(others))]))
    client.responses.create(model="small", input=QUESTION, previous_response_id="r1")
    assert others.seen == []
    guard(chat(server, stop=["END"]), policy).invoke(QUESTION)
    assert others.seen[0].body["stop"] == ["END"]


def test_losing_peers_under_a_calibration(server, others, model, peers):
    server.gives_logprobs = False
    records = [
        row | {"peer_samples": row["samples"][:3], "peer_models": [*"abc"]}
        for row in simulated_records(200)
    ]
    llm = guard(model, calibrate(records, max_error=0.1, policy=Policy(n=6, peers=peers)))
    assert verdict_of(llm.invoke(QUESTION)).p_correct > 0.9
    others.hook = fails("a", Fail(401))
    verdict = verdict_of(llm.invoke(QUESTION))
    assert (verdict.status, verdict.p_correct) == ("confident", None)
    others.hook = lambda seen: Fail(401)
    verdict = verdict_of(llm.invoke(QUESTION))
    assert (verdict.status, verdict.peers, verdict.notes[0].code) == ("unscored", None, "no_peers")
    verdict = verdict_of(guard(model, Policy(peers=peers)).invoke(QUESTION))
    assert (verdict.status, verdict.peers) == ("confident", None)
    assert "3 of 3 peers were lost" in verdict.notes[-1].message


def test_each_peer_has_its_own_concurrency_limit(server, others, strong, model):
    others.delay, both = 0.02, threading.Barrier(2, timeout=20)
    others.hook = strong.hook = lambda seen: both.wait() and None
    policy = Policy(n=2, peers=[chat(others), chat(strong)], max_concurrency=1)
    replies = guard(model, policy).batch([QUESTION] * 4)
    assert {len(verdict_of(reply).peers) for reply in replies} == {2}
    assert (server.most_at_once, others.most_at_once, strong.most_at_once) == (1, 1, 1)


@pytest.mark.takes_n
@pytest.mark.slow
def test_a_peer_that_waits_for_its_rate_limiter_too_long_sends_nothing(others, model):
    peer = chat(others, rate_limiter=InMemoryRateLimiter(requests_per_second=0.001))
    verdict = rds(guard(model, Policy(peers=[peer], timeout=TIMEOUT)).invoke(QUESTION))
    assert (codes(verdict), others.seen) == ({"peers_lost"}, [])


@pytest.mark.takes_n
def test_a_peer_keeps_its_bindings_and_fallbacks_and_loses_its_guard(others, model, peers):
    others.hook = fails("a", Fail(401))
    wrapped = [peers[0].with_fallbacks([peers[1]]), guard(peers[2]).bind(max_tokens=9)]
    verdict = verdict_of(guard(model, Policy(peers=wrapped)).invoke(QUESTION))
    assert [peer.model for peer in verdict.peers] == ["a", "c"]
    assert verdict.notes[0].message == "b replied in place of a."
    bodies = {seen.body["model"]: seen.body for seen in others.seen}
    assert (len(others.seen), bodies["c"]["max_completion_tokens"]) == (3, 9)


def test_a_skipped_call_asks_no_peer(others, model, peers):
    verdict = rds(guard(model, Policy(peers=peers)).invoke("Write a haiku about rain."))
    assert (verdict["usage"]["requests"], others.seen) == (0, [])


def test_early_stopping_asks_the_peers_once_and_needs_fewer_samples(server, others, model, peers):
    server.samples = ["Paris", "Lyon"]
    assert rds(guard(model, Policy(early_stop=True)).invoke(QUESTION))["n"] == 10
    assert rds(guard(model, Policy(early_stop=True, peers=peers)).invoke(QUESTION))["n"] == 2
    assert len(others.seen) == 3


def test_a_peers_text_reaches_no_stream(server, others, model, peers):
    others.answer = "Marseille"

    async def events():
        llm = guard(model, Policy(peers=peers, on_uncertain="abstain"))
        return [event async for event in llm.astream_events(QUESTION)]

    assert "Marseille" not in str(asyncio.run(events()))
    chunks = [*guard(model, Policy(peers=peers)).stream(QUESTION)]
    assert ("".join(c.text for c in chunks), rds(chunks[-1])["status"]) == ("Paris", "uncertain")


def test_the_callback_asks_peers_too(others, model, peers):
    others.answer = "Lyon"
    handler = RDSCallbackHandler(model, Policy(peers=peers))
    (ChatPromptTemplate.from_template("{q}") | model).invoke(
        {"q": QUESTION}, {"callbacks": [handler]}
    )
    assert [verdict.status for verdict in handler.verdicts] == ["uncertain"]


def test_a_reroute_to_a_peer_pays_once(server, others, model, peers):
    server.answer = "Lyon"
    llm = guard(model, Policy(peers=peers, on_uncertain=peers[1]))
    reply = llm.invoke(QUESTION)
    assert (reply.text, reply.response_metadata["model_name"]) == ("Paris", "b")
    assert (rds(reply)["action"], len(others.seen)) == ("reroute", 3)
    server.answer, others.answer = '{"name": "Lyon"}', '{"name": "Paris"}'
    assert llm.with_structured_output(City).invoke(QUESTION) == City(name="Paris")
    assert len(others.seen) == 6


def test_a_reroute_is_sent_if_the_peer_failed_or_is_guarded(server, others, model, peers):
    server.answer = "Lyon"
    strong = guard(peers[0])
    reply = guard(model, Policy(peers=[strong], on_uncertain=strong)).invoke(QUESTION)
    assert verdict_of(reply).rerouted.status == "confident"
    server.disagree()
    failures = iter([Fail(401)])
    others.hook = lambda seen: next(failures, None)
    assert (
        guard(model, Policy(peers=peers[:1], on_uncertain=peers[0])).invoke(QUESTION).text
        == "Paris"
    )


def test_peers_that_cannot_work_are_refused_at_once(server, model):
    chain = ChatPromptTemplate.from_template("{q}") | model
    for peer, message in [
        ("gpt-4.1", "for an SDK client"),
        (Peer("gpt-4.1"), "for an SDK client"),
        (chain, "not a model"),
        (model.bind_tools([{"type": "web_search"}]), "server-side tools"),
    ]:
        for build in (guard, RDSCallbackHandler, lambda _, policy: RDSMiddleware(policy)):
            with pytest.raises(ConfigurationError, match=message):
                build(model, Policy(peers=[peer]))
    for peer in (model, Peer("a", client_of(server, AsyncOpenAI))):
        with pytest.raises(ConfigurationError, match="a peer is a model's name"):
            wrap_openai(client_of(server), Policy(peers=[peer]))
    for given in ("gpt-4.1", model, [""], [None], ["a"] * 17):
        with pytest.raises(ConfigurationError, match="Use a list of up to 16"):
            Policy(peers=given)


def test_a_model_with_no_name_goes_by_its_class(model):
    policy = Policy(peers=[FakeListChatModel(responses=["Lyon"])])
    assert verdict_of(guard(model, policy).invoke(QUESTION)).peers[0].model == "FakeListChatModel"


class TestOpenAI:
    def test_a_name_is_asked_on_the_same_client_and_a_peer_on_its_own(self, server, others):
        others.answer = "Lyon"
        policy = Policy(peers=["a", Peer("b", client_of(others))])
        extras = {"extra_headers": {"x-token": "secret"}, "extra_body": {"provider": "private"}}
        reply = ask(
            wrap_openai(client_of(server), policy), max_tokens=9, logit_bias={"1": 5}, **extras
        )
        assert [peer["agreement"] for peer in reply.rds["peers"]] == [1, 0]
        (same,), (other,) = [seen for seen in server.seen if seen.body["model"] == "a"], others.seen
        assert other.body == {"model": "b", "messages": MESSAGES, "max_tokens": 9, "store": False}
        assert same.body == other.body | {"model": "a", "provider": "private"}
        assert ("x-token" in same.headers, "x-token" in other.headers) == (True, False)

    @pytest.mark.takes_n
    def test_a_peer_that_refuses_the_settings_is_asked_without_from_then_on(self, server):
        server.hook = lambda s: (
            Fail(400) if s.body["model"] == "a" and "max_tokens" in s.body else None
        )
        client = wrap_openai(client_of(server), Policy(peers=["a", "b"]))
        verdicts = [ask(client, max_tokens=9).rds for _ in range(2)]
        assert [each["usage"]["by_model"]["a"]["requests"] for each in verdicts] == [2, 1]
        assert codes(verdicts[1]) == {"settings_refused"}
        assert all("max_tokens" in seen.body for seen in server.seen if seen.body["model"] != "a")

    @pytest.mark.parametrize("refused", ["temperature", "max_tokens"])
    def test_a_reply_that_is_served_keeps_the_callers_limits(self, server, others, refused):
        server.answer, client = "Lyon", client_of(others)
        others.hook = lambda seen: Fail(400) if refused in seen.body else None
        policy = Policy(peers=[Peer("a", client)], on_uncertain=Reroute("a", client))
        with pytest.raises(BadRequestError) if refused == "max_tokens" else nullcontext():
            ask(wrap_openai(client_of(server), policy), temperature=0, max_tokens=9)
        assert others.seen[-1].body["max_tokens"] == 9

    def test_usage_that_is_no_number_counts_as_none(self, server):
        server.rewrite = lambda reply: reply | {"usage": {"prompt_tokens": "3"}}
        verdict = ask(wrap_openai(client_of(server), Policy(peers=["a"]))).rds
        assert (verdict["status"], verdict["usage"]["input_tokens"]) == ("confident", 0)

    def test_async_streams_and_responses(self, server, others):
        others.answer = "Lyon"

        async def main():
            policy = Policy(peers=[Peer("a", client_of(others, AsyncOpenAI))])
            client = wrap_openai(client_of(server, AsyncOpenAI), policy)
            chunks = [chunk async for chunk in await ask(client, stream=True)]
            return chunks[-1], await client.responses.create(model="small", input=QUESTION)

        assert [reply.rds["status"] for reply in asyncio.run(main())] == ["uncertain"] * 2
        assert "stream" not in others.seen[0].body
        assert others.seen[1].body == {"model": "a", "input": QUESTION, "store": False}

    def test_tools_and_schemas_go_to_the_peer(self, server):
        server.answer = lambda seen: Call("weather", {"city": seen.body["model"]})
        client = wrap_openai(client_of(server), Policy(peers=["a"]))
        tools = [{"type": "function", "function": {"name": weather.name}}]
        assert ask(client, tools=tools).rds["status"] == "uncertain"
        server.answer = lambda seen: '{"name": "Paris"}' if "response_format" in seen.body else "No"
        reply = client.chat.completions.parse(
            model="small", messages=MESSAGES, response_format=City
        )
        assert reply.rds["uncertainty"] == 0

    def test_a_reroute_to_a_peer_pays_once(self, server):
        server.answer = lambda seen: json.dumps({"name": seen.body["model"]})
        policy = Policy(peers=["a", "b"], on_uncertain=Reroute("b"))
        client = wrap_openai(client_of(server), policy)
        reply = client.chat.completions.parse(
            model="small", messages=MESSAGES, response_format=City
        )
        assert (reply.choices[0].message.parsed, reply.model) == (City(name="b"), "b")
        assert client.responses.create(model="small", input=QUESTION).output_text == '{"name": "b"}'
        to_b = [seen.body for seen in server.seen if seen.body["model"] == "b"]
        assert len(to_b) == 2
        assert "store" not in to_b[1]  # The next turn may continue from this reply.

    def test_a_guarded_client_is_asked_once_as_a_peer_and_is_guarded_as_a_reroute(
        self, server, others
    ):
        server.answer, strong = "Lyon", wrap_openai(client_of(others))
        policy = Policy(peers=[Peer("a", strong)])
        ask(wrap_openai(client_of(server), policy))
        assert len(others.seen) == 1
        cascade = replace(policy, on_uncertain=Reroute("a", strong))
        assert ask(wrap_openai(client_of(server), cascade)).rds["rerouted"]["status"] == "confident"

    def test_on_azure_a_peer_is_a_deployment(self, server):
        azure = AzureOpenAI(
            azure_endpoint=server.root, azure_deployment="small", api_key="k", api_version="v"
        )
        ask(wrap_openai(azure, Policy(peers=["large"])))
        assert sum("/deployments/large/" in seen.path for seen in server.seen) == 1
