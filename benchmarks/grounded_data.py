"""The sets on which the passages' weights are fitted and measured."""

import json
from pathlib import Path

from benchmarks.common import load_all

CASES = Path(__file__).with_name("grounded_cases")


def recorded_sets(folder):
    return load_all(folder / "grounded")


def written_cases(name):
    """Model-written and model-labelled cases, as records."""
    lines = (CASES / f"{name}.jsonl").read_text(encoding="utf-8").splitlines()
    rows = []
    for case in map(json.loads, lines):
        start = case["answer"].find(wrong := case.get("wrong") or "")
        spans = [[start, start + len(wrong)]] * bool(wrong)
        known = {"correct": case["expect"] == "pass", "wrong_spans": spans, "samples": []}
        rows.append(case | known | {"group": json.dumps(case["messages"])})
    return rows


def task_of(name):
    """`ragtruth_qa` and `recent_qa` share their passages."""
    return name.rpartition("_")[2]


def is_recent(name):
    return name.startswith(("recent", "financebench"))
