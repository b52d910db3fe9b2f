"""How the default policy does on long replies of recent models: false alarms, catches, ranking."""

from concurrent.futures import ProcessPoolExecutor
from functools import cache

import numpy as np

from benchmarks.common import EVERYDAY, is_held_out, load, print_table, samples_parser
from rds_guard import Policy, score, score_sentences
from rds_guard.engine.assessment.score_answer import assess
from rds_guard.engine.candidate import Candidate
from rds_guard.engine.engine import Engine
from rds_guard.evaluation.metrics import auroc
from rds_guard.scoring.conversation import Conversation

FACTS = ["facts_gemini3flash", "facts_llama3_70b"]
PARTS = {
    "All rows": lambda row: True,
    "Development": lambda row: not is_held_out(row),
    "Held out": is_held_out,
}
MAX_OTHERS = 2  # A located error has at most this many other doubtful claims beside it.


@cache
def engine():
    return Engine(Policy())


def conversation_of(row):
    return Conversation.of(row.get("question"), row.get("messages"))


def is_skipped(row, guard):
    conversation = conversation_of(row)
    return guard.decide(conversation).skips(Candidate(row["answer"]), conversation, guard.encoder)


def is_checked(row):
    return not is_skipped(row, engine())


def outcome(row):
    """The row's score, and whether the guard stops it. A reply that claims nothing passes."""
    answer, *samples = map(Candidate, [row["answer"], *row["samples"][:10]])
    found = assess(engine().policy, engine().encoder, conversation_of(row), answer, samples, {})
    is_uncertain = found.status(engine().policy.cutoff) == "uncertain"
    return found.score, is_uncertain and not found.claims_nothing


def is_located(row, result):
    (start, end), *_ = row["wrong_spans"]
    doubtful = [claim for claim in result.claims if claim.reason]
    covers = any(claim.start < end and start < claim.end for claim in doubtful)
    return covers and len(doubtful) <= 1 + MAX_OTHERS


def measured(row):
    result, is_stopped = outcome(row)
    found = {"checked": is_checked(row), "uncertainty": result.uncertainty, "stopped": is_stopped}
    if "wrong_spans" in row:
        found["located"] = is_located(row, result)
    if "sentences" in row:
        scores = score_sentences(row["sentences"], row["samples"][:10], question=row["question"])
        found["claims"] = [each.uncertainty for each in scores]
    return row | found


def share(key):
    return lambda rows: 100 * float(np.mean([row[key] for row in rows]))


def reply_auroc(rows):
    return 100 * auroc([row["uncertainty"] for row in rows], [row["correct"] for row in rows])


def claim_auroc(rows):
    right = [not label for row in rows for label in row["sentence_labels"]]
    return 100 * auroc([each for row in rows for each in row["claims"]], right)


def figures(sets):
    """Yield each figure's name, the sets over which it is a mean, and how to measure it."""
    checked = {name: [row for row in rows if row["checked"]] for name, rows in sets.items()}
    for name in (*EVERYDAY, "novelty_2025"):
        yield f"`{name}`: stopped", [checked[name]], share("stopped")
    yield "The first three together", [[r for n in EVERYDAY for r in checked[n]]], share("stopped")
    for name in ("planted", "subtle"):
        for key in ("stopped", "located"):
            yield f"`{name}`: {key}", [sets[name]], share(key)
    facts = [sets[name] for name in FACTS]
    yield "`facts_*`: mean AUROC of the reply", facts, reply_auroc
    yield "`facts_*`: mean AUROC of the labelled claims", facts, claim_auroc
    for label, is_right in (("mostly false", False), ("mostly true", True)):
        rows = [row for each in facts for row in each if row["correct"] == is_right]
        yield f"`facts_*`: {label} replies stopped", [rows], share("stopped")
    yield "`trick_2026`: AUROC", [sets["trick_2026"]], reply_auroc


def fails(row):
    """Whether scoring raises, or a reader fails on one of the claims."""
    given = {key: row.get(key) for key in ("answer", "question", "messages", "peer_samples")}
    try:
        return score(row["samples"][:10], **given).unread > 0
    except Exception:
        return True


if __name__ == "__main__":
    folder = samples_parser(__doc__).parse_args().samples
    with ProcessPoolExecutor() as pool:
        paths = [*folder.glob("everyday/*.jsonl"), *folder.glob("long/*.jsonl")]
        sets = {p.stem: [*pool.map(measured, load(p.parent, p.stem), chunksize=8)] for p in paths}
        table = [
            [
                name,
                sum(map(len, groups)),
                *(float(np.mean([f([*filter(p, g)]) for g in groups])) for p in PARTS.values()),
            ]
            for name, groups, f in figures(sets)
        ]
        print_table("Real replies (%)", ["Figure", "Rows", *PARTS], table)
        paths = [path for path in folder.rglob("*.jsonl") if path.parent.name != "prompts"]
        rows = [row for path in paths for row in load(path.parent, path.stem)]
        failures = sum(pool.map(fails, rows, chunksize=32))
    print(f"\nScoring or a reader fails on {failures} of all {len(rows):,} recordings.")
