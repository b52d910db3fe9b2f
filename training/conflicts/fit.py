"""Fit the weights in `rds_guard/scoring/conflicts.py`: python -m training.conflicts.fit SAMPLES

They are fitted on the development two thirds of `everyday/`. Its replies as they were recorded
should pass. Those with an error, planted by the set or by `benchmarks/edits.py`, should be stopped
at that claim. Most of those samples are near copies, so the model-written development cases, whose
samples are worded freely, count a little too. `docs/benchmarks.md` credits the data.
"""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import torch

from benchmarks.chat import development_cases
from benchmarks.common import EVERYDAY, is_held_out, load, samples_parser
from benchmarks.edits import edited
from rds_guard.scoring.claims import read_claims
from rds_guard.scoring.conflicts import SILENT_VOTE, Signs, votes_on
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.evidence import Evidence
from rds_guard.scoring.kinds.texts import Texts
from rds_guard.scoring.rules import disputes

THRESHOLD = 0.45
FALSE_ALARM_COST = 1.9  # Against a missed error.
WRITTEN = 0.2  # The weight of the model-written cases, where the recordings have 1.


def disputes_of(row):
    """For each dispute: whether it covers the error, the replies heard, and the rivals' signs."""
    conversation = Conversation.of(row.get("question"), row.get("messages"))
    texts = Texts([row["answer"], *row["samples"]], conversation)
    evidence = Evidence(row["answer"], Counter(row["samples"]), texts)
    start, end = row.get("wrong_spans", [[0, 0]])[0]
    found = []
    for claim in read_claims(evidence.answer.places, texts.question):
        for place in claim.places:
            for dispute in disputes(place, evidence):
                votes = [*zip(votes_on(dispute, place, evidence), evidence.counts, strict=True)]
                heard = sum(n * (1 if v.rival or v.supports else SILENT_VOTE) for v, n in votes)
                signs = [[*map(float, v.signs)] for v, n in votes if v.signs for _ in range(n)]
                found.append((claim.start < end and start < claim.end, heard, signs))
    return found


def stop_rate(read, *, is_wrong):
    """A smooth function from the weights to each row's chance of being stopped, at its error."""
    flat = [(at, *dispute) for at, row in enumerate(read) for dispute in row]
    row, covers, heard = (torch.tensor([each[part] for each in flat]) for part in range(3))
    owner = torch.tensor([at for at, each in enumerate(flat) for _ in each[3]])
    signs = torch.tensor([each for dispute in flat for each in dispute[3]])

    def stopped(weights):
        against = torch.zeros(len(flat)).index_add(0, owner, torch.sigmoid(signs @ weights)) / heard
        against = against * covers if is_wrong else against
        worst = torch.zeros(len(read)).scatter_reduce(0, row, against, "amax")
        return torch.sigmoid((worst - THRESHOLD) * 10)

    return stopped


def fit(recorded, written):
    """Each is a pair of `stop_rate`s: for the good replies, and for the wrong ones."""
    weights = torch.zeros(len(Signs._fields), requires_grad=True)
    optimiser = torch.optim.Adam([weights], 0.15)

    def cost(alarms, catches):
        return FALSE_ALARM_COST * alarms(weights).mean() - catches(weights).mean()

    for step in range(400):
        if step < 40:  # The rates themselves give no gradient this far from a solution.
            alarms, catches = (rate(weights) for rate in recorded)
            loss = -torch.log(1.01 - alarms).mean() - torch.log(catches + 0.01).mean()
        else:
            loss = cost(*recorded) + WRITTEN * cost(*written) + 4e-4 * weights[1:].norm() ** 2
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
    return Signs(*(round(weight, 1) for weight in weights.tolist()))


def recorded_rows(folder):
    planted = [row for name in ("planted", "subtle") for row in load(folder, name)]
    unseen = {row["group"] for row in planted if is_held_out(row)}
    good = [row for name in EVERYDAY for row in load(folder, name) if not is_held_out(row)]
    wrong = [row for row in planted if not is_held_out(row)]
    return good, [*wrong, *edited([row for row in good if row["id"] not in unseen])]


def written_rows():
    cases = development_cases()
    good = [row for row in cases if row["expect"] == "pass"]
    wrong = [
        row | {"wrong_spans": [[start, start + len(row["wrong"])]]}
        for row in cases
        if row.get("wrong") and (start := row["answer"].find(row["wrong"])) >= 0
    ]
    return good, [*wrong, *edited(good)]


if __name__ == "__main__":
    folder = samples_parser(__doc__).parse_args().samples / "everyday"
    with ProcessPoolExecutor() as pool:
        rates = [
            [
                stop_rate([*pool.map(disputes_of, rows, chunksize=16)], is_wrong=rows is wrong)
                for rows in (good, wrong)
            ]
            for good, wrong in (recorded_rows(folder), written_rows())
        ]
    print("WEIGHTS =", fit(*rates))
