"""From unlabelled records, through a label sheet, to a policy."""

import csv
import io
import json
import os
import re
import zipfile
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rds_guard import FileError, Policy, evaluate
from rds_guard.cli.main import run
from rds_guard.evaluation.io.label_sheet import (
    HEADER,
    Sheet,
    add_rows,
    read_sheet,
    without_text_marks,
)
from rds_guard.evaluation.io.records import read_records
from tests.helpers import simulated_records, write_lines
from tests.sheets import marked, save, table

RECORDS = [row | {"reference": None} for row in simulated_records(300)]


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_lines(tmp_path / "t.jsonl", RECORDS)

    def call(line, code=0):
        assert run(line.split()) == code, capsys.readouterr().err
        return capsys.readouterr()

    return call


@pytest.mark.parametrize("name", ["l.csv", "l.xlsx"])
@pytest.mark.slow
def test_from_traffic_to_a_guarantee(cli, name):
    assert "rds-guard label" in cli("calibrate t.jsonl --max-error 0.1", 2).err
    cli(f"label t.jsonl -o {name} --count 60")
    header, *rows = table(name)
    assert (tuple(header), len(rows), Path(name).stat().st_mode & 0o777) == (HEADER, 60, 0o600)
    assert [row[0] for row in rows] != [record["id"] for record in RECORDS[:60]]
    save(name, [[*header, "notes"], *([*row, "seen"] for row in marked(rows))])
    assert "It has 200, of which 60 are marked" in cli(f"label t.jsonl -o {name} --count 140").out
    header, *more = table(name)
    assert more[:60] == [[*row, "seen"] for row in marked(rows)]
    assert len({row[0] for row in more}) == 200
    save(name, [header, *marked(more[:180]), *more[180:]])
    out, err = cli(f"calibrate t.jsonl --labels {name} --max-error 0.1 -o p.json")
    assert ("300 records, and 180 have labels" in out, err) == (True, "")
    assert Policy.load("p.json").calibration.records == 180
    assert "180 of 300 have labels" in cli(f"eval t.jsonl --labels {name} --report r.html").out
    assert "labelled ones that pass" in cli(f"calibrate t.jsonl --labels {name} --answer 0.8").out
    assert (
        "both an input" in cli(f"calibrate t.jsonl --labels {name} --answer 0.8 -o {name}", 2).err
    )


def test_eval_without_labels_shows_what_each_threshold_stops(cli):
    found = json.loads(cli("eval t.jsonl --json").out)
    agreeing = [row["samples"].count(row["answer"]) for row in RECORDS]
    by_threshold = {row["threshold"]: row for row in found["thresholds"]}
    assert by_threshold[0.2]["answered"] == sum(count >= 5 for count in agreeing) / 300
    assert (found["labelled"], found["accuracy"], by_threshold[1]["error"]) == (0, None, None)
    out = cli("eval t.jsonl --report r.html").out
    assert "What each threshold does" in out
    assert all(word not in out + Path("r.html").read_text() for word in ("AUROC", "mistakes"))
    assert evaluate(RECORDS, labels={"q0": True, "q1": "yes"}).accuracy == 1


@pytest.mark.parametrize(
    ("encoding", "delimiter", "words"),
    [
        ("cp1252", ";", ("WAHR", "FALSCH")),
        ("utf-16", "\t", ("Yes", " no. ")),
        ("utf-8", ",", ("✔️", "✗")),
    ],
)
@pytest.mark.slow
def test_a_sheet_reads_back_and_grows_as_people_save_it(cli, encoding, delimiter, words):
    cli("label t.jsonl -o l.csv --count 50")
    header, *rows = table("l.csv")
    turned = [row[::-1] for row in [[*map(str.upper, header)], *marked(rows, words)]]
    save("l.csv", [["Labels, café"], [], *turned], encoding, delimiter=delimiter)
    cli("label t.jsonl -o l.csv --count 5")
    result = evaluate("t.jsonl", labels="l.csv")
    assert (result.labelled, result.accuracy) == (50, sum(row[2] == "100" for row in rows) / 50)
    assert len({row["id"] for _, row in read_sheet("l.csv").rows}) == 55


