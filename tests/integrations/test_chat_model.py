"""The guarded chat model is a drop-in."""

import copy

import pytest
from langchain.chat_models import init_chat_model
from langchain_core.callbacks import UsageMetadataCallbackHandler, get_usage_metadata_callback
from langchain_core.chat_history import InMemoryChatMessageHistory
from langchain_core.language_models import BaseChatModel
from langchain_core.messages import HumanMessage
from langchain_core.output_parsers import JsonOutputParser, PydanticToolsParser
from langchain_core.runnables import ConfigurableField, RunnableWithMessageHistory
from langchain_core.tracers.run_collector import RunCollectorCallbackHandler
from langgraph.checkpoint.memory import InMemorySaver
from langgraph.graph import START, MessagesState, StateGraph

from rds_guard import (
    ConfigurationError,
    Policy,
    UncertainAnswerError,
    collect_verdicts,
    guard,
    verdict_of,
)
from tests.helpers import ABSTAIN, ABSTENTION, QUESTION, City, chat, rds, weather
from tests.stand_in import Call, Fail, Say


async def test_every_way_to_call_it(model):
    guarded = guard(model)
    assert isinstance(guarded, BaseChatModel)
    replies = [
        *guarded.batch([QUESTION] * 2),
        *await guarded.abatch([QUESTION] * 2),
        [*guarded.stream(QUESTION)][-1],
        [chunk async for chunk in guarded.astream(QUESTION)][-1],
        guarded.generate([[HumanMessage(QUESTION)]]).generations[0][0].message,
        guarded.stream_events(QUESTION, version="v3").output,
    ]
    assert [rds(reply)["status"] for reply in replies] == ["confident"] * 8


def test_annotate_streams_before_the_samples_are_in(server, model):
    server.answer = "It is Paris."
    server.hook = lambda seen: server.released.wait() and None if seen.is_sample else None
    stream = guard(model).stream(QUESTION)
    assert "".join(next(stream).text for _ in range(4)) == "It is Paris."
    server.released.set()
    assert [chunk.chunk_position for chunk in stream][-2:] == [None, "last"]


async def test_a_withheld_answer_is_never_streamed(server):
    server.disagree()
    guarded = guard(chat(server, streaming=True), ABSTAIN)
    assert [chunk.text for chunk in guarded.stream(QUESTION)] == [ABSTENTION]
    events = [event async for event in guarded.astream_events(QUESTION)]
    assert [e["data"]["chunk"].text for e in events if "chunk" in e["data"]] == [ABSTENTION]
    assert "Lyon" not in str([event for event in events if "rds_guard" not in event["tags"]])


def test_a_held_tool_call_streams_whole(server, model):
    server.answer = Call("weather", {"city": "Paris"})
    [chunk] = guard(model, ABSTAIN).bind_tools([weather]).stream(QUESTION)
    assert (chunk.tool_calls[0]["args"], rds(chunk)["status"]) == ({"city": "Paris"}, "confident")


@pytest.mark.parametrize(("policy", "said"), [(None, "Lyon"), (ABSTAIN, ABSTENTION)])
async def test_a_graph_streams_only_the_reply_and_checkpoints_it(server, model, policy, said):
    server.disagree()
    guarded = guard(model, policy)
    builder = StateGraph(MessagesState).add_edge(START, "reply")
    builder.add_node("reply", lambda state: {"messages": guarded.invoke(state["messages"])})
    graph, config = builder.compile(InMemorySaver()), {"configurable": {"thread_id": "1"}}
    stream = graph.astream({"messages": QUESTION}, config, stream_mode="messages")
    assert "".join([chunk.text async for chunk, _ in stream]) == said
    assert rds(graph.get_state(config).values["messages"][-1])["uncertainty"] == 1


