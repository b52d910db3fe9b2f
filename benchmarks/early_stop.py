"""What early stopping saves, and how often it decides otherwise, on sets of 9 or 10 samples."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.common import BLIND_SPOT, SETS, load, print_table, samples_parser
from rds_guard import Policy
from rds_guard.evaluation.io.records import read_records
from rds_guard.evaluation.replay import Replay, batches
from rds_guard.scoring.encoders import load_encoder

LONG = ["everyday/novelty_2025", "long/facts_gemini3flash", "long/facts_llama3_70b"]
OTHERS = [
    "wide/cruxeval_gpt4", "wide/humaneval_gpt35", "wide/mcq_cot_2024", "wide/ner_json_gpt4omini",
    BLIND_SPOT,
]  # fmt: skip
FIXED = (2, 3, 5)


def replayed(row):
    """The samples after each batch, and whether it passes early, on all, and on each of `FIXED`."""
    (record,) = read_records([row])
    policy = Policy(n=min(len(record.samples), 10), early_stop=True)
    replay = Replay(record, policy, load_encoder(None))
    counts = batches(policy, policy.cutoff, replay.assessed)
    passes = [
        replay.assessed(n).status(policy.cutoff) == "confident"
        for n in (counts[-1], policy.n, *FIXED)
    ]
    return counts, passes


def figures(results):
    early, full = np.array([passes[:2] for _, passes in results]).T
    shares = [early == full, early & ~full, ~early & full]
    counts = np.mean([(each[-1], len(each)) for each, _ in results], axis=0).tolist()
    return [f"{counts[0]:.2f}", counts[1], *(100 * float(each.mean()) for each in shares)]


def mean_of(rows, name):
    samples, *others = np.array([row[1:] for row in rows], dtype=float).mean(axis=0).tolist()
    return [f"**{name}**", f"{samples:.2f}", *others]


def by_setting(sets, results):
    """Means over the sets whose answers are labelled right or wrong."""
    shares = []
    for name, rows in sets.items():
        if "correct" in rows[0] and name != BLIND_SPOT:
            right = np.array([row["correct"] for row in rows])
            stops = ~np.array([passes for _, passes in results[name]])
            shares.append([stops[~right], stops[right], stops == stops[:, 1:2]])
    means = 100 * np.mean([[each.mean(axis=0) for each in own] for own in shares], axis=0)
    names = ["early_stop", "All samples", *(f"n={n}" for n in FIXED)]
    header = ["Setting", "Wrong stopped", "Right stopped", "Same decision"]
    print_table(f"Mean of {len(shares)} sets (%)", header, zip(names, *means.tolist(), strict=True))


if __name__ == "__main__":
    folder = samples_parser(__doc__).parse_args().samples
    sets = {name: load(folder, name) for name in (*SETS, *LONG, *OTHERS)}
    sets = {name: [row for row in rows if len(row["samples"]) >= 9] for name, rows in sets.items()}
    sets = {name: rows for name, rows in sets.items() if rows}
    with ProcessPoolExecutor() as pool:
        found = {name: [*pool.map(replayed, rows, chunksize=8)] for name, rows in sets.items()}
    table = [[name, *figures(each)] for name, each in found.items()]
    main, rest = table[: -len(OTHERS)], table[-len(OTHERS) :]
    print_table(
        "Early stopping, against all samples",
        [
            "Set",
            "Samples",
            "Batches",
            "Same decision (%)",
            "Passed in error (%)",
            "Stopped in error (%)",
        ],
        [*main, mean_of(main, "Mean"), *rest, mean_of(table, "Mean of all")],
    )
    by_setting(sets, found)
