"""How well each method spots wrong answers on the recorded sets."""

from dataclasses import replace

import numpy as np
from sklearn.metrics import average_precision_score

from benchmarks.common import BLIND_SPOT, SETS, load, load_wide, print_table, samples_parser
from rds_guard import CalibrationError, Policy, calibrate, evaluate, score, score_sentences
from rds_guard.evaluation.grading import Grader
from rds_guard.evaluation.io.records import read_records
from rds_guard.evaluation.metrics import auroc
from rds_guard.scoring.encoders import load_encoder
from rds_guard.scoring.methods import METHODS
from tests.scoring.sentence_cases import REWORDED, RIVALS

ENCODER = load_encoder(None).remembering()
GRADED = (
    "nq_gpt35_chat", "hotpotqa_gpt35_chat", "wide/nq_evouna", "wide/simpleqa_czech_2024",
    "wide/math_l5_2024", "wide/mcq_cot_2024", "wide/sql_tinybird_2025",
)  # fmt: skip


def uncertainties(rows, method, n=10, answer_logprobs=False):
    def one(row):
        logprobs = row.get("sample_mean_logprobs")
        given = {"answer": row["answer"], "question": row["question"], "encoder": ENCODER}
        given["answer_logprobs"] = row.get("answer_mean_logprob") if answer_logprobs else None
        return score(row["samples"][:n], logprobs=logprobs and logprobs[:n], method=method, **given)

    return np.array([one(row).uncertainty for row in rows])


def with_mean(rows):
    counted = [row[1:] for row in rows if row[0] != BLIND_SPOT]
    mean = ["**Mean of the eight**", *np.mean(counted, axis=0).tolist()]
    return [*rows[: len(counted)], mean, *rows[len(counted) :]]


def detection(sets):
    aurocs, stopped = [], []
    for name, rows in sets.items():
        right = np.array([row["correct"] for row in rows])
        scores = {method: uncertainties(rows, method) for method in METHODS}
        columns = [*scores.values(), uncertainties(rows, "focused", n=3)]
        aurocs.append([name, *(100 * auroc(column, right) for column in columns)])
        over = [scores[method] > METHODS[method].threshold for method in METHODS]
        stopped.append([name, *([100 * o[right].mean(), 100 * o[~right].mean()] for o in over)])
    print_table("AUROC (%)", ["Set", *METHODS, "focused, 3 samples"], with_mean(aurocs))
    print_table(
        "Right / wrong answers stopped (%) at the default threshold",
        ["Set", *(f"{name} {method.threshold}" for name, method in METHODS.items())],
        [[name, *(f"{a:.0f} / {b:.0f}" for a, b in pairs)] for name, *pairs in with_mean(stopped)],
    )


def wide_sets(sets):
    table = []
    for name, rows in sets.items():
        right = np.array([row["correct"] for row in rows])
        ours, papers = uncertainties(rows, "focused"), uncertainties(rows, "rds")
        over = ours > Policy().cutoff
        shares = (auroc(ours, right), auroc(papers, right), over[right].mean(), over[~right].mean())
        table.append([name, *(100 * share for share in shares)])
    table.append(["**Mean**", *np.mean([row[1:] for row in table], axis=0).tolist()])
    header = ["Set", "focused", "rds", "Right stopped (%)", "Wrong stopped (%)"]
    print_table("Code, SQL, maths, options and other languages", header, table)


def with_answer_logprobs(sets):
    table = []
    for name, rows in sets.items():
        if "answer_mean_logprob" in rows[0]:
            right = np.array([row["correct"] for row in rows])
            scores = [uncertainties(rows, "focused", n, uses) for n in (10, 3) for uses in (0, 1)]
            table.append([name, *(100 * auroc(each, right) for each in scores)])
    header = ["Set", "Without logprobs", "With logprobs", "Without, 3 samples", "With, 3 samples"]
    print_table("AUROC (%) with the answer's logprobs", header, table)


def calibration(sets):
    def result(rows, max_error):
        try:
            found = calibrate(rows, max_error=max_error, policy=policy).calibration
        except CalibrationError:
            return "Refused"
        wrong = found.wrong / found.answered
        return f"Answers {found.answered / found.records:.0%}, {wrong:.0%} of them wrongly"

    table = []
    for name in SETS:
        rows = sets[name]
        policy = Policy(n=min(len(rows[0]["samples"]), 10), encoder=ENCODER, check="always")
        right = f"{np.mean([row['correct'] for row in rows]):.0%}"
        table.append([name, len(rows), right, result(rows, 0.1), result(rows, 0.2)])
    header = ["Set", "Records", "Right answers", "`max_error=0.1`", "`max_error=0.2`"]
    print_table("Calibration", header, table)


def grading(sets):
    table = []
    for name, rows in sets.items():
        records = list(read_records(rows))
        right = np.array([record.correct for record in records])
        seems, is_sure = (
            np.array([Grader(is_strict=s).answer(replace(r, correct=None)) for r in records])
            for s in (False, True)
        )
        counts = [int(each[group].sum()) for group in (right, ~right) for each in (seems, is_sure)]
        of_right, of_wrong = (f"{a} / {b}" for a, b in (counts[:2], counts[2:]))
        table.append([name, int(right.sum()), of_right, int((~right).sum()), of_wrong])
    header = ["Set", "Right", "Of those, accepted", "Wrong", "Of those, accepted"]
    print_table("The default grader, in eval / for a guarantee", header, table)


def best_of_n(sets):
    table = []
    for name, rows in sets.items():
        if "sample_correct" in rows[0] and name != BLIND_SPOT:
            found = evaluate(rows, policy=Policy(encoder=ENCODER)).best_of_n
            table.append([name, *(100 * found[key] for key in ("answer", "majority", "central"))])
    print_table("Accuracy (%)", ["Set", "Answer", "Majority vote", "Central"], table)


def other_figures(sets):
    scores, is_false = [], []
    for row in sets["wikibio_gpt3"]:
        found = score_sentences(row["sentences"], row["samples"][:10], encoder=ENCODER)
        scores += [sentence.uncertainty for sentence in found]
        is_false += [label != "accurate" for label in row["sentence_labels"]]
    area = 100 * average_precision_score(is_false, scores)
    print(f"\nWikiBio, false sentences: AUC-PR {area:.1f}; {np.mean(is_false):.0%} are false")

    def passes(question, answer, replies):
        result = score((replies * 5)[:10], answer=answer, question=question)
        return result.uncertainty <= Policy().cutoff

    reworded = [passes(q, answer, replies) for q, replies in REWORDED for answer in replies]
    rivals = [passes(question, one, [one, other]) for question, one, other in RIVALS]
    print(f"Reworded sentences passed: {sum(reworded)} of {len(reworded)}")
    print(f"Rival sentences passed: {sum(rivals)} of {len(rivals)}")


if __name__ == "__main__":
    folder = samples_parser(__doc__).parse_args().samples
    loaded = {name: load(folder, name) for name in [*SETS, BLIND_SPOT]}
    parts = detection, with_answer_logprobs, calibration, best_of_n, other_figures
    for part in parts:
        part(loaded)
    wide_sets(load_wide(folder))
    grading({name: load(folder, name) for name in GRADED})
