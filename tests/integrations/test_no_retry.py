"""One call gets one verdict: nothing asks again until a lucky draw passes."""

import pickle

import pytest
from langchain.agents import create_agent
from langchain.agents.middleware import (
    ModelFallbackMiddleware,
    ModelRetryMiddleware,
    wrap_model_call,
)
from langchain.agents.structured_output import ProviderStrategy, ToolStrategy
from langchain_core.output_parsers import JsonOutputParser, StrOutputParser
from langchain_core.runnables import RunnableLambda
from langgraph.checkpoint.memory import InMemorySaver
from langgraph.graph import MessagesState, StateGraph
from langgraph.types import RetryPolicy

from rds_guard import (
    ConfigurationError,
    Policy,
    RDSMiddleware,
    UncertainAnswerError,
    collect_verdicts,
    guard,
)
from tests.helpers import ABSTAIN, QUESTION, City, chat, weather
from tests.stand_in import Call, Fail

RAISE = Policy(on_uncertain="raise")
AT_ONCE = {"wait_exponential_jitter": False}
ASKED = {"messages": QUESTION}
SET_UPS = {
    "chain": lambda m: guard((m | StrOutputParser()).with_retry(**AT_ONCE), RAISE),
    "parser": lambda m: guard((m | JsonOutputParser()).with_retry(**AT_ONCE), ABSTAIN),
    "step": lambda m: guard((m | StrOutputParser()).with_retry(**AT_ONCE) | str.strip, RAISE),
    "fallback": lambda m: guard(
        (m | StrOutputParser()).with_fallbacks([m | StrOutputParser()]), RAISE
    ),
    "nested": lambda m: guard(
        (m | StrOutputParser()).with_retry(**AT_ONCE).with_fallbacks([m]).with_retry(**AT_ONCE),
        RAISE,
    ),
    "structured": lambda m: guard(m.with_retry(**AT_ONCE), ABSTAIN).with_structured_output(City),
    "structured fallback": lambda m: guard(m.with_fallbacks([m]), RAISE).with_structured_output(
        City
    ),
}


@pytest.fixture
def unsure(server):
    def saying(name):
        return lambda seen: (
            Call("City", {"name": name}) if seen.body.get("tools") else f'{{"name": "{name}"}}'
        )

    server.answer, server.samples = saying("Lyon"), saying("Nice")


@pytest.mark.parametrize("way", ["invoke", "ainvoke", "stream", "astream", "astream_events"])
@pytest.mark.parametrize("name", SET_UPS)
@pytest.mark.slow
async def test_a_retry_or_fallback_inside_the_guard_asks_once(unsure, model, name, way):
    with collect_verdicts() as verdicts, pytest.raises(UncertainAnswerError):
        result = getattr(SET_UPS[name](model), way)(QUESTION)
        if way == "ainvoke":
            await result
        else:
            _ = [*result] if way == "stream" else [each async for each in result]
    assert len(verdicts) == 1


@pytest.mark.takes_n
def test_in_a_batch_each_input_has_its_own_outcome(server, model):
    server.samples = lambda seen: "Nice" if "Spain" in str(seen.body) else "Paris"
    asked = [QUESTION, "What is the capital of Spain?"]
    sure, unsure = SET_UPS["chain"](model).batch(asked, return_exceptions=True)
    assert (sure, type(unsure), len(server.seen)) == ("Paris", UncertainAnswerError, 4)


def test_a_real_failure_is_still_retried(server, model):
    failures = [Fail(400)]
    server.hook = lambda seen: failures.pop() if failures and not seen.is_sample else None
    assert SET_UPS["chain"](model).invoke(QUESTION) == "Paris"


