"""The default policy's rates on the project's development cases, so that quality can't slip."""

import pytest

from benchmarks.chat import OWN_CASES, READER_CASES, rows_in
from benchmarks.claims import is_checked, outcome

# The least shares of good replies passed and of bad ones stopped: about two points under today's.
FLOORS = {
    (OWN_CASES, "development-[1-4]"): (0.91, 0.95),
    (OWN_CASES, "development-[5-7]"): (0.89, 0.94),
    (OWN_CASES, "explanations-*"): (0.70, 0.77),
    (OWN_CASES, "claims"): (0.78, 0.70),
    (OWN_CASES, "reworded-development"): (0.77, 0.57),
    (OWN_CASES, "turns"): (0.84, 0.96),
    (READER_CASES, "development-formal"): (0.97, 0.97),
    (READER_CASES, "development-languages"): (0.88, 0.95),
}


@pytest.mark.parametrize("cases", FLOORS, ids=lambda cases: cases[1])
def test_good_replies_pass_and_bad_ones_are_stopped(cases):
    is_right = {"pass": [], "stop": []}
    for row in rows_in(*cases):
        result, is_stopped = outcome(row)
        assert not result.unread
        # A refusal reaches the user, but must not be called sure.
        is_caught = result.uncertainty > 0.45 if row["expect"] == "stop" else is_stopped
        is_right[row["expect"]].append((is_checked(row) and is_caught) == (row["expect"] == "stop"))
    rates = [sum(each) / len(each) for each in is_right.values()]
    assert rates[0] >= FLOORS[cases][0]
    assert rates[1] >= FLOORS[cases][1]
