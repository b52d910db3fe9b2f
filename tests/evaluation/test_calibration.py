import warnings
from dataclasses import replace

import numpy as np
import pytest
from mapie.risk_control import BinaryClassificationController
from mapie.risk_control.methods import compute_hoeffding_bentkus_p_value

from rds_guard import (
    CalibrationError,
    CalibrationWarning,
    ConfigurationError,
    Policy,
    calibrate,
    evaluate,
    guard,
)
from rds_guard.evaluation.risk_control import THRESHOLDS, certified, p_values
from tests.helpers import QUESTION, chat, codes, rds, simulated_records

GRID = np.array(THRESHOLDS)
# The chance that an answer is wrong, by its uncertainty, which is uniform.
WORLDS = {
    "rising": lambda u: 0.5 * u,
    "just too high everywhere": lambda u: 0.101 + 0 * u,
    "not monotone": lambda u: np.where((u < 0.05) | (u > 0.5), 0.4, 0.02),
}


def draw(rng, world, count):
    scores = rng.random(count)
    wrong = rng.random(count) < world(scores)
    passes = scores[:, None] <= GRID
    return scores, wrong, passes.sum(axis=0), passes[wrong].sum(axis=0)


@pytest.fixture(scope="module")
def records():
    drawn = {"model": "small", "temperature": 1.0, "sample_mean_logprobs": [-0.2] * 6}
    return [record | drawn for record in simulated_records(300)]


@pytest.fixture(scope="module")
def policy(records):
    return calibrate(records, max_error=0.1)


@pytest.mark.parametrize("world", WORLDS)
@pytest.mark.parametrize("count", [100, 1000])
def test_the_guarantee_fails_no_more_often_than_it_allows(world, count):
    rng = np.random.default_rng(0)
    true_error = [WORLDS[world](np.linspace(0, limit, 2000)).mean() for limit in GRID]
    failures = 0
    for _ in range(1000):
        _, _, answered, wrong = draw(rng, WORLDS[world], count)
        failures += any(true_error[index] > 0.1 for index in certified(answered, wrong, 0.1, 0.9))
    assert failures <= 100


def test_it_agrees_with_mapie_and_answers_at_least_as_many():
    scores, is_wrong, answered, wrong = draw(np.random.default_rng(0), WORLDS["rising"], 2000)
    rates = (wrong[1:] - 1e-9).clip(0) / answered[1:]  # MAPIE rounds its count up.
    theirs = compute_hoeffding_bentkus_p_value(rates, answered[1:], 0.1, binary=True)[:, 0]
    assert p_values(answered, wrong, 0.1)[1:] == pytest.approx(theirs)
    controller = BinaryClassificationController(
        lambda x: np.column_stack([x[:, 0], 1 - x[:, 0]]), "precision", target_level=0.9
    )
    controller.calibrate(scores[:, None], (~is_wrong).astype(int))
    ours = THRESHOLDS[max(certified(answered, wrong, 0.1, 0.9))]
    assert 1 - controller.best_predict_param <= ours + 1e-9 <= 0.4


@pytest.mark.parametrize("settings", [{}, {"early_stop": True}, {"select": "central"}], ids=str)
@pytest.mark.slow
def test_the_guarantee_counts_what_the_guard_really_does(server, model, records, settings):
    calibrated = calibrate(records[:120], max_error=0.2, policy=Policy(n=6, **settings))
    guarded, passed = guard(model, calibrated), []
    for record in records[:120]:
        server.answer, server.samples = (
            record["answer"],
            lambda seen, left=[*record["samples"]]: left.pop(0),
        )
        reply = guarded.invoke(record["question"])
        passed += [reply.text] * (rds(reply)["status"] == "confident")
    found = calibrated.calibration
    assert (len(passed), len(passed) - passed.count("100")) == (found.answered, found.wrong)
    assert found.wrong < 0.2 * found.answered > 12


def test_a_saved_policy_gives_p_correct(server, model, policy, tmp_path):
    policy.save(tmp_path / "p.json")
    with warnings.catch_warnings():
        warnings.simplefilter("error", CalibrationWarning)
        assert Policy.load(tmp_path / "p.json") == policy
        guarded = guard(model, Policy.load(tmp_path / "p.json", on_uncertain="abstain"))
        sure = rds(guarded.invoke(QUESTION))
        server.disagree()
        unsure = rds(guarded.invoke(QUESTION))
    assert 0 < unsure["p_correct"] < 0.5 < 0.9 < sure["p_correct"] < 1


