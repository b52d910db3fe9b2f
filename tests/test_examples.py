"""The examples, and the code in the README and the docs, run as a user would run them."""

import inspect
import io
import json
import os
import re
import runpy
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from itertools import product
from pathlib import Path
from typing import get_args

import pytest
from openai.types import ChatModel
from openai.types.chat import completion_create_params

from rds_guard import Policy, score
from rds_guard.cli.main import run
from rds_guard.evaluation.io.questions import read_questions
from tests.helpers import ABSTENTION, LOCAL_MODEL, simulated_records, write_lines
from tests.stand_in import Call

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture
def hosted(server, monkeypatch, tmp_path):
    """The stand-in in OpenAI's place. It is sure of all but the Tour de France."""
    monkeypatch.setenv("OPENAI_BASE_URL", server.url)
    monkeypatch.setenv("OPENAI_API_KEY", "none")
    monkeypatch.setenv("ANTHROPIC_BASE_URL", server.root)
    monkeypatch.setenv("ANTHROPIC_API_KEY", "none")
    monkeypatch.chdir(tmp_path)

    def samples(seen):
        is_hard = re.search("Tour de France|animal", str(seen.body))
        return (
            ["Lapébie", "Maes", "Vietto"]
            if is_hard and seen.body["model"] != "gpt-5.6-sol"
            else "Paris"
        )

    server.samples = samples
    return server


@pytest.fixture
def example(monkeypatch, capsys):
    def run(name, *arguments, typed=""):
        monkeypatch.setattr("sys.argv", [name, *arguments])
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
        return capsys.readouterr().out

    return run


@pytest.mark.language_model
def test_chatbot(example):
    import torch

    torch.manual_seed(0)
    typed = "On which day is the museum closed?\nWhat is the director's name?\nthanks, bye!\n"
    _, known, unknown, farewell, _ = example("chatbot.py", LOCAL_MODEL, typed=typed).split("> ")
    assert farewell.endswith("(skipped)\n")
    assert "Monday" in known
    assert unknown == "I'm not sure. (uncertain)\n"


def test_observe_chain(hosted, example, caplog):
    assert example("observe_chain.py") == "'Paris'\n" * 2
    assert caplog.messages == ["confident, uncertainty 0.0", "uncertain, uncertainty 1.0"]


@pytest.mark.takes_n
def test_cascade(hosted, example):
    out = example("cascade.py")
    assert "1 of 3 questions went on" in out
    assert "gpt-5.6-sol: 21 tokens in, 9 out" in out


def test_black_box(hosted, example):
    hosted.gives_logprobs = False
    out = example("black_box.py", "small")
    assert all(part in out for part in ("Samples vary", "'Paris' confident", ABSTENTION))


@pytest.mark.parametrize(("typed", "refunds"), [("y\n", True), ("\n", False)])
def test_agent_review(hosted, example, typed, refunds):
    def refunding(euros):
        call = Call("refund", {"order": "A17", "euros": euros})
        return lambda seen: "Sent." if "tool_call_id" in str(seen.body) else call

    hosted.answer, hosted.samples = refunding(20), refunding(8)
    out = example("agent_review.py", typed=typed)
    assert ("Refunded 20.0 euros" in out, ABSTENTION in out) == (refunds, not refunds)


@pytest.mark.parametrize(
    ("answer", "sample", "status"),
    [
        ("SELECT max(euros) FROM sales", "```sql\nSELECT 4 + 5\n```", "confident"),
        ("SELECT max(euros) FROM sales", "SELECT min(euros) FROM sales", "uncertain"),
        ("SELECT 1", "DELETE FROM sales RETURNING 1", "uncertain"),
        ("VACUUM INTO 'copy.db'", "ATTACH 'other.db' AS other", "unscored"),
    ],
)
def test_sql_by_result(hosted, example, tmp_path, answer, sample, status):
    with closing(sqlite3.connect("shop.db")) as connection:
        connection.executescript("CREATE TABLE sales (euros); INSERT INTO sales VALUES (2), (9);")
    before = (tmp_path / "shop.db").read_bytes()
    hosted.answer, hosted.samples = answer, sample
    assert example("sql_by_result.py", "shop.db", "The largest sale?").split()[-1] == status
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"shop.db": before}


