"""Async calls that arrive together."""

import asyncio
import gc
import weakref

import pytest
from openai import AsyncOpenAI

from rds_guard import guard, wrap_openai
from rds_guard.engine import concurrency
from rds_guard.engine.check import Check
from tests.helpers import QUESTION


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
    async with (queue := asyncio.Lock()):
        concurrency._start_queues[asyncio.get_running_loop()] = queue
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
