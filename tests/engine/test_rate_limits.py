"""The answer goes first, and samples keep to the rate, the slots and the deadline."""

import asyncio
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from langchain_core.language_models import LLM
from langchain_core.rate_limiters import BaseRateLimiter, InMemoryRateLimiter
from openai import OpenAI, Timeout

from rds_guard import Policy, collect_verdicts, guard, wrap_openai
from tests.helpers import QUESTION, TIMEOUT, chat, codes, eventually, rds
from tests.providers import PROVIDERS, anthropic, each_provider, google
from tests.stand_in import Fail

pytestmark = pytest.mark.slow

SERIAL = Policy(max_concurrency=1, without=["n"], n=4)
CHAT = {"model": "small", "messages": [{"role": "user", "content": QUESTION}], "temperature": 0}


class Permits(BaseRateLimiter):
    """The first caller is slow to get its permit, so that any other would overtake it."""

    def __init__(self, count):
        self.left, self.asked = threading.Semaphore(count), 0

    def acquire(self, *, blocking=True):
        self.asked += 1
        time.sleep(0.2 * blocking)
        return self.left.acquire(blocking)

    async def aacquire(self, *, blocking=True):
        return await asyncio.to_thread(self.acquire, blocking=blocking)


@pytest.mark.parametrize("way", ["invoke", "ainvoke"])
@pytest.mark.slow
async def test_the_answer_takes_the_first_permit_and_no_sample_waits_past_the_deadline(server, way):
    limiter = Permits(5)
    guarded = guard(anthropic(server, rate_limiter=limiter), Policy(timeout=TIMEOUT))
    reply = guarded.invoke(QUESTION) if way == "invoke" else await guarded.ainvoke(QUESTION)
    await asyncio.sleep(0.1)
    limiter.left.release(10)
    await asyncio.sleep(0.3)
    assert [seen.is_sample for seen in server.seen] == [False] + [True] * 4
    assert rds(reply)["n"] == 4


def test_a_rate_too_low_for_a_score_is_left_to_the_answers(server):
    limiter = InMemoryRateLimiter(requests_per_second=1, check_every_n_seconds=0.01)
    reply = guard(anthropic(server, rate_limiter=limiter), Policy(timeout=3)).invoke(QUESTION)
    assert (rds(reply)["status"], len(server.seen)) == ("unscored", 1)
    assert "rate limit (10)" in str(rds(reply)["notes"])


@pytest.mark.parametrize("way", ["threads", "tasks", "sdk"])
async def test_one_slot_is_one_request_at_a_time(server, model, way):
    server.delay = 0.02
    if way == "tasks":
        replies = map(rds, await guard(model, SERIAL).abatch([QUESTION] * 3))
    elif way == "threads":
        replies = map(rds, guard(model, SERIAL).batch([QUESTION] * 3))
    else:
        create = wrap_openai(
            OpenAI(base_url=server.url, api_key="k"), SERIAL
        ).chat.completions.create
        with ThreadPoolExecutor(3) as pool:
            replies = [*pool.map(lambda _: create(**CHAT).rds, range(3))]
    assert [verdict["n"] for verdict in replies] == [4] * 3
    assert server.most_at_once == 1


@pytest.mark.slow
def test_with_one_slot_samples_start_when_the_stream_has_ended(server, model):
    server.answer = "It is Paris."
    stream = guard(model, SERIAL).stream(QUESTION)
    next(stream)
    time.sleep(0.2)
    assert len(server.seen) == 1
    assert rds([*stream][-1])["n"] == 4


def test_a_stream_that_is_dropped_frees_the_slot(server):
    client = wrap_openai(OpenAI(base_url=server.url, api_key="k"), SERIAL)
    with ThreadPoolExecutor(1) as other:
        other.submit(lambda: next(client.chat.completions.create(**CHAT, stream=True))).result()
    assert client.chat.completions.create(**CHAT).rds["n"] == 4


@pytest.mark.parametrize("way", ["batch", "abatch"])
async def test_an_in_process_model_is_entered_once_at_a_time_by_default(way):
    busy = threading.Lock()

    class LlamaCpp(LLM):
        temperature: float = 0
        _llm_type = "llamacpp"

        def _call(self, prompt, stop=None, run_manager=None, **kwargs):
            assert busy.acquire(blocking=False)
            time.sleep(0.01)
            busy.release()
            return "Paris"

    guarded = guard(LlamaCpp())
    with collect_verdicts() as verdicts:
        guarded.batch([QUESTION] * 3) if way == "batch" else await guarded.abatch([QUESTION] * 3)
    assert [verdict.n for verdict in verdicts] == [10] * 3


@pytest.mark.parametrize("way", ["langchain", "sdk"])
def test_a_stream_that_ends_without_a_finish_reason_is_not_whole(server, model, way):
    server.answer = "It is Paris."
    server.rewrite = lambda reply: (
        "".join(event + "\n\n" for event in reply.split("\n\n")[:4]) + "data: [DONE]\n\n"
        if isinstance(reply, str)
        else reply
    )
    client = wrap_openai(OpenAI(base_url=server.url, api_key="k"))
    with collect_verdicts() as verdicts:
        if way == "sdk":
            [*client.chat.completions.create(**CHAT, stream=True)]
        else:
            [*guard(model).stream(QUESTION)]
    assert (verdicts[0].status, verdicts[0].notes[0].code) == ("unscored", "answer_incomplete")


def test_google_is_not_sent_a_deadline_that_it_refuses(server):
    server.hook = lambda seen: (
        Fail(400) if int(seen.headers.get("x-server-timeout", 10)) < 10 else None
    )
    assert rds(guard(google(server), Policy(timeout=5)).invoke(QUESTION))["notes"] == []


@each_provider
def test_each_clients_abandoned_request_ends_by_itself(server, name):
    server.hang_samples()
    guarded = guard(PROVIDERS[name][0](server), Policy(timeout=1))
    assert "too_few_samples" in codes(rds(guarded.invoke(QUESTION)))
    eventually(lambda: guarded.guard.engine.slots._free == Policy().max_concurrency)


def test_samples_keep_to_the_clients_own_options(server):
    server.hook = lambda seen: (
        Fail(429, headers={"x-should-retry": "false"}) if seen.is_sample else None
    )
    key = {"default_headers": {"Idempotency-Key": "1"}, "timeout": Timeout(3.0)}
    wrap_openai(OpenAI(base_url=server.url, api_key="k", **key)).chat.completions.create(**CHAT)
    guard(chat(server, **key)).invoke(QUESTION)
    assert [("idempotency-key" in seen.headers) != seen.is_sample for seen in server.seen] == [
        True
    ] * 4
    assert {seen.headers["x-stainless-read-timeout"] for seen in server.seen} == {"3.0"}


@pytest.mark.slow
def test_with_one_slot_a_slow_answer_leaves_the_samples_their_time(server, model):
    server.hook = lambda seen: None if seen.is_sample else time.sleep(TIMEOUT + 0.2)
    assert rds(guard(model, Policy(max_concurrency=1, timeout=TIMEOUT)).invoke(QUESTION))["n"] == 10
