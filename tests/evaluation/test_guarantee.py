"""`calibrate` gives a guarantee only if it holds, whatever happened to the log and the sheet."""

import json
import os
import random
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from rds_guard import (
    CalibrationError,
    CalibrationWarning,
    FileError,
    Policy,
    calibrate,
    evaluate,
    record,
)
from rds_guard.cli.main import run
from rds_guard.evaluation.io.label_sheet import HEADER
from rds_guard.evaluation.labels.draw import draw_for_labelling
from rds_guard.scoring.tool_calls import ToolCall, tool_calls_text
from tests.helpers import complete, eventually, sdk, write_lines
from tests.sheets import marked, save, table
from tests.stand_in import Call, Say

TOOLS = [{"type": "function", "function": {"name": "find", "parameters": {"type": "object"}}}]


def sure(count, answer="100", **fields):
    """Records whose samples all agree. The right answer is 100."""
    rows = ({"id": f"q{n}", "question": f"How many in box {n}?"} for n in range(count))
    return [row | {"answer": answer, "samples": [answer] * 2} | fields for row in rows]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("rds_guard.evaluation.labels.draw._chance", random.Random(0))
    monkeypatch.setattr("rds_guard.engine.skipping._chance", random.Random(0))


def drawn(records, count=1000, name="l.csv"):
    draw_for_labelling(write_lines(Path("t.jsonl"), records), name, count)
    return table(name)[1:]


def found(rows, records="t.jsonl", header=HEADER, max_error=0.2):
    save("l.csv", [header, *rows])
    return calibrate(records, labels="l.csv", max_error=max_error).calibration


def test_an_unmarked_sheet_is_named_as_the_cause():
    with pytest.raises(CalibrationError, match="labels mark none"):
        found(drawn(sure(10)), sure(10, correct=True))


@pytest.mark.parametrize("columns", [7, 5], ids=["with a digest", "older"])
def test_a_mark_counts_only_for_the_answer_that_was_marked(columns):
    rows = [row[:columns] for row in marked(drawn(sure(60)))]
    assert found(rows, sure(60, model="other"), HEADER[:columns]).wrong == 0
    with pytest.raises(CalibrationError, match="60 marked for another answer"):
        found(rows, sure(60, "107"), HEADER[:columns])
    with pytest.warns(CalibrationWarning, match="2 marked for another answer.*count as wrong"):
        assert found(rows, sure(2, "107") + sure(60)[2:], HEADER[:columns]).wrong == 2
    write_lines(Path("t.jsonl"), sure(70, "107"))
    assert run(["label", "t.jsonl", "-o", "l.csv"]) == 2
    asked = [{"role": "system", "content": "It is 100."}, {"role": "user", "content": "How many?"}]
    told = [row[:columns] for row in marked(drawn(sure(60, messages=asked), name="m.csv"))]
    asked[0]["content"] = "It is 14."
    with pytest.raises(CalibrationError, match="60 marked for another answer"):
        found(told, sure(60, messages=asked), HEADER[:columns])
    moved = [row | {"question": f"Where is bag {n}?"} for n, row in enumerate(sure(30))]
    with pytest.raises(CalibrationError, match="30 not in the records"):
        found(rows, moved + sure(60)[30:], HEADER[:columns])


def test_a_reference_grades_a_new_answer_too():
    rows = [[*row[:3], "wrong", "107", *row[5:]] for row in drawn(sure(60))]
    assert found(rows, sure(60, "107")).wrong == 0


@pytest.mark.parametrize(
    ("answer", "cell", "is_same"),
    [
        ("007", "7", True), ("12.50", "12,5", True), ("1,000", "1000", True), ("20%", "0.2", True),
        ("true", "TRUE", True), ("9 November 1989", "1989-11-09", True), ("9:30", "9:30:00", True),
        ("- a\r\n- b ", "'- a - b", True), ("Done 😀", "Done ??", True),
        ("x" * 40_000, "x" * 15_997 + " […] " + "x" * 15_997, True),
        ("-5", "5", False), ("1.5", "15", False), ("5 kg", "5", False),
        ("€5", "$5", False), ("5", "5%", False), (".5", "0.5", True), ("1e5", "1.00E+05", True),
        ("北京", "??", False),
        ("It is Paris. Or Lyon.", "It is Paris.", False), ("x < y", "x > y", False),
    ],
    ids=lambda value: str(value)[:12],
)  # fmt: skip
@pytest.mark.filterwarnings("ignore::rds_guard.CalibrationWarning")
def test_an_older_sheets_text_may_have_been_changed_by_a_spreadsheet(answer, cell, is_same):
    save("l.csv", [HEADER[:5], ["q0", "", cell, "right"]])
    records = sure(1, answer, structured=True) + sure(2)[1:]
    assert evaluate(records, labels="l.csv").labelled == is_same


def test_a_digest_outlasts_what_a_spreadsheet_does_to_an_id_and_an_answer():
    rows = [["1.23E+11", "?", "02-Jan", *row[3:]] for row in marked(drawn(sure(60)))]
    assert found(rows).answered == 60


