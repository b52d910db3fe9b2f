"""What `eval` and `ask` say of the cost, and the rule of early stopping."""

import json
import warnings
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rds_guard import CalibrationWarning, Claim, Policy, Score, calibrate, evaluate
from rds_guard.cli.main import run
from rds_guard.engine.assessment.score_answer import Assessment
from rds_guard.engine.sampling.early_stop import next_count
from tests.helpers import QUESTION, simulated_records, write_lines
from tests.stand_in import LONG, PromptCache


def by_name(result):
    return {"early" if each.early_stop else each.n: each for each in result.settings}


@pytest.mark.slow
def test_each_setting_has_what_its_own_policy_would_stop():
    records = simulated_records(120, n=10)
    settings = by_name(result := evaluate(records))
    assert settings.keys() == {2, 3, 5, 10, "early"}
    for n in (2, 10):
        own = evaluate(records, policy=Policy(n=n))
        assert (settings[n].stopped, settings[n].cost) == pytest.approx((1 - own.answered, n + 1))
    assert settings["early"].cost == pytest.approx(1 + settings["early"].samples, rel=0.05)
    assert 2 < settings["early"].samples < 4
    assert result.cheapest.wrong_stopped >= settings[10].wrong_stopped - 0.03
    assert result.cheapest.right_stopped <= settings[10].right_stopped + 0.03
    assert settings[2].cost < result.cheapest.cost < settings[10].cost


def test_a_long_prompt_is_priced_with_its_cache_and_needs_no_labels(tmp_path, capsys):
    row = {"question": f"{LONG} {QUESTION}", "answer": "Paris", "samples": ["Paris"] * 10}
    assert by_name(evaluate([row]))[10].cost == pytest.approx((2 * 1.25 + 9 * 0.1) / 1.25, abs=0.01)
    path, report = write_lines(tmp_path / "r.jsonl", [row]), tmp_path / "r.html"
    assert run(["eval", str(path), "--report", str(report)]) == 0
    for text in (capsys.readouterr().out, report.read_text()):
        assert "does about as well is n=2, at about 2.1×" in text
        assert "early_stop" in text


def test_the_peers_are_part_of_the_cost():
    row = {"question": QUESTION, "answer": "Paris", "samples": ["Paris"] * 3}
    rows = [row | {"peer_samples": ["Paris"] * 2}]
    costs = [by_name(evaluate(rows, use_peers=uses))[3].cost for uses in (False, True)]
    assert costs == pytest.approx([4, 6])


def test_calls_that_stopped_early_give_no_comparison():
    rows = [row | {"stopped_early": True} for row in simulated_records(20, n=2)]
    assert (evaluate(rows).settings, evaluate(rows).cheapest) == ([], None)


def test_ask_prints_the_cost(server, capsys, tmp_path):
    server.cache = PromptCache()
    (passage := tmp_path / "a.txt").write_text(LONG)
    flags = ["--model", "small", "--base-url", server.url, "--context", str(passage)]
    assert run(["ask", QUESTION, *flags]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "50,000 tokens in (50,000 from the cache) and 30 out: about 1.8× the answer" in printed


@pytest.mark.parametrize("method", ["focused", "rds"])
@pytest.mark.parametrize("early_stop", [False, True])
def test_a_calibration_with_the_old_stopping_rule_warns(tmp_path, method, early_stop):
    policy = Policy(n=6, method=method, early_stop=early_stop, check="always")
    calibrate(simulated_records(150), max_error=0.3, policy=policy).save(
        path := tmp_path / "p.json"
    )
    stored = json.loads(path.read_text())
    del stored["calibration"]["conditions"]["stopping_rule"], stored["reuse"]
    path.write_text(json.dumps(stored))
    with warnings.catch_warnings(record=True, category=CalibrationWarning, action="always") as seen:
        Policy.load(path)
    assert ["Calibrate again" in str(each.message) for each in seen] == [True] * early_stop


def assessment_of(*uncertainties, **claim):
    score = Score(max(uncertainties), None, None, None, None, (), None)
    claims = tuple(Claim(uncertainty=each, **claim) for each in uncertainties)
    return Assessment(replace(score, claims=claims))


@given(st.lists(st.floats(0, 1), min_size=1, max_size=5), st.floats(0, 1), st.integers(2, 1000))
def test_the_batches_reach_their_end_in_few_steps(uncertainties, threshold, n):
    counts = [2]
    while (more := next_count(assessment_of(*uncertainties), threshold, counts[-1], n)) != counts[
        -1
    ]:
        assert counts[-1] < more <= n
        counts.append(more)
    assert len(counts) <= 2 * n.bit_length()


def test_a_closer_call_gets_a_larger_batch():
    found = [next_count(assessment_of(each), 0.45, 2, 10) for each in (0, 0.1, 0.3, 0.45, 0.7, 1)]
    assert found == [2, 3, 5, 6, 3, 2]


def test_two_samples_never_clear_a_field_with_a_strict_threshold():
    assert next_count(assessment_of(0, 0, 0, 0, tool="refund"), 0.1, 2, 10) > 2


def test_a_record_with_few_samples_makes_no_setting_look_cheaper():
    settings = by_name(
        evaluate([*simulated_records(10, n=10), *simulated_records(10, seed=1, n=2)])
    )
    assert (settings[10].samples, settings[10].cost) == (10, pytest.approx(11))
