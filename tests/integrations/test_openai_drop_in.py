"""A wrapped client does all that the bare one does, also under the frameworks built on it."""

import json
from functools import partial, wraps
from unittest.mock import MagicMock

import agents
import instructor
import langsmith
import pydantic_ai
import pytest
from langsmith.wrappers import wrap_openai as traced
from openai import AsyncOpenAI, AzureOpenAI, OpenAI
from pydantic_ai.models.openai import OpenAIChatModel, OpenAIResponsesModel
from pydantic_ai.providers.openai import OpenAIProvider

from rds_guard import (
    ConfigurationError,
    Policy,
    Reroute,
    UnsupportedError,
    collect_verdicts,
    wrap_openai,
)
from tests.helpers import ABSTAIN, ABSTENTION, QUESTION, City
from tests.stand_in import Call

CHAT = {"model": "small", "messages": [{"role": "user", "content": QUESTION}], "temperature": 0}
RESPONSE = {"model": "small", "input": QUESTION, "temperature": 0}
TOOL = {"name": "City", "parameters": City.model_json_schema()}


def bare(server, kind=OpenAI):
    return kind(base_url=server.url, api_key="k")


def naming(city):
    def say(seen):
        if tools := seen.body.get("tools"):
            return Call(tools[0].get("function", tools[0])["name"], {"name": city})
        wants_json = seen.body.get("response_format") or seen.body.get("text")
        return json.dumps({"name": city}) if wants_json else city

    return say


@pytest.fixture(params=[True, False], ids=["sure", "unsure"])
def sure(request, server):
    server.answer, server.samples = naming("Paris"), naming("Paris" if request.param else "Nice")
    return request.param


def test_raw_and_streaming_responses_hold_the_guarded_reply(server, sure):
    client, expected = wrap_openai(bare(server), ABSTAIN), "Paris" if sure else ABSTENTION
    server.headers = {"x-request-id": "7"}
    raw = client.with_raw_response.chat.completions.create(**CHAT)
    assert (raw.parse().choices[0].message.content, raw.request_id) == (expected, "7")
    assert json.loads(raw.text)["rds"] == raw.parse().rds
    with client.responses.with_streaming_response.create(**RESPONSE) as response:
        assert response.json()["output"][0]["content"][0]["text"] == expected
        assert response.parse().rds["n"] == 10
    with client.chat.completions.with_streaming_response.create(**CHAT, stream=True) as response:
        lines = [line for line in response.iter_lines() if line]
    assert (expected in "".join(lines), lines[-1]) == (True, "data: [DONE]")


async def test_so_do_the_async_ones(server, sure):
    client, expected = (
        wrap_openai(bare(server, AsyncOpenAI), ABSTAIN),
        "Paris" if sure else ABSTENTION,
    )
    assert (
        await client.responses.with_raw_response.create(**RESPONSE)
    ).parse().output_text == expected
    streaming = client.with_streaming_response.responses
    async with streaming.create(**RESPONSE) as response:
        assert (await response.parse()).output_text == expected
    async with streaming.create(**RESPONSE, stream=True) as response:
        assert expected in (await response.read()).decode()
    async with client.chat.completions.stream(**CHAT) as stream:
        assert (await stream.get_final_completion()).rds["n"] == 10


def test_the_stream_helpers_end_with_the_verdict(server, sure):
    client = wrap_openai(bare(server), ABSTAIN)
    with client.chat.completions.stream(**CHAT, response_format=City) as stream:
        completion = stream.get_final_completion()
    with client.responses.stream(**RESPONSE, text_format=City) as stream:
        response = stream.get_final_response()
    parsed = [completion.choices[0].message.parsed, response.output_parsed]
    assert parsed == [City(name="Paris") if sure else None] * 2
    assert completion.rds["action"] == response.rds["action"] == ("pass" if sure else "abstain")


