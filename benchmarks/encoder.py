"""How much of a score's time is the encoder's, and what calls gain by sharing its runs."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from benchmarks.common import load, print_table, ratio, samples_parser
from rds_guard import score
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.encoders.batching import Batched
from rds_guard.scoring.encoders.onnx import OnnxEncoder

RUNS = 9
THREADS = 16


def milliseconds_each(rows, method, embed, threads):
    encoder = Encoder(embed, built_in=True)

    def scored(row):
        options = {"answer": row["answer"], "question": row["question"]}
        return score(row["samples"], method=method, encoder=encoder, **options)

    started = time.perf_counter()
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(scored, rows))
    return 1000 * (time.perf_counter() - started) / len(rows)


def measure(rows, method, onnx):
    inside, two = [], threading.Semaphore(2)

    def timed(texts):
        started = time.perf_counter()
        vectors = onnx(texts)
        inside.append(1000 * (time.perf_counter() - started))
        return vectors

    def two_at_a_time(texts):
        with two:
            return onnx(texts)

    alone = milliseconds_each(rows, method, timed, 1)
    ways = (Batched(onnx), two_at_a_time, onnx)
    crowded = [milliseconds_each(rows, method, embed, THREADS) for embed in ways]
    return 100 * sum(inside) / len(rows) / alone, *crowded


if __name__ == "__main__":
    questions = load(samples_parser(__doc__).parse_args().samples, "nq_gpt35_chat")
    model, found = OnnxEncoder(), []
    for name in ("focused", "rds"):
        runs = [measure(questions, name, model) for _ in range(RUNS)]
        share, shared, *apart = zip(*runs, strict=True)
        found.append([name, f"{median(share):.0f}%", *(ratio(each, shared) for each in apart)])
    print_table(
        f"The encoder's share, and how many times as fast {THREADS} threads are by sharing runs",
        [
            "Method",
            "Share of time in the encoder",
            "Speed-up over 2 separate runs",
            f"Speed-up over {THREADS} separate runs",
        ],
        found,
    )
