import inspect

import openai
import pytest
from openai import AsyncAzureOpenAI, AsyncOpenAI, AzureOpenAI, OpenAI
from openai.types.chat import ChatCompletion
from openai.types.responses import Response

from rds_guard import (
    ConfigurationError,
    Policy,
    Reroute,
    UncertainAnswerError,
    UnsupportedError,
    wrap_openai,
)
from tests.helpers import ABSTAIN, ABSTENTION, QUESTION, City, codes, eventually
from tests.stand_in import Call, Fail, Say

MESSAGES = [{"role": "user", "content": QUESTION}]
CHAT = {"model": "small", "messages": MESSAGES}

each_client = pytest.mark.parametrize("kind", [OpenAI, AsyncOpenAI, AzureOpenAI, AsyncAzureOpenAI])
sync_and_async = pytest.mark.parametrize("kind", [OpenAI, AsyncOpenAI])
each_api = pytest.mark.parametrize("api", ["chat", "responses"])


def connect(server, kind=OpenAI):
    if "Azure" in kind.__name__:
        return kind(azure_endpoint=server.root, api_key="k", api_version="v")
    return kind(base_url=server.url, api_key="k")


async def ask(client, api, verb="create", **options):
    resource = client.chat.completions if api == "chat" else client.responses
    given = {"messages": iter(MESSAGES)} if api == "chat" else {"input": QUESTION}
    reply = getattr(resource, verb)(model="small", **given, **options)
    return await reply if inspect.isawaitable(reply) else reply


async def drain(stream):
    return [event async for event in stream] if hasattr(stream, "__aiter__") else list(stream)


def text(reply):
    return reply.choices[0].message.content if hasattr(reply, "choices") else reply.output_text


def streamed_text(events):
    if hasattr(events[0], "choices"):
        return "".join(choice.delta.content or "" for event in events for choice in event.choices)
    return "".join(event.delta for event in events if event.type == "response.output_text.delta")


@each_client
@each_api
async def test_it_passes_and_abstains(server, kind, api):
    original = connect(server, kind)
    client = wrap_openai(original, ABSTAIN).with_options(timeout=30)
    assert type(client) is kind
    options = {"temperature": 0, "top_p": 0.01, "extra_body": {"temperature": 0, "seed": 1}}
    reply = await ask(client, api, **options)
    assert type(reply) is (ChatCompletion if api == "chat" else Response)
    assert (text(reply), reply.rds["weighted"], reply.rds["n"]) == ("Paris", True, 10)
    assert not hasattr(await ask(original, api, **options), "rds")
    guarded, bare = (seen.body for seen in server.seen if not seen.is_sample)
    assert guarded == bare
    server.disagree()
    reply = await ask(client, api, **options)
    assert (text(reply), reply.rds["action"]) == (ABSTENTION, "abstain")
    assert "Lyon" not in reply.to_json()


@sync_and_async
@each_api
@pytest.mark.parametrize(
    ("policy", "sure", "said"),
    [
        (None, False, "Lyon"),
        (ABSTAIN, True, "Paris"),
        (ABSTAIN, False, ABSTENTION),
        (Policy(select="central"), False, "Nice"),
    ],
)
async def test_streams(server, kind, api, policy, sure, said):
    if not sure:
        server.answer, server.samples = "Lyon", ["Nice"]
    stream = await ask(wrap_openai(connect(server, kind), policy), api, stream=True)
    assert isinstance(stream, openai.Stream | openai.AsyncStream)
    assert stream.rds is None
    events = await drain(stream)
    assert (streamed_text(events), events[-1].rds, stream.rds["n"]) == (said, stream.rds, 10)
    assert said == "Lyon" or "Lyon" not in str(events)


@each_api
async def test_annotate_streams_at_once_and_closing_cancels_the_samples(server, api):
    server.hook = lambda seen: server.released.wait() and None if seen.is_sample else None
    client = wrap_openai(connect(server), Policy(without=["n"], max_concurrency=2))
    with await ask(client, api, stream=True) as stream:
        assert streamed_text([next(stream) for _ in range(2 if api == "chat" else 4)]) == "Paris"
        eventually(lambda: len(server.sample_requests) == 2)
    server.released.set()
    await ask(client, api)
    assert len(server.sample_requests) == 12