def test_a_fallback_that_is_meant_for_uncertainty_still_answers(unsure, model, strong):
    chain = model | StrOutputParser()
    canned = chain.with_fallbacks([RunnableLambda(lambda _: "Sorry.")])
    named = chain.with_fallbacks(
        [chat(strong) | StrOutputParser()], exceptions_to_handle=(UncertainAnswerError,)
    )
    assert [guard(each, RAISE).invoke(QUESTION) for each in (canned, named)] == [
        "Sorry.",
        "Canberra",
    ]


@wrap_model_call
def stubborn(request, handler):
    for _ in range(2):
        try:
            return handler(request)
        except Exception:
            continue
    return handler(request)


@pytest.mark.parametrize("way", ["guard", "middleware"])
@pytest.mark.parametrize("kind", ["retry", "fallback", "own", "async retry"])
@pytest.mark.takes_n
async def test_no_middleware_asks_again(server, strong, model, way, kind):
    server.disagree()
    again = {"fallback": ModelFallbackMiddleware(chat(strong)), "own": stubborn}.get(
        kind, ModelRetryMiddleware(initial_delay=0)
    )
    agent = create_agent(
        guard(model, RAISE) if way == "guard" else model,
        middleware=[again] if way == "guard" else [again, RDSMiddleware(RAISE)],
        checkpointer=InMemorySaver(),
    )
    for turn in (1, 2):
        thread = {"configurable": {"thread_id": "1"}}
        with pytest.raises(UncertainAnswerError) as raised:
            await agent.ainvoke(ASKED, thread) if "async" in kind else agent.invoke(ASKED, thread)
        assert (len(server.sample_requests), strong.seen) == (turn, [])
    assert pickle.loads(pickle.dumps(raised.value)).verdict == raised.value.verdict


@pytest.mark.parametrize("strategy", [ToolStrategy, ProviderStrategy])
@pytest.mark.takes_n
def test_an_abstention_ends_an_agent_that_needs_a_structured_response(
    unsure, server, model, strategy
):
    agent = create_agent(guard(model, ABSTAIN), response_format=strategy(City))
    with pytest.raises(UncertainAnswerError):
        agent.invoke(ASKED)
    assert len(server.seen) == 2


@pytest.mark.takes_n
def test_an_abstention_ends_such_an_agent_with_tools_too(unsure, server, model):
    agent = create_agent(guard(model, ABSTAIN), [weather], response_format=ToolStrategy(City))
    assert agent.invoke(ASKED)["messages"][-1].text == ABSTAIN.abstain_message
    assert len(server.seen) == 2


def test_a_misspelt_tool_is_an_error_before_any_request(server, model):
    agent = create_agent(model, [weather], middleware=[RDSMiddleware(tools=["Weather"])])
    with pytest.raises(ConfigurationError, match=r"\['Weather'\].*\['weather'\]"):
        agent.invoke(ASKED)
    assert not server.seen


def test_a_tool_that_is_not_on_offer_in_this_step_is_no_error(model):
    no_tools = wrap_model_call(lambda request, handler: handler(request.override(tools=[])))
    agent = create_agent(model, [weather], middleware=[no_tools, RDSMiddleware(tools=["weather"])])
    assert agent.invoke(ASKED)["messages"][-1].text == "Paris"


def test_a_tool_object_that_the_agent_lacks_is_a_warning(model):
    agent = create_agent(model, middleware=[RDSMiddleware(tools=[weather])])
    with pytest.warns(UserWarning, match="weather"):
        agent.invoke(ASKED)


@pytest.mark.takes_n
def test_a_graph_node_that_is_retried_gets_the_same_verdict(server, model):
    server.disagree()
    guarded, attempts = guard(model, RAISE), []

    def answer(state):
        attempts.append(state)
        return {"messages": guarded.invoke(state["messages"])}

    graph = StateGraph(MessagesState).add_node(answer, retry_policy=RetryPolicy(0.01, jitter=False))
    with pytest.raises(UncertainAnswerError):
        graph.set_entry_point("answer").compile().invoke(ASKED)
    assert (len(attempts), len(server.sample_requests)) == (3, 1)
