"""Time and memory at ten times the usual size, and memory over 10,000 guarded calls."""

import contextlib
import gc
import io
import json
import random
import tempfile
import tracemalloc
from pathlib import Path

from langchain_openai import ChatOpenAI

from benchmarks.common import load, print_table, ratio, samples_parser, seconds
from benchmarks.latency import QUESTION, SURE, serving
from rds_guard import RDSCallbackHandler, guard, score, score_sentences
from rds_guard.cli.main import run

RUNS = 5
CALLS = 10_000


def peak(work, size):
    """Of Python's and NumPy's own allocations."""
    tracemalloc.start()
    work(size)
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most


def growth(case, work):
    runs = [(seconds(work, 10), seconds(work, 1)) for _ in range(RUNS + 1)][1:]
    slower = ratio(*zip(*runs, strict=True), digits=1)
    return [case, slower, f"{peak(work, 10) / peak(work, 1):.1f}×"]


def inventories(length):
    draw = random.Random(0).randrange
    return [
        " ".join(f"Item {draw(10**6)} is in room {draw(10**4)}." for _ in range(length))
        for _ in range(5)
    ]


def sizes(folder, scratch):
    texts = [text for row in load(folder, "wikibio_gpt3") for text in row["samples"]]
    rows = load(folder, "nq_gpt35_chat")[::6]

    def replies(length):
        return [" ".join(texts[start : start + length]) for start in range(0, 500, 100)]

    def command(name, *options):
        def work(size):
            with contextlib.redirect_stdout(io.StringIO()):
                assert run([name, str(scratch / f"{size}.jsonl"), *options]) == 0

        return work

    for size in (1, 10):
        (scratch / f"{size}.jsonl").write_text(
            "".join(json.dumps(row) + "\n" for row in rows) * size
        )
    for method in ("focused", "rds"):
        yield growth(
            f"`{method}`, N from 10 to 100", lambda k, m=method: score(texts[: 10 * k], method=m)
        )
    yield growth("`focused`, replies of 1 to 10 paragraphs", lambda k: score(replies(k)))
    yield growth(
        "`score_sentences`, the same", lambda k: score_sentences(replies(k)[0], replies(k)[1:])
    )
    yield growth(
        "`focused`, replies of 400 to 4,000 distinct numbers",
        lambda k: score(inventories(200 * k), question="Which room is each item in?"),
    )
    yield growth("`score`, 21 to 210 records", command("score", "-o", str(scratch / "out")))
    yield growth("`eval`, the same", command("eval"))
    yield growth("`calibrate`, the same", command("calibrate", "--max-error", "0.9"))


def resident_megabytes():
    gc.collect()
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 2**20


def endurance():
    with serving(SURE, delay=0) as server:
        model = ChatOpenAI(model="m", **server)
        observed = model.with_config(callbacks=[RDSCallbackHandler(model)])
        for name, runnable in (("`guard`", guard(model)), ("`RDSCallbackHandler`", observed)):
            marks = []
            for call in range(1, CALLS + 1):
                runnable.invoke(f"{QUESTION} ({call})")
                marks += [resident_megabytes()] if call in (2000, 6000, CALLS) else []
            yield [name, *marks]


if __name__ == "__main__":
    samples = samples_parser(__doc__).parse_args().samples
    with tempfile.TemporaryDirectory() as temporary:
        found = list(sizes(samples, Path(temporary)))
    print_table(
        "Growth at ten times the size", ["Case", "Time ratio", "Peak allocation ratio"], found
    )
    print_table("Resident MB after", ["Calls", "2,000", "6,000", "10,000"], list(endurance()))
