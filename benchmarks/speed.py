"""Scoring time, start-up and memory, beside sentence-transformers with NumPy, and uqlm."""

import json
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

from benchmarks.common import EVERYDAY, load, print_table, ratio, samples_parser
from benchmarks.grounded_data import recorded_sets

RUNS = 3
LONG_SETS = [*EVERYDAY, "novelty_2025"]
BASELINE = "sentence-transformers"


def measure(python, name, rows):
    command, started = [python, Path(__file__).with_name("scorers.py"), name], time.time()
    done = subprocess.run(
        command, input=json.dumps(rows), capture_output=True, text=True, check=True
    )
    found = json.loads(done.stdout.splitlines()[-1])
    return 1000 * found["each"], found["first"] - started, found["peak"]


def summary(name, runs):
    each, first, peak = zip(*(run[name] for run in runs), strict=True)
    base = list(zip(*(run[BASELINE] for run in runs), strict=True))
    return [
        name,
        f"{median(each):.1f} ms",
        ratio(base[0], each, digits=1),
        f"{median(first):.2f} s",
        ratio(base[1], first, digits=1),
        f"{median(peak):.0f} MB",
        f"{median(peak) / median(base[2]):.2f}",
    ]


def other_sets(sets, scorers=(BASELINE, "focused")):
    for name, rows in sets.items():
        times = [
            [measure(sys.executable, scorer, rows)[0] for scorer in scorers] for _ in range(RUNS)
        ]
        theirs, ours = zip(*times, strict=True)
        yield [name, f"{median(ours):.1f} ms", ratio(theirs, ours, digits=1)]


def against_passages(folder):
    """One row for each prompt, since a prompt that recurs is read only once."""
    sets = {
        name: [*{str(row["messages"]): row for row in rows}.values()]
        for name, rows in recorded_sets(folder).items()
    }
    print_table(
        f"n=0 against embedding the passages and the reply, in {RUNS} rounds",
        ["Set", "Time per question", "Speed-up"],
        other_sets(sets, ("embedded passages", "passages")),
    )


if __name__ == "__main__":
    parser = samples_parser(__doc__)
    parser.add_argument("--uqlm", help="the Python of an environment that has uqlm")
    arguments = parser.parse_args()
    rows = load(arguments.samples, "nq_gpt35_chat")
    pythons = dict.fromkeys([BASELINE, "focused", "rds"], sys.executable)
    pythons |= {"uqlm": arguments.uqlm} if arguments.uqlm else {}
    runs = [{name: measure(pythons[name], name, rows) for name in pythons} for _ in range(RUNS)]
    print_table(
        f"Median of {RUNS} rounds, with the median and range of the ratio to {BASELINE}",
        [
            "Scorer",
            "Time per question",
            "Speed-up",
            "Time to first score",
            "Start-up speed-up",
            "Peak memory",
            "Memory ratio",
        ],
        [summary(name, runs) for name in pythons],
    )
    print_table(
        f"The focused method against {BASELINE}, in {RUNS} rounds",
        ["Set", "Time per question", "Speed-up"],
        other_sets({name: load(arguments.samples / "everyday", name) for name in LONG_SETS}),
    )
    against_passages(arguments.samples)
