"""The wall time of guarded calls beside bare ones, against a loopback server that takes 500 ms."""

import asyncio
import multiprocessing
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from statistics import median

from langchain_openai import ChatOpenAI
from openai import OpenAI

from benchmarks.common import print_table
from rds_guard import Policy, guard, wrap_openai
from tests.stand_in import StandIn

RUNS = 7
QUESTION = "Who wrote Middlemarch?"
SURE = ["George Eliot wrote Middlemarch.", "It was written by George Eliot.", "George Eliot."]
UNCLEAR = [*SURE[:1], "Thomas Hardy wrote it.", *SURE]  # Early stopping needs every round.


def serve(urls, samples, takes_n, delay):
    server = StandIn(SURE[0], samples)
    server.delay, server.takes_n = delay, takes_n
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
    def timed(model):
        started = time.perf_counter()
        call(model)
        return time.perf_counter() - started

    runs = [(timed(bare), timed(guarded)) for _ in range(RUNS + 1)][1:]
    without, with_guard = (median(column) for column in zip(*runs, strict=True))
    return [case, f"{without:.3f} s", f"{with_guard:.3f} s", f"{with_guard / without:.2f}×"]


def one(model):
    model.invoke(QUESTION)


def one_on_client(client):
    client.chat.completions.create(model="m", messages=[{"role": "user", "content": QUESTION}])


def by_threads(model):
    with ThreadPoolExecutor(100) as pool:
        list(pool.map(model.invoke, [QUESTION] * 100))


def cases(runner):
    def by_asyncio(model):
        runner.run(model.abatch([QUESTION] * 100))

    early = Policy(early_stop=True)
    with serving(SURE) as server:
        model, client = ChatOpenAI(model="m", **server), OpenAI(**server)
        yield compare("One call", one, model, guard(model))
        yield compare("One call, `wrap_openai`", one_on_client, client, wrap_openai(client))
        yield compare("100 calls at once, asyncio", by_asyncio, model, guard(model))
        yield compare("100 calls at once, threads", by_threads, model, guard(model))
    for rounds, samples in enumerate([SURE[:1], SURE, UNCLEAR], 1):
        with serving(samples) as server:
            model = ChatOpenAI(model="m", **server)
            yield compare(f"`early_stop`, clear in round {rounds}", one, model, guard(model, early))
    with serving(SURE, takes_n=False) as server:
        model = ChatOpenAI(model="m", **server)
        yield compare("One call, the server ignores `n`", one, model, guard(model))


if __name__ == "__main__":
    with asyncio.Runner() as shared:
        rows = list(cases(shared))
    print_table(
        f"Median of {RUNS}, after one to warm up", ["Case", "Bare", "Guarded", "Ratio"], rows
    )
