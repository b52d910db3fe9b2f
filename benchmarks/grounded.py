"""How replies are checked against their passages, and what "trim" keeps of them."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from sklearn.metrics import precision_recall_curve

from benchmarks.claims import conversation_of
from benchmarks.common import is_held_out, load, print_table, samples_parser
from benchmarks.grounded_data import is_recent, recorded_sets, written_cases
from rds_guard import Policy
from rds_guard.engine.actions.notices import trimmed_reply
from rds_guard.engine.assessment.score_answer import assess
from rds_guard.engine.candidate import Candidate
from rds_guard.evaluation.metrics import auroc
from rds_guard.scoring.encoders import load_encoder
from rds_guard.scoring.judges import load_judge

ALONE, NOTICE = Policy(grounded=True, n=0), "\0"
POLICIES = {"`n=0`": ALONE, "With samples": Policy(grounded=True), "Not grounded": Policy()}
KEPT = 0.9


def assessed(policy, row):
    answer, *samples = map(Candidate, [row["answer"], *row["samples"][: policy.n]])
    return assess(policy, load_encoder(None), conversation_of(row), answer, samples, {})


def uncertainty(policy, row):
    """A reply that claims nothing passes, and one that is unscored is stopped."""
    found = assessed(policy, row)
    return 0.0 if found.claims_nothing else found.score.uncertainty if found.score else 1.0


def is_right(rows):
    return np.array([row["correct"] for row in rows])


def stopped(scores, right):
    return " / ".join(
        f"{100 * np.mean(scores[each] > ALONE.cutoff):.0f}" for each in (right, ~right)
    )


def detection(sets, pool):
    scores = {
        (label, name): np.array([*pool.map(partial(uncertainty, policy), rows, chunksize=16)])
        for label, policy in POLICIES.items()
        for name, rows in sets.items()
    }
    table = []
    for name, rows in sets.items():
        right, lengths = is_right(rows), [len(row["answer"]) for row in rows]
        own = [scores[label, name] for label in POLICIES]
        aurocs = [100 * auroc(each, right) for each in (*own, lengths)]
        table.append([name, *aurocs, *(stopped(each, right) for each in own[:2])])
    table.append(["**Mean**", *np.mean([row[1:5] for row in table], axis=0).tolist(), "", ""])
    header = ["Set", *POLICIES, "Length alone", "Stopped, `n=0`", "Stopped, with samples"]
    print_table("AUROC (%), and right / wrong replies stopped (%)", header, table)
    for label in [*POLICIES][:2]:
        recent = [scores[label, n][is_right(rows)] for n, rows in sets.items() if is_recent(n)]
        share = np.mean(np.concatenate(recent) > ALONE.cutoff)
        curve = precision_recall_curve(~is_right(sets["ragtruth_qa"]), scores[label, "ragtruth_qa"])
        f1 = np.max(2 * curve[0] * curve[1] / (curve[0] + curve[1] + 1e-12))
        print(f"\n{label}: {share:.1%} of recent right replies stopped; ragtruth_qa F1 {f1:.1%}")


def what_is_left(row, **settings):
    """The text that the user gets of the reply under "trim"."""
    policy = Policy(on_uncertain="trim", notice=NOTICE, **settings)
    found = assessed(policy, row)
    if found.claims_nothing or found.status(policy.cutoff) == "confident":
        return row["answer"]
    text = trimmed_reply(policy, Candidate(row["answer"]), found, conversation_of(row))
    return (text or "").removesuffix(NOTICE).rstrip()


def is_gone(row, span, left):
    """Whether under half of the span's words are left, in pairs with their neighbours."""
    start, end = span
    before = row["answer"][:start].split(" ")[-2:]
    words = (" ".join(before) + row["answer"][start:end]).split()
    pairs = [f"{a} {b}" for a, b in pairwise(words)] or words
    flat, whole = " ".join(left.split()), " ".join(row["answer"].split())
    return (
        np.mean(
            [flat.count(pair) >= whole.count(pair) for pair in pairs[-max(len(pairs) - 1, 1) :]]
        )
        < 0.5
    )


def trimming(rows, planted, pool):
    right, wrong = [r for r in rows if r["correct"]], [r for r in rows if not r["correct"]]
    table = []
    for threshold in (0.45, 0.35, 0.3, 0.25, 0.2):
        left = partial(what_is_left, grounded=True, n=0, threshold=threshold)
        kept = sum(map(len, pool.map(left, right, chunksize=16))) / sum(
            len(r["answer"]) for r in right
        )
        texts = [*pool.map(left, wrong, chunksize=16)]
        gone = [
            is_gone(r, s, t) for r, t in zip(wrong, texts, strict=True) for s in r["wrong_spans"]
        ]
        shares = (kept, np.mean(gone), np.mean([not text for text in texts]))
        table.append([f"{threshold:g}", *(100 * float(share) for share in shares)])
    header = [
        "Threshold",
        "Right replies' text kept",
        "Wrong spans gone",
        "Wrong replies withheld whole",
    ]
    print_table('"trim" with n=0 on ragtruth_qa (%)', header, table)
    mended = [
        is_gone(row, row["wrong_spans"][0], left) and 2 * len(left) > len(row["answer"])
        for row, left in zip(planted, pool.map(what_is_left, planted, chunksize=8), strict=True)
    ]
    print(f"\neveryday/planted: the error gone and over half kept in {np.mean(mended):.1%}")


def written(pool):
    table = []
    for name in ("development-short", "development", "held-out"):
        rows = written_cases(name)
        scores = np.array([*pool.map(partial(uncertainty, ALONE), rows, chunksize=16)])
        right = is_right(rows)
        table.append([name, len(rows), 100 * auroc(scores, right), stopped(scores, right)])
    print_table("Model-written cases, with n=0", ["Set", "Cases", "AUROC", "Stopped"], table)


def with_judge(sets, name):
    judge, policy, table = load_judge(name), replace(ALONE, judge=name), []

    def judged(row):
        found = assessed(policy, row)
        pairs = found.pairs_to_judge(policy.cutoff)
        return found.ruled(judge(pairs), policy).score.uncertainty if pairs else None

    for label, rows in sets.items():
        before, after = np.array([uncertainty(ALONE, r) for r in rows]), [*map(judged, rows)]
        runs = before, np.array([a if b is None else b for a, b in zip(before, after, strict=True)])
        right, share = is_right(rows), 100 - 100 * after.count(None) / len(rows)
        cells = (cell for each in runs for cell in (100 * auroc(each, right), stopped(each, right)))
        table.append([label, len(rows), *cells, share])
    header = ["Set", "Rows", "AUROC", "Stopped", "With the judge", "Stopped", "Judged (%)"]
    print_table(f"n=0 with judge={name!r}", header, table)


if __name__ == "__main__":
    parser = samples_parser(__doc__)
    parser.add_argument("--judge", help="measure only this NLI judge, on a third of two sets")
    arguments = parser.parse_args()
    recorded = recorded_sets(arguments.samples)
    if arguments.judge:
        thirds = {n: [*filter(is_held_out, recorded[n])] for n in ("ragtruth_qa", "recent_qa")}
        with_judge(thirds | {"held-out": written_cases("held-out")}, arguments.judge)
    else:
        with ProcessPoolExecutor() as processes:
            detection(recorded, processes)
            planted = load(arguments.samples / "everyday", "planted")
            trimming(recorded["ragtruth_qa"], planted, processes)
            written(processes)
