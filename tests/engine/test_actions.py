"""What the guard does with an answer, through the real ChatOpenAI."""

import json
import pickle

import pytest
from langchain_core.messages import AIMessage
from langchain_core.runnables import RunnableLambda

from rds_guard import (
    ConfigurationError,
    EncoderError,
    Policy,
    UncertainAnswerError,
    Verdict,
    collect_verdicts,
    guard,
    verdict_of,
)
from tests.helpers import ABSTAIN, ABSTENTION, QUESTION, chat, codes, rds, weather
from tests.stand_in import Call


@pytest.mark.takes_n
def test_a_sure_answer_passes_with_its_verdict(server, model):
    before = model.model_dump()
    reply = guard(model, ABSTAIN).invoke(QUESTION)
    assert reply.text == "Paris"
    assert json.loads(json.dumps(rds(reply))) == rds(reply) == {
        "id": verdict_of(reply).id,
        "status": "confident", "action": "pass", "uncertainty": 0, "rds": 0, "rds_w": 0,
        "p_correct": None, "threshold": 0.45, "kind": "name", "method": "focused",
        "weighted": True, "n": 10,
        "usage": {"requests": 1, "input_tokens": 7, "output_tokens": 30,
                  "cache_read_tokens": 0, "cache_write_tokens": 0}, "notes": [],
        "rerouted": None, "sentences": None, "samples": None, "answer": None,
        "claims": [{"uncertainty": 0, "start": 0, "end": 5, "path": None, "tool": None,
                    "reason": None, "text": None, "rivals": None}],
    }  # fmt: skip
    answer, samples = sorted(server.seen, key=lambda seen: seen.n)
    model.invoke(QUESTION)
    assert answer.body == server.seen[-1].body
    assert (samples.n, samples.temperature, samples.body["messages"]) == (
        10,
        1,
        answer.body["messages"],
    )
    assert model.model_dump() == before


@pytest.mark.parametrize("method", ["focused", "rds", "rds_w", "rds_l2", "eigen_embed"])
def test_annotate_keeps_an_uncertain_answer(server, model, method):
    server.disagree()
    reply = guard(model, Policy(method=method)).invoke(QUESTION)
    assert (reply.text, rds(reply)["status"], rds(reply)["action"]) == ("Lyon", "uncertain", "pass")


def test_an_abstention_holds_nothing_of_the_answer(server):
    server.disagree()
    server.answer = server.samples[0] = "Lyon"
    model = chat(server, logprobs=True)
    reply = guard(model, Policy(on_uncertain="abstain", sentences=True)).invoke(QUESTION)
    assert (reply.text, rds(reply)["action"]) == (ABSTENTION, "abstain")
    assert "Lyon" not in reply.model_dump_json()
    policy = Policy(on_uncertain="abstain", sentences=True, include_samples=True)
    verdict = rds(guard(model, policy).invoke(QUESTION))
    assert (verdict["answer"], verdict["sentences"][0]["text"], len(verdict["samples"])) == (
        "Lyon",
        "Lyon",
        10,
    )


async def test_raise_carries_the_verdict(server, model):
    server.disagree()
    with collect_verdicts() as verdicts, pytest.raises(UncertainAnswerError) as raised:
        await guard(model, Policy(on_uncertain="raise")).ainvoke(QUESTION)
    assert verdicts == [raised.value.verdict] == [pickle.loads(pickle.dumps(raised.value)).verdict]
    assert verdicts[0].action == "raise"
    assert "Lyon" not in str(raised.value)


async def test_a_cascade_keeps_both_verdicts(server, strong, model):
    server.disagree()
    guarded = guard(model, Policy(on_uncertain=guard(chat(strong), ABSTAIN)))
    for reply in (guarded.invoke(QUESTION), await guarded.ainvoke(QUESTION)):
        verdict = Verdict.from_dict(rds(reply))
        assert (reply.text, verdict.status, verdict.action) == ("Canberra", "uncertain", "reroute")
        assert verdict.rerouted.status == "confident"
        assert verdict.to_dict() == rds(reply)


@pytest.mark.takes_n
def test_i_dont_know_goes_on_to_the_next_model(server, strong, model):
    server.answer = "I don't know."
    reply = guard(model, Policy(on_uncertain=chat(strong))).invoke(QUESTION)
    assert (reply.text, codes(rds(reply)), rds(reply)["rerouted"]) == (
        "Canberra",
        {"no_answer"},
        None,
    )


