"""`grounded`, `n=0`, "trim" and "warn" in a live call, and from its log to a policy."""

import json
from pathlib import Path

import pytest
from langchain_core.output_parsers import CommaSeparatedListOutputParser

from rds_guard import (
    CalibrationWarning,
    ConfigurationError,
    Peer,
    Policy,
    calibrate,
    collect_verdicts,
    guard,
    record,
    score,
    verdict_of,
)
from rds_guard.cli.main import run
from tests.engine.test_skipping import STREAMS, WAYS, pieces
from tests.helpers import ABSTENTION, NLI_MODEL, QUESTION, chat, codes, complete, rds, sdk, weather
from tests.providers import PROVIDERS
from tests.server.proxy import Proxy
from tests.sheets import save, table
from tests.stand_in import Call, Fail, Say

DOCS = "Returns are accepted within 30 days. Refunds go to the original card. Shipping costs $25."
ASKED = f"{DOCS}\n\nTell me about returns."
GOOD, BAD = (
    "Returns are accepted within 30 days. Refunds go to the original card.",
    "Shipping costs $15.",
)
WARNING = f'\n\nCheck this.\n\n- "{BAD}"'


def alone(**settings):
    return Policy(grounded=True, n=0, **settings)


@pytest.mark.parametrize("way", WAYS)
async def test_trim_cuts_the_claim_with_no_further_request(server, way):
    server.answer = f"{GOOD} {BAD}"
    with collect_verdicts() as verdicts:
        text = "".join(await pieces(way, server, alone(on_uncertain="trim", notice="Cut."), ASKED))
    assert (text, len(server.seen)) == (f"{GOOD}\n\nCut.", 1)
    [found] = verdicts
    assert (found.action, found.n, found.rds, found.usage.requests) == ("trim", 0, None, 0)
    assert ([c.reason for c in found.claims], codes(found)) == (
        [None, None, "conflict"],
        {"ungrounded"},
    )


@pytest.mark.parametrize("way", WAYS)
async def test_warn_streams_at_once_and_then_quotes_the_claim(server, way):
    server.answer = f"{GOOD} {BAD}"
    policy = alone(on_uncertain="warn", notice="Check this.")
    with collect_verdicts() as verdicts:
        got = await pieces(way, server, policy, ASKED)
    assert ("".join(got), verdicts[0].action) == (server.answer + WARNING, "warn")
    assert way not in STREAMS or len([*filter(None, got)]) > 10
    server.answer = GOOD
    assert "".join(await pieces(way, server, policy, ASKED)) == GOOD


@pytest.mark.parametrize("name", sorted(PROVIDERS.keys() - {"google"}))  # It has no stream here.
def test_a_warning_joins_each_providers_stream(server, name):
    server.answer = f"{GOOD} {BAD}"
    llm = guard(PROVIDERS[name][0](server), alone(on_uncertain="warn", notice="Check this."))
    first, *rest = llm.stream(ASKED)
    whole = sum(rest, first)
    assert str(getattr(whole, "text", whole)) == server.answer + WARNING


def test_the_sdks_stream_helpers_add_up_to_the_warned_reply(server):
    server.answer = f"{GOOD} {BAD}"
    client = sdk(server, alone(on_uncertain="warn", notice="Check this."))
    with client.responses.stream(model="small", input=ASKED) as stream:
        numbers = [event.sequence_number for event in stream]
        assert stream.get_final_response().output_text == server.answer + WARNING
    assert numbers == sorted(set(numbers))
    with client.chat.completions.stream(
        model="small", messages=[{"role": "user", "content": ASKED}]
    ) as s:
        [choice] = s.get_final_completion().choices
    assert (choice.message.content, choice.finish_reason) == (server.answer + WARNING, "stop")


