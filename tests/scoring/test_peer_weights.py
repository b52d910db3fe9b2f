import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rds_guard import ConfigurationError, score
from rds_guard.scoring.dispersion import unit_rows
from rds_guard.scoring.methods import METHODS
from rds_guard.scoring.peer_weights import with_peers

YEARS = st.lists(st.sampled_from(["1814", "1815", "1902", "I don't know."]), min_size=1, max_size=5)


def uncertainty(samples, peers, **options):
    return score(
        samples, answer="1814", question="When?", peer_samples=peers, **options
    ).uncertainty


@pytest.mark.parametrize(
    ("peers", "expected"),
    [
        (["1902"], 1 / 2),
        (["1902", "1814"], 1 / 3),
        (["1902", "1814", "1814"], 1 / 6),
        (["1902", "1815", "1814"], 2 / 4),
        (["1902", "1902", "1814"], 4 / 6),
        (["1902", "1902", "1902"], 9 / 10),
        (["I don't know."] * 3, 0.3 / 1.3),
        (["1814", ""], 0.1 / 2.1),
    ],
)
def test_the_votes_of_peers_against_samples_that_all_agree(peers, expected):
    assert uncertainty(["1814"] * 10, peers) == pytest.approx(expected, abs=0.01)


def test_peers_that_agree_are_seen_to_among_many_scattered_samples():
    samples = [str(year) for year in range(1700, 1730)]
    peers = ["It was signed in the year 1902.", "That happened back in 1902, I believe.", "1814"]
    assert uncertainty(samples, peers) == pytest.approx(5 / 6, abs=0.03)


@given(YEARS, YEARS, st.integers(2, 6))
def test_more_of_the_same_samples_do_not_drown_the_peers(samples, peers, times):
    assert uncertainty(samples * times, peers) == pytest.approx(uncertainty(samples, peers))


@given(YEARS, YEARS)
def test_the_peers_order_does_not_matter_and_one_that_agrees_never_adds_doubt(samples, peers):
    assert uncertainty(samples, peers[::-1]) == pytest.approx(uncertainty(samples, peers))
    assert uncertainty(samples, [*peers, "1814"]) <= uncertainty(samples, peers) + 1e-9


@given(st.integers(0, 999), st.lists(st.booleans(), min_size=1, max_size=6))
def test_weights_are_positive_and_sum_to_one(seed, declines):
    peers = unit_rows(np.random.default_rng(seed).normal(size=(len(declines), 4)))
    weights = with_peers(np.array([0.75, 0.25]), peers, declines)
    assert (weights.sum(), weights[0] / weights[1]) == pytest.approx((1, 3))
    assert weights.min() > 0


@pytest.mark.parametrize("method", METHODS)
def test_every_method_takes_peers_and_makes_little_of_one_that_declines(method):
    def with_peer(*peers):
        return uncertainty(["1814"] * 10, peers, method=method, logprobs=[-0.1] * 10)

    assert with_peer() == 0 < with_peer("I don't know.") < with_peer("Under Queen Victoria") / 1.5


def test_the_other_fields_describe_the_samples():
    result = score(["1814", "1815"], answer="1814", peer_samples=["1902", "", "1814"])
    assert (len(result.distances), result.declined, result.dissent.rivals) == (2, 0, ("1815",))
    assert result.peer_agreements == (0, None, 1)
    with pytest.raises(ConfigurationError, match="peer_samples is a str"):
        score(["a", "b"], peer_samples="c")
