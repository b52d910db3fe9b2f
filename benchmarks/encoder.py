"""How much of a score's time is the encoder's, and what calls gain by sharing its runs."""

import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from benchmarks.common import load, print_table, samples_parser
from rds_guard import score
from rds_guard.scoring.batching import Batched
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.onnx_encoder import OnnxEncoder

RUNS = 5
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
    inside = []

    def timed(texts):
        started = time.perf_counter()
        vectors = onnx(texts)
        inside.append(1000 * (time.perf_counter() - started))
        return vectors

    alone = milliseconds_each(rows, method, timed, 1)
    apart = milliseconds_each(rows, method, onnx, THREADS)
    shared = milliseconds_each(rows, method, Batched(onnx), THREADS)
    return 100 * sum(inside) / len(rows) / alone, apart, shared


if __name__ == "__main__":
    questions = load(samples_parser(__doc__).parse_args().samples, "nq_gpt35_chat")
    model, found = OnnxEncoder(), []
    for name in ("focused", "rds"):
        runs = [measure(questions, name, model) for _ in range(RUNS)]
        share, apart, shared = map(median, zip(*runs, strict=True))
        gain = f"{shared:.1f} ms ({apart / shared:.2f}× as fast)"
        found.append([name, f"{share:.0f}%", f"{apart:.1f} ms", gain])
    print_table(
        f"Per question, median of {RUNS}",
        ["Method", "In the encoder", f"{THREADS} threads, a run each", "Sharing runs"],
        found,
    )
