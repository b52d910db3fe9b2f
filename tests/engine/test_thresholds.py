"""`Policy.thresholds`, schemas and batches in a live call, and from its log to a policy."""

import json
import time

import pytest
from langchain.agents import create_agent
from langchain_core.prompts import ChatPromptTemplate
from langchain_core.utils.function_calling import convert_to_openai_tool
from langgraph.checkpoint.memory import InMemorySaver
from pydantic import BaseModel

from rds_guard import (
    CalibrationWarning,
    ConfigurationError,
    Policy,
    RDSMiddleware,
    calibrate,
    collect_verdicts,
    evaluate,
    guard,
    verdict_of,
)
from tests.helpers import codes, eventually, sdk
from tests.stand_in import Call, Say

TASK = "Refund order A-1."


def refund(order: str, amount: float, currency: str = "USD", reason: str = "") -> str:
    """Refund an order."""
    return "Done."


def get_order(order: str) -> str:
    """Look an order up."""
    return "A lamp."


def refunding(**changes):
    return Call("refund", {"order": "A-1", "amount": 50} | changes)


def step(model, **settings):
    return verdict_of(guard(model, Policy(**settings)).bind_tools([refund, get_order]).invoke(TASK))


def test_a_tool_has_its_own_threshold(server, model):
    server.answer, server.samples = refunding(), [refunding(amount=9), *[refunding()] * 4]
    usual, strict = step(model), step(model, thresholds={"refund": 0.1})
    assert (usual.status, usual.threshold) == ("confident", 0.45)
    assert (strict.status, strict.uncertainty, strict.threshold) == ("uncertain", 0.2, 0.1)
    assert [claim.path for claim in strict.claims if claim.reason] == ["/amount"]
    assert step(model, thresholds={"refund": 0.1}, early_stop=True).status == "uncertain"


def test_a_field_that_is_left_out_is_no_claim(server, model):
    server.answer, server.samples = refunding(reason="late"), [refunding(reason="broken")]
    found = step(model, thresholds={"refund/reason": None})
    assert (step(model).status, found.status) == ("uncertain", "confident")
    assert "/reason" not in [claim.path for claim in found.claims]


def test_a_tool_that_is_left_out_draws_no_samples_unless_words_claim_something(server, model):
    settings = {"thresholds": {"get_*": None}, "on_uncertain": "abstain"}
    look = Call("get_order", {"order": "A-1"})
    server.answer = Say("Let me look that up.", calls=[look])
    found = step(model, **settings)
    assert (found.status, found.action, codes(found)) == ("unscored", "pass", {"skipped"})
    assert len(server.seen) == 1
    server.answer, *server.samples = (Say(f"You have {n} days.", calls=[look]) for n in (30, 14))
    assert step(model, **settings).action == "abstain"


class Invoice(BaseModel):
    total: float
    currency: str = "USD"


@pytest.mark.parametrize("method", ["function_calling", "json_schema"])
def test_structured_output_uses_its_schema(server, model, method):
    replies = {"total": 5, "currency": "USD"}, {"total": 5}
    as_reply = json.dumps if method == "json_schema" else lambda data: Call("Invoice", data)
    server.answer, *server.samples = map(as_reply, replies)
    with collect_verdicts() as verdicts:
        for own in ({}, {"/*": None}):
            llm = guard(model, Policy(thresholds=own))
            llm.with_structured_output(Invoice, method=method).invoke("Extract it.")
    assert [(each.uncertainty, each.status) for each in verdicts] == [
        (0, "confident"),
        (None, "unscored"),
    ]


def test_a_misspelt_pattern_gets_a_warning(server, model):
    with pytest.warns(UserWarning, match="'refund/amuont', which matches no tool or field"):
        step(model, thresholds={"refund/amuont": 0.1})


@pytest.mark.parametrize(
    "settings",
    [
        {"thresholds": {"refund": 2}},
        {"thresholds": {"refund": True}},
        {"thresholds": ["refund"]},
        {"thresholds": {"refund": 0.1}, "method": "rds"},
    ],
)
def test_what_cannot_work_is_refused(settings):
    with pytest.raises(ConfigurationError, match="thresholds"):
        Policy(**settings)


def test_a_review_lists_the_doubtful_fields(server, model):
    server.answer, server.samples = refunding(), [refunding(amount=9)]
    middleware = [RDSMiddleware(Policy(on_uncertain="review"))]
    agent = create_agent(model, [refund], middleware=middleware, checkpointer=InMemorySaver())
    result = agent.invoke({"messages": [("user", TASK)]}, {"configurable": {"thread_id": "1"}})
    field = {"tool": "refund", "path": "/amount", "value": "50", "rivals": ["9"]}
    assert result["__interrupt__"][0].value["doubtful_fields"] == [field]


@pytest.mark.parametrize("is_async", [False, True])
async def test_a_batchs_verdicts_are_in_the_order_of_its_inputs(server, model, is_async):
    def answer(seen):
        number = int(seen.body["messages"][-1]["content"].split()[-1])
        time.sleep(0.1 * (3 - number))
        return json.dumps({"total": number})

    server.answer = answer
    prompt, policy = ChatPromptTemplate(["Extract invoice {n}"]), Policy(n=2, include_samples=True)
    inputs = [{"n": number} for number in range(3)]
    for chain in (
        prompt | guard(model, policy),
        guard(prompt | model, policy),
        prompt | guard(model, policy).with_structured_output(Invoice, include_raw=True),
    ):
        with collect_verdicts() as verdicts:
            await chain.abatch(inputs) if is_async else chain.batch(inputs)
        assert [each.claims[0].text for each in verdicts] == ["0", "1", "2"]


def test_a_record_keeps_the_tools_and_the_earlier_calls(server):
    rows, called = [], {"name": "get_order", "arguments": '{"order": "A-1"}'}
    messages = [
        {"role": "user", "content": TASK},
        {"role": "assistant", "tool_calls": [{"id": "1", "type": "function", "function": called}]},
        {"role": "tool", "tool_call_id": "1", "content": "A lamp, $50."},
    ]
    server.answer, server.samples = refunding(currency="USD"), [refunding(amount=9)]
    client = sdk(server, Policy(log=rows.append))
    tools = [convert_to_openai_tool(refund)]
    verdict = verdict_of(client.chat.completions.create(model="m", messages=messages, tools=tools))
    eventually(lambda: rows)
    assert (rows[0]["id"], rows[0]["messages"][1]["tool_calls"][0]["function"]) == (
        verdict.id,
        called,
    )
    found = evaluate([rows[0] | {"wrong_fields": ["/amount"]}])
    assert [(each.name, each.doubted) for each in found.doubted_fields] == [("refund/amount", 1)]
    assert found.claim_auroc == 1


def test_calibration_counts_a_claim_above_its_own_threshold_as_stopped(tmp_path):
    def row(at):
        samples = ['{"total": 1, "name": "A"}'] * 4 + [
            json.dumps({"total": 1 + at % 2, "name": "A"})
        ]
        return {"id": at, "answer": samples[0], "samples": samples, "correct": not at % 2}

    given = Policy(n=5, thresholds={"/total": 0.1})
    policy = calibrate([*map(row, range(200))], max_error=0.1, policy=given)
    assert (policy.calibration.answered, policy.calibration.wrong) == (100, 0)
    policy.save(tmp_path / "p.json")
    assert Policy.load(tmp_path / "p.json") == policy
    with pytest.warns(CalibrationWarning, match="thresholds"):
        Policy.load(tmp_path / "p.json", thresholds={})
