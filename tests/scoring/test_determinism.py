"""The same texts get the same score in any process, or a replay wouldn't match the live call."""

import os
import subprocess
import sys

import pytest

# A name in several cases, of which the stemmer cuts the plain one furthest. Model-written.
PROGRAM = """
from rds_guard import score
samples = ["Поезд идёт к Байкалу.", "Он идёт до Байкала.", "Его цель — Байкал."]
samples += ["Он останавливается рядом с Байкалом.", "Это озеро Байкал, на востоке."]
print(score(samples, answer="Он идёт на **Байкал**.", question="Куда идёт поезд?").claims)
"""


@pytest.mark.slow
def test_a_score_does_not_depend_on_the_hash_seed():
    def printed(seed):
        given = os.environ | {"PYTHONHASHSEED": str(seed), "PYTHONIOENCODING": "utf-8"}
        return subprocess.check_output([sys.executable, "-c", PROGRAM], env=given)

    assert len({printed(seed) for seed in range(6)}) == 1
