"""`Policy.log`: what it holds, that it replays, and that it never costs an answer."""

import asyncio
import json
import os
import resource
import signal
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openai import OpenAI

from rds_guard import (
    CalibrationWarning,
    FileError,
    Policy,
    UncertainAnswerError,
    calibrate,
    collect_verdicts,
    evaluate,
    guard,
    probe,
    wrap_openai,
)
from rds_guard.engine.reporting.log_file import append_line
from rds_guard.evaluation.io.records import read_records
from rds_guard.evaluation.replay import scored_rows
from tests.helpers import QUESTION, City, chat, weather
from tests.stand_in import Call, Fail, Say

ROW = json.dumps({"version": 1, "id": "a", "answer": "Où", "samples": ["x" * 70_000, "y"]})


@pytest.fixture
def log(tmp_path):
    return tmp_path / "traffic.jsonl"


def rows(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_each_checked_call_is_a_private_record_with_its_conversation(server, model, log):
    server.disagree()
    llm = guard(model, Policy(log=log, on_uncertain="raise"))
    llm.invoke("Write a haiku about rain.")
    assert not log.exists()
    for _ in range(2):
        with pytest.raises(UncertainAnswerError):
            llm.invoke([("system", "Be brief."), ("user", QUESTION)])
    first, second = rows(log)
    assert [turn["role"] for turn in first["messages"]] == ["system", "user"]
    assert (first["answer"], first["verdict"]["action"], first["model"]) == (
        "Lyon",
        "raise",
        "small",
    )
    assert first["id"] != second["id"]
    assert (log.stat().st_mode & 0o777, "sk-secret" in log.read_text()) == (0o600, False)


@pytest.mark.parametrize(
    "settings",
    [{}, {"early_stop": True}, {"select": "central"}, {"method": "rds_w"}, {"peers": 1}],
    ids=str,
)
def test_replaying_the_log_gives_the_live_verdicts(server, strong, log, settings):
    policy = Policy(log=log, **settings | {"peers": [chat(strong)] * settings.get("peers", 0)})
    llm = guard(chat(server, logprobs=True, temperature=0.5), policy)
    server.answer = lambda seen: Say("Paris", logprob=-0.9)
    with collect_verdicts() as live:
        for samples in (
            "Paris",
            ["Paris", Say("Lyon", logprob=-2)],
            ["Paris", Say("Pa", "length")],
        ):
            server.hook = lambda seen, said=samples: (
                [
                    Say(s) if isinstance(s, str) else s
                    for s in ([said] if isinstance(said, str) else said) * 10
                ][: seen.n]
                if seen.temperature == 1
                else None
            )
            llm.invoke([("user", QUESTION), ("ai", "Paris"), ("user", "Are you sure?")])
        server.hook = lambda seen: Fail(401) if seen.temperature == 1 else None
        llm.invoke(QUESTION)
        server.hook = lambda seen: None
        server.answer, server.samples = Call("weather", {"city": "Nice"}), None
        llm.bind_tools([weather]).invoke("Hi!")
        server.answer = lambda seen: Call("City", {"name": "Nice" if seen.n > 1 else "nice"})
        llm.with_structured_output(City, method="function_calling").invoke(QUESTION)
    replayed = [*scored_rows(log, replace(policy, log=None), all_samples=False)]
    assert [(row["status"], row["uncertainty"], row["n"]) for row in replayed] == [
        (verdict.status, verdict.uncertainty, verdict.n) for verdict in live
    ]
    assert live[3].status == "unscored"
    assert evaluate(log).unscored == 1


def test_calls_that_stopped_early_are_calibrated_on_their_first_samples(server, model, log):
    llm = guard(model, Policy(log=log, early_stop=True))
    llm.invoke(QUESTION)
    server.samples = ["Paris", "Lyon"]
    llm.batch([QUESTION] * 3, {"max_concurrency": 1})
    with pytest.warns(CalibrationWarning, match="only their first 2 samples"):
        assert calibrate(log, answer=1).n == 2


def test_a_log_that_is_scored_another_way_gets_a_warning(model, log):
    guard(model, Policy(log=log, extract=str.lower)).invoke(QUESTION)
    with pytest.warns(CalibrationWarning, match="extract was 'lower', and is now None"):
        calibrate(log, answer=1)


def test_a_function_takes_each_record_in_place_of_a_file(server, model):
    taken = []

    async def send(row):
        taken.append(row["answer"])

    client = wrap_openai(OpenAI(base_url=server.url, api_key="k"), Policy(log=send))
    assert list(client.responses.create(model="small", input=QUESTION, stream=True))
    asyncio.run(guard(model, Policy(log=send)).ainvoke(QUESTION))
    guard(model, Policy(log=lambda row: taken.append(row["question"]))).invoke(QUESTION)
    probe(model, Policy(log=taken.append))
    assert taken == ["Paris", "Paris", QUESTION]


@pytest.mark.slow
def test_a_log_that_fails_or_hangs_never_costs_the_answer(server, model, tmp_path, caplog):
    def fail(row):
        raise RuntimeError(row["question"])

    for target in (
        tmp_path / "no" / "log",
        tmp_path,
        "/dev/full",
        fail,
        lambda row: server.released.wait(),
    ):
        llm = guard(model, Policy(log=target))
        assert [reply.text for reply in llm.batch([QUESTION] * 2)] == ["Paris"] * 2
    assert sum("wasn't logged" in message for message in caplog.messages) == 4
    assert QUESTION not in caplog.text


def test_a_write_that_fills_the_disk_leaves_whole_lines(log):
    append_line(log, ROW)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    script = "from rds_guard.engine.reporting.log_file import append_line as a\n"
    script += f"a({str(log)!r}, 'x' * 9000)"

    def small_disk():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(ROW) + 100, limits[1]))

    run = subprocess.run(
        [sys.executable, "-B", "-c", script], preexec_fn=small_disk, capture_output=True
    )
    assert (b"too large" in run.stderr, log.read_text()) == (True, ROW + "\n")


