"""What the benchmarks share: the recorded sets, timing, ratios and printing a table."""

import argparse
import gc
import json
import time
import zlib
from pathlib import Path
from statistics import median

SETS = [
    "triviaqa_llama2_7b",
    "sciq_flan_t5_base",
    "nq_gpt35_chat",
    "hotpotqa_gpt35_chat",
    "date_gpt35_cot",
    "gsm8k_llama31_8b_cot",
    "svamp_llama31_8b_logprobs",
    "wikibio_gpt3",
]
EVERYDAY = ["health_gpt4omini", "alpaca_gpt4turbo", "arena_llama31_70b"]
BLIND_SPOT = "yesno_gpt35"  # Chosen for consistently wrong answers, so it stays out of means.


def samples_parser(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("samples", type=Path, help="the folder of recorded sets")
    return parser


def load(folder, name):
    with (folder / f"{name}.jsonl").open(encoding="utf-8") as file:
        return [json.loads(line) for line in file]


def load_all(folder):
    return {path.stem: load(folder, path.stem) for path in sorted(folder.glob("*.jsonl"))}


def load_wide(folder):
    """The sets of code, SQL, maths, options and other languages."""
    return load_all(folder / "wide")


def seconds(work, given):
    gc.collect()  # Or one side of a ratio would pay for the other's garbage.
    started = time.perf_counter()
    work(given)
    return time.perf_counter() - started


def ratio(above, below, digits=2):
    """The median and range of the ratios within each round, since a machine's speed drifts."""
    ratios = [a / b for a, b in zip(above, below, strict=True)]
    return f"{median(ratios):.{digits}f}× ({min(ratios):.{digits}f} to {max(ratios):.{digits}f})"


def print_table(title, header, rows):
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        cells = (f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def is_held_out(row):
    """A third of each set, by its group. No weight or rule is chosen on those rows."""
    return zlib.crc32(str(row.get("group") or row["id"]).encode()) % 3 == 0
