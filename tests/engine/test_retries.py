import asyncio
import logging
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import openai
import pytest

from rds_guard import Policy, guard
from rds_guard.engine.requests.rate_limits import PrioritySemaphore
from tests.helpers import ABSTAIN, ABSTENTION, QUESTION, TIMEOUT, chat, codes, eventually, rds
from tests.stand_in import DROP, Fail, Say

SINGLY = ["n"]


def fail_samples(server, *failures, then=None):
    queue = list(failures)
    server.hook = lambda seen: (queue.pop(0) if queue else then) if seen.is_sample else None


@pytest.mark.parametrize("fault", [Fail(429), Fail(500), Fail(503), DROP])
@pytest.mark.takes_n
def test_a_passing_fault_is_retried(server, model, fault):
    fail_samples(server, fault, fault)
    verdict = rds(guard(model).invoke(QUESTION))
    assert (verdict["n"], verdict["notes"], verdict["usage"]["requests"]) == (10, [], 3)


@pytest.mark.parametrize(
    ("fault", "requests"),
    [
        (Fail(503), 3),
        (Fail(429), 3),
        (Fail(429, code="insufficient_quota"), 1),
        (Fail(429, headers={"retry-after": 600}), 1),
        (Fail(401), 1),
    ],
)
@pytest.mark.takes_n
async def test_retries_are_bounded_and_teach_nothing(server, model, fault, requests):
    guarded = guard(model, ABSTAIN)
    for call in (
        lambda: asyncio.to_thread(guarded.invoke, QUESTION),
        lambda: guarded.ainvoke(QUESTION),
    ):
        server.seen.clear()
        fail_samples(server, then=fault)
        reply = await call()
        assert (reply.text, rds(reply)["status"], rds(reply)["uncertainty"]) == (
            ABSTENTION,
            "unscored",
            None,
        )
        assert len(server.sample_requests) == requests
    fail_samples(server)
    assert rds(guarded.invoke(QUESTION))["notes"] == []


@pytest.mark.takes_n
def test_retry_after_is_honoured(server, model):
    fail_samples(server, Fail(429, headers={"retry-after": 0.3}))
    guard(model).invoke(QUESTION)
    first, second = server.sample_requests
    assert second.at >= first.at + 0.3


@pytest.mark.parametrize(("lost", "status", "n"), [(7, "confident", 3), (8, "unscored", 0)])
def test_what_arrived_is_scored_if_it_is_enough(server, model, lost, status, n):
    fail_samples(server, *[Fail(401)] * lost)
    verdict = rds(guard(model, Policy(without=SINGLY)).invoke(QUESTION))
    assert (verdict["status"], verdict["n"]) == (status, n)
    assert f"{lost} of 10 samples were lost: HTTP 401" in verdict["notes"][-1]["message"]


@pytest.mark.parametrize("finish", ["length", "content_filter"])
def test_cut_off_and_filtered_samples_do_not_agree(server, model, finish):
    server.answer = Say("The capital is", finish)
    assert rds(guard(model).invoke(QUESTION))["status"] == "unscored"
    server.answer, server.samples = "Paris", ["Paris", Say("Paris", finish)]
    assert rds(guard(model).invoke(QUESTION))["n"] == 5


@pytest.mark.parametrize("finish", ["length", "content_filter"])
def test_the_few_samples_that_were_not_cut_off_make_no_answer_sure(server, model, finish):
    server.samples = ["Paris", "Paris", *[Say("Lyon. It lies where", finish)] * 3]
    verdict = rds(guard(model).invoke(QUESTION))
    assert (verdict["status"], verdict["notes"][0]["code"]) == ("unscored", "too_few_samples")


@pytest.mark.slow
async def test_the_deadline_ends_a_hang_and_keeps_the_answer(server, model):
    server.hang_samples()
    guarded = guard(model, Policy(timeout=TIMEOUT, on_uncertain="abstain", on_unscored="annotate"))
    for reply in (guarded.invoke(QUESTION), await guarded.ainvoke(QUESTION)):
        assert (reply.text, codes(rds(reply))) == ("Paris", {"too_few_samples", "samples_lost"})
    assert len(server.sample_requests) == 2


@pytest.mark.slow
def test_abandoned_requests_time_out_and_free_their_slots(server, model):
    server.hang_samples()
    guarded = guard(model, Policy(timeout=TIMEOUT, max_concurrency=1, without=SINGLY))
    guarded.invoke(QUESTION)
    eventually(lambda: not any(t.name == "rds-guard work" for t in threading.enumerate()))
    assert len(server.sample_requests) == 1
    fail_samples(server)
    assert rds(guarded.invoke(QUESTION))["status"] == "confident"


def test_samples_are_drawn_while_the_answer_is(server, model):
    everyone = threading.Barrier(11, timeout=20)
    server.hook = lambda seen: everyone.wait() and None
    assert rds(guard(model, Policy(without=SINGLY)).invoke(QUESTION))["n"] == 10