@pytest.mark.slow
def test_threads_and_processes_share_one_file(log):
    script = "import sys; from rds_guard.engine.reporting.log_file import append_line as a\n"
    script += "for _ in range(40): a(*sys.argv[1:])"
    processes = [subprocess.Popen([sys.executable, "-c", script, log, ROW]) for _ in range(3)]
    threads = [threading.Thread(target=append_line, args=(log, ROW)) for _ in range(40)]
    for thread in threads:
        thread.start()
    assert [process.wait() for process in processes] == [0] * 3
    for thread in threads:
        thread.join()
    assert log.read_text() == f"{ROW}\n" * 160


@given(st.integers(1, 60) | st.integers(1, len(ROW) - 1), st.booleans())
def test_a_kill_at_any_byte_leaves_a_file_that_reads_and_goes_on(log, cut, is_first):
    whole = "" if is_first else ROW + "\n"
    log.write_text(whole + ROW[:cut])
    if whole:
        with pytest.warns(UserWarning, match="line 2 was cut off"):
            assert len([*read_records(log)]) == 1
    append_line(log, ROW)
    assert log.read_text() == whole + ROW + "\n"


def test_a_last_line_that_is_not_ours_is_kept(log):
    for last in (ROW, "my note"):
        log.write_text(last)
        append_line(log, ROW)
        assert log.read_text() == f"{last}\n{ROW}\n"


def test_a_policy_file_neither_holds_nor_sets_a_log(tmp_path):
    path = tmp_path / "p.json"
    Policy(log="traffic.jsonl").save(path)
    assert ("log" in json.loads(path.read_text()), Policy.load(path).log) == (False, None)
    assert Policy.load(path, log=os.devnull).log == os.devnull
    path.write_text('{"version": 1, "log": "stolen.jsonl"}')
    with pytest.raises(FileError, match="can't set a log"):
        Policy.load(path)


def test_a_stored_log_opens_whole():
    scored, unscored = read_records(Path(__file__).parents[1] / "formats" / "records-v1-log.jsonl")
    assert (scored.logged_status, scored.stopped_early, len(scored.samples)) == (
        "confident",
        True,
        2,
    )
    assert (unscored.is_unscored, unscored.samples) == (True, ())
