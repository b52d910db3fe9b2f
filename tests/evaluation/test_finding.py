"""What an evaluation says first, what it says of a live log, and how a sheet's row opens."""

import json

import pytest

from rds_guard import Policy, evaluate, guard
from rds_guard.evaluation.io.records import read_records
from rds_guard.evaluation.labels.rows import row_of
from rds_guard.evaluation.report.summary import headline
from tests.helpers import QUESTION, simulated_records

SURE, SPLIT, LOST = ["Paris"] * 4, ["Paris"] * 3 + ["Lyon"], ["Lyon"] * 4
PASSAGE = "Parcels go out on Mondays. Do we ship abroad? We do. " + "Returns are free. " * 30


def records(*groups):
    base = {"question": QUESTION, "answer": "Paris"}
    return [base | {"samples": s, "correct": c} for count, s, c in groups for _ in range(count)]


@pytest.mark.parametrize(
    ("given", "opening"),
    [
        (
            records((20, SURE, True), (20, LOST, False)),
            "The guard helps on these records. It stops 100%",
        ),
        (
            records((20, SURE, True), (18, SPLIT, False), (2, LOST, False)),
            "The guard helps only a little",
        ),
        (records((20, SURE, False), (20, LOST, True)), "The guard does not help on these records"),
        (records((20, SURE, False), (20, SURE, True)), "The guard does not help on these records"),
        (
            records((20, SURE, True), (20, SPLIT, False)),
            "The guard does not help at this threshold",
        ),
        (
            records((2, SURE, True), (1, LOST, True), (2, LOST, False), (1, SURE, False)),
            "There are too few labels",
        ),
        (records((5, SURE, None), (5, LOST, True)), "These records can't show"),
    ],
)
def test_it_opens_with_whether_the_guard_helps(given, opening):
    assert headline(evaluate(given))[0].startswith(opening)


def test_the_false_alarms_are_the_right_answers_that_are_stopped():
    given = simulated_records(60)
    found = evaluate(given)
    stopped = zip(given, found.uncertainties, found.correct, strict=True)
    expected = {row["id"] for row, value, is_right in stopped if is_right and value > 0.45}
    assert expected and {each.id for each in found.false_alarms} == expected
    assert expected.isdisjoint(each.id for each in found.doubts)


@pytest.fixture
def logged(server, model, tmp_path):
    llm = guard(model, Policy(log=tmp_path / "log.jsonl", n=3))
    for question in ["Write a haiku about rain."] * 2 + [QUESTION, "Write a limerick.", QUESTION]:
        llm.invoke(question)
        if question == QUESTION:
            server.disagree()
    text = (tmp_path / "log.jsonl").read_text()
    assert "haiku" not in text
    return [*map(json.loads, text.splitlines())]


def test_a_log_gives_the_live_shares_at_any_threshold(logged):
    found = evaluate(logged, policy=Policy(threshold=1))
    live = {"confident": 0.2, "uncertain": 0.2, "unscored": 0, "skipped": 0.6}
    assert (found.skipped, found.to_dict()["live"]) == (3, live)
    assert "60.0% skipped" in " ".join(headline(found))


def test_a_call_that_was_logged_at_a_lower_share_counts_for_more(logged):
    logged[1] |= {"logged_share": 0.1, "skipped_before": 0}
    assert evaluate(logged).live.uncertain == 10 / 13


def test_a_log_that_does_not_count_its_skipped_turns_claims_no_number(logged):
    del logged[0]["skipped_before"], logged[1]["skipped_before"]
    found = evaluate(logged)
    assert (found.live.confident, found.live.skipped) == (0.5, None)
    assert "skipped" not in " ".join(headline(found))


@pytest.mark.parametrize(
    "given",
    [
        {"question": "When do parcels go?", "prompt": f"{PASSAGE}\n\nWhen do parcels go?"},
        {"question": f"{PASSAGE}\n\nQuestion: When do parcels go? Be brief."},
        {
            "messages": [
                {"role": "system", "content": PASSAGE},
                {"role": "user", "content": "When do parcels go?"},
            ]
        },
    ],
)
def test_a_sheets_row_has_the_question_before_the_passages(given):
    (record,) = read_records([given | {"answer": "Monday", "samples": SURE}])
    shown = row_of(record, "s")["question"]
    assert shown.startswith("Question: When do parcels go?\n\n")
    assert PASSAGE in shown


@pytest.mark.parametrize("question", [QUESTION, f"When do parcels go?\n\n{PASSAGE}"])
def test_a_question_that_is_first_already_is_not_repeated(question):
    (record,) = read_records([{"question": question, "answer": "Monday", "samples": SURE}])
    assert row_of(record, "s")["question"].strip() == question.strip()
