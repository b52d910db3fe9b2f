"""Samples read the provider's prompt cache, and wait only where that pays."""

import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openai import AsyncOpenAI

from rds_guard import Policy, RDSCallbackHandler, collect_verdicts, guard, wrap_openai
from rds_guard.engine.requests.prompt_size import prompt_size
from rds_guard.engine.sampling.prompt_cache import CacheHistory
from tests.helpers import ABSTAIN, QUESTION, TIMEOUT, City, chat, sdk
from tests.providers import anthropic, bedrock
from tests.stand_in import LONG, Fail, PromptCache

pytestmark = pytest.mark.slow  # Each call waits for the stand-in to read its prompt.

MARK = {"cache_control": {"type": "ephemeral"}}
SINGLY = Policy(without=["n"])


def prompt(system=LONG, question=QUESTION):
    return [{"role": "system", "content": system}, {"role": "user", "content": question}]


MARKED = prompt([{"type": "text", "text": LONG} | MARK])


def completing(client, model="small", messages=None, **more):
    request = {"model": model, "messages": messages or prompt(), "temperature": 0} | more
    return lambda: [*client.chat.completions.create(**request)]


def responding(client, **more):
    return lambda: [*client.responses.create(model="small", input=prompt(), **more)]


def invoking(model, messages=None):
    return lambda: model.invoke(messages or prompt())


def streaming(model, messages=None):
    return lambda: [*model.stream(messages or prompt())]


def with_handler(model):
    config = {"callbacks": [RDSCallbackHandler(model)]}
    return lambda: model.invoke(prompt(), config)


@pytest.fixture
def cached(server):
    server.cache, server.writing = PromptCache(), 0.2
    return server


def measured(server, call):
    """The verdict of a call whose prompt isn't cached yet."""
    server.cache.clear()
    server.seen.clear()
    with collect_verdicts() as verdicts:
        call()
    return verdicts[0]


def leaders(server):
    return sum(
        bool(seen.body.get("stream")) or "stream" in seen.path for seen in server.sample_requests
    )


