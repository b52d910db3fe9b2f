"""`rds-guard serve` beside calling its upstream directly. It reads /proc, so it needs Linux."""

import asyncio
import gc
import os
import tempfile
import time
from collections import Counter
from contextlib import aclosing, asynccontextmanager
from itertools import count
from pathlib import Path
from statistics import median

import aiohttp
from openai import AsyncOpenAI

from benchmarks.common import load, print_table, ratio, samples_parser
from benchmarks.recorded_upstream import question_of, recorded_upstream
from rds_guard import Policy
from tests.server.proxy import Proxy, process_tree

RUNS = 15
CROWD = 100
IN_FLIGHT = 200
MEMORY_AT = (2_000, 10_000)

_numbers = count()


class Caller:
    """Asks one server the recorded questions in turn."""

    def __init__(self, url, rows):
        self._sdk = AsyncOpenAI(base_url=url, api_key="none", max_retries=0, timeout=60)
        self._session = aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=0))
        self._url, self._rows = url, rows

    async def aclose(self):
        await self._sdk.close()
        await self._session.close()

    def _body(self, number):
        content = question_of(number, self._rows)
        return {"model": "m", "messages": [{"role": "user", "content": content}]}

    async def by_sdk(self, number):
        return await self._sdk.chat.completions.create(**self._body(number))

    async def by_aiohttp(self, number):
        url = f"{self._url}/chat/completions"
        async with self._session.post(url, json=self._body(number), raise_for_status=True) as reply:
            return await reply.json()

    async def streamed(self, number):
        """The text, the verdict, and the seconds to the first token."""
        started, waits, text = time.perf_counter(), [], ""
        async for chunk in await self._sdk.chat.completions.create(
            **self._body(number), stream=True
        ):
            if piece := chunk.choices[0].delta.content:
                waits.append(time.perf_counter() - started)
                text += piece
        return text, getattr(chunk, "rds", None), waits[0]


@asynccontextmanager
async def callers(rows, *flags, failing=0.0):
    with recorded_upstream(rows, failing=failing) as url, Proxy("--base-url", url, *flags) as proxy:
        async with (
            aclosing(Caller(url, rows)) as direct,
            aclosing(Caller(proxy.url, rows)) as guarded,
        ):
            yield direct, guarded, proxy


def at_once(method, size):
    async def seconds(caller, numbers):
        started = time.perf_counter()
        await asyncio.gather(*(method(caller, number) for number in numbers))
        return time.perf_counter() - started

    return seconds, size


async def first_token(caller, numbers):
    return (await caller.streamed(numbers[0]))[2]


async def waits(rows):
    cases = {
        "One call": at_once(Caller.by_sdk, 1),
        "First token under `annotate`": (first_token, 1),
        f"{CROWD} calls at once": at_once(Caller.by_sdk, CROWD),
        "The same from aiohttp, a lighter client": at_once(Caller.by_aiohttp, CROWD),
    }
    table = []
    async with callers(rows) as (direct, guarded, _):
        for case, (seconds, size) in cases.items():
            runs = []
            for _ in range(RUNS + 1):
                numbers = [next(_numbers) for _ in range(size)]
                gc.collect()
                runs.append([await seconds(caller, numbers) for caller in (direct, guarded)])
            without, with_guard = zip(*runs[1:], strict=True)
            times = (f"{median(column):.3f} s" for column in (without, with_guard))
            table.append([case, *times, ratio(with_guard, without)])
    print_table(f"Median of {RUNS}", ["Case", "Direct", "Through the proxy", "Ratio"], table)


def usage(proxy):
    """The CPU seconds and the resident megabytes of all the proxy's processes."""
    stats = [
        Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        for pid in process_tree(proxy.process.pid)
    ]
    ticks = sum(int(fields[11]) + int(fields[12]) for fields in stats)
    pages = sum(int(fields[21]) for fields in stats)
    return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / 1e6


async def keep_busy(caller, calls):
    left = iter(range(calls))

    async def one_after_another():
        for _ in left:
            await caller.by_aiohttp(next(_numbers))

    await asyncio.gather(*(one_after_another() for _ in range(IN_FLIGHT)))


async def steady_load(rows, workers):
    early, late = MEMORY_AT
    async with callers(rows, "--workers", workers) as (_, guarded, proxy):
        await keep_busy(guarded, early)
        (cpu_before, memory_before), started = usage(proxy), time.perf_counter()
        await keep_busy(guarded, late - early)
        seconds, (cpu, memory) = time.perf_counter() - started, usage(proxy)
    rates = (f"{(late - early) / each:.0f}" for each in (seconds, cpu - cpu_before))
    return [workers, *rates, f"{memory:.0f} MB", f"{memory / memory_before:.2f}×"]


async def with_failures(rows, policy_file):
    async def outcome(number):
        row = rows[number % len(rows)]
        if number % 2:
            text, verdict, _ = await guarded.streamed(number)
        else:
            reply = await guarded.by_sdk(number)
            text, verdict = reply.choices[0].message.content, reply.rds
        is_own = text.split() == row["answer"].split()
        is_own &= set(verdict["samples"]) <= set(row["samples"])
        return "mixed up" if not is_own else "unscored" if not verdict["n"] else "scored"

    Policy(include_samples=True, check="always").save(policy_file)
    async with callers(rows, "--policy", policy_file, failing=0.2) as (_, guarded, _):
        results = await asyncio.gather(*map(outcome, range(IN_FLIGHT)), return_exceptions=True)
    counts = Counter(each if isinstance(each, str) else "lost" for each in results)
    header = ["scored", "unscored", "lost", "mixed up"]
    title = f"{IN_FLIGHT} calls at once, half of them streams, with a fifth of the samples failing"
    print_table(title, header, [[counts[name] for name in header]])


async def main(rows):
    await waits(rows)
    early, late = MEMORY_AT
    print_table(
        f"{IN_FLIGHT} calls in flight, from call {early:,} to call {late:,}",
        ["Workers", "Calls a second", "Calls a second for each core", "Memory", "Its growth"],
        [await steady_load(rows, workers) for workers in (1, 2)],
    )
    with tempfile.TemporaryDirectory() as folder:
        await with_failures(rows, Path(folder) / "policy.json")


if __name__ == "__main__":
    asyncio.run(main(load(samples_parser(__doc__).parse_args().samples, "nq_gpt35_chat")))