@pytest.mark.parametrize(
    "change",
    [
        {"n": 5}, {"temperature": 0.7}, {"method": "rds"}, {"extract": str.strip},
        {"encoder": lambda texts: [[1, len(text)] for text in texts]}, {"select": "central"},
        {"early_stop": True},
    ],
    ids=lambda change: next(iter(change)),
)  # fmt: skip
@pytest.mark.takes_n
def test_another_setting_voids_the_guarantee(model, policy, change):
    with pytest.warns(CalibrationWarning, match=next(iter(change))):
        changed = replace(policy, **change)
    verdict = rds(guard(model, changed).invoke(QUESTION))
    assert (verdict["p_correct"], codes(verdict)) == (None, {"uncalibrated"})


def test_another_threshold_model_or_lack_of_logprobs_voids_it(server, model, policy):
    with pytest.warns(CalibrationWarning, match="threshold is 0.99"):
        replace(policy, threshold=0.99)
    with pytest.warns(CalibrationWarning, match="the model is 'large'"):
        assert rds(guard(chat(server, model="large"), policy).invoke(QUESTION))["p_correct"] is None
    server.gives_logprobs = False
    with pytest.warns(CalibrationWarning, match="only the records have logprobs"):
        assert rds(guard(model, policy).invoke(QUESTION))["p_correct"] is None


def test_two_lambdas_are_told_apart():
    first, second = (lambda text: text.split()[0]), (lambda text: text.split()[-1])
    assert Policy(extract=first).conditions() != Policy(extract=second).conditions()


def test_it_says_what_could_be_guaranteed_and_that_is_true(records):
    with pytest.raises(CalibrationError, match=r"about \d+ more labelled records") as raised:
        calibrate(records[:40], max_error=0.02)
    offered = float(str(raised.value).split("max_error=")[1].split(",")[0])
    assert calibrate(records[:40], max_error=offered).calibration.answered > 0
    with pytest.raises(CalibrationError, match="more labels wouldn't help"):
        calibrate([record | {"correct": False} for record in records], max_error=0.1)


def test_advice_follows_from_the_data_or_says_that_there_is_too_little():
    def record(answer, sample):
        return {"answer": answer, "samples": [sample] * 2, "reference": "1"}

    # Nine confident answers, two of them wrong, among forty of which 45% are wrong.
    few = [record("1", "1")] * 7 + [record("2", "2")] * 2
    few += [record("1", "3")] * 15 + [record("2", "3")] * 16
    with pytest.raises(CalibrationError, match=r"too little data.*at least 34 answers") as raised:
        calibrate(few, max_error=0.1)
    assert "max_error=" not in str(raised.value)
    with pytest.raises(
        CalibrationError, match=r"max_error=0.2.*45% are wrong.*40 of 180.*wouldn't help"
    ):
        calibrate(few * 20, max_error=0.1)


@pytest.mark.parametrize("share", [0.3, 0.9, 1])
def test_a_share_to_answer_needs_no_labels_and_gives_no_guarantee(share):
    # The answers' own logprobs part the ties, as they do in the guard.
    rows = [
        row | {"reference": None, "answer_mean_logprob": -number / 100}
        for number, row in enumerate(simulated_records(200))
    ]
    policy = calibrate(rows, answer=share)
    assert (policy.calibration, policy.n) == (None, 6)
    assert share <= evaluate(rows, policy=policy).answered <= share + 0.02


def test_a_share_that_ties_rule_out_is_named():
    with pytest.warns(CalibrationWarning, match=r"No threshold answers 10%.*0 answers 53%"):
        calibrate(simulated_records(100), answer=0.1)
    for goal in ({}, {"answer": 0.9, "max_error": 0.1}, {"answer": 90}):
        with pytest.raises(ConfigurationError, match="answer"):
            calibrate(simulated_records(5), **goal)


def test_what_cannot_be_calibrated_is_refused(records):
    with pytest.raises(ConfigurationError, match="max_error=10"):
        calibrate(records, max_error=10)
    with pytest.raises(CalibrationError, match="more than one model"):
        calibrate([*records, records[0] | {"model": "large"}], max_error=0.1)
    ungraded = [record | {"reference": None, "correct": True} for record in records]
    with pytest.raises(CalibrationError, match="samples must be graded"):
        calibrate(ungraded, max_error=0.1, policy=Policy(n=6, select="central"))


def test_the_policy_yields_to_how_the_records_were_drawn(records):
    with pytest.warns(CalibrationWarning, match="n=6"):
        assert calibrate(records, max_error=0.1, policy=Policy(on_uncertain="abstain")).n == 6
