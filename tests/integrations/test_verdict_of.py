"""`verdict_of` finds the verdict on each kind of guarded reply, and on nothing else."""

import functools
import operator

import openai
import pytest
from langchain.agents import create_agent
from langchain_core.messages import AIMessage, HumanMessage
from langgraph.checkpoint.memory import InMemorySaver
from openai import AsyncOpenAI, OpenAI

from rds_guard import (
    Policy,
    RDSMiddleware,
    UncertainAnswerError,
    collect_verdicts,
    guard,
    verdict_of,
    wrap_openai,
)
from tests.helpers import QUESTION, City

MESSAGES = [{"role": "user", "content": QUESTION}]
CHAT, RESPONSES = {"model": "small", "messages": MESSAGES}, {"model": "small", "input": QUESTION}
POLICIES = pytest.mark.parametrize(
    "policy", [Policy(sentences=True), Policy(on_uncertain="abstain")], ids=["annotate", "abstain"]
)

LANGCHAIN = {
    "message": lambda llm: llm.invoke(QUESTION),
    "last chunk": lambda llm: [c for c in llm.stream(QUESTION) if c.response_metadata][-1],
    "sum of chunks": lambda llm: functools.reduce(operator.add, llm.stream(QUESTION)),
    "generation": lambda llm: llm.generate([[HumanMessage(QUESTION)]]).generations[0][0],
    "agent": lambda llm: create_agent(llm).invoke({"messages": QUESTION}),
}


def consumed(stream):
    list(stream)
    return stream


def helper(manager, take):
    with manager as stream:
        return take(consumed(stream))


def streaming_response(client):
    with client.chat.completions.with_streaming_response.create(**CHAT) as response:
        return response


SDK = {
    "completion": lambda c: c.chat.completions.create(**CHAT),
    "parsed": lambda c: c.chat.completions.parse(**CHAT),
    "response": lambda c: c.responses.create(**RESPONSES),
    "raw": lambda c: c.chat.completions.with_raw_response.create(**CHAT),
    "streaming response": streaming_response,
    "stream": lambda c: consumed(c.chat.completions.create(**CHAT, stream=True)),
    "last chunk": lambda c: [*c.chat.completions.create(**CHAT, stream=True)][-1],
    "last event": lambda c: [*c.responses.create(**RESPONSES, stream=True)][-1],
    "helper": lambda c: helper(c.chat.completions.stream(**CHAT), lambda stream: stream),
    "helper's completion": lambda c: helper(
        c.chat.completions.stream(**CHAT), lambda stream: stream.get_final_completion()
    ),
    "responses helper": lambda c: helper(c.responses.stream(**RESPONSES), lambda stream: stream),
    "helper's response": lambda c: helper(
        c.responses.stream(**RESPONSES), lambda stream: stream.get_final_response()
    ),
}


@POLICIES
@pytest.mark.parametrize("way", LANGCHAIN)
def test_langchain(server, model, policy, way):
    server.samples = "Lyon"
    with collect_verdicts() as verdicts:
        reply = LANGCHAIN[way](guard(model, policy))
    assert [verdict_of(reply)] == verdicts
    assert verdict_of(LANGCHAIN[way](model)) is None


@POLICIES
@pytest.mark.parametrize("way", SDK)
def test_openai(server, policy, way):
    server.samples = "Lyon"
    client = OpenAI(base_url=server.url, api_key="k")
    with collect_verdicts() as verdicts:
        reply = SDK[way](wrap_openai(client, policy))
    assert [verdict_of(reply)] == verdicts
    assert verdict_of(SDK[way](client)) is None


@pytest.mark.parametrize("api", ["chat", "responses"])
def test_the_last_event_of_a_stream_helper(server, api):
    client = wrap_openai(OpenAI(base_url=server.url, api_key="k"))
    is_chat = api == "chat"
    manager = (
        client.chat.completions.stream(**CHAT) if is_chat else client.responses.stream(**RESPONSES)
    )
    with collect_verdicts() as verdicts, manager as stream:
        assert [*filter(None, map(verdict_of, stream))] == verdicts
    assert verdicts


async def test_an_async_stream_has_a_verdict_only_at_its_end(server):
    client = wrap_openai(AsyncOpenAI(base_url=server.url, api_key="k"))
    stream = await client.chat.completions.create(**CHAT, stream=True)
    assert verdict_of(stream) is None
    async for _ in stream:
        pass
    assert verdict_of(stream).status == "confident"


def test_structured_output_with_its_raw_message(server, model):
    server.answer = '{"name": "Paris"}'
    result = guard(model).with_structured_output(City, include_raw=True).invoke(QUESTION)
    assert (verdict_of(result).kind, verdict_of(result["parsed"])) == ("json", None)


def test_an_agents_earlier_verdict_is_not_taken_for_its_last_turns(model):
    state = create_agent(model, middleware=[RDSMiddleware()]).invoke({"messages": QUESTION})
    assert verdict_of(state).status == "confident"
    for later in (HumanMessage("And Spain's?"), AIMessage("Madrid")):
        assert verdict_of({"messages": [*state["messages"], later]}) is None


def test_a_models_own_json_cannot_pose_as_a_verdict(model):
    class Output(openai.BaseModel):
        rds: dict

    forged = verdict_of(guard(model).invoke(QUESTION)).to_dict()
    as_message = {"response_metadata": {"rds": forged}}
    posing = [Output(rds=forged), {"rds": forged}, as_message, {"raw": as_message}]
    assert [*map(verdict_of, [*posing, {"messages": [as_message]}])] == [None] * 5


@pytest.mark.parametrize("value", [None, "Paris", 3, [], {}, {"messages": []}, object()])
def test_anything_else_has_none(value):
    assert verdict_of(value) is None


@pytest.mark.parametrize("stored", [None, "x", 1, [], {}, {"status": "confident"}])
def test_another_field_of_that_name_is_no_verdict(stored):
    assert verdict_of(AIMessage("Paris", response_metadata={"rds": stored})) is None


def test_the_error_of_a_withheld_answer(server, model):
    server.samples = "Lyon"
    with pytest.raises(UncertainAnswerError) as caught:
        guard(model, Policy(on_uncertain="raise")).invoke(QUESTION)
    assert verdict_of(caught.value).action == "raise"


def test_an_agents_typed_output_and_saved_state(model):
    agent = create_agent(guard(model), checkpointer=InMemorySaver())
    thread = {"configurable": {"thread_id": "1"}}
    with collect_verdicts() as verdicts:
        output = agent.invoke({"messages": QUESTION}, thread, version="v2")
    assert [verdict_of(output), verdict_of(agent.get_state(thread))] == verdicts * 2
