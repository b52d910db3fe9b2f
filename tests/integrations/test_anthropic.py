"""`wrap_anthropic`, through the real SDK."""

import io
import json
from functools import partial

import anthropic
import pytest
from anthropic import Anthropic, AsyncAnthropic, beta_tool
from hypothesis import given
from hypothesis import strategies as st
from openai import OpenAI

from rds_guard import (
    ConfigurationError,
    Peer,
    Policy,
    Reroute,
    UncertainAnswerError,
    UnsupportedError,
    Usage,
    collect_verdicts,
    guard,
    probe,
    record,
    score,
    verdict_of,
    wrap_anthropic,
    wrap_openai,
)
from rds_guard.integrations.wire.message_events import accumulate, of_message
from tests.engine.test_judge import ANSWER, REWORDED, WHY, ruling
from tests.helpers import ABSTAIN, ABSTENTION, QUESTION, City, claude, codes, message
from tests.stand_in import LONG, Call, Fail, PromptCache, Say

THINKING = {"thinking": {"type": "adaptive"}}
WEATHER = {"name": "weather", "input_schema": {"properties": {"city": {"type": "string"}}}}
CITATION = {"type": "char_location", "cited_text": "Paris", "document_index": 0}
DOCUMENT = {"type": "document", "source": {"type": "text", "data": "The shop opens at 9 am."}}
CLIENTS = {
    "Anthropic": {"api_key": "k"},
    "AnthropicBedrock": {"aws_region": "r", "aws_access_key": "k", "aws_secret_key": "k"},
    "AnthropicVertex": {"region": "r", "project_id": "p", "access_token": "k"},
}


def text_of(reply):
    return "".join(block.text for block in reply.content if block.type == "text")


def streamed(messages, /, **request):
    with messages.stream(**message(**request)) as stream:
        words = "".join(stream.text_stream)
        reply = stream.get_final_message()
    assert (words, verdict_of(stream)) == (text_of(reply), verdict_of(reply))
    return reply


def created(messages, /, **request):
    return messages.create(**message(**request))


each_way = pytest.mark.parametrize("way", [created, streamed])


@pytest.mark.parametrize("name", CLIENTS)
@pytest.mark.parametrize("is_beta", [False, True])
@pytest.mark.parametrize(("text", "status"), [("Paris", "confident"), (ABSTENTION, "uncertain")])
async def test_each_client_passes_and_abstains(server, name, is_beta, text, status):
    if status == "uncertain":
        server.disagree()
    kinds = getattr(anthropic, name), getattr(anthropic, f"Async{name}")
    bare = [kind(base_url=server.root, **CLIENTS[name]) for kind in kinds]
    clients = [wrap_anthropic(each, ABSTAIN).with_options(timeout=20) for each in bare]
    sync, other = (each.beta.messages if is_beta else each.messages for each in clients)
    replies = [created(sync), streamed(sync), await created(other)]
    async with other.stream(**message()) as stream:
        replies.append(await stream.get_final_message())
    assert {(text_of(r), verdict_of(r).status, verdict_of(r).n) for r in replies} == {
        (text, status, 10)
    }
    assert (*map(type, clients),) == kinds
    assert verdict_of(created(bare[0].messages)) is None


def test_the_users_request_is_the_bare_clients_own(server):
    def request():
        image = {"type": "base64", "media_type": "image/png", "data": io.BytesIO(b"png")}
        asked = [{"type": "image", "source": image}, {"type": "text", "text": QUESTION}]
        turns = [
            *message()["messages"],
            earlier.to_param(),
            {"role": "user", "content": iter(asked)},
        ]
        return message(messages=iter(turns), extra_body={"top_k": 1}, **THINKING)

    bare = Anthropic(base_url=server.root, api_key="sk-secret")
    earlier = created(bare.messages, **THINKING)
    bare.messages.create(**request())
    assert verdict_of(claude(server).messages.create(**request())).usage == Usage(10, 70, 30)
    _, own, answer = (seen for seen in server.seen if not seen.is_sample)
    assert (answer.body, answer.headers) == (own.body, own.headers)
    assert [seen.body for seen in server.sample_requests] == [
        own.body | {"temperature": 1, "top_k": 40}
    ] * 10


