"""Whoever is on call can find a call, and can tell why it was withheld."""

import json
import threading
from uuid import uuid4

import pytest
from langchain_core.messages import SystemMessage

from rds_guard import Policy, UncertainAnswerError, evaluate, guard, verdict_of
from rds_guard.evaluation.io.records import read_records
from tests.helpers import QUESTION, chat, complete, eventually, respond, sdk
from tests.stand_in import Fail


@pytest.fixture
def records():
    return []


@pytest.mark.parametrize("ask", [complete, respond])
@pytest.mark.parametrize("is_sure", [True, False])
def test_a_record_has_the_ids_the_caller_and_the_tokens(server, records, ask, is_sure):
    server.samples = "Paris" if is_sure else "Nice"
    client = sdk(server, Policy(on_uncertain="abstain", log=records.append))
    reply = ask(client, user="u-7", metadata={"team": "a"})
    (record,) = records
    assert (record["id"], record["reply_id"]) == (verdict_of(reply).id, reply.id)
    assert (record["user"], record["metadata"]) == ("u-7", {"team": "a"})
    assert record["usage"] == reply.rds["usage"] | {
        "answer_input_tokens": 7,
        "answer_output_tokens": 3,
    }


def test_so_it_has_through_langchain_less_secrets_and_objects(server, records):
    server.disagree()
    llm = guard(chat(server).bind(user="u-7"), Policy(on_uncertain="abstain", log=records.append))
    given = {"chat": (key := uuid4()), "crm_api_key": "k", "db": object(), "odd": float("nan")}
    *_, last = llm.stream(QUESTION, {"metadata": given})
    (record,) = records
    assert (record["id"], record["reply_id"]) == (verdict_of(last).id, last.id)
    assert (record["user"], record["metadata"]) == ("u-7", {"chat": str(key)})


def test_a_call_that_raises_is_logged_under_its_verdicts_id(server, model, records):
    server.disagree()
    with pytest.raises(UncertainAnswerError) as raised:
        guard(model, Policy(on_uncertain="raise", log=records.append)).invoke(QUESTION)
    assert [record["id"] for record in records] == [raised.value.verdict.id]


def test_lost_samples_are_warned_of_once_a_minute(server, records, caplog, monkeypatch):
    server.hook = lambda seen: Fail(503) if seen.is_sample else None
    client = sdk(server, Policy(log=records.append))
    first, _ = complete(client), complete(client)
    (warning,) = caplog.messages
    assert first.rds["id"] in warning and "HTTP 503 (10)" in warning
    assert [record["lost_samples"] for record in records] == [{"HTTP 503": 10}] * 2
    monkeypatch.setattr("rds_guard.engine.reporting.throttle._EVERY", 0)
    complete(client)
    assert len(caplog.messages) == 2


@pytest.mark.takes_n
def test_writes_that_hang_are_bounded_and_those_that_waited_arrive(server, caplog, monkeypatch):
    for name, value in {"_MAX_THREADS": 2, "_MAX_UNWRITTEN": 5, "_LONGEST_WAIT": 0.01}.items():
        monkeypatch.setattr(f"rds_guard.engine.reporting.log.{name}", value)
    monkeypatch.setattr("rds_guard.engine.reporting.throttle._EVERY", 0)
    is_back, entered = threading.Event(), []
    client = sdk(
        server, Policy(log=lambda record: entered.append(record["id"]) or is_back.wait(30))
    )
    ids = [complete(client).rds["id"] for _ in range(8)]
    assert (len(entered), sum("wasn't logged" in each for each in caplog.messages)) == (2, 3)
    is_back.set()
    eventually(lambda: sorted(entered) == sorted(ids[:5]))


@pytest.mark.takes_n
def test_every_line_of_a_log_can_be_read(server, model, tmp_path, monkeypatch, caplog):
    for module in ("engine.reporting.log_record", "evaluation.io.json_rows"):
        monkeypatch.setattr(f"rds_guard.{module}.MAX_ROW_LENGTH", 50_000)
    llm = guard(model, Policy(log=(log := tmp_path / "log.jsonl"), check="always"))
    llm.invoke("λόγος " * 5000 + QUESTION)
    llm.invoke([SystemMessage(QUESTION)])
    llm.invoke(QUESTION, {"metadata": json.loads('{"a": ' * 100 + "1" + "}" * 100)})
    server.answer = "Paris " * 2000
    llm.invoke(QUESTION)
    first, *others = read_records(log)
    assert (first.question.endswith(QUESTION), first.raw["shortened"], len(others)) == (
        True,
        True,
        2,
    )
    assert "shortened" in caplog.text
    assert evaluate(log)