@pytest.mark.parametrize("policy", [ABSTAIN, Policy(on_uncertain=lambda *_: ABSTENTION)])
def test_words_are_a_refusal_where_json_or_a_tool_call_is_due(server, policy):
    server.answer, server.samples = naming("Paris"), naming("Nice")
    client = wrap_openai(bare(server), policy)
    tools = {"tools": [{"type": "function", "function": TOOL}]}
    for options, is_due in [
        ({"response_format": {"type": "json_object"}}, True),
        (tools | {"tool_choice": "required"}, True),
        ({"functions": [TOOL], "function_call": {"name": "City"}}, True),
        (tools, False),
    ]:
        message = client.chat.completions.create(**CHAT, **options).choices[0].message
        assert (message.refusal, message.content)[:: 1 if is_due else -1] == (ABSTENTION, None)
    json_mode = {"format": {"type": "json_object"}}
    events = client.responses.create(**RESPONSE, text=json_mode, stream=True)
    assert [e.delta for e in events if e.type == "response.refusal.delta"] == [ABSTENTION]


def test_the_next_turn_goes_on_from_what_the_user_saw(server):
    server.disagree()
    client = wrap_openai(bare(server), ABSTAIN)
    reply = client.responses.create(**RESPONSE, previous_response_id="resp_0")
    for text in ("And Spain's?", "And Italy's?"):
        reply = client.responses.create(**RESPONSE | {"input": text}, previous_response_id=reply.id)
    for seen in server.seen[-11:]:
        assert seen.body["previous_response_id"] == "resp_0"
        said = [QUESTION, ABSTENTION, "And Spain's?", ABSTENTION, "And Italy's?"]
        assert [item["content"] for item in seen.body["input"]] == said
    with pytest.raises(ConfigurationError, match="Send the conversation"):
        client.responses.create(**RESPONSE, previous_response_id=reply.id + "0")


def test_a_central_sample_is_stored_as_the_answer_would_be(server):
    client = wrap_openai(bare(server), Policy(select="central"))
    client.responses.create(**RESPONSE)
    client.responses.create(**RESPONSE, store=False)
    assert [seen.body.get("store") for seen in server.sample_requests] == [None] * 10 + [False] * 10


def test_a_reroute_on_azure_goes_to_the_other_deployment(server):
    server.disagree()
    azure = AzureOpenAI(
        azure_endpoint=server.root, azure_deployment="small", api_key="k", api_version="v"
    )
    client = wrap_openai(azure, Policy(on_uncertain=Reroute("big")))
    client.chat.completions.create(**CHAT)
    assert server.seen[-1].path == "/openai/deployments/big/chat/completions?api-version=v"
    client.responses.create(**RESPONSE)
    assert (server.seen[-1].path, server.seen[-1].body["model"]) == (
        "/openai/responses?api-version=v",
        "big",
    )


class Counting:
    def __init__(self, create, calls):
        self.create, self.calls = create, calls

    def __call__(self, **request):
        self.calls.append(request)
        return self.create(**request)


def decorated(create, calls):
    return wraps(create)(lambda **request: calls.append(request) or create(**request))


def with_partial(create, calls):
    return partial(lambda inner, **request: calls.append(request) or inner(**request), create)


@pytest.mark.parametrize("patch", [Counting, decorated, with_partial])
def test_another_librarys_patch_stays_on_both_clients(server, patch):
    original, calls = bare(server), []
    completions = original.chat.completions
    completions.create = patch(patch(completions.create, calls), calls)
    assert wrap_openai(original).chat.completions.create(**CHAT).rds["n"] == 10
    assert not hasattr(completions.create(**CHAT), "rds")
    assert len(calls) == 4


def test_a_patch_that_would_go_round_the_guard_is_refused(server):
    original = bare(server)
    kept = {"create": original.responses.create}
    original.responses.create = lambda **request: kept["create"](**request)
    with pytest.raises(UnsupportedError, match=r"Call wrap_openai\(\) first"):
        wrap_openai(original)


def test_langsmith_traces_the_guarded_call(server):
    client, tracer = wrap_openai(traced(bare(server))), MagicMock()
    with langsmith.tracing_context(enabled=True, client=tracer):
        assert client.chat.completions.create(**CHAT).rds["n"] == 10
    assert tracer.create_run.call_count == 1