@pytest.mark.parametrize("call", ["invoke", "stream"])
@pytest.mark.takes_n
def test_inner_calls_are_tagged_child_runs(model, call):
    collector = RunCollectorCallbackHandler()
    list(getattr(guard(model), call)(QUESTION, {"callbacks": [collector], "tags": ["mine"]}))
    [run] = collector.traced_runs
    assert run.tags == ["mine"]
    assert [{"rds_guard", "mine"} <= set(child.tags) for child in run.child_runs] == [True, True]
    assert "_rds" not in str(run.extra)


@pytest.mark.parametrize("way", ["invoke", "ainvoke", "stream", "generate"])
@pytest.mark.parametrize("reroutes", [False, True])
@pytest.mark.takes_n
async def test_usage_counts_each_request_once(server, strong, way, reroutes):
    server.disagree()
    policy = Policy(on_uncertain=chat(strong, model="large") if reroutes else "annotate")
    guarded = guard(chat(server, stream_usage=True), policy)
    with get_usage_metadata_callback() as counter:
        if way == "ainvoke":
            assert (await guarded.ainvoke(QUESTION)).usage_metadata["total_tokens"] == 10
        else:
            list(getattr(guarded, way)([[HumanMessage("Hm")]] if way == "generate" else QUESTION))
    totals = {name: usage["total_tokens"] for name, usage in counter.usage_metadata.items()}
    assert totals == {"small": 47} | ({"large": 10} if reroutes else {})


@pytest.mark.parametrize("owner", ["model", "guard"])
@pytest.mark.takes_n
def test_usage_counts_once_for_a_handler_that_is_set_on_a_model(server, owner):
    server.disagree()
    counter = UsageMetadataCallbackHandler()
    guarded = guard(chat(server, callbacks=[counter] if owner == "model" else None))
    if owner == "guard":
        guarded.callbacks = [counter]
    guarded.invoke(QUESTION)
    totals = [usage["total_tokens"] for usage in counter.usage_metadata.values()]
    assert totals == ([47] if owner == "model" else [])


@pytest.mark.parametrize("method", ["json_schema", "function_calling", "json_mode"])
@pytest.mark.parametrize("include_raw", [False, True])
def test_structured_output_parses_or_raises(server, model, method, include_raw):
    def saying(city):
        return (
            Call("City", {"name": city})
            if method == "function_calling"
            else f'{{"name": "{city}"}}'
        )

    server.answer = saying("Paris")
    structured = guard(model, ABSTAIN).with_structured_output(
        City, method=method, include_raw=include_raw
    )
    result = structured.invoke(QUESTION)
    assert (result["parsed"] if include_raw else result) == City(name="Paris")
    assert ("tools" in server.seen[0].body) == (method == "function_calling")
    server.samples = [saying("Nice")]
    with pytest.raises(UncertainAnswerError):
        structured.invoke(QUESTION)


def test_structured_output_survives_a_cut_off_sample_and_picks_the_central_one(server, model):
    server.answer = '{"name": "Lyon"}'
    server.samples = ['{"name": "Paris"}'] * 4 + [Say('{"na', "length")]
    with collect_verdicts() as verdicts:
        city = guard(model, Policy(select="central")).with_structured_output(City).invoke(QUESTION)
    assert (city, verdicts[0].n) == (City(name="Paris"), 8)


@pytest.mark.parametrize("method", ["json_schema", "function_calling"])
def test_structured_output_from_a_function_or_an_abstaining_target(server, strong, model, method):
    server.disagree()
    server.answer = (
        Call("City", {"name": "Lyon"}) if method == "function_calling" else '{"name": "Lyon"}'
    )
    server.samples = [Call("City", {"name": "Nice"})]
    strong.answer, strong.samples = server.answer, server.samples

    def ask(handler):
        return (
            guard(model, Policy(on_uncertain=handler))
            .with_structured_output(City, method=method)
            .invoke("Hm")
        )

    assert ask(lambda *_: '{"name": "Paris"}') == City(name="Paris")
    for handler in (lambda *_: "Sorry", guard(chat(strong), ABSTAIN)):
        with pytest.raises(UncertainAnswerError):
            ask(handler)