# How to call, what the answer's request does with the cache, and whether a sample has to lead.
CALLS = {
    "sdk": (lambda s: completing(sdk(s)), "write", 1),
    "sdk stream": (lambda s: completing(sdk(s), stream=True), "write", 0),
    "sdk held stream": (lambda s: completing(sdk(s, ABSTAIN), stream=True), "write", 0),
    "responses": (lambda s: responding(sdk(s)), "write", 1),
    "responses stream": (lambda s: responding(sdk(s), stream=True), "write", 0),
    "sdk, claude by a gateway": (lambda s: completing(sdk(s), "claude", stream=True), "plain", 1),
    "model": (lambda s: invoking(guard(chat(s))), "write", 1),
    "model stream": (lambda s: streaming(guard(chat(s))), "write", 0),
    "model held stream": (lambda s: streaming(guard(chat(s), ABSTAIN)), "write", 0),
    "model on responses": (lambda s: streaming(guard(chat(s, use_responses_api=True))), "write", 0),
    "model, claude by a gateway": (lambda s: invoking(guard(chat(s, model="claude"))), "plain", 1),
    "callback": (lambda s: with_handler(chat(s, streaming=True)), "write", 0),
    "claude, marked": (lambda s: invoking(guard(anthropic(s)), MARKED), "write", 1),
    "claude, marked stream": (lambda s: streaming(guard(anthropic(s)), MARKED), "write", 0),
    "claude, unmarked": (lambda s: streaming(guard(anthropic(s))), "plain", 1),
    "bedrock": (
        lambda s: invoking(guard(bedrock(s, model="anthropic.claude-sonnet-4-5"))),
        "plain",
        1,
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_only_the_answer_and_a_leader_miss_the_cache(cached, name):
    build, own, leads = CALLS[name]
    measured(cached, call := build(cached))  # It learns that `n` is refused.
    verdict = measured(cached, call)
    assert Counter(cached.cache.uses) == Counter(
        [own, *["write"] * leads, *["read"] * (10 - leads)]
    )
    assert (verdict.status, verdict.n, leaders(cached)) == ("confident", 10, leads)
    assert verdict.usage.cache_read_tokens == 5000 * (10 - leads)
    assert (verdict.usage.cache_write_tokens, verdict.usage.input_tokens) == (5000 * leads, 50_000)
    (answer,) = (seen for seen in cached.seen if not seen.is_sample)
    assert answer.is_marked == (", marked" in name)


async def test_an_async_leader_keeps_its_logprobs_and_its_schema(cached):
    cached.answer = '{"name": "Paris"}'
    client = wrap_openai(AsyncOpenAI(base_url=cached.url, api_key="k"), SINGLY)
    with collect_verdicts() as verdicts:
        await client.chat.completions.parse(model="m", messages=prompt(), response_format=City)
        cached.cache.clear()
        await guard(chat(cached), SINGLY).with_structured_output(City).ainvoke(prompt())
    found = [(each.n, each.weighted, each.usage.cache_read_tokens) for each in verdicts]
    assert found == [(10, True, 45_000)] * 2


def test_the_first_call_to_a_server_reads_the_cache_too(cached):
    cached.hook = lambda seen: Fail(400) if seen.temperature == 1 else None
    verdict = measured(cached, invoking(guard(anthropic(cached, temperature=None))))
    assert (verdict.n, cached.cache.uses.count("write"), cached.cache.uses.count("read")) == (
        10,
        1,
        8,
    )


def test_a_mark_is_added_only_after_a_long_unmarked_part(cached):
    model = guard(anthropic(cached))
    for question, marks in ((QUESTION, 1), (f"{LONG} {QUESTION}", 2)):
        measured(cached, invoking(model, [MARKED[0], {"role": "user", "content": question}]))
        assert {str(seen.body).count("cache_control") for seen in cached.sample_requests} == {marks}


@pytest.mark.parametrize(
    ("messages", "policy"),
    [
        (prompt("Be brief."), Policy()),
        (prompt(), Policy(without=["stream"])),
        (prompt(), Policy(without=["cache_control"])),
    ],
)
def test_without_a_leader_nothing_is_marked(cached, messages, policy):
    measured(cached, invoking(guard(anthropic(cached), policy), messages))
    assert (leaders(cached), {*cached.cache.uses}) == (0, {"plain"})


@pytest.mark.takes_n
def test_one_request_for_all_samples_waits_for_nothing(cached):
    assert (measured(cached, completing(sdk(cached))).usage.requests, leaders(cached)) == (1, 0)


def test_peers_do_not_wait(cached):
    has_asked = threading.Event()

    def hook(seen):
        has_asked.set() if seen.body["model"] == "peer" else None
        return None if has_asked.wait(10) else Fail(400)

    cached.hook = hook
    client = sdk(cached, Policy(peers=["peer"], without=["n"]))
    assert measured(cached, completing(client, stream=True)).peers[0].agreement == 1


@pytest.mark.parametrize(
    ("cache", "expected"),
    [
        (PromptCache(0.05), [1, 1, 1, 1]),
        (PromptCache(0.05, is_on=False), [1, 0, 0, 0]),
    ],
)
def test_it_learns_whether_waiting_pays(cached, cache, expected):
    cached.cache, call = cache, completing(sdk(cached, SINGLY))
    assert [measured(cached, call) and leaders(cached) for _ in expected] == expected


@pytest.mark.parametrize(
    ("after_wait", "without_wait", "expected"),
    [(0.7, 0.7, "W" + "-" * 25 + "W-"), (0.7, 0.0, "W-" + "W" * 26), (1.0, 0.0, "W" * 28)],
    ids=["slots", "a cache that sometimes misses", "a cache"],
)
def test_reads_that_come_without_a_wait_are_no_reason_to_wait(after_wait, without_wait, expected):
    history, found = CacheHistory(), ""
    for _ in expected:
        found += "W" if (waits := history.is_worth_a_wait) else "-"
        history.add(after_wait if waits else without_wait, has_waited=waits)
    assert found == expected


@pytest.mark.parametrize("refused", ["stream", "cache_control"])
def test_a_leader_that_is_refused_costs_no_sample(cached, refused):
    cached.hook = lambda seen: (
        Fail(400) if f"'{refused}': " in str(seen.body).replace("'stream': False", "") else None
    )
    call = invoking(guard(anthropic(cached)))
    for expected in (1, 0):
        verdict = measured(cached, call)
        assert (verdict.n, verdict.notes, leaders(cached)) == (10, (), expected)
        assert {*cached.cache.uses} == {"plain"}


def test_samples_start_without_a_first_response_that_never_comes(cached):
    def hook(seen):
        if len(cached.seen) == 11:
            cached.released.set()
        return None if cached.released.wait(10) else Fail(400)

    cached.hook = hook
    client = sdk(cached, Policy(timeout=TIMEOUT, without=["n"]))
    assert measured(cached, completing(client, stream=True)).n == 10


@given(st.lists(st.tuples(st.text(), st.booleans())))
def test_the_unmarked_part_is_what_follows_the_last_mark(blocks):
    content = [
        {"text": text * 40} | ({"cache_control": {"": 1}} if has else {}) for text, has in blocks
    ]
    last = max((at for at, (_, has) in enumerate(blocks) if has), default=-1)
    whole, tail = (prompt_size({}, [{"content": each}]) for each in (content, content[last + 1 :]))
    assert (whole.unmarked, whole.marks) == (tail.tokens, sum(has for _, has in blocks))
    assert prompt_size(MARK, content).unmarked == 0


def test_a_late_leader_leaves_the_others_unmarked_and_the_cache_in_use(cached):
    cached.cache.prefill = 0.4 * TIMEOUT
    call = invoking(guard(anthropic(cached), Policy(timeout=TIMEOUT)))
    measured(cached, call)
    assert Counter(cached.cache.uses) == {"plain": 10, "write": 1}
    cached.cache.prefill = 0.05
    assert [measured(cached, call).usage.cache_read_tokens for _ in range(2)] == [0, 45_000]


def test_an_equal_request_starts_the_samples_of_a_stream_that_is_not_read(cached):
    client = sdk(cached, Policy(reuse=60, timeout=100_000, without=["n"]))
    unread = client.chat.completions.create(
        model="small", messages=prompt(), temperature=0, stream=True
    )
    with ThreadPoolExecutor() as pool:
        try:
            pool.submit(completing(client)).result(20)
        finally:
            unread.close()
    assert cached.cache.uses.count("read") == 11