@each_way
def test_an_abstention_has_no_thinking_and_can_be_sent_back(server, way):
    server.disagree()
    client = claude(server, ABSTAIN)
    reply = way(client.messages, **THINKING)
    assert ([block.type for block in reply.content], reply.stop_reason) == (["text"], "end_turn")
    assert "Lyon" not in reply.model_dump_json(warnings=False)
    turns = [*message()["messages"], reply.to_param(), {"role": "user", "content": "Guess."}]
    way(client.messages, messages=turns, **THINKING)
    assert server.seen[-1].body["messages"][1]["content"][0]["text"] == ABSTENTION


@each_way
def test_a_central_sample_keeps_its_thinking_citations_and_calls(server, way):
    server.answer = Call("weather", {"city": "Lyon"})
    server.samples = Say(
        "One moment.", calls=[Call("weather", {"city": "Paris"})], citations=[CITATION]
    )
    reply = way(claude(server, Policy(select="central")).messages, tools=[WEATHER], **THINKING)
    thought, words, call = reply.content
    assert (thought.signature[:3], words.citations[0].cited_text) == ("sig", "Paris")
    assert (call.input, reply.stop_reason) == ({"city": "Paris"}, "tool_use")


@each_way
@pytest.mark.parametrize(
    ("action", "ending"),
    [
        ("annotate", "Its twin town is Lima."),
        ("trim", "Cut."),
        ("warn", "Its twin town is Lima."),
        (Reroute("large"), "Canberra"),
        (lambda verdict, reply, messages: f"Ask: {messages[0]['content']}", QUESTION),
    ],
)
def test_each_action(server, way, action, ending):
    story = "Paris is the capital of France. It lies on the Seine, and has many museums."
    server.samples = f"{story} Its twin town is Rome."
    server.answer = lambda seen: (
        "Canberra" if seen.body["model"] == "large" else f"{story} Its twin town is Lima."
    )
    reply = way(claude(server, Policy(on_uncertain=action, notice="Cut.")).messages, **THINKING)
    assert ending in text_of(reply)[-len(ending) - 2 :]
    assert ("Cut." in text_of(reply)) == (action in ("trim", "warn"))
    assert ("Lima" in reply.model_dump_json(warnings=False)) == (action in ("annotate", "warn"))


@pytest.mark.parametrize("is_beta", [False, True])
def test_structured_output(server, is_beta):
    client = claude(server, ABSTAIN)
    messages, server.answer = (
        client.beta.messages if is_beta else client.messages,
        '{"name": "Paris"}',
    )
    ways = (lambda **more: messages.parse(**message(**more))), partial(streamed, messages)
    for way in ways:
        reply = way(output_format=City)
        assert (reply.parsed_output, verdict_of(reply).kind) == (City(name="Paris"), "json")
    server.samples = '{"name": "Nice"}'
    for way in ways:
        with pytest.raises(UncertainAnswerError):
            way(output_format=City)
    with pytest.raises(UncertainAnswerError):
        client.beta.messages.tool_runner(**message(), tools=[], output_format=City).until_done()
    schema = {"format": {"type": "json_schema", "schema": City.model_json_schema()}}
    assert created(messages, output_config=schema).stop_reason == "refusal"


def test_documents_and_tool_results_are_passages(server):
    client, asked = claude(server, Policy(grounded=True, n=0)), "When does the shop open?"
    call = {"type": "tool_use", "id": "1", "name": "hours", "input": {}}
    result = {"type": "tool_result", "tool_use_id": "1", "content": DOCUMENT["source"]["data"]}
    conversations = (
        [("user", [DOCUMENT, {"type": "text", "text": asked}])],
        [("user", asked), ("assistant", [call]), ("user", [result])],
    )
    for turns in conversations:
        for server.answer, status in (
            ("It opens at 9 am.", "confident"),
            ("It opens at 7 am.", "uncertain"),
        ):
            messages = [{"role": role, "content": content} for role, content in turns]
            assert verdict_of(created(client.messages, messages=messages)).status == status


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize(("other", "ran"), [("Paris", ["Paris"]), ("Nice", [])])
def test_the_tool_runner_runs_only_a_sure_call(server, stream, other, ran):
    cities = []

    @beta_tool
    def book(city: str) -> str:
        """Book a hotel."""
        cities.append(city)
        return "Booked in Paris."

    def saying(city):
        return lambda seen: (
            "Booked in Paris." if "tool_result" in str(seen.body) else Call("book", {"city": city})
        )

    server.answer, server.samples = saying("Paris"), saying(other)
    runner = claude(server, ABSTAIN).beta.messages.tool_runner(
        **message(), tools=[book], stream=stream
    )
    last = runner.until_done()
    assert (cities, text_of(last)) == (ran, "Booked in Paris." if ran else ABSTENTION)
    assert verdict_of(last).n == 10


