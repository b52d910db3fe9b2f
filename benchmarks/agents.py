"""How tool calls and extractions are scored, on the recordings in SAMPLES/agents."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.common import load, print_table, samples_parser
from rds_guard import Policy, score
from rds_guard.evaluation.metrics import auroc

CALLS = ("tau_airline_writes", "bfcl_agent_writes", "bfcl_calls_gptoss", "bfcl_calls_peers_2024")
EXTRACTIONS = ("library_cards", "receipts_peers")
CUTOFF = Policy().cutoff


def scored(row):
    """The sets whose samples only repeat the answer are scored with their peers."""
    by_peers = row["sample_source"] == "other models"
    found = score(
        [] if by_peers else row["samples"],
        answer=row["answer"],
        question=row["question"],
        messages=row.get("messages"),
        peer_samples=row["peer_samples"] if by_peers else None,
        tools=row.get("tools"),
    )
    return found.uncertainty, {claim.path: claim.uncertainty for claim in found.claims}


def figures(rows, results):
    scores, right = np.array([each[0] for each in results]), np.array([r["correct"] for r in rows])
    stopped = [100 * float(np.mean(scores[each] > CUTOFF)) for each in (right, ~right) if any(each)]
    return [*stopped, 100 * auroc(scores, right)] if stopped[1:] else [*stopped, "", ""]


def over_fields(rows, results):
    pairs = [
        (uncertainty, path not in row["wrong_fields"])
        for row, (_, claims) in zip(rows, results, strict=True)
        for path, uncertainty in claims.items()
    ]
    return 100 * auroc(*zip(*pairs, strict=True))


def report(title, sets, results):
    table = [[name, len(rows), *figures(rows, results[name])] for name, rows in sets.items()]
    means = np.mean([row[2:] for row in table[: len(CALLS)]], axis=0).tolist()
    table.insert(len(CALLS), ["**Mean of the calls**", "", *means])
    for row in table:
        row.append(over_fields(sets[row[0]], results[row[0]]) if row[0] in EXTRACTIONS else "")
    header = ["Set", "Rows", "Right stopped", "Wrong stopped", "AUROC", "AUROC over fields"]
    print_table(title, header, table)


if __name__ == "__main__":
    folder = samples_parser(__doc__).parse_args().samples / "agents"
    recorded = {name: load(folder, name) for name in (*CALLS, "bfcl_agent_reads", *EXTRACTIONS)}
    with ProcessPoolExecutor() as pool:
        found = {name: [*pool.map(scored, rows, chunksize=16)] for name, rows in recorded.items()}
    report("All rows (%)", recorded, found)
