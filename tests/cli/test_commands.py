import io
import json
import random
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from rds_guard import CalibrationWarning, Policy
from rds_guard.cli.main import run
from tests.helpers import ABSTENTION, LOCAL_MODEL, simulated_records, write_lines
from tests.stand_in import Fail


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch, server):
    """Run a command line in a new folder. SERVER stands for the stand-in's options."""
    monkeypatch.chdir(tmp_path)
    write_lines(tmp_path / "r.jsonl", simulated_records(120))

    def call(line, code=0):
        line = line.replace("SERVER", f"--model small --base-url {server.url}")
        assert run(shlex.split(line)) == code, capsys.readouterr().err
        return capsys.readouterr()

    return call


@pytest.mark.language_model
def test_the_demo_answers_some_questions_and_abstains_on_others(cli):
    import torch

    torch.manual_seed(0)
    results = json.loads(cli(f"demo --model {LOCAL_MODEL} --json").out)["results"]
    assert results[0]["reply"] == "1874"
    assert ABSTENTION in [result["reply"] for result in results[2:4]]
    assert {len(result["samples"]) for result in results[:4]} <= {9, 10}
    assert [result["usage"]["requests"] for result in results[4:]] == [0, 0]
    assert all(result["claims"] for result in results[4:])


def test_ask_shows_its_work_and_the_models_text_stays_text(cli, server, tmp_path):
    (tmp_path / "notes.txt").write_text("Café notes", encoding="utf-16")
    server.disagree()
    server.answer = "[bold]Lyon[/] :smile: \x1b]0;title\x07"
    out = cli("ask Where? --context notes.txt SERVER").out
    for part in (
        r"[bold]Lyon[/] :smile: \x1b]0;title\x07",
        "Nice ×2",
        "1.00",
        "abstained",
        ABSTENTION,
    ):
        assert part in out
    assert server.seen[0].body["messages"][0]["content"] == "Café notes\n\nWhere?"


def test_ask_shows_the_rivals(cli, server):
    server.answer, server.samples = "In 1887.", ["In 1902.", "In 1911."]
    assert 'a different value ("1902", "1911")' in " ".join(cli("ask When? SERVER").out.split())
    server.answer = "Hello!"
    assert "Not checked" in cli("ask hi SERVER").out


@pytest.mark.parametrize("command", ["ask 'When, and how long?'", "chat"])
def test_the_doubtful_claim_is_marked_and_shown_with_its_rivals(cli, server, monkeypatch, command):
    said = "It opened in 1901. The line is {} km long.\x1b[2J"
    server.answer, server.samples = said.format(40), said.format(12)
    monkeypatch.setattr("sys.stdin", io.StringIO("When did it open, and how long is it?"))
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "200")
    out = cli(f"{command} SERVER").out
    assert "It opened in 1901. \x1b[7mThe line is 40 km long." in out
    assert '(1.00: the samples say "12 km")' in out
    assert "\x1b[2J" not in out


def test_chat_keeps_a_history_and_shows_each_verdict(cli, server, monkeypatch):
    def asked(seen):
        return seen.body["messages"][-1]["content"]

    answers = {"hi": "Hello!\x1b", "Capital of France?": "Paris", "and of Tuvalu?": "Lyon"}
    server.answer = lambda seen: answers[asked(seen)]
    server.samples = lambda seen: "Nice" if "Tuvalu" in asked(seen) else "Paris"
    typed = "\ufeffhi\n\nCapital of France?\nand of Tuvalu?\nhi\n/new\nhi\n/quit\nunread\n"
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    assert cli("chat --system 'Be kind.' SERVER").out.splitlines()[:6] == [
        r"Hello!\x1b", "  [skipped]", "Paris", "  [confident, 0.00]", ABSTENTION,
        "  [uncertain, 1.00: 10 of 10 samples disagree with the answer: "
        '10 with a different name ("Nice").]',
    ]  # fmt: skip
    before, after = ([m["content"] for m in seen.body["messages"]] for seen in server.seen[-2:])
    assert before[3:] == ["Capital of France?", "Paris", "and of Tuvalu?", ABSTENTION, "hi"]
    assert after == ["Be kind.", "hi"]


