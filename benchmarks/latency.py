"""The wall time of guarded calls beside bare ones, against a loopback server that takes 500 ms."""

import asyncio
import multiprocessing
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from statistics import median

from anthropic import Anthropic
from langchain_openai import ChatOpenAI
from openai import AsyncOpenAI, OpenAI

from benchmarks.common import load, print_table, ratio, samples_parser, seconds
from rds_guard import Policy, guard, wrap_anthropic, wrap_openai
from tests.stand_in import StandIn

RUNS = 15
CROWD = 100
QUESTION = "Who wrote Middlemarch?"
SURE = ["George Eliot wrote Middlemarch.", "It was written by George Eliot.", "George Eliot."]
PEERS = ["a", "b", "c"]
RIVAL = "Thomas Hardy wrote it."
# Samples on which early stopping needs one batch, two and three.
BY_ROUNDS = [SURE[:1], [RIVAL, *SURE[:1] * 5], [RIVAL, SURE[0], RIVAL, *SURE[:1] * 6]]


def serve(urls, samples, takes_n, delay):
    server = StandIn(SURE[0], samples)
    if isinstance(samples, dict):  # Recorded rows, by their question.
        server.answer = lambda seen: samples[seen.body["messages"][0]["content"]]["answer"]
        server.samples = lambda seen: samples[seen.body["messages"][0]["content"]]["samples"]
    server.delay, server.n = delay, "taken" if takes_n else "ignored"
    urls.put(server.url)
    server.released.wait()


@contextmanager
def serving(samples, takes_n=True, delay=0.5):
    """In a process of its own, so that its work isn't counted as the guard's."""
    context = multiprocessing.get_context("spawn")
    urls = context.Queue()
    process = context.Process(target=serve, args=(urls, samples, takes_n, delay), daemon=True)
    process.start()
    try:
        yield {"base_url": urls.get(), "api_key": "none"}
    finally:
        process.kill()


def compare(case, call, bare, guarded):
    runs = [(seconds(call, bare), seconds(call, guarded)) for _ in range(RUNS + 1)][1:]
    without, with_guard = zip(*runs, strict=True)
    times = (f"{median(column):.3f} s" for column in (without, with_guard))
    return [case, *times, ratio(with_guard, without)]


def one(model):
    model.invoke(QUESTION)


def one_on_client(client, question=QUESTION):
    return client.chat.completions.create(
        model="m", messages=[{"role": "user", "content": question}]
    )


def one_on_claude(client):
    messages = [{"role": "user", "content": QUESTION}]
    return client.messages.create(model="m", max_tokens=500, messages=messages)


def by_threads(model):
    with ThreadPoolExecutor(CROWD) as pool:
        list(pool.map(model.invoke, [QUESTION] * CROWD))


async def together(calls):
    await asyncio.gather(*calls)


def crowds(runner, recorded):
    def by_asyncio(model, questions=(QUESTION,) * CROWD):
        runner.run(model.abatch(list(questions)))

    def on_client(client, questions=(QUESTION,) * CROWD):
        runner.run(together(one_on_client(client, each) for each in questions))

    def by_hand(models):
        runner.run(together(model.ainvoke(QUESTION) for _ in range(CROWD) for model in models))

    with serving(SURE) as server:
        model, client = ChatOpenAI(model="m", **server), AsyncOpenAI(**server)
        sampling = model.bind(n=10, temperature=1, logprobs=True)
        yield compare("asyncio", by_asyncio, model, guard(model))
        yield compare("Threads", by_threads, model, guard(model))
        yield compare("`wrap_openai`, asyncio", on_client, client, wrap_openai(client))
        yield compare("No guard: its two requests by hand", by_hand, [model], [model, sampling])
    with serving(recorded) as server:
        model = ChatOpenAI(model="m", **server)
        yield compare(
            "asyncio, recorded replies", lambda m: by_asyncio(m, recorded), model, guard(model)
        )
        client, case = AsyncOpenAI(**server), "`wrap_openai`, recorded replies"
        yield compare(case, lambda c: on_client(c, recorded), client, wrap_openai(client))


def single_calls(recorded):
    early = Policy(early_stop=True)
    with serving(SURE) as server:
        model, client = ChatOpenAI(model="m", **server), OpenAI(**server)
        yield compare("One call", one, model, guard(model))
        yield compare("One call, `wrap_openai`", one_on_client, client, wrap_openai(client))
        claude = Anthropic(base_url=server["base_url"].removesuffix("/v1"), api_key="none")
        yield compare("One call, `wrap_anthropic`", one_on_claude, claude, wrap_anthropic(claude))
        peers = Policy(peers=[ChatOpenAI(model=name, **server) for name in PEERS])
        yield compare("Three peers", one, model, guard(model, peers))
        by_name = wrap_openai(client, Policy(peers=PEERS))
        yield compare("Three peers, `wrap_openai`", one_on_client, client, by_name)
    with serving(recorded) as server:
        model = ChatOpenAI(model="m", **server)
        twice = (question for question in recorded for _ in range(2))  # Bare, then guarded.
        yield compare(
            "One call, recorded replies", lambda m: m.invoke(next(twice)), model, guard(model)
        )
    for rounds, samples in enumerate(BY_ROUNDS, 1):
        with serving(samples) as server:
            model = ChatOpenAI(model="m", **server)
            yield compare(
                f"`early_stop`, decided in batch {rounds}", one, model, guard(model, early)
            )
    with serving(SURE, takes_n=False) as server:
        model = ChatOpenAI(model="m", **server)
        yield compare("One call, the server ignores `n`", one, model, guard(model))


if __name__ == "__main__":
    rows = load(samples_parser(__doc__).parse_args().samples, "nq_gpt35_chat")
    questions = {row["question"]: row for row in rows[:CROWD]}
    header = ["Case", "Unguarded time", "Guarded time", "Ratio"]
    print_table(f"Median of {RUNS}, after one to warm up", header, list(single_calls(questions)))
    with asyncio.Runner() as shared:
        print_table(f"{CROWD} calls at once", header, list(crowds(shared, questions)))
