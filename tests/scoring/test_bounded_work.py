"""The work on any reply is bounded, and stops at the deadline."""

import asyncio
import json
import random
import threading

import numpy as np
import pytest

from rds_guard import score
from rds_guard.engine.concurrency import score_in_thread
from rds_guard.scoring.deadline import Deadline, until

WORDS = ["cart", "lamp", "ferry", "anvil", "meadow", "ticket", "kettle", "saddle", "barn", "quilt"]


def fields(rng, count):
    return json.dumps({f"f{at}": " ".join(rng.choices(WORDS, k=6)) for at in range(count)})


def figures(rng, count):
    return ", ".join(f"{rng.choice(WORDS)} {rng.randrange(900)}" for _ in range(count)) + "."


def replies(write, count):
    answer, *samples = (write(random.Random(seed), count) for seed in range(5))
    return {"samples": samples, "answer": answer, "question": "Tell me about the stock."}


def test_only_so_many_texts_are_embedded_and_the_rest_do_not_agree():
    embedded = []

    def encoder(texts):
        embedded.extend(texts)
        return np.random.default_rng(0).normal(size=(len(texts), 8))

    assert score(**replies(fields, 900), encoder=encoder).uncertainty > 0.9
    assert 1000 < len(embedded) < 1600


def test_a_claim_with_too_many_disputes_is_doubtful_and_said_to_be_unread():
    result = score(**replies(figures, 500))
    assert (result.uncertainty > 0.9, result.unread) == (True, 1)


def test_one_wrong_value_among_very_many_is_found():
    right = ", ".join(
        f"{a} {b} {7 * at + 11}" for at, (a, b) in enumerate((a, b) for a in WORDS for b in WORDS)
    )
    wrong = right.replace(" 361,", " 9999,")
    assert wrong != right
    assert score([right] * 4, answer=wrong, question="Tell me about the stock.").uncertainty > 0.9


@pytest.mark.parametrize("write", [fields, figures])
def test_a_deadline_is_not_taken_for_a_claim_that_cannot_be_read(write):
    deadline = Deadline()
    with pytest.raises(TimeoutError), until(deadline):
        deadline.at = 0
        score(**replies(write, 20))


async def test_a_thread_stops_scoring_when_its_call_is_cancelled():
    started, ended = threading.Event(), threading.Event()

    def endlessly():
        started.set()
        try:
            while True:
                score(**replies(figures, 20))
        finally:
            ended.set()

    task = asyncio.create_task(score_in_thread(endlessly))
    await asyncio.to_thread(started.wait)
    task.cancel()
    assert await asyncio.to_thread(ended.wait, 20)