@pytest.mark.server_process
def test_ray_scoring(tmp_path):
    pytest.importorskip("ray")
    messages = [
        {"role": "system", "content": "The request timeout is 0.1 seconds."},
        {"role": "user", "content": "What is the timeout?"},
    ]
    answers = {"right": "It is 0.1 seconds.", "wrong": "It is 0.5 seconds.", "lost": "Soon."}
    records = [
        {"id": name, "messages": messages, "answer": answer, "samples": [answer] * 3}
        for name, answer in answers.items()
    ]
    records[-1] |= {"samples": [], "verdict": {"status": "unscored"}}
    Policy(n=3, grounded=True).save(policy := tmp_path / "policy.json")
    command = [sys.executable, ROOT / "examples" / "ray_scoring.py"]
    command += [write_lines(tmp_path / "log.jsonl", records), tmp_path / "scores", policy]
    local = {
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ADDRESS": "local",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    }
    subprocess.run(command, check=True, capture_output=True, env=os.environ | local, timeout=600)
    lines = [
        line for part in (tmp_path / "scores").iterdir() for line in part.read_text().splitlines()
    ]
    found = {row["id"]: row for row in map(json.loads, lines)}
    is_sure = {name: row["confident"] for name, row in found.items()}
    assert is_sure == {"right": True, "wrong": False, "lost": False}
    for each in records[:2]:
        direct = score(each["samples"], answer=each["answer"], messages=messages, grounded=True)
        assert found[each["id"]]["uncertainty"] == pytest.approx(direct.uncertainty)


@pytest.mark.slow
def test_the_guides_commands_run_on_the_example_questions(hosted, tmp_path):
    questions = read_questions(ROOT / "examples" / "questions.csv")
    right = {f"{q.context}\n\n{q.text}": q.references[0] for q in questions[24:]}
    # No guess comes twice, so the order in which requests arrive can't change a score.
    guesses = iter([f"Town{''.join(end)}" for end in product("bcfhjkmnp", repeat=3)])
    hosted.answer = lambda seen: right.get(seen.body["messages"][0]["content"]) or next(guesses)
    hosted.samples = None
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    guide = (ROOT / "docs" / "threshold.md").read_text(encoding="utf-8")
    first, *rest = re.search(r"^rds-guard (record .*?)\n```", guide, re.S | re.M)[1].split(
        "\nrds-guard "
    )
    assert [run(line.split()) for line in (f"{first} --model small", *rest)] == [0, 0, 0]
    assert Policy.load("policy.json").calibration.answered == len(right)


def blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.mark.parametrize("page", [*filter(blocks, PAGES)], ids=lambda page: page.name)
@pytest.mark.slow
def test_a_pages_code_runs_and_prints_what_it_says(page, hosted, tmp_path, capsys):
    """A page is one program. `print(...)  # text` must print that text."""
    records = [row | {"sample_mean_logprobs": [-0.2] * 6} for row in simulated_records(300)]
    write_lines(tmp_path / "records.jsonl", records)
    rows = "".join(f"Where is room {number} of the Louvre?,Paris\n" for number in range(40))
    (tmp_path / "questions.csv").write_text(f"question,reference\n{rows}")
    names = {}
    for block in blocks(page):
        exec(compile(block, page.name, "exec"), names)
        printed = capsys.readouterr().out.splitlines()
        assert set(re.findall(r"^print\(.*\)  # (.*)", block, re.M)) <= set(printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    for name, anchor in links:
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            slugs = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in slugs, f"{name}#{anchor}"


def test_no_example_names_a_model_that_openai_has_deprecated():
    listed = inspect.getsource(completion_create_params).partition("Deprecated values:")[2]
    deprecated = set(re.findall(r'"([\w.-]+)"', listed.partition('"""')[0]))
    files = [*PAGES, *(ROOT / "examples").glob("*.py"), *(ROOT / "rds_guard").rglob("*.py")]
    texts = (file.read_text("utf-8") for file in files if file.name != "benchmarks.md")
    named = {name for text in texts for name in re.findall(r"\b(?:gpt-\d|o\d)[\w.-]*\w", text)}
    assert "o4-mini" in deprecated
    assert named and named <= set(get_args(ChatModel)) - deprecated


def test_invoices(hosted, example):
    def reading(smudged):
        def reply(seen):
            total = smudged if "Bolt" in str(seen.body) else 83.5
            return json.dumps({"vendor": "V", "total": total, "lines": []})

        return reply

    hosted.answer, hosted.samples = reading(21), reading(27)
    booked, checked = example("invoices.py").splitlines()
    assert booked.startswith("acme.txt: booked")
    assert checked == "smudged.txt: check '/total'. It is '21', or ('27',)"


@pytest.mark.language_model
def test_rag(example, monkeypatch):
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    printed = example("rag.py")
    assert "[uncertain, trim, 0 further requests]" in printed
    assert "conflict: 'Return shipping costs $15.'. The passages have: ('$25',)" in printed