async def test_cancelling_a_call_cancels_its_samples(server, model):
    server.hang_samples()
    before = asyncio.all_tasks()
    task = asyncio.create_task(
        guard(model, Policy(without=SINGLY, max_concurrency=2)).ainvoke(QUESTION)
    )
    await asyncio.to_thread(eventually, lambda: len(server.sample_requests) == 2)
    task.cancel()
    await asyncio.wait(asyncio.all_tasks() - before, timeout=20)
    assert asyncio.all_tasks() == before
    assert len(server.sample_requests) == 2


def test_closing_a_stream_cancels_its_samples(server, model):
    server.answer = "The capital is Paris"
    server.hook = lambda seen: server.released.wait() and None if seen.is_sample else None
    guarded = guard(model, Policy(without=SINGLY, max_concurrency=2))
    stream = guarded.stream(QUESTION)
    next(stream)
    eventually(lambda: len(server.sample_requests) == 2)
    stream.close()
    server.released.set()
    guarded.invoke(QUESTION)  # Its samples queue behind any that were left.
    assert len(server.sample_requests) == 12


@pytest.mark.takes_n
def test_the_users_own_error_reaches_them_unchanged(server, model):
    server.hook = lambda seen: Fail(400, "bad prompt")
    guarded = guard(model)
    with pytest.raises(openai.BadRequestError, match="bad prompt"):
        guarded.invoke(QUESTION)
    server.hook = lambda seen: None
    assert rds(guarded.invoke(QUESTION))["notes"] == []


@pytest.mark.parametrize("hangs", [False, True])
@pytest.mark.takes_n
@pytest.mark.slow
def test_a_failed_encoder_gives_unscored(server, model, hangs):
    def encoder(texts):
        if hangs:
            server.released.wait()
        raise RuntimeError(texts)

    reply = guard(model, Policy(encoder=encoder, timeout=TIMEOUT)).invoke(QUESTION)
    assert (reply.text, codes(rds(reply))) == ("Paris", {"encoder_failed"})


@pytest.mark.takes_n
@pytest.mark.slow
def test_the_deadline_covers_scoring(server, model):
    def extract(text):
        server.released.wait()

    reply = guard(model, Policy(extract=extract, timeout=TIMEOUT)).invoke(QUESTION)
    assert (rds(reply)["status"], codes(rds(reply))) == ("unscored", {"encoder_failed"})
    assert "timeout" in rds(reply)["notes"][0]["message"]


def test_keys_prompts_and_answers_stay_out_of_logs_and_notes(server, model, caplog):
    fail_samples(server, then=Fail(503, f"sk-secret {QUESTION} Paris"))
    with caplog.at_level(logging.DEBUG, "rds_guard"):
        notes = rds(guard(model).invoke(QUESTION))["notes"]
    assert "HTTP 503" in caplog.text
    assert not any(word in f"{notes}{caplog.text}" for word in ("sk-secret", "capital", "Paris"))


@pytest.mark.parametrize("by", ["threads", "asyncio"])
@pytest.mark.slow
@pytest.mark.takes_n
async def test_200_calls_at_once_with_a_fifth_of_samples_failing(server, by):
    rng = random.Random(0)
    server.delay = 0.01
    server.answer = lambda seen: seen.body["messages"][0]["content"]
    server.hook = lambda seen: Fail(500) if seen.is_sample and rng.random() < 0.2 else None
    guarded = guard(chat(server), Policy(n=4, max_concurrency=8, include_samples=True, timeout=300))
    prompts = [str(number) for number in range(200)]
    if by == "threads":
        with ThreadPoolExecutor(200) as pool:
            replies = list(pool.map(guarded.invoke, prompts))
    else:
        replies = await guarded.abatch(prompts)
    scored = [reply for reply in replies if rds(reply)["status"] == "confident"]
    assert [reply.text for reply in replies] == prompts
    assert len(scored) > 190
    assert all(
        rds(reply)["samples"] == [reply.text] * 4 and not rds(reply)["notes"] for reply in scored
    )
    assert server.most_samples_at_once <= 8


async def test_scoring_is_off_the_event_loop(model):
    threads = set()

    def extract(text):
        threads.add(threading.current_thread())
        return text

    await guard(model, Policy(extract=extract)).ainvoke(QUESTION)
    assert threads
    assert threading.current_thread() not in threads


@pytest.mark.parametrize("steps", range(4))
async def test_a_slot_handed_to_a_cancelled_waiter_is_not_lost(steps):
    slots = PrioritySemaphore(1)
    await slots.acquire()
    waiter = asyncio.create_task(slots.acquire())
    await asyncio.sleep(0)
    slots.release()
    for _ in range(steps):
        await asyncio.sleep(0)
    if not waiter.cancel():
        slots.release()
    await asyncio.wait_for(slots.acquire(), 20)
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(slots.acquire(), 0.01)