def test_chat_as_json_and_a_failed_turn(cli, server, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("Where?\n"))
    assert json.loads(cli("chat --json SERVER").out)["reply"] == "Paris"
    server.hook = lambda seen: Fail(401)
    monkeypatch.setattr("sys.stdin", io.StringIO("Where?\n"))
    assert "OPENAI_API_KEY" in cli("chat SERVER", code=2).err


@pytest.mark.slow
def test_record_samples_small_talk_and_eval_and_calibrate_skip_it(cli, server, tmp_path):
    (tmp_path / "q.csv").write_text("question,answer\nhi,Hello\nthanks!,Welcome")
    server.answer = "Hello!"
    cli("record q.csv -o talk.jsonl -n 6 SERVER")
    talk = [json.loads(line) for line in (tmp_path / "talk.jsonl").read_text().splitlines()]
    assert [len(row["samples"]) for row in talk] == [6, 6]
    task = [
        {"role": "system", "content": "Translate into French."},
        {"role": "user", "content": "hi"},
    ]
    checked = [talk[0] | {"messages": task}, talk[0] | {"structured": True}]
    write_lines(tmp_path / "all.jsonl", [*simulated_records(300), *talk, *checked])
    assert "skipped 2 " in cli("eval all.jsonl").out
    assert json.loads(cli("eval all.jsonl --check always --json").out)["skipped"] == 0
    assert "skipped 2 " in cli("calibrate all.jsonl --max-error 0.2 -o p.json").out
    found = Policy.load(tmp_path / "p.json").calibration
    assert (found.records, found.skipped, found.conditions.check) == (304, 2, "auto")
    assert "skips all 2" in cli("eval talk.jsonl", code=2).err
    assert "skips all 2" in cli("calibrate talk.jsonl --max-error 0.2", code=2).err
    assert all(json.loads(line)["n"] == 6 for line in cli("score talk.jsonl").out.splitlines())


def test_the_command_in_an_old_policys_warning_calibrates_again(cli, server, tmp_path):
    shutil.copy(Path(__file__).parents[1] / "formats" / "policy-v1.json", tmp_path / "my old.json")
    write_lines(tmp_path / "r.jsonl", simulated_records(300))
    with pytest.warns(CalibrationWarning) as warned:
        Policy.load("my old.json")
    command = str(warned[0].message).partition("rds-guard ")[2].replace("RECORDS", "r.jsonl")
    assert cli(command).err == ""
    policy = Policy.load("my old-new.json")
    assert (policy.check, policy.departures(), policy.calibration.max_error) == ("always", [], 0.1)
    assert server.seen == []


def test_ask_check(cli, server):
    assert "Samples don't vary" in cli("ask --check SERVER", code=1).out
    server.samples = lambda seen: str(random.random())
    assert json.loads(cli("ask --check --json SERVER").out)["ok"]


@pytest.mark.slow
def test_from_questions_to_a_policy(cli, server, tmp_path):
    rng = random.Random(0)
    server.answer = lambda seen: "1" if "easy" in str(seen.body) else str(rng.randrange(2, 10**6))
    lines = [f"{kind} {number}?;1" for number in range(40) for kind in ("easy", "hard")]
    (tmp_path / "q.csv").write_text("\n".join(["Question;Answer", *lines]))
    assert "Recorded 80 of 80" in cli("record q.csv -o new.jsonl -n 4 SERVER").out
    out = cli("eval new.jsonl --report report.html").out
    assert "exact or numeric match (80)" in out
    assert "Left out for lack of their input: semantic_entropy" in out
    assert "The most confident mistakes" in (tmp_path / "report.html").read_text()
    assert json.loads(cli("eval new.jsonl --json").out)["methods"]["nll"]["auroc"] == 0.5
    assert "answers 40 of these 80" in cli("calibrate new.jsonl --max-error 0.1 -o p.json").out
    assert Policy.load(tmp_path / "p.json").calibration.model == "small"
    assert json.loads(cli("ask easy --policy p.json --json SERVER").out)["p_correct"] > 0.9
    scored = [json.loads(line) for line in cli("score new.jsonl --policy p.json").out.splitlines()]
    assert {(row["answer"] == "1", row["status"], row["p_correct"] > 0.9) for row in scored} == {
        (True, "confident", True), (False, "uncertain", False),
    }  # fmt: skip