def test_a_reference_grades_and_ids_survive_a_spreadsheet(cli):
    records = [row | {"id": f"{number:03}", "correct": True} for number, row in enumerate(RECORDS)]
    save("l.xlsx", [HEADER, [7, "", "", None, 999], [8.0, "", "", True, 999], [9]])
    result = evaluate(records, labels="l.xlsx")
    assert (result.correct[6:10], result.labelled) == ([None, False, True, None], 2)


def test_a_mark_that_is_a_formula_survives_more_rows(cli):
    save("made.xlsx", [HEADER, ["q1", "", "", '=IF(1=1,"wrong","right")']])
    with zipfile.ZipFile("made.xlsx") as made, zipfile.ZipFile("l.xlsx", "w") as saved:
        for name in made.namelist():  # Add the result, as a spreadsheet does on saving.
            data = made.read(name).replace(b'<c r="D2">', b'<c r="D2" t="str">')
            saved.writestr(name, re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>wrong</v>", data))
    cli("label t.jsonl -o l.xlsx --count 3")
    assert evaluate("t.jsonl", labels="l.xlsx").correct[1] is False


def test_an_agents_row_keeps_its_question_after_many_tool_results(cli):
    turns = [("user", "Which is warmest?"), *[("assistant", ""), ("tool", "20 C")] * 9]
    messages = [{"role": role, "content": text} for role, text in turns]
    write_lines(Path("t.jsonl"), [RECORDS[0] | {"messages": messages}])
    cli("label t.jsonl -o l.csv")
    assert table("l.csv")[1][1] == "User: Which is warmest?" + "\n\nTool: 20 C" * 7


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["q1", "", "", "x"]], "line 2: correct is 'x'"),
        ([["q1", "", "", "yes"], ["q1", "", "", "no"]], "marked twice"),
        ([["", "", "", "yes"]], "its id is gone"),
        ([["q1", "", "", "", "right"], ["q2", "", "", "", "Wrong"]], "Move it to"),
        ([["other", "", "", "yes"]], "aren't in the records"),
    ],
)
def test_a_sheet_that_could_mislabel_is_refused(cli, rows, message):
    save("l.csv", [HEADER, *rows])
    with pytest.raises(FileError, match=message):
        evaluate("t.jsonl", labels="l.csv")


def test_label_never_spoils_a_file_that_is_not_its_own(cli):
    for text in ("my notes", "id,correct\nother,yes\n"):
        Path("l.csv").write_text(text)
        cli("label t.jsonl -o l.csv", 2)
        assert Path("l.csv").read_text() == text
    write_lines(Path("twice.jsonl"), RECORDS[:2] * 2)
    assert "used twice" in cli("label twice.jsonl -o new.csv", 2).err


def test_a_row_has_the_turns_that_a_reader_needs_and_formulas_stay_text(cli):
    turns = [
        ("system", "Docs: " + "x" * 50_000),
        ("user", "Who wrote Emma?"),
        ("assistant", "Austen"),
        ("user", "When?"),
    ]
    messages = [{"role": role, "content": text} for role, text in turns]
    write_lines(
        Path("t.jsonl"), [RECORDS[0] | {"messages": messages, "answer": "=1+1\x07", "id": "-a"}]
    )
    cli("label t.jsonl -o l.xlsx")
    cli("label t.jsonl -o l.csv")
    _, question, answer, *_ = openpyxl.load_workbook("l.xlsx").active[2]
    assert question.value.startswith("Question: When?\n\nSystem: Docs: x")
    assert question.value.endswith("User: Who wrote Emma?\n\nAssistant: Austen\n\nUser: When?")
    assert (answer.value, answer.data_type, len(question.value) < 32_767) == ("=1+1 ", "s", True)
    assert table("l.csv")[1][:5:2] == ["'-a", "'=1+1 ", ""]
    assert "Added 0" in cli("label t.jsonl -o l.csv").out


CELLS = st.text('=+-@ab,;|"\n\té', min_size=1, max_size=12).filter(
    lambda text: text == text.strip()
)


