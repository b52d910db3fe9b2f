"""What an NLI judge changes on the chat cases and the recorded chat sets, and how often it runs."""

import time
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.chat import POLICY, chat_sets, is_right, share, verdict_on
from benchmarks.common import load, print_table, samples_parser
from rds_guard import score
from rds_guard.evaluation.metrics import auroc


def timed(case, policy):
    started = time.perf_counter()
    return verdict_on(case, policy), time.perf_counter() - started


def chat_table(sets, judge):
    table, waits = [], []
    policy = replace(POLICY, judge=judge)
    for name, cases in sets.items():
        ruled, judged = zip(
            *((timed(case, POLICY), timed(case, policy)) for case in cases), strict=True
        )
        ran = [any(note.code == "judged" for note in verdict.notes) for verdict, _ in judged]
        waits += [(b[1], b[1] / a[1]) for a, b, did in zip(ruled, judged, ran, strict=True) if did]
        table.append([name])
        for expect in ("pass", "stop"):
            for results in (ruled, judged):
                right = [
                    is_right(case, verdict)
                    for case, (verdict, _) in zip(cases, results, strict=True)
                    if case["expect"] == expect
                ]
                table[-1].append(share(sum(right), len(right)))
        table[-1].append(share(sum(ran), len(ran)))
    header = ["Good passed", "With the judge", "Bad stopped", "With the judge", "The judge ran"]
    print_table(f"Chat cases, judge={judge!r}", ["Cases", *header], table)
    seconds, ratios = zip(*waits, strict=True)
    print(f"\nA judged call took {median(seconds):.2f} s, {median(ratios):.0f}× its time without.")


def recorded_table(sets, judge):
    table = []
    for name, rows in sets.items():
        right = np.array([row["correct"] for row in rows])
        table.append([name])
        for each in (None, judge):
            scores = [
                score(
                    row["samples"][:4], answer=row["answer"], question=row["question"], judge=each
                )
                for row in rows
            ]
            found = np.array([result.uncertainty for result in scores])
            over = 100 * (found > POLICY.cutoff)
            table[-1] += [
                100 * auroc(found, right),
                f"{over[right].mean():.0f} / {over[~right].mean():.0f}",
            ]
        table[-1].append(100 * float(np.mean([result.judged > 0 for result in scores])))
    header = [
        "AUROC (%)",
        "Right / wrong stopped (%)",
        "AUROC, judged",
        "Stopped, judged",
        "Ran (%)",
    ]
    print_table("Recorded sets, 4 samples", ["Set", *header], table)


if __name__ == "__main__":
    parser = samples_parser(__doc__)
    parser.add_argument("--cases", type=Path, help="a further file of chat cases")
    parser.add_argument("--judge", default="nli", help="the NLI model")
    given = parser.parse_args()
    cases = chat_sets()
    if given.cases:
        cases[given.cases.name] = load(given.cases.parent, given.cases.stem)
    chat_table(cases, given.judge)
    names = ("triviaqa_llama2_7b", "nq_gpt35_chat", "hotpotqa_gpt35_chat", "wide/nq_evouna")
    recorded_table({name: load(given.samples, name) for name in names}, given.judge)
