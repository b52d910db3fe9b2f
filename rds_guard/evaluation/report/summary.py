"""An evaluation in words and tables, for both the terminal and the report."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from rds_guard.evaluation.evaluate import Evaluation, Result

_GRADING = {
    "label": "the records' own labels",
    "exact": "exact or numeric match",
    "rouge": "ROUGE-L F1 > 0.3",
    "contains": "containment of a reference",
}
_PICKS = {"answer": "the answer", "central": "the most central", "majority": "majority vote"}


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def grading_in_words(used: Mapping[str, int]) -> str:
    return ", ".join(f"{_GRADING.get(name, name)} ({count:,})" for name, count in used.items())


def skipped_in_words(count: int) -> str:
    if not count:
        return "The policy's `check` skipped 0 of them."
    return f"The policy's `check` skipped {count:,} of them, which no figure here includes."


def headline(evaluation: Evaluation) -> list[str]:
    error = "" if evaluation.error is None else f", and {evaluation.error:.1%} of those are wrong"
    count = len(evaluation.by_peer)
    peers = f" and {count} {'peer' if count == 1 else 'peers'}" if count else ""
    judged = [] if evaluation.judged is None else [f"The judge ran on {evaluation.judged:,}."]
    return [
        f"{evaluation.records:,} records with {evaluation.n} samples{peers}; "
        f"{evaluation.accuracy:.1%} of the answers are right.",
        skipped_in_words(evaluation.skipped),
        *judged,
        f"Graded by {grading_in_words(evaluation.grading)}.",
        f"At the threshold {evaluation.threshold:g}, the {evaluation.method} method answers "
        f"{evaluation.answered:.1%} of the questions{error}.",
    ]


def tables(evaluation: Evaluation) -> list[Table]:
    rows = [[name, *_cells(result)] for name, result in evaluation.methods.items()]
    found = [
        Table("AUROC (%) for spotting wrong answers", ["Score", "AUROC", "95% interval"], rows),
        _ablation("AUROC (%) by number of samples", "N", evaluation.by_n),
    ]
    if evaluation.without_peers is not None:
        found.append(_peers(evaluation, evaluation.without_peers))
    if len(evaluation.by_encoder) > 1:
        found.append(_ablation("AUROC (%) by encoder", "Encoder", evaluation.by_encoder))
    if evaluation.best_of_n:
        rows = [
            [_PICKS[name], f"{100 * share:.1f}"] for name, share in evaluation.best_of_n.items()
        ]
        found.append(Table("Accuracy (%) of best-of-N", ["Reply", "Accuracy"], rows))
    return found


def _peers(evaluation: Evaluation, without_peers: float) -> Table:
    rows = [["(samples alone)", "", f"{100 * without_peers:.1f}", "", "", ""]]
    for name, peer in evaluation.by_peer.items():
        tokens = f"{peer.input_tokens:,.0f} in, {peer.output_tokens:,.0f} out"
        figures = [
            f"{100 * peer.auroc:.1f}",
            f"{100 * peer.gain:+.1f}",
            f"{100 * peer.gain_as_last:+.1f}",
        ]
        rows.append(
            [name, f"{peer.replies:,}", *figures, "about " * peer.tokens_estimated + tokens]
        )
    header = ["Peer", "Replies", "AUROC", "Gain alone", "Gain as last", "Tokens a call"]
    return Table(f"What each peer adds to the {evaluation.method} method's AUROC (%)", header, rows)


def _cells(result: Result) -> list[str]:
    if result.auroc is None or result.low is None or result.high is None:
        return ["not available", result.reason or ""]
    return [f"{100 * result.auroc:.1f}", f"{100 * result.low:.1f} to {100 * result.high:.1f}"]


def _ablation(title: str, varied: str, results: Mapping[Any, Mapping[str, float]]) -> Table:
    rows = [[str(key), *(f"{100 * v:.1f}" for v in each.values())] for key, each in results.items()]
    return Table(title, [varied, *next(iter(results.values()))], rows)
