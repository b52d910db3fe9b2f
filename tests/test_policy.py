import dataclasses
import enum
import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest

import rds_guard
from rds_guard import CalibrationWarning, ConfigurationError, FileError, Policy, Reroute

FORMATS = Path(__file__).parent / "formats"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("n", 1), ("n", 2.5), ("n", True), ("n", "10"), ("threshold", 1.5), ("threshold", math.nan),
        ("temperature", 0), ("method", "cosine"), ("on_uncertain", "ignore"), ("on_unscored", 3),
        ("on_uncertain", lambda verdict: "x"), ("select", "best"), ("timeout", 0),
        ("max_concurrency", 0), ("early_stop", "yes"), ("extract", "last line"), ("encoder", 3),
        ("abstain_message", ""), ("without", "logprobs"), ("check", "never"), ("check", True),
        ("check", 2), ("check", lambda: True), ("threshold", np.True_), ("timeout", 10**400),
        ("reuse", 0), ("reuse", "1h"), ("reuse", True), ("reuse", math.inf),
    ],
)  # fmt: skip
def test_a_bad_setting_is_refused_by_name(name, value):
    with pytest.raises(ConfigurationError, match=f"^{name}="):
        Policy(**{name: value})


def test_a_policy_is_frozen_and_pickles():
    policy = Policy(n=4, on_uncertain=Reroute("large"), extract=str.upper)
    assert pickle.loads(pickle.dumps(policy)) == policy
    with pytest.raises(dataclasses.FrozenInstanceError):
        policy.n = 5


def test_a_policy_survives_its_file(tmp_path):
    policy = Policy(
        n=np.int64(4), threshold=np.float32(0.5), without=["n"], abstain_message="Hm… 🤷"
    )
    policy.save(tmp_path / "p.json")
    assert Policy.load(tmp_path / "p.json") == policy
    assert Policy.load(tmp_path / "p.json", on_uncertain="raise").on_uncertain == "raise"


def test_a_version_1_file_opens_whole():
    with pytest.warns(CalibrationWarning, match="rds-guard calibrate RECORDS --policy .*v1.json"):
        policy = Policy.load(FORMATS / "policy-v1.json")
    assert (policy.n, policy.threshold, policy.calibration.max_error) == (6, 0.92, 0.1)
    assert (policy.check, policy.departures()) == ("always", ["method_version is 8, not 1"])
    assert policy.calibration.p_correct(0) > policy.calibration.p_correct(1)


def test_a_file_with_check_opens_whole():
    with pytest.warns(CalibrationWarning, match="check is 'always', not 'auto'"):
        Policy.load(FORMATS / "policy-v1-check.json", check="always")
    stored = Policy.load(FORMATS / "policy-v1-check.json", calibration=None)
    assert (stored.check, stored.conditions().check) == (0.25, "auto")


def test_a_check_function_that_is_not_passed_again_checks_everything(tmp_path):
    Policy(check=str.isupper).save(tmp_path / "p.json")
    with pytest.warns(CalibrationWarning, match="check='isupper'"):
        assert Policy.load(tmp_path / "p.json").check == "always"
    assert Policy.load(tmp_path / "p.json", check=str.isupper).check is str.isupper


def test_code_is_stored_by_name_and_must_be_passed_again(tmp_path):
    path = tmp_path / "p.json"
    Policy(extract=str.upper).save(path)
    with pytest.warns(CalibrationWarning, match="extract='upper'"):
        assert Policy.load(path).extract is None
    Policy(on_uncertain=Reroute("large")).save(path)
    with pytest.raises(FileError, match=r"Policy.load\(path, on_uncertain="):
        Policy.load(path)
    assert Policy.load(path, on_uncertain="abstain").on_uncertain == "abstain"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{", "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
        ("[]", "not a policy file"),
        ("{}", "not a policy file"),
        ({"version": 2}, "Upgrade rds-guard"),
        ({"version": 1, "treshold": 0.2}, "'treshold' is not a setting"),
        ({"version": 1, "n": 1}, "n=1"),
        ({"version": 1, "extract": "os.system"}, "extract="),
        ({"version": 1, "calibration": {}}, "calibration.max_error"),
        ('{"version": 1, "n": 2, "n": 3}', "twice"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_broken_file_is_refused(tmp_path, content, message):
    (tmp_path / "p.json").write_text(content if isinstance(content, str) else json.dumps(content))
    with pytest.raises(FileError, match=message):
        Policy.load(tmp_path / "p.json")


def test_every_public_name_imports():
    assert all(
        getattr(rds_guard, name).__name__ == name for name in [*rds_guard.__all__, "RDSMiddleware"]
    )


def test_a_string_enum_is_taken_for_its_value():
    name = enum.StrEnum("name", ["always", "central", "abstain", "n"])
    policy = Policy(
        check=name.always, select=name.central, on_uncertain=name.abstain, without=[name.n]
    )
    plain = Policy(check="always", select="central", on_uncertain="abstain", without=("n",))
    assert repr(policy) == repr(plain)


def test_a_stored_policy_keeps_its_thresholds_and_its_reuse():
    policy = Policy.load(Path(__file__).parent / "formats" / "policy-v1-claims.json")
    own = {"refund": 0.1, "/note": None}
    assert policy == Policy(grounded=True, n=0, on_uncertain="trim", reuse=600, thresholds=own)