def test_rows_left_out_before_the_last_marked_one_count_as_wrong_in_any_order():
    rows = drawn(sure(200))
    rows[:100] = marked(rows[:100])
    rows[3][3], rows[7][3] = "", "?"
    del rows[150], rows[20]
    random.Random(0).shuffle(rows)
    with pytest.warns(CalibrationWarning, match="3 of the rows.*2 skipped, 1 deleted"):
        result = found(rows)
    assert (result.records, result.answered, result.wrong) == (100, 100, 3)
    with pytest.warns(CalibrationWarning, match="3 of the rows"):
        assert evaluate("t.jsonl", labels="l.csv").labelled == 97
    with pytest.raises(CalibrationError, match="34 deleted"):
        found([row for row in marked(rows) if int(row[6]) <= 100 and int(row[6]) % 3 != 2])


def test_an_older_sheet_is_read_in_its_own_order():
    rows = [row[:5] for row in drawn(sure(100) + sure(106, "7")[100:])]
    rows = marked(sorted(rows, key=lambda row: row[2]))
    rows[4][3] = rows[-1][3] = ""
    with pytest.warns(CalibrationWarning, match="1 skipped"):
        assert found([*rows[:50], rows[-1]], header=HEADER[:5]).records == 50
    with pytest.warns(CalibrationWarning, match="2 skipped"):  # Sorting put them at the end.
        assert found([*rows[:4], *rows[5:], rows[4]], header=HEADER[:5]).wrong == 7


def test_two_sheets_can_be_pasted_together_and_a_row_picked_by_hand_is_refused():
    first, second = marked(drawn(sure(40))), marked(drawn(sure(70)[40:], name="m.csv"))
    assert found(first + second + first[:5], sure(70)).wrong == 0
    unfinished = [[*row[:3], "", *row[4:]] for row in second[10:]]
    assert found(first + second[:10] + unfinished, sure(70)).records == 50
    with pytest.warns(CalibrationWarning, match="1 deleted"):
        found(first + second[1:], sure(70))
    with pytest.raises(CalibrationError, match="line 42: it is marked, but has no number"):
        found([*first, ["q50", "", "", "right"]], sure(70))


def test_answers_that_the_grader_is_unsure_of_are_wrong_until_a_person_marks_them(capsys):
    records = sure(20, "It has 100 fewer.", reference="100") + sure(60, reference="100")[20:]
    write_lines(Path("t.jsonl"), records)
    with pytest.raises(CalibrationError, match=r"isn't sure of 20 answers.*label --unsure"):
        calibrate("t.jsonl", max_error=0.1)
    assert evaluate("t.jsonl", labels={"q0": True, "q30": False}).grading == {"label": 2}
    assert run(["label", "t.jsonl", "-o", "l.csv", "--unsure"]) == 0
    assert run(["label", "t.jsonl", "-o", "l.csv"]) == 2
    rows = table("l.csv")[1:]
    assert {(row[2], row[4]) for row in rows} == {("It has 100 fewer.", "100")}
    with pytest.warns(CalibrationWarning, match="isn't sure of 1 answers"):
        result = found([[*row[:3], "right", *row[4:]] for row in rows[1:]])
    assert (result.answered, result.wrong) == (60, 1)
    with pytest.raises(FileError, match="aren't in the records"):
        found([[*row[:3], "right"] for row in rows], header=HEADER[:4])


def test_a_record_that_is_there_twice_counts_once():
    with pytest.raises(CalibrationError, match=r"these 10 labelled.*50 records repeat"):
        calibrate(sure(10, correct=True) * 6, max_error=0.1)


@pytest.mark.parametrize(
    ("of_calls", "of_words", "message"),
    [({}, {}, "doesn't say what share"), ({"logged_share": 1}, {"logged_share": 0.1}, "check=0.1")],
)
def test_calls_that_may_be_commoner_than_they_look_must_pass_alone(of_calls, of_words, message):
    logged = {"time": "2026-01-01", "verdict": {"status": "confident"}, "correct": True}
    call = tool_calls_text([ToolCall("find", {"box": 1})])
    calls, words = sure(400, call, **logged | of_calls)[50:], sure(50, **logged | of_words)
    assert calibrate(calls + words, max_error=0.1).calibration.answered == 400
    with pytest.raises(CalibrationError, match=message):
        calibrate(calls + words[15:] + [w | {"correct": False} for w in words[:15]], max_error=0.1)


def test_a_log_from_a_check_function_says_nothing_of_other_calls(server):
    policy, log = Policy(n=2, check=lambda text: "France" in text), []
    complete(sdk(server, Policy(n=2, check=policy.check, log=log.append)))
    records = [log[0] | {"id": str(n), "correct": True} for n in range(40)]
    assert calibrate(records, max_error=0.1, policy=policy).calibration.answered == 40
    with pytest.raises(CalibrationError, match="only the calls that check="):
        calibrate(records, max_error=0.1)