def test_a_reroute_gets_the_same_messages_and_tools(server, strong, model):
    server.answer, server.samples = (
        Call("weather", {"city": "Lyon"}),
        [Call("weather", {"city": "Nice"})],
    )
    strong.answer = Call("weather", {"city": "Paris"})
    guarded = guard(model, Policy(on_uncertain=chat(strong))).bind_tools(
        [weather], tool_choice="any"
    )
    assert guarded.invoke(QUESTION).tool_calls[0]["args"] == {"city": "Paris"}
    for key in ("messages", "tools", "tool_choice"):
        assert strong.seen[0].body[key] == server.seen[0].body[key]


def plain_handler(verdict, reply, messages):
    return f"{verdict.status}: {reply.text}? {messages[-1].text}"


async def async_handler(verdict, reply, messages):
    return AIMessage(plain_handler(verdict, reply, messages))


@pytest.mark.parametrize("handler", [plain_handler, async_handler])
async def test_the_users_function_writes_the_reply(server, model, handler):
    server.disagree()
    guarded = guard(model, Policy(on_uncertain=handler))
    for reply in (guarded.invoke("Hm"), await guarded.ainvoke("Hm")):
        assert (reply.text, rds(reply)["action"]) == ("uncertain: Lyon? Hm", "custom")


def test_any_runnable_takes_a_reroute(server, model):
    server.disagree()
    target = RunnableLambda(lambda messages: messages[-1].text.upper())
    assert guard(model, Policy(on_uncertain=target)).invoke("Hm").text == "HM"


def test_a_function_that_returns_nothing_is_an_error(server, model):
    server.disagree()
    with pytest.raises(ConfigurationError, match="returned NoneType"):
        guard(model, Policy(on_uncertain=lambda *_: None)).invoke(QUESTION)


def test_central_replies_with_the_likeliest_candidate_and_scores_that(server, model):
    server.answer, server.samples = "Lyon", ["Paris"]
    reply = guard(model, Policy(select="central", on_uncertain="abstain")).invoke(QUESTION)
    assert (reply.text, rds(reply)["uncertainty"]) == ("Paris", pytest.approx(0.1))
    assert reply.usage_metadata["output_tokens"] == 3


def test_a_tie_goes_to_the_answer(server, model):
    server.answer, server.samples = "Lyon", ["Nice", "Metz"]
    assert guard(model, Policy(select="central", n=2)).invoke(QUESTION).text == "Lyon"


@pytest.mark.takes_n
def test_extract_decides_what_is_compared(server, model):
    server.answer, server.samples = "Lyon #7", ["Nice #7", "Metz #7", "Metz #7", "no tag"]
    policy = Policy(n=4, extract=lambda text: text.split("#")[1])
    assert rds(guard(model, policy).invoke(QUESTION))["uncertainty"] == 0.25
    server.answer = "no tag"
    assert codes(rds(guard(model, policy).invoke(QUESTION))) == {"extract_failed"}


@pytest.mark.parametrize(
    ("samples", "drawn", "status"),
    [
        (["Paris"], [2], "confident"),
        (["Nice", "Metz"], [2], "uncertain"),
        (["Paris", "Nice", "Paris", "Nice", "Paris", "Paris"], [2, 4, 3], "confident"),
    ],
)
@pytest.mark.takes_n
def test_early_stop_draws_until_the_decision_is_clear(server, model, samples, drawn, status):
    server.samples = samples
    verdict = rds(guard(model, Policy(early_stop=True)).invoke(QUESTION))
    assert [seen.n for seen in server.sample_requests] == drawn
    assert (verdict["status"], verdict["n"]) == (status, sum(drawn))


@pytest.mark.parametrize(
    ("answer", "samples", "code"),
    [("", [""], "no_answer"), ("👍", ["👍", "👎"], "indistinct")],
)
@pytest.mark.takes_n
def test_the_papers_methods_never_pass_what_they_cannot_see(server, model, answer, samples, code):
    server.answer, server.samples = answer, samples
    verdict = rds(guard(model, Policy(method="rds")).invoke(QUESTION))
    assert (verdict["status"], codes(verdict)) == ("unscored", {code})


@pytest.mark.slow
def test_an_encoder_that_cannot_load_fails_before_any_request(server, model, tmp_path):
    with pytest.raises(EncoderError, match="Can't load the encoder"):
        guard(model, Policy(encoder=tmp_path))
    assert not server.seen
