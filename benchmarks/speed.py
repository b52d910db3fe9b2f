"""Scoring time, start-up and memory, beside sentence-transformers with NumPy, and uqlm."""

import json
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

from benchmarks.common import load, print_table, samples_parser

RUNS = 3


def measure(python, name, rows):
    command, started = [python, Path(__file__).with_name("scorers.py"), name], time.time()
    done = subprocess.run(
        command, input=json.dumps(rows), capture_output=True, text=True, check=True
    )
    found = json.loads(done.stdout.splitlines()[-1])
    return 1000 * found["each"], found["first"] - started, found["peak"]


if __name__ == "__main__":
    parser = samples_parser(__doc__)
    parser.add_argument("--uqlm", help="the Python of an environment that has uqlm")
    arguments = parser.parse_args()
    rows = load(arguments.samples, "nq_gpt35_chat")
    pythons = dict.fromkeys(["sentence-transformers", "focused", "rds"], sys.executable)
    pythons |= {"uqlm": arguments.uqlm} if arguments.uqlm else {}
    runs = [{name: measure(pythons[name], name, rows) for name in pythons} for _ in range(RUNS)]
    found = {name: [median(run[name][i] for run in runs) for i in range(3)] for name in pythons}
    base = found["sentence-transformers"]
    print_table(
        f"Median of {RUNS} new processes, and the ratio to sentence-transformers",
        ["Scorer", "Per question", "New process to first score", "Peak memory"],
        [
            [
                name,
                f"{each:.1f} ms ({base[0] / each:.1f}× as fast)",
                f"{first:.2f} s ({base[1] / first:.1f}× as fast)",
                f"{peak:.0f} MB ({peak / base[2]:.2f}×)",
            ]
            for name, (each, first, peak) in found.items()
        ],
    )