@pytest.mark.parametrize("kept", [2, 4, 6])
def test_a_recorded_call_that_lost_samples_is_treated_as_it_is_live(server, model, kept, recwarn):
    server.samples = ["Paris"] * kept + [Say("Par", finish="length")] * (10 - kept)
    state = record([{"question": "Where?", "reference": "Paris"}], model, "r.jsonl")
    assert (state.unscored, len(recwarn), os.stat("r.jsonl").st_mode & 0o777) == (
        kept < 5,
        kept < 5,
        0o600,
    )
    row = json.loads(Path("r.jsonl").read_text())
    if kept == 2:
        del row["verdict"], row["lost_samples"]  # As an earlier release wrote it.
    records = [row | {"id": str(n)} for n in range(40)]
    if kept < 5:
        with pytest.raises(CalibrationError, match="All 40 calls were unscored"):
            calibrate(records, max_error=0.1)
    else:
        assert calibrate(records, max_error=0.1).n == 10


def test_calibrating_into_a_policy_file_keeps_its_settings(model, capsys):
    write_lines(Path("t.jsonl"), sure(40, correct=True))
    command = ["calibrate", "t.jsonl", "--max-error", "0.1", "-o", "p.json"]
    for action, more in (("abstain", []), (model, ["--policy", "p.json"])):
        Policy(on_uncertain=action, timeout=300, abstain_message="No idea.").save("p.json")
        before = json.loads(Path("p.json").read_text())
        assert run(command + more) == 0
        after = json.loads(Path("p.json").read_text())
        assert {k for k in before if before[k] != after[k]} == {"n", "threshold", "calibration"}
    Policy().save("other.json")
    assert run([*command, "--policy", "other.json"]) == 2
    Policy(extract=str.strip).save("p.json")
    assert run(command) == 2
    Path("p.json").write_text("my notes")
    assert (run(command), Path("p.json").read_text()) == (2, "my notes")


@pytest.mark.slow
def test_sigterm_leaves_no_temporary_file_and_a_full_disk_gives_a_message():
    command = [sys.executable, "-m", "rds_guard", "score"]
    os.mkfifo("slow.jsonl")
    with subprocess.Popen([*command, "slow.jsonl", "-o", "out.jsonl"]) as process:
        eventually(lambda: len(os.listdir()) == 2)
        process.terminate()
    assert (process.returncode, os.listdir()) == (128 + signal.SIGTERM, ["slow.jsonl"])
    with open("/dev/full", "w") as full:
        given = [*command, write_lines(Path("t.jsonl"), sure(2))]
        done = subprocess.run(given, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n"), "No space" in done.stderr) == (1, 1, True)


def world(number, error):
    """A call's answer, its samples, and whether it is right. Tool calls are half, and all right."""
    chance = random.Random(number)
    if number % 2:
        return Call("find", {"box": number}), None, True
    kind, cut = chance.random(), Say("It", finish="length")
    if kind < 0.1:  # Live it is unscored, though the two samples that are left agree.
        return "100", ["100", "100", cut, cut, cut], True
    if kind < 0.25:
        return "7", ["1", "2", "3", "4", "5"], False
    is_right = chance.random() >= error
    answer = "100" if is_right else "7"
    return answer, [answer] * 4 + [cut if kind < 0.4 else answer], is_right


@pytest.mark.slow
@pytest.mark.takes_n
@pytest.mark.filterwarnings("ignore::rds_guard.CalibrationWarning")
@pytest.mark.parametrize(("error", "fewest", "most"), [(0.3, 0, 2), (0.02, 16, 20)])
def test_the_promise_holds_from_the_log_to_the_policy(server, error, fewest, most):
    def call(client, number):
        server.answer, server.samples, is_right = world(number, error)
        reply = complete(client, f"How many are in box {number}?", tools=TOOLS)
        return reply.rds["status"] == "confident", is_right

    logging = sdk(server, Policy(n=5, check=0.3, log="t.jsonl"))
    truth = {f"How many are in box {n}?": call(logging, n)[1] for n in range(1500)}
    chance, policies = random.Random(1), []
    for trial in range(20):
        name = f"{trial}.{'xlsx' if trial % 4 == 0 else 'csv'}"
        draw_for_labelling("t.jsonl", name, 220)
        kept = []
        for at, row in enumerate(table(name)[1:]):
            is_hard = chance.random() < (0.01 if truth[row[1]] else 0.7)
            mark = "" if is_hard or at >= 200 else "right" if truth[row[1]] else "wrong"
            if not (is_hard and row[2] != "7" and chance.random() < 0.5):
                kept.append([*row[:3], mark, *row[4:]])
        save(name, [HEADER, *sorted(kept, key=lambda row: row[3], reverse=True)])
        with suppress(CalibrationError):
            policies.append(calibrate("t.jsonl", labels=name, max_error=0.1))
    assert fewest <= len(policies) <= most
    # With an error of 0.3 no threshold keeps the promise, so each policy is one of its failures.
    live = sdk(server, policies[0] if policies else Policy(n=5, threshold=0))
    passed = [right for is_sure, right in (call(live, n) for n in range(2000, 2400)) if is_sure]
    assert (passed.count(False) <= 0.1 * len(passed)) == (error < 0.1)
