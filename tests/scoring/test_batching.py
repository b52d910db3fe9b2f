"""Calls that share an encoder's runs."""

import multiprocessing
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from rds_guard import score
from rds_guard.scoring.encoders.batching import Batched
from tests.helpers import eventually


class Held:
    """An encoder whose run on "hold" lasts until it is released."""

    def __init__(self):
        self.runs, self.released = [], threading.Event()

    def __call__(self, texts):
        self.runs.append(texts)
        if "hold" in texts:
            self.released.wait()
        if "bad" in texts:
            raise ValueError("bad")
        return np.array([[len(text), 1.0] for text in texts])


@pytest.fixture
def busy():
    """A batcher in the middle of a run, its encoder, and threads to call it from."""
    held = Held()
    batched = Batched(held)
    with ThreadPoolExecutor(8) as pool:
        pool.submit(batched, ["hold"])
        eventually(lambda: held.runs)
        yield batched, held, pool
        held.released.set()


def queued(busy, *calls):
    batched, held, pool = busy
    futures = [pool.submit(batched, texts) for texts in calls]
    eventually(lambda: len(batched._waiting) == len(calls))
    held.released.set()
    return futures


def test_calls_that_arrive_during_a_run_share_the_next_and_get_their_own_vectors(busy):
    futures = queued(busy, ["a", "bbb"], ["cc"], ["bbb", "dddd", "a"])
    assert [future.result()[:, 0].tolist() for future in futures] == [[1, 3], [2], [3, 4, 1]]
    assert [sorted(run) for run in busy[1].runs] == [["hold"], ["a", "bbb", "cc", "dddd"]]


def test_a_text_that_fails_the_run_fails_only_its_own_call(busy):
    good, bad = queued(busy, ["a"], ["bad"])
    assert good.result().tolist() == [[1, 1]]
    with pytest.raises(ValueError, match="bad"):
        bad.result()
    assert busy[0](["cc"]).tolist() == [[2, 1]]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="There is no fork here.")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_process_forked_during_a_run_does_not_wait_for_it(busy):
    child = multiprocessing.get_context("fork").Process(target=busy[0], args=[["a"]])
    child.start()
    try:
        eventually(lambda: child.exitcode is not None)
    finally:
        child.kill()
    assert child.exitcode == 0


@pytest.mark.parametrize("method", ["focused", "rds"])
def test_scores_are_the_same_in_company_as_alone(method):
    replies = ["its larynx shakes", "the throat hums", "by moving its throat", "its voice box"]

    def scored(index):
        samples = [f"{reply} {'slowly ' * (index % 5)}" for reply in replies[: 2 + index % 3]]
        return score(samples, answer="its throat vibrates", method=method).uncertainty

    alone = [scored(index) for index in range(30)]
    with ThreadPoolExecutor(15) as pool:
        assert list(pool.map(scored, range(30))) == pytest.approx(alone, abs=1e-4)
    assert len(set(alone)) > 2


def test_texts_that_the_encoder_cannot_tell_apart_show_through_a_batchs_rounding():
    rng = np.random.default_rng(0)
    vectors = rng.normal(size=(20, 384))
    texts = [f"text {index}" for index in range(20)]
    assert not score(texts, method="rds", encoder=lambda _: vectors).indistinct
    vectors[13] = vectors[4] + rng.normal(scale=1e-5, size=384)
    assert score(texts, method="rds", encoder=lambda _: vectors).indistinct
