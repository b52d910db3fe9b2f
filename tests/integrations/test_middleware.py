import pytest
from langchain.agents import create_agent
from langchain.agents.middleware import wrap_model_call
from langchain.agents.structured_output import ProviderStrategy, ToolStrategy
from langchain_core.tools import tool
from langgraph.checkpoint.memory import InMemorySaver
from langgraph.types import Command

from rds_guard import Policy, RDSMiddleware, UncertainAnswerError
from tests.helpers import ABSTAIN, ABSTENTION, City, chat, codes, rds, weather
from tests.stand_in import Call

ASKED = {"messages": "Pay the bill."}
THREAD = {"configurable": {"thread_id": "1"}}
REVIEW = Policy(on_uncertain="review")


@pytest.fixture
def paid():
    return []


@pytest.fixture
def agent(server, model, paid):
    @tool
    def pay(amount: int) -> str:
        """Pay a bill."""
        paid.append(amount)
        return "ok"

    def paying(amount):
        return lambda seen: (
            "Done." if "tool_call_id" in str(seen.body) else Call("pay", {"amount": amount})
        )

    def build(policy, *, sure, more=(), tools=None, **options):
        server.answer, server.samples = paying(5), paying(5 if sure else 50)
        middleware = [RDSMiddleware(policy, tools=tools), *more]
        return create_agent(
            model, [pay, weather], middleware=middleware, checkpointer=InMemorySaver(), **options
        )

    return build


async def test_a_sure_tool_call_runs_once(agent, paid):
    for run in (
        agent(ABSTAIN, sure=True).invoke(ASKED, THREAD),
        await agent(ABSTAIN, sure=True).ainvoke(ASKED, THREAD),
    ):
        assert [rds(m)["status"] for m in run["messages"] if m.type == "ai"] == ["confident"] * 2
    assert paid == [5, 5]


async def test_an_uncertain_tool_call_does_not_run_or_stream(agent, paid):
    stream = agent(ABSTAIN, sure=False).astream(ASKED, THREAD, stream_mode="messages")
    assert [(chunk.text, chunk.tool_calls) async for chunk, _ in stream] == [(ABSTENTION, [])]
    with pytest.raises(UncertainAnswerError):
        agent(Policy(on_uncertain="raise"), sure=False).invoke(ASKED, THREAD)
    assert paid == []


@pytest.mark.parametrize(("policy", "tools"), [(None, None), (ABSTAIN, ["weather"])])
def test_annotated_and_unlisted_tools_run(agent, paid, policy, tools):
    messages = agent(policy, sure=False, tools=tools).invoke(ASKED, THREAD)["messages"]
    assert (paid, rds(messages[-1])["status"]) == ([5], "confident")
    assert ("rds" in messages[1].response_metadata) == (tools is None)


def test_a_rerouted_tool_call_is_the_targets(agent, paid, strong):
    strong.answer = Call("pay", {"amount": 7})
    agent(Policy(on_uncertain=chat(strong)), sure=False).invoke(ASKED, THREAD)
    assert paid == [7]


EDIT = {"type": "edit", "edited_action": {"name": "pay", "args": {"amount": 9}}}


@pytest.mark.parametrize(
    ("decision", "payments", "last"),
    [
        ("approve", [5], "Done."),
        ({"decisions": [{"type": "approve"}]}, [5], "Done."),
        ({"decisions": [EDIT]}, [9], "Done."),
        (False, [], ABSTENTION),
        ({"decisions": [{"type": "reject"}]}, [], ABSTENTION),
    ],
)
async def test_review_waits_and_what_was_approved_goes_on(
    agent, server, paid, decision, payments, last
):
    graph = agent(REVIEW, sure=False)
    [pause] = (await graph.ainvoke(ASKED, THREAD))["__interrupt__"]
    assert (pause.value["action_requests"], paid) == ([{"name": "pay", "args": {"amount": 5}}], [])
    server.answer = server.samples = "Done."
    assert graph.invoke(Command(resume="perhaps"), THREAD)["__interrupt__"][0].value["error"]
    result = await graph.ainvoke(Command(resume=decision), THREAD)
    assert (paid, result["messages"][-1].text) == (payments, last)


@pytest.mark.parametrize("strategy", [ToolStrategy, ProviderStrategy])
@pytest.mark.parametrize("policy", [ABSTAIN, REVIEW])
@pytest.mark.takes_n
def test_a_withheld_structured_response_ends_the_run(server, model, strategy, policy):
    def saying(city):
        return Call("City", {"name": city}) if strategy is ToolStrategy else f'{{"name": "{city}"}}'

    server.answer = saying("Lyon")
    middleware = [RDSMiddleware(policy, tools=[])]
    graph = create_agent(
        model, middleware=middleware, response_format=strategy(City), checkpointer=InMemorySaver()
    )
    assert graph.invoke(ASKED, THREAD)["structured_response"] == City(name="Lyon")
    server.samples = [saying("Nice")]
    result = graph.invoke(ASKED, THREAD)
    if policy is REVIEW:
        result = graph.invoke(Command(resume="reject"), THREAD)
    assert (result["messages"][-1].text, result["structured_response"]) == (ABSTENTION, None)
    assert len(server.seen) == 4


def test_the_agents_own_request_is_unchanged(server, model):
    server.answer = '{"name": "Lyon"}'
    for middleware in ([], [RDSMiddleware()]):
        options = {"response_format": ProviderStrategy(City), "system_prompt": "Be brief."}
        create_agent(model, [weather], middleware=middleware, **options).invoke(ASKED)
    bare, guarded = (seen.body for seen in server.seen if not seen.is_sample)
    assert bare == guarded


def test_a_later_middleware_cannot_slip_a_reply_past_it(agent, server, paid):
    swap = wrap_model_call(
        lambda request, handler: handler(request.override(model=chat(server))), name="swap"
    )
    reply = agent(ABSTAIN, sure=True, more=[swap]).invoke(ASKED, THREAD)["messages"][-1]
    assert (reply.text, codes(rds(reply)), paid) == (ABSTENTION, {"bypassed"}, [])


def test_a_review_shows_each_claims_rivals_and_they_go_no_further(agent):
    run = agent(REVIEW, sure=False)
    (paused,) = run.invoke(ASKED, THREAD)["__interrupt__"]
    _, amount = paused.value["verdict"]["claims"]
    assert [amount[key] for key in ("tool", "path", "text", "rivals")] == [
        "pay",
        "/amount",
        "5",
        ["50"],
    ]
    approved = run.invoke(Command(resume="approve"), THREAD)["messages"][1]
    assert [(each["text"], each["rivals"]) for each in rds(approved)["claims"]] == [
        (None, None)
    ] * 2