def test_record_goes_without_logprobs_where_they_are_refused(cli, server, tmp_path):
    server.hook = lambda seen: Fail(403) if seen.wants_logprobs else None
    (tmp_path / "q.txt").write_text("A {b}?\nC?")
    assert (
        json.loads(cli("record q.txt -o new.jsonl --template 'Q: {question}' --json SERVER").out)[
            "recorded"
        ]
        == 2
    )
    assert "Q: A {b}?" in (tmp_path / "new.jsonl").read_text()


def test_score_keeps_each_record_and_adds_to_it(cli, tmp_path):
    assert (
        json.loads(cli("score r.jsonl -o s.jsonl -n 3 --method rds --json").out)["records"] == 120
    )
    first = json.loads((tmp_path / "s.jsonl").read_text().splitlines()[0])
    assert first.items() > {**simulated_records(1)[0], "n": 3, "method": "rds"}.items()


@pytest.mark.slow
def test_the_users_own_grader(cli, tmp_path):
    (tmp_path / "mine.py").write_text("def even(answer, references): return int(answer) % 2 == 0")
    assert json.loads(cli("eval r.jsonl --grade mine.py:even --json").out)["grading"] == {
        "function even": 120
    }


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ask", "Give a question"),
        ("ask Hm -n 1 SERVER", "n=1"),
        ("ask Hm -n many SERVER", "integer"),
        ("ask Hm --threshold 2 SERVER", "threshold=2"),
        ("ask Hm --temperature 0 SERVER", "temperature=0"),
        ("ask Hm --method cosine SERVER", "'cosine' is unknown"),
        ("ask Hm --encoder . SERVER", "Can't load the encoder"),
        ("ask Hm --context nowhere.txt SERVER", "Can't read nowhere.txt"),
        ("ask Hm --model gpt-4.1-mini", "OPENAI_API_KEY"),
        ("ask Hm --model .", "Can't load the model"),
        ("ask Hm --model small --base-url localhost", "must start with http"),
        ("record r.jsonl -o ./r.jsonl SERVER", "both an input and the output"),
        ("record r.jsonl -o no/new.jsonl SERVER", "folder doesn't exist"),
        ("score r.jsonl -o r.jsonl", "both an input and the output"),
        ("score .", "Can't read"),
        ("eval r.jsonl --report r.jsonl", "both an input and the output"),
        ("eval r.jsonl --grade fuzzy", "'fuzzy' is unknown"),
        ("calibrate r.jsonl --max-error 0.1 -o r.jsonl", "both an input and the output"),
        ("calibrate r.jsonl --max-error 0.001 -o p.json", "No threshold can guarantee"),
        ("calibrate r.jsonl", "--max-error"),
        ("nonsense", "nonsense"),
    ],
)
@pytest.mark.slow
def test_bad_input_gets_one_line_and_exit_2_before_any_request(
    cli, server, tmp_path, line, message
):
    before = (tmp_path / "r.jsonl").read_bytes()
    out, err = cli(line, code=2)
    assert (out, server.seen) == ("", [])
    assert err.splitlines()[-1].startswith("Error: ")
    assert message in err.splitlines()[-1]
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_a_broken_record_leaves_the_old_output(cli, tmp_path):
    (tmp_path / "s.jsonl").write_text("old")
    with (tmp_path / "r.jsonl").open("a") as file:
        file.write("{oops")
    assert "line 121" in cli("score r.jsonl -o s.jsonl", code=2).err
    assert (tmp_path / "s.jsonl").read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("status", [401, 404])
def test_a_servers_refusal_is_one_line_without_the_key(cli, server, monkeypatch, status):
    monkeypatch.setenv("OPENAI_API_KEY", "sk-secret")
    server.hook = lambda seen: Fail(status, "sk-secret is wrong")
    err = cli("ask Hm SERVER", code=2).err
    assert f"HTTP {status}" in err
    assert "sk-secret" not in err


def test_a_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.delitem(sys.modules, "rds_guard.evaluation.report.html", raising=False)
    monkeypatch.setitem(sys.modules, "jinja2", None)
    assert "rds-guard[eval]" in cli("eval r.jsonl --report report.html", code=2).err
