"""Fit the weights in `rds_guard/scoring/conflicts.py`: python -m training.conflicts.fit SAMPLES

They are fitted on the development two thirds of `everyday/`. Its replies as they were recorded
should pass. Those with an error, planted by the set or by `benchmarks/edits.py`, should be stopped
at that claim. `docs/benchmarks.md` credits the data.
"""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import torch

from benchmarks.common import EVERYDAY, is_held_out, load, samples_parser
from benchmarks.edits import edited
from rds_guard.scoring.claims import read_claims
from rds_guard.scoring.conflicts import SILENT_VOTE, Signs, votes_on
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.evidence import Evidence
from rds_guard.scoring.kinds.texts import Texts
from rds_guard.scoring.rules import disputes

THRESHOLD = 0.45
FALSE_ALARM_COST = 1.7  # Against a missed error.


def disputes_of(row):
    """For each dispute: whether it covers the error, the replies heard, and the rivals' signs."""
    conversation = Conversation.of(row["question"], row.get("messages"))
    texts = Texts([row["answer"], *row["samples"]], conversation)
    evidence = Evidence(row["answer"], Counter(row["samples"]), texts)
    start, end = row.get("wrong_spans", [[0, 0]])[0]
    found = []
    for claim in read_claims(evidence.answer.places):
        for place in claim.places:
            for dispute in disputes(place, evidence):
                votes = [*zip(votes_on(dispute, place, evidence), evidence.counts, strict=True)]
                heard = sum(n * (1 if v.rival or v.supports else SILENT_VOTE) for v, n in votes)
                signs = [[*map(float, v.signs)] for v, n in votes if v.signs for _ in range(n)]
                found.append((claim.start < end and start < claim.end, heard, signs))
    return found


def fit(read, is_wrong):
    flat = [(at, *dispute) for at, row in enumerate(read) for dispute in row]
    row, covers, heard = (torch.tensor([each[part] for each in flat]) for part in range(3))
    owner = torch.tensor([at for at, each in enumerate(flat) for _ in each[3]])
    signs = torch.tensor([each for dispute in flat for each in dispute[3]])
    is_wrong = torch.tensor(is_wrong)
    weights = torch.zeros(len(Signs._fields), requires_grad=True)
    optimiser = torch.optim.Adam([weights], 0.15)

    def stopped(uncertainty):
        worst = torch.zeros(len(read)).scatter_reduce(0, row, uncertainty, "amax")
        return torch.sigmoid((worst - THRESHOLD) * 10)

    for step in range(400):
        against = torch.zeros(len(flat)).index_add(0, owner, torch.sigmoid(signs @ weights)) / heard
        alarms, catches = stopped(against)[~is_wrong], stopped(against * covers)[is_wrong]
        if step < 40:  # The rates themselves give no gradient this far from a solution.
            loss = -torch.log(1.01 - alarms).mean() - torch.log(catches + 0.01).mean()
        else:
            loss = (
                FALSE_ALARM_COST * alarms.mean() - catches.mean() + 4e-4 * weights[1:].norm() ** 2
            )
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
    return Signs(*(round(weight, 1) for weight in weights.tolist()))


if __name__ == "__main__":
    folder = samples_parser(__doc__).parse_args().samples / "everyday"
    planted = [row for name in ("planted", "subtle") for row in load(folder, name)]
    unseen = {row["group"] for row in planted if is_held_out(row)}
    good = [row for name in EVERYDAY for row in load(folder, name) if not is_held_out(row)]
    wrong = [row for row in planted if not is_held_out(row)]
    wrong += edited([row for row in good if row["id"] not in unseen])
    with ProcessPoolExecutor() as pool:
        read = [*pool.map(disputes_of, good + wrong, chunksize=16)]
    print("WEIGHTS =", fit(read, [False] * len(good) + [True] * len(wrong)))
