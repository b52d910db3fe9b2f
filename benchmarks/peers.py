"""How much other models' replies add to a model's own samples in spotting its wrong answers."""

import numpy as np

from benchmarks.common import load, print_table, samples_parser
from rds_guard import Policy, score
from rds_guard.evaluation.metrics import auroc
from rds_guard.scoring.encoders import load_encoder

ENCODER = load_encoder(None).remembering()
SETS = ("nq_gpt35_chat", "triviaqa_llama2_7b")
# Other systems check a strong model here. The sets have none of that model's own samples.
STRONG = ("nq_evouna", "math_l5_2024")


def uncertainties(rows, samples, peers):
    def one(row):
        given = {"answer": row["answer"], "question": row["question"], "encoder": ENCODER}
        return score(samples(row), peer_samples=peers(row), **given).uncertainty

    return np.array([one(row) for row in rows])


def figures(rows, found):
    right, over = np.array([row["correct"] for row in rows]), found > Policy().cutoff
    return 100 * np.array([auroc(found, right), over[right].mean(), over[~right].mean()])


def with_own_samples(sets):
    def result(rows, n, chosen):
        found = uncertainties(
            rows,
            lambda row: row["samples"][:n],
            lambda row: [row["peer_samples"][at] for at in chosen],
        )
        return figures(rows, found)

    names = next(iter(sets.values()))[0]["peer_models"]
    choices = {"10 samples": (10, []), "3 samples": (3, [])}
    choices |= {f"3 samples and {name}": (3, [at]) for at, name in enumerate(names)}
    choices |= {f"{n} samples and 3 peers": (n, [0, 1, 2]) for n in (3, 10)}
    table = []
    for name, choice in choices.items():
        each = np.array([result(rows, *choice) for rows in sets.values()])
        mean, right, wrong = each.mean(axis=0).tolist()
        table.append([name, *each[:, 0].tolist(), mean, f"{right:.0f} / {wrong:.0f}"])
    print_table("AUROC (%)", ["Replies", *sets, "Mean", "Right / wrong stopped (%)"], table)


def for_a_strong_model(sets):
    """The answer stands in for the missing samples: a model that always says the same."""
    table = []
    for name, rows in sets.items():
        for count in (1, len(rows[0]["samples"])):
            found = uncertainties(
                rows, lambda row: [row["answer"]], lambda row, n=count: row["samples"][:n]
            )
            area, right, wrong = figures(rows, found).tolist()
            table.append([name, count, area, f"{right:.0f} / {wrong:.0f}"])
    print_table("A strong model", ["Set", "Peers", "AUROC (%)", "Right / wrong stopped (%)"], table)


if __name__ == "__main__":
    folder = samples_parser(__doc__).parse_args().samples
    with_own_samples({name: load(folder / "peers", name) for name in SETS})
    for_a_strong_model({name: load(folder / "wide", name) for name in STRONG})