def outcome_of(ask):
    """What the framework returns or raises, and how many guarded calls it made."""
    with collect_verdicts() as verdicts:
        try:
            return ask(), len(verdicts)
        except Exception as error:
            return error, len(verdicts)


@pytest.mark.parametrize("way", ["from_openai", "patched first", "json", "streamed"])
def test_instructor(server, sure, way):
    client = wrap_openai(
        instructor.patch(bare(server)) if way == "patched first" else bare(server), ABSTAIN
    )
    if way != "patched first":
        client = instructor.from_openai(
            client, mode=instructor.Mode.JSON if way == "json" else instructor.Mode.TOOLS
        )
    request = {**CHAT, "response_model": City}
    result, calls = outcome_of(
        lambda: (
            [*client.chat.completions.create_partial(**request)][-1:]
            if way == "streamed"
            else client.chat.completions.create(**request)
        )
    )
    assert ("Paris" in repr(result), calls) == (sure, 1)


@pytest.mark.parametrize("mode", ["JSON", "JSON_SCHEMA", "RESPONSES_TOOLS"])
def test_a_parser_that_asks_again_is_not_given_another_draw(server, mode):
    server.answer, server.samples = naming("Paris"), naming("Nice")
    client = instructor.from_openai(wrap_openai(bare(server), ABSTAIN), mode=instructor.Mode[mode])
    ask = partial(client.create, model="small", temperature=0, response_model=City)
    error, calls = outcome_of(lambda: ask(messages=[*CHAT["messages"]]))
    assert (isinstance(error, Exception), calls) == (True, 1)
    server.samples = server.answer
    assert ask(messages=[{"role": "user", "content": "And of France?"}]).name == "Paris"


def test_a_new_question_after_a_refusal_is_asked(server):
    server.answer, server.samples = naming("Paris"), naming("Nice")
    client, json_mode = wrap_openai(bare(server), ABSTAIN), {"type": "json_object"}
    client.chat.completions.create(**CHAT, response_format=json_mode)
    server.samples = server.answer
    more = [{"role": "assistant", "content": ""}, {"role": "user", "content": "Then guess."}]
    request = CHAT | {"messages": CHAT["messages"] + more, "response_format": json_mode}
    assert client.chat.completions.create(**request).rds["action"] == "pass"


@pytest.mark.parametrize("streams", [False, True])
@pytest.mark.parametrize("kind", [OpenAIChatModel, OpenAIResponsesModel])
async def test_pydantic_ai(server, sure, kind, streams):
    provider = OpenAIProvider(openai_client=wrap_openai(bare(server, AsyncOpenAI), ABSTAIN))
    agent = pydantic_ai.Agent(kind("small", provider=provider), output_type=City)
    with collect_verdicts() as verdicts:
        try:
            if streams:
                async with agent.run_stream(QUESTION) as run:
                    result = await run.get_output()
            else:
                result = (await agent.run(QUESTION)).output
        except pydantic_ai.exceptions.ContentFilterError as error:
            result = ABSTENTION in str(error)
    assert (result, len(verdicts)) == (City(name="Paris") if sure else True, 1)


@pytest.mark.parametrize("streams", [False, True])
@pytest.mark.parametrize("output_type", [None, City])
@pytest.mark.parametrize("kind", [agents.OpenAIChatCompletionsModel, agents.OpenAIResponsesModel])
async def test_openai_agents(server, sure, kind, output_type, streams):
    client = wrap_openai(bare(server, AsyncOpenAI), ABSTAIN)
    agent = agents.Agent(name="geographer", model=kind("small", client), output_type=output_type)
    with collect_verdicts() as verdicts:
        try:
            if streams:
                run = agents.Runner.run_streamed(agent, QUESTION)
                _ = [event async for event in run.stream_events()]
            else:
                run = await agents.Runner.run(agent, QUESTION)
            result = run.final_output
        except agents.ModelRefusalError as error:
            result = error.refusal
    expected = (City(name="Paris") if output_type else "Paris") if sure else ABSTENTION
    assert (result, len(verdicts)) == (expected, 1)
