"""Scoring in other processes."""

import asyncio
import math
import multiprocessing
import time

import pytest

from rds_guard import Policy
from rds_guard.engine.assessment.score_answer import assess
from rds_guard.engine.candidate import Candidate
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.encoders import load_encoder
from rds_guard.server.scoring_pool import ScoringPool

pytestmark = pytest.mark.slow


@pytest.fixture
async def pool():
    others = set(multiprocessing.active_children())
    await (pool := ScoringPool(Policy(), 2)).start()
    pool.processes = lambda: set(multiprocessing.active_children()) - others
    yield pool
    pool.close()


def job(rivals):
    samples = [Candidate("Lyon" if at < rivals else "Paris") for at in range(20)]
    return Conversation.of("Which city?"), Candidate("Paris"), samples, {}


def scored(pool, given, seconds=math.inf, is_brief=True):
    return pool.assess(given, time.monotonic() + seconds, is_brief=is_brief)


async def test_each_call_gets_its_own_score_though_others_are_cancelled(pool):
    tasks = [asyncio.create_task(scored(pool, job(rivals))) for rivals in range(20)]
    await asyncio.sleep(0)
    for task in tasks[::3]:
        task.cancel()
    for rivals, task in enumerate(tasks):
        if rivals % 3:
            expected = assess(Policy(), load_encoder(None), *job(rivals)).score.uncertainty
            assert (await task).score.uncertainty == pytest.approx(expected)


async def test_a_failure_leaves_its_call_unscored_and_the_process_running(pool):
    before = pool.processes()
    failed = await scored(pool, ("not a conversation", *job(0)[1:]))
    assert (failed.score, failed.notes[0].code) == (None, "scoring_failed")
    assert (await scored(pool, job(0))).score.uncertainty == 0
    assert pool.processes() == before


async def test_calls_are_handed_back_when_their_processes_die_and_new_ones_take_over(pool):
    for process in (dead := pool.processes()):
        process.kill()
        process.join()
    async with asyncio.timeout(120):
        assert await asyncio.gather(*(scored(pool, job(0)) for _ in range(12))) == [None] * 12
        while await scored(pool, job(0)) is None:  # noqa: ASYNC110
            await asyncio.sleep(0.05)
    assert len(pool.processes() - dead) == 2


async def test_a_call_past_its_deadline_is_dropped(pool):
    late = await scored(pool, job(0), seconds=-1)
    assert (late.score, late.notes[0].code) == (None, "encoder_failed")


async def test_long_replies_leave_a_process_to_the_brief_ones(pool):
    def long(seed):
        return Candidate(". ".join(f"Shelf {at} has {at * seed % 97} jars" for at in range(3000)))

    given = Conversation.of("What is in stock?"), long(2), [*map(long, range(3, 13))], {}
    slow = [asyncio.create_task(scored(pool, given, is_brief=False)) for _ in range(3)]
    await asyncio.sleep(0)
    await asyncio.gather(*(scored(pool, job(rivals)) for rivals in range(4)))
    assert [task.cancel() for task in slow] == [True] * 3