def test_a_parser_piped_after_it_never_gets_an_abstention(server, model):
    server.disagree()
    guarded = guard(model, ABSTAIN)
    for chain in (
        guarded | JsonOutputParser(),
        guarded.bind_tools([City]) | PydanticToolsParser(tools=[City]),
    ):
        with pytest.raises(UncertainAnswerError):
            chain.invoke(QUESTION)


@pytest.mark.parametrize("inside", [True, False])
@pytest.mark.takes_n
def test_the_fallback_that_answers_is_the_one_sampled(server, strong, inside):
    server.hook = lambda seen: Fail(400)
    first, second = chat(server), chat(strong)
    guarded = (
        guard(first.with_fallbacks([second]))
        if inside
        else guard(first).with_fallbacks([guard(second)])
    )
    reply = guarded.bind_tools([weather]).invoke(QUESTION)
    assert (reply.text, rds(reply)["status"]) == ("Canberra", "confident")
    assert [len(seen.body["tools"]) for seen in strong.seen] == [1, 1]


@pytest.mark.parametrize("inside", [True, False])
def test_with_retry(server, model, inside):
    failures = [Fail(400)]
    server.hook = lambda seen: failures.pop() if failures and not seen.is_sample else None
    options = {"wait_exponential_jitter": False}
    guarded = guard(model.with_retry(**options)) if inside else guard(model).with_retry(**options)
    assert rds(guarded.invoke(QUESTION))["status"] == "confident"


@pytest.mark.parametrize("way", ["inside", "outside", "init_chat_model"])
@pytest.mark.takes_n
def test_a_configured_model_is_the_one_sampled(server, model, way):
    field = {"model_name": ConfigurableField(id="model")}
    guarded = {
        "inside": lambda: guard(model.configurable_fields(**field)),
        "outside": lambda: guard(model).configurable_fields(**field),
        "init_chat_model": lambda: guard(
            init_chat_model(model_provider="openai", base_url=server.url, api_key="k")
        ),
    }[way]().bind_tools([weather])
    config = {"configurable": {"model": "large"}}
    streamed = [*guarded.stream(QUESTION, config)][-1]
    assert verdict_of(guarded.invoke(QUESTION, config)) == verdict_of(streamed) is not None
    assert {(seen.body["model"], len(seen.body["tools"])) for seen in server.seen} == {("large", 1)}


@pytest.mark.takes_n
def test_history_images_and_stop_words_reach_the_samples(server, model):
    history = InMemoryChatMessageHistory()
    chatbot = RunnableWithMessageHistory(guard(model).bind(stop=["!"]), lambda: history)
    image = {"type": "image_url", "image_url": {"url": "data:image/png;base64,AAAA"}}
    chatbot.invoke([HumanMessage([{"type": "text", "text": "Where?"}, image])])
    chatbot.invoke([HumanMessage("Sure?")])
    first, second = (seen.body for seen in server.seen[2:])
    assert len(history.messages) == 4
    assert (first["messages"], first["stop"]) == (second["messages"], second["stop"])
    assert (first["messages"][0]["content"][1], first["stop"]) == (image, ["!"])


def test_it_describes_the_inner_model_and_hides_its_key(server):
    model = chat(server, model="gpt-4.1-mini")
    guarded = guard(model)
    assert (guarded.profile, guarded.model_name) == (model.profile, "gpt-4.1-mini")
    assert "sk-secret" not in repr(guarded) + str(guarded.model_dump()) + str(guarded.to_json())
    assert rds(copy.copy(guarded).invoke(QUESTION))["n"] == 10


def test_what_cannot_be_guarded_is_refused(model):
    for arguments in (
        [guard(model)],
        ["gpt-4"],
        [model, {"n": 3}],
        [model, Policy(on_uncertain="review")],
    ):
        with pytest.raises(ConfigurationError):
            guard(*arguments)