@pytest.mark.parametrize(
    ("answer", "question"),
    [
        (f"{BAD} {GOOD}", f"{DOCS}\n\nHow much does shipping cost?"),
        (f"Refunds go to the card. {BAD} Returns are accepted within 90 days.", ASKED),
        ('{"shipping": 15, "days": 30}', ASKED),
        (Call("weather", {"city": "Lyon"}), ASKED),
        (GOOD, QUESTION),
        ("", ASKED),
    ],
    ids=["the direct answer", "most of it", "JSON", "a call", "unscored", "no claim"],
)
def test_trim_abstains_where_the_rest_would_mislead(server, model, answer, question):
    server.answer = answer
    reply = guard(model.bind_tools([weather]), alone(on_uncertain="trim")).invoke(question)
    assert (reply.text, reply.tool_calls, rds(reply)["action"]) == (ABSTENTION, [], "abstain")


def test_warn_leaves_data_alone_and_has_nothing_to_quote_of_an_unscored_reply(server, model):
    llm = guard(model, alone(on_uncertain="warn", notice="Check this."))
    for server.answer in ('{"shipping": 15}', Call("weather", {"city": "Lyon"})):
        reply = llm.invoke(ASKED)
        assert ("Check" in reply.text, rds(reply)["status"]) == (False, "uncertain")
    server.answer = "Lyon, Nice"
    assert (llm | CommaSeparatedListOutputParser()).invoke(ASKED) == ["Lyon", "Nice"]
    reply = llm.invoke(QUESTION)
    assert (reply.text, codes(rds(reply))) == ("Lyon, Nice\n\nCheck this.", {"no_passages"})
    server.answer = Say("It is:\n```\nls", finish="length")
    assert llm.invoke(ASKED).text.endswith("ls\n```\n\nCheck this.")


def test_with_only_a_question_no_sample_is_paid_for(server, model):
    verdict = rds(guard(model, Policy(grounded=True)).invoke(QUESTION))
    assert (verdict["status"], codes(verdict), len(server.seen)) == ("unscored", {"no_passages"}, 1)


def test_n_0_needs_no_sampling_and_can_rest_on_peers(server, strong):
    server.answer = GOOD
    fixed = complete(sdk(server, alone(without=["temperature"])), ASKED, web_search_options={})
    assert verdict_of(fixed).status == "confident"
    llm = guard(chat(server), Policy(n=0, peers=[chat(strong, model="large")]))
    server.answer = "Sydney"
    assert (rds(llm.invoke(QUESTION))["status"], server.sample_requests) == ("uncertain", [])
    strong.hook = lambda seen: Fail(401)
    assert "no_peers" in codes(rds(llm.invoke(QUESTION)))


@pytest.mark.parametrize(
    "settings",
    [
        {"n": 0},
        {"n": 1, "grounded": True},
        {"grounded": True, "method": "rds"},
        {"on_uncertain": "trim", "method": "rds"},
        {"on_unscored": "trim", "extract": str.strip},
        {"notice": " "},
    ],
    ids=str,
)
def test_what_cannot_work_is_refused(settings):
    with pytest.raises(ConfigurationError):
        Policy(**settings)


REWORDED = "You'll get your money back the way you paid. Postage is on us if something is broken."


def test_a_chat_judge_gets_all_the_close_calls_in_one_request(server, strong):
    def rule(seen):
        claims = json.loads(seen.body["messages"][1]["content"])["claims"]
        return json.dumps(
            {k: "agrees" if "money" in v["text"] else "silent" for k, v in claims.items()}
        )

    server.answer, strong.answer = f"{REWORDED} {BAD}", rule
    policy = alone(judge=Peer("large", sdk(strong)), include_samples=True)
    verdict = verdict_of(complete(sdk(server, policy), ASKED))
    assert [claim.reason for claim in verdict.claims] == [None, "unsupported", "conflict"]
    [request] = strong.seen
    assert BAD not in str(json.loads(request.body["messages"][1]["content"])["claims"].values())