@each_way
def test_a_paused_turn_goes_back_unchanged_and_no_server_tool_runs_again(server, way):
    used = {"type": "server_tool_use", "id": "1", "name": "web_search", "input": {}}
    server.answer = Say("Searching.", "pause_turn", blocks=[used])
    for tool in ("web_search_20250305", "code_execution_20250825"):
        reply = way(claude(server, ABSTAIN).messages, tools=[{"type": tool, "name": "a"}])
        assert ([block.type for block in reply.content], reply.stop_reason) == (
            ["server_tool_use", "text"],
            "pause_turn",
        )
        assert (verdict_of(reply).status, codes(reply.rds)) == ("unscored", {"side_effects"})
    assert len(server.seen) == 2


def test_no_tool_is_removed_from_beside_signed_thinking(server):
    tools = [{"type": "web_search_20250305", "name": "web_search"}, WEATHER]
    messages = claude(server).messages
    assert created(messages, tools=tools, **THINKING).rds["status"] == "confident"
    sent = [(seen.body["tools"], seen.body["tool_choice"]) for seen in server.sample_requests]
    assert sent == [(tools, {"type": "none"})] * 10
    server.answer = Call("weather", {"city": "Paris"})
    assert codes(created(messages, tools=tools, **THINKING).rds) == {"side_effects"}
    assert created(messages, tools=tools).rds["status"] == "confident"


def test_a_warning_is_not_added_to_prefilled_json(server):
    server.answer, server.samples = '"city": "Lyon"}', '"city": "Nice"}'
    turns = [*message()["messages"], {"role": "assistant", "content": "{"}]
    reply = created(claude(server, Policy(on_uncertain="warn")).messages, messages=turns)
    assert (text_of(reply), reply.rds["status"]) == (server.answer, "uncertain")


@pytest.mark.parametrize(
    "call",
    [
        lambda c: c.messages.batches.create(requests=[]),
        lambda c: c.beta.messages.batches.create(requests=[]),
        lambda c: c.beta.messages.thread(**message()),
        lambda c: c.beta.messages.create(**message(), thread={"type": "create"}),
        lambda c: c.beta.sessions.events.send("1", events=[]),
        lambda c: [*c.beta.sessions.events.list("1")],
        lambda c: c.post("/v1/messages", cast_to=object, body=message()),
        lambda c: c.post("/v1/complete", cast_to=object, body={}),
    ],
)
def test_any_other_way_to_an_answer_is_refused(server, call):
    with pytest.raises(UnsupportedError, match="can't be guarded"):
        call(claude(server, ABSTAIN).with_options(timeout=5))
    assert not server.seen


def test_what_gives_no_answer_goes_through(server):
    client = claude(server, ABSTAIN)
    assert client.messages.count_tokens(model="small", messages=[]).input_tokens == 7
    server.answer = Say("", "length")
    assert codes(created(client.messages, max_tokens=0).rds) == {"skipped"}
    assert len(server.seen) == 1


def test_middleware_sees_messages(server):
    def noting(request, call_next):
        seen.append(type((response := call_next(request)).parse()))
        return response

    seen = []
    assert verdict_of(created(claude(server).with_middleware(noting).messages)).n == 10
    assert seen == [anthropic.types.Message] * 11


def test_an_overload_inside_a_stream_is_raised_and_not_hidden(server):
    error = {"type": "error", "error": {"type": "overloaded_error", "message": "Busy"}}
    failure = f"event: error\ndata: {json.dumps(error)}\n\n"
    server.rewrite = lambda reply: (
        reply.split("event: message_delta")[0] + failure if isinstance(reply, str) else reply
    )
    with pytest.raises(anthropic.APIStatusError, match="overloaded_error"):
        streamed(claude(server, ABSTAIN).messages)


def test_a_model_that_refuses_the_temperature_is_sampled_without(server):
    server.hook = lambda seen: Fail(400) if "temperature" in seen.body else None
    reply = created(claude(server).messages)
    assert (reply.rds["n"], codes(reply.rds)) == (10, {"temperature_refused"})


