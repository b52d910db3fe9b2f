"""Async calls that arrive together."""

import asyncio
import gc
import threading
import time
import weakref

import pytest
from openai import AsyncOpenAI

from rds_guard import Policy, guard, wrap_openai
from rds_guard.engine import concurrency
from rds_guard.engine.candidate import Candidate
from rds_guard.engine.check import Check
from rds_guard.engine.engine import Engine
from rds_guard.scoring.conversation import Conversation
from tests.helpers import QUESTION, eventually


@pytest.fixture
def patient(monkeypatch):
    monkeypatch.setattr(concurrency, "_MAX_STAGGER", 60)


async def test_calls_begin_in_order_and_each_gets_ahead_of_the_next(patient):
    steps = []

    async def call(index):
        await concurrency.stagger_start()
        steps.append(index)
        await asyncio.sleep(0)
        steps.append(index)

    await asyncio.gather(*map(call, range(20)))
    assert steps == sorted([*range(20)] * 2)


@pytest.mark.parametrize("cancelled", range(3))
async def test_a_cancelled_call_holds_up_no_other(patient, cancelled):
    tasks = [asyncio.create_task(concurrency.stagger_start()) for _ in range(4)]
    await asyncio.sleep(0)
    tasks[cancelled].cancel()
    _, pending = await asyncio.wait(tasks, timeout=20)
    assert not pending
    assert [task.cancelled() for task in tasks] == [index == cancelled for index in range(4)]


async def test_a_call_goes_ahead_when_its_turn_does_not_come(monkeypatch):
    monkeypatch.setattr(concurrency, "_MAX_STAGGER", 0.01)
    async with concurrency.loop_limit("start", 1):
        _, pending = await asyncio.wait(
            [asyncio.create_task(concurrency.stagger_start())], timeout=20
        )
    assert not pending


def test_an_ended_loop_is_not_kept():
    async def burst():
        await asyncio.gather(*(concurrency.stagger_start() for _ in range(3)))
        return weakref.ref(asyncio.get_running_loop())

    loop = asyncio.run(burst())
    gc.collect()
    assert loop() is None


@pytest.mark.parametrize("way", ["ainvoke", "astream", "sdk"])
async def test_a_bursts_first_call_is_under_way_before_its_last_begins(
    server, model, monkeypatch, patient, way
):
    under_way, start = [], Check.__init__

    def watched(check, engine, *given, **options):
        under_way.append(engine.policy.max_concurrency - engine.slots._free)
        start(check, engine, *given, **options)

    monkeypatch.setattr(Check, "__init__", watched)
    monkeypatch.setattr("rds_guard.engine.check._HEAD_START", 0)  # Samples show what is under way.
    guarded, client = guard(model), wrap_openai(AsyncOpenAI(base_url=server.url, api_key="k"))
    messages = [{"role": "user", "content": QUESTION}]

    async def streamed():
        return [chunk async for chunk in guarded.astream(messages)]

    call = {
        "ainvoke": lambda: guarded.ainvoke(messages),
        "astream": streamed,
        "sdk": lambda: client.chat.completions.create(model="small", messages=messages),
    }[way]
    await call()
    await asyncio.gather(*(call() for _ in range(8)))
    assert under_way[-1] > 0


def scoring(engine, count):
    given = Conversation.of(QUESTION), Candidate("Paris"), [Candidate("Paris")] * 2, {}
    return asyncio.gather(*(engine.assess(*given) for _ in range(count)))


async def test_scoring_waits_while_the_event_loop_is_busy(monkeypatch):
    scored = []
    monkeypatch.setattr("rds_guard.engine.engine.assess", lambda *given: scored.append(given))
    calls = scoring(Engine(Policy()), 6)
    await asyncio.sleep(0)
    eventually(lambda: len(scored) >= 2)
    time.sleep(0.1)  # noqa: ASYNC251
    assert len(scored) == 2
    await calls
    assert len(scored) == 6


async def test_a_slow_extract_holds_up_no_other_call():
    together = threading.Barrier(6, timeout=20)

    def extract(text):
        together.wait()
        return text

    results = await scoring(Engine(Policy(extract=extract)), 6)
    assert [each.score.uncertainty for each in results] == [0] * 6


@pytest.mark.parametrize(("select", "kept"), [("answer", 0), ("central", 10)])
async def test_a_samples_own_object_is_kept_only_if_it_may_be_served(
    model, monkeypatch, select, kept
):
    seen, assess = [], Engine.assess

    def watched(engine, conversation, answer, samples, *rest):
        seen.extend(sample.native is not None for sample in samples)
        return assess(engine, conversation, answer, samples, *rest)

    monkeypatch.setattr(Engine, "assess", watched)
    await guard(model, Policy(select=select)).ainvoke(QUESTION)
    assert (len(seen), sum(seen)) == (10, kept)