@pytest.mark.language_model
def test_an_nli_judge_clears_a_rewording():
    given = {"answer": "Any money is reimbursed to whichever card you initially paid with."}
    given["question"] = ASKED
    assert score([], **given, grounded=True).uncertainty > 0.45
    found = score([], **given, grounded=True, judge=NLI_MODEL)
    assert (found.uncertainty < 0.45, found.judged) == (True, 1)


@pytest.mark.slow
def test_from_a_log_with_no_samples_to_a_guarantee(server, model, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    llm = guard(model, alone(log="t.jsonl"))
    for number in range(60):
        server.answer = GOOD if number % 4 else f"{GOOD} {BAD}"
        llm.invoke(ASKED)
    assert run(["label", "t.jsonl", "-o", "l.csv"]) == 0
    header, *rows = table("l.csv")
    save("l.csv", [header, *([*r[:3], "wrong" if BAD in r[2] else "right", *r[4:]] for r in rows)])
    given = ["t.jsonl", "--labels", "l.csv"]
    assert run(["eval", *given]) == 2
    assert "Add --grounded" in capsys.readouterr().err
    assert run(["eval", *given, "--grounded", "--report", "r.html"]) == 0
    assert "the sources say" in Path("r.html").read_text()
    assert run(["score", "t.jsonl", "--grounded", "-o", "s.jsonl"]) == 0
    assert "45 confident, 15 uncertain" in capsys.readouterr().out
    assert run(["calibrate", *given, "--grounded", "--max-error", "0.1", "-o", "p.json"]) == 0
    policy = Policy.load("p.json", on_uncertain="trim")
    assert (policy.n, policy.grounded, policy.calibration.answered) == (0, True, 45)
    assert rds(guard(model, policy).invoke(ASKED))["p_correct"] > 0.9
    server.answer = f"{GOOD} {BAD}"
    verdict = rds(guard(model, policy).invoke(ASKED))
    assert (verdict["action"], verdict["p_correct"]) == ("trim", None)
    with pytest.warns(CalibrationWarning, match="grounded is False"):
        Policy.load("p.json", grounded=False, n=2)


def test_record_keeps_the_passages_and_draws_nothing(server, model, tmp_path):
    server.answer = "30 days"
    asked = [
        {"id": n, "question": "How long?", "context": DOCS, "answer": "30 days"} for n in range(40)
    ]
    assert (
        record(asked, model, tmp_path / "r.jsonl", policy=alone()).recorded
        == len(server.seen)
        == 40
    )
    assert calibrate(tmp_path / "r.jsonl", max_error=0.1, policy=alone()).calibration.answered == 40


@pytest.mark.server_process
@pytest.mark.parametrize("action", ["trim", "warn"])
def test_the_proxy_trims_and_warns(server, action):
    from openai import OpenAI

    server.answer = f"{GOOD} {BAD}"
    with Proxy("--base-url", server.url, "--grounded", "--n", 0, "--on-uncertain", action) as proxy:
        client = OpenAI(base_url=proxy.url, api_key="k")
        chunks = complete(client, ASKED, stream=True)
        events = client.responses.create(model="small", input=ASKED, stream=True)
        texts = {
            complete(client, ASKED).choices[0].message.content,
            "".join(each.choices[0].delta.content or "" for each in chunks),
            "".join(each.delta for each in events if each.type == "response.output_text.delta"),
        }
    [text] = texts
    assert (text.startswith(GOOD), "not sure" in text, text.count(BAD)) == (
        True,
        True,
        2 * (action == "warn"),
    )


@pytest.mark.parametrize(
    ("question", "answer"),
    [
        ("How much is it?", f"{GOOD} It costs $75."),
        ("Does it have Bluetooth?", f"Yes. It has Bluetooth 5.3. {GOOD} Shipping costs $25."),
    ],
)
def test_trim_neither_drops_the_answer_nor_keeps_an_invented_one(server, model, question, answer):
    server.answer = answer
    reply = guard(model, alone(on_uncertain="trim")).invoke([("system", DOCS), ("user", question)])
    assert reply.text == ABSTENTION