@pytest.mark.parametrize("name", CLIENTS)
def test_samples_read_the_prompt_cache_and_are_reused(server, name):
    server.cache = PromptCache()
    bare = getattr(anthropic, name)(base_url=server.root, **CLIENTS[name])
    client = wrap_anthropic(bare, Policy(reuse=60))
    first, again = (
        verdict_of(way(client.messages, system=LONG, model="claude")) for way in (created, streamed)
    )
    assert (first.usage, again.usage) == (Usage(10, 50_000, 30, None, 45_000, 5000), Usage())
    assert all(seen.is_marked == seen.is_sample for seen in server.seen)


def test_peers_the_judge_and_the_log(server, strong):
    server.answer, server.samples, strong.answer = ANSWER, REWORDED, ruling("agrees")
    judge, records = Peer("judge", Anthropic(base_url=strong.root, api_key="other")), []
    policy = Policy(peers=[Peer("b")], judge=judge, log=records.append)
    given = {
        "system": "Be brief.",
        "output_config": {"effort": "high"},
        "metadata": {"user_id": "u"},
    }
    verdict = verdict_of(
        created(claude(server, policy).messages, question=WHY, **given, **THINKING)
    )
    assert (verdict.status, [*verdict.usage.by_model]) == ("confident", ["small", "b", "judge"])
    (peer,) = (seen.body for seen in server.seen if seen.body["model"] == "b")
    assert peer.keys() == {"model", "messages", "system", "max_tokens", "metadata"}
    assert strong.seen[0].body.keys() == {
        "model",
        "messages",
        "system",
        "max_tokens",
        "output_config",
    }
    assert (records[0]["user"], records[0]["messages"][0]["content"]) == ("u", "Be brief.")
    assert score(REWORDED * 2, answer=ANSWER, question=WHY, judge=judge).judged == 2


def test_record_and_probe(server, tmp_path):
    server.samples, bare = [*"abcdefghijklm"], Anthropic(base_url=server.root, api_key="k")
    assert probe(bare, model="small").varies
    record(
        [QUESTION], bare, path := tmp_path / "r.jsonl", model="small", settings={"system": "Hi."}
    )
    row = json.loads(path.read_text())
    assert (row["answer"], len(row["samples"]), row["model"]) == ("Paris", 10, "small")


def test_the_wrong_wrapper_names_the_right_one(server):
    bare, other = Anthropic(api_key="k"), OpenAI(api_key="k")
    for wrap, client, right in (
        (guard, bare, "anthropic"),
        (wrap_openai, bare, "anthropic"),
        (wrap_anthropic, other, "openai"),
    ):
        with pytest.raises(UnsupportedError, match=rf"use wrap_{right}\(\)"):
            wrap(client)
    with pytest.raises(UnsupportedError, match="already guarded"):
        wrap_anthropic(claude(server))
    for client in (other, AsyncAnthropic(api_key="k")):
        with pytest.raises(ConfigurationError, match="a sync anthropic one"):
            wrap_anthropic(bare, Policy(peers=[Peer("b", client)]))


def test_a_cascade(server, strong):
    server.disagree()
    server.headers = {"request-id": "own"}
    assert created(claude(server, ABSTAIN).messages)._request_id == "own"
    client = claude(server, Policy(on_uncertain=Reroute("large", claude(strong, ABSTAIN))))
    with collect_verdicts() as verdicts:
        assert text_of(streamed(client.beta.messages)) == "Canberra"
    assert verdicts[-1].rerouted.status == "confident"


_BLOCKS = st.one_of(
    st.fixed_dictionaries(
        {"type": st.just("text"), "text": st.text()},
        optional={"citations": st.just([CITATION] * 2)},
    ),
    st.fixed_dictionaries(
        {"type": st.just("thinking"), "thinking": st.text(), "signature": st.text()}
    ),
    st.fixed_dictionaries(
        {"type": st.just("tool_use"), "input": st.dictionaries(st.text(), st.integers())}
    ),
    st.just({"type": "redacted_thinking", "data": "x"}),
)


@given(st.lists(_BLOCKS, max_size=4))
def test_a_message_survives_its_stream(blocks):
    whole = {
        "content": blocks,
        "stop_reason": "end_turn",
        "stop_sequence": None,
        "usage": {"output_tokens": 1},
    }
    assert accumulate([*of_message(whole)]) == whole