@sync_and_async
@each_api
async def test_parse(server, kind, api):
    server.answer = '{"name": "Paris"}'
    server.samples = [server.answer] * 4 + [Say('{"na', "length")]
    client = wrap_openai(connect(server, kind), ABSTAIN)
    schema = {"response_format" if api == "chat" else "text_format": City}
    reply = await ask(client, api, "parse", **schema)
    parsed = reply.choices[0].message.parsed if api == "chat" else reply.output_parsed
    assert (parsed, reply.rds["n"]) == (City(name="Paris"), 8)
    server.samples = ['{"name": "Nice"}']
    with pytest.raises(UncertainAnswerError):
        await ask(client, api, "parse", **schema)


@each_api
@pytest.mark.parametrize("stream", [False, True])
async def test_tool_calls_are_compared(server, api, stream):
    server.answer = Call("pay", {"to": "ann", "sum": 5})
    client = wrap_openai(connect(server), ABSTAIN)
    for sample, status in (
        ({"sum": 5, "to": "ann"}, "confident"),
        ({"sum": 6, "to": "ann"}, "uncertain"),
    ):
        server.samples = [Call("pay", sample)]
        reply = await ask(client, api, stream=stream)
        shown = str(await drain(reply)) if stream else reply.to_json()
        assert (reply.rds["status"], "pay" in shown) == (status, status == "confident")


@sync_and_async
@each_api
async def test_a_reroute_and_a_cascade(server, strong, kind, api):
    server.disagree()
    server.answer = lambda seen: (
        Call("pay", {"sum": 5}) if seen.body["model"] == "large" else "Lyon"
    )
    client = wrap_openai(connect(server, kind), Policy(on_uncertain=Reroute("large")))
    assert '{"sum": 5}' in str(await drain(await ask(client, api, stream=True)))
    target = Reroute("large", wrap_openai(connect(strong, kind)))
    reply = await ask(wrap_openai(connect(server, kind), Policy(on_uncertain=target)), api)
    assert (text(reply), reply.rds["status"], reply.rds["rerouted"]["status"]) == (
        "Canberra",
        "uncertain",
        "confident",
    )


async def test_the_users_function_gets_the_sdks_objects(server):
    server.disagree()
    policy = Policy(on_uncertain=lambda verdict, reply, messages: f"{text(reply)} {len(messages)}")
    assert text(await ask(wrap_openai(connect(server), policy), "chat")) == "Lyon 1"


async def test_what_it_learns_is_for_one_model_and_covers_all_that_it_adds(server):
    server.hook = lambda seen: (
        Fail(400) if "store" in seen.body and seen.body["model"] == "small" else None
    )
    client = wrap_openai(connect(server))
    assert codes((await ask(client, "responses")).rds) == {"store_refused"}
    assert client.responses.create(model="large", input=QUESTION).rds["notes"] == []


@pytest.mark.takes_n
async def test_retries_do_not_multiply_and_samples_are_not_taken_for_repeats(server):
    server.hook = lambda seen: Fail(503) if seen.is_sample else None
    await ask(wrap_openai(connect(server)), "chat", extra_headers={"Idempotency-Key": "1"})
    assert ["idempotency-key" in seen.headers for seen in server.sample_requests] == [False] * 3


@pytest.mark.parametrize(
    "call",
    [
        lambda client: client.chat.completions.create(**CHAT, n=2),
        lambda client: client.chat.completions.create(**CHAT, extra_body={"n": 2}),
        lambda client: client.responses.create(model="m", input="x", background=True),
        lambda client: client.post("/chat/completions", body=CHAT, cast_to=object),
    ],
)
def test_no_other_way_slips_past(server, call):
    with pytest.raises(UnsupportedError):
        call(wrap_openai(connect(server)).copy())
    assert not server.seen


def test_other_resources_pass_through(server):
    client = wrap_openai(connect(server))
    assert client.models.list().data[0].id == "small"
    assert client.completions.create(model="small", prompt="Hm").choices[0].text == "Paris"
    assert len(server.seen) == 1


def test_what_cannot_work_is_refused_when_wrapping(server, model):
    client = connect(server)
    mixed = Policy(on_uncertain=Reroute("large", connect(server, AsyncOpenAI)))
    for arguments in (
        [model],
        [wrap_openai(client)],
        [client, Policy(on_uncertain=model)],
        [client, mixed],
    ):
        with pytest.raises(ConfigurationError):
            wrap_openai(*arguments)