@given(
    st.lists(st.tuples(CELLS, CELLS), min_size=1, max_size=4),
    st.sampled_from(["csv", "tsv", "xlsx"]),
)
def test_any_rows_that_are_written_are_read_back(tmp_path, cells, suffix):
    path, rows = tmp_path / f"l.{suffix}", [{"id": a, "answer": b} for a, b in cells]
    path.unlink(missing_ok=True)
    add_rows(path, Sheet(), rows[:1])
    add_rows(path, read_sheet(path), rows[1:])
    read = [row for _, row in read_sheet(path).rows]
    assert [(without_text_marks(r["id"]), without_text_marks(r["answer"])) for r in read] == cells
    for separator in ",;\t|" if suffix != "xlsx" else "":
        lines = csv.reader(io.StringIO(path.read_text(encoding="utf-8-sig")), delimiter=separator)
        assert not [c for line in lines for c in line if c.lstrip().startswith((*"=+-@",))]


@pytest.mark.slow
def test_a_model_grades_and_its_labels_are_called_model_labelled(cli, server):
    def grade(seen):
        case = json.loads(seen.body["messages"][1]["content"])
        return "Correct." if case["answer"] in case["references"] else "**Incorrect**"

    records, server.answer = simulated_records(40), grade
    write_lines(Path("r.jsonl"), records)
    command = f"eval r.jsonl --grade model:llama3:8b --base-url {server.url}"
    assert "the model llama3:8b, so model-labelled (40)" in cli(f"{command} --report r.html").out
    assert "model-labelled" in Path("r.html").read_text()
    assert json.loads(cli(f"{command} --json").out)["accuracy"] == evaluate(records).accuracy
    server.answer = "Hard to say."
    assert "replied 'Hard to say.'" in cli(command, 2).err


@pytest.mark.takes_n
def test_record_says_first_what_it_read_and_what_it_will_cost(cli, server):
    Path("q.csv").write_text("Question,Right answer,Topic\nWho?,Ann,people\nWhere?,,places\n")
    err = cli(f"record q.csv -o o.jsonl -n 4 --model small --base-url {server.url}").err
    assert "Read 2 questions from q.csv: 1 with a reference" in err
    assert "Columns ignored: topic." in err
    assert f"takes {len(server.seen)} requests, or up to 10" in err


@pytest.mark.parametrize("name", ["labels-v1.csv", "labels-v1.xlsx", "labels-v2.csv"])
def test_a_stored_sheet_opens_whole(name):
    formats = Path(__file__).parents[1] / "formats"
    result = evaluate(formats / "records-v1-labelled.jsonl", labels=formats / name)
    assert result.correct == [True, True, True, False, True, False]


def test_marks_that_are_saved_while_label_runs_are_kept(cli, monkeypatch):
    cli("label t.jsonl -o l.csv --count 20")
    header, *rows = table("l.csv")

    def reading(path):
        save("l.csv", [header, *marked(rows)])
        return read_records(path)

    monkeypatch.setattr("rds_guard.evaluation.labels.draw.read_records", reading)
    assert "It has 25, of which 20 are marked" in cli("label t.jsonl -o l.csv --count 5").out
    monkeypatch.setattr("os.fsync", lambda _: save("l.csv", [header, *marked(rows[:3])]))
    assert "was saved just now" in cli("label t.jsonl -o l.csv --count 5", 2).err
    assert (table("l.csv")[1:], os.listdir().count("l.csv"), len(os.listdir())) == (
        marked(rows[:3]),
        1,
        2,
    )


def test_a_workbook_may_have_formulas_tabs_and_notes_of_its_own(cli):
    cli("label t.jsonl -o l.xlsx --count 20")
    book = openpyxl.load_workbook("l.xlsx")
    for row in range(2, 22):
        book.active.cell(row, 4).value = "right"
    book.active["I3"], book.active["H30"], book.active["D31"] = "a note", "=1+1", 20
    book.create_sheet("summary").append(["id", "correct"])
    book["summary"]["A2"] = '=COUNTIF(labels!D:D,"right")'
    book.save("l.xlsx")
    cli("label t.jsonl -o l.xlsx --count 5")
    assert evaluate("t.jsonl", labels="l.xlsx").labelled == 20
    assert openpyxl.load_workbook("l.xlsx")["summary"]["A2"].value.startswith("=COUNTIF")


def test_a_models_text_cannot_pass_for_the_header(cli):
    fake = "x\n" + ";".join([*HEADER, "more", "cells"]) + "\ny"
    write_lines(Path("t.jsonl"), [RECORDS[0] | {"answer": fake}])
    cli("label t.jsonl -o l.csv")
    assert [row["answer"] for _, row in read_sheet("l.csv").rows] == [fake]
