"""An evaluation in words and tables, for both the terminal and the report."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from rds_guard.evaluation.costs import Setting
from rds_guard.evaluation.grading import MODEL_PREFIX, UNSURE
from rds_guard.evaluation.live import Live
from rds_guard.evaluation.report.finding import finding
from rds_guard.evaluation.results import Evaluation, Result

_GRADING = {
    "label": "the labels given",
    "exact": "exact or numeric match",
    "rouge": "ROUGE-L F1 > 0.3",
    "contains": "mention of a reference",
    UNSURE: "a likeness to a reference that needs a person's check",
}
_ENOUGH = 100  # Records, to tell settings apart.
_PICKS = {"answer": "the answer", "central": "the most central", "majority": "majority vote"}


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def grading_in_words(used: Mapping[str, int]) -> str:
    def in_words(name: str) -> str:
        if name.startswith(MODEL_PREFIX):
            return f"the model {name.removeprefix(MODEL_PREFIX)}, so model-labelled"
        return _GRADING.get(name, name)

    return ", ".join(f"{in_words(name)} ({count:,})" for name, count in used.items())


def unscored_in_words(count: int) -> list[str]:
    return [f"{count:,} were unscored, and are left out."] if count else []


def skipped_in_words(count: int) -> list[str]:
    words = f"The policy's `check` skipped {count:,} calls, which the figures below leave out."
    return [words] if count else []


def _live_in_words(live: Live) -> str:
    shares = (
        f"{live.confident:.1%} were confident, {live.uncertain:.1%} uncertain and "
        f"{live.unscored:.1%} unscored"
    )
    if live.skipped is None:
        return f"Of the live calls that were checked, {shares}. This log doesn't count the others."
    return f"Of the live calls up to the last record, {shares}, and {live.skipped:.1%} skipped."


def headline(evaluation: Evaluation) -> list[str]:
    count = len(evaluation.by_peer)
    peers = f" and {count} {'peer' if count == 1 else 'peers'}" if count else ""
    lines = [finding(evaluation)]
    lines += [f"{evaluation.records:,} records with {evaluation.n} samples{peers}."]
    lines += ["Each is checked against its passages."] * evaluation.grounded
    lines += [_live_in_words(evaluation.live)] if evaluation.live else []
    lines += [*skipped_in_words(evaluation.skipped), *unscored_in_words(evaluation.unscored)]
    if evaluation.accuracy is None:
        lines.append("None has a label, so errors are unknown. Get some with: rds-guard label")
    else:
        lines += [
            f"{evaluation.labelled:,} of {len(evaluation.correct):,} have labels, and "
            f"{evaluation.accuracy:.1%} of those answers are right.",
            f"Graded by {grading_in_words(evaluation.grading)}.",
        ]
    if evaluation.claim_auroc is not None:
        lines.append(f"Over single claims, the AUROC is {evaluation.claim_auroc:.1%}.")
    if evaluation.judged is not None:
        lines.append(f"The judge ran on {evaluation.judged:,}.")
    error = "" if evaluation.error is None else f", and {evaluation.error:.1%} of those are wrong"
    lines.append(
        f"At the threshold {evaluation.threshold:g}, the {evaluation.method} method answers "
        f"{evaluation.answered:.1%} of the scored calls{error}."
    )
    if best := evaluation.cheapest:
        lines.append(
            f"The cheapest setting that does about as well is {_name_of(best)}, at about "
            f"{best.cost:.1f}× the cost of the bare call."
            + " So few records make that rough."
            * (len(evaluation.correct) < _ENOUGH)
        )
    return lines


def threshold_table(evaluation: Evaluation) -> Table:
    """What a user decides from."""
    header, rows = ["Threshold", "Answered", "Stopped"], []
    for row in evaluation.thresholds:
        mark = " (now)" * (row.threshold == evaluation.threshold) or " (no guard)" * (
            row.threshold == 1
        )
        rows.append([f"{row.threshold:g}{mark}", f"{row.answered:.1%}", f"{1 - row.answered:.1%}"])
        if evaluation.labelled:
            counts = f"({row.wrong:,} of {row.labelled:,})"
            rows[-1].append("no labels" if row.error is None else f"{row.error:.1%} {counts}")
    return Table(
        "What each threshold does",
        header + ["Wrong among answered"] * bool(evaluation.labelled),
        rows,
    )


def left_out(evaluation: Evaluation) -> str:
    """The scores that these labelled records lack the input for, or an empty text."""
    missing = [name for name, result in evaluation.methods.items() if result.reason]
    if not missing or len(missing) == len(evaluation.methods):
        return ""
    return f"Left out for lack of their input: {', '.join(missing)}. --json gives the reasons."


def tables(evaluation: Evaluation) -> list[Table]:
    """The further tables that the records allow."""
    spread = [[f"{value:.2f}" for value in evaluation.spread.values()]]
    found = [
        Table(
            "Spread of the uncertainty, by percentile",
            [f"{name[1:]}th" for name in evaluation.spread],
            spread,
        )
    ]
    if rows := [
        [name, *cells] for name, each in evaluation.methods.items() if (cells := _cells(each))
    ]:
        found.append(
            Table("AUROC (%) for spotting wrong answers", ["Score", "AUROC", "95% interval"], rows)
        )
    if rows := [
        [each.name, f"{each.doubted:,}", f"{each.seen:,}"] for each in evaluation.doubted_fields
    ]:
        found.append(Table("The most doubted tools and fields", ["Name", "Doubted", "Of"], rows))
    if evaluation.settings:
        found.append(_costs(evaluation.settings))
    if evaluation.by_n:
        found.append(_ablation("AUROC (%) by number of samples", "N", evaluation.by_n))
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


def _name_of(setting: Setting) -> str:
    return "early_stop" if setting.early_stop else f"n={setting.n}"


def _costs(settings: Sequence[Setting]) -> Table:
    shares = {
        "Wrong stopped": [each.wrong_stopped for each in settings],
        "Right stopped": [each.right_stopped for each in settings],
    }
    if any(None in column for column in shares.values()):
        shares = {"Stopped": [each.stopped for each in settings]}
    shares["Same decision"] = [each.same_decision for each in settings]
    rows = [
        [_name_of(each), f"{each.samples:.1f}", f"{each.cost:.1f}×", *(f"{s:.1%}" for s in own)]
        for each, *own in zip(settings, *shares.values(), strict=True)
    ]
    title = "What each setting catches, and its estimated cost against the bare call"
    return Table(title, ["Setting", "Samples", "Cost", *shares], rows)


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
        return []
    return [f"{100 * result.auroc:.1f}", f"{100 * result.low:.1f} to {100 * result.high:.1f}"]


def _ablation(title: str, varied: str, results: Mapping[Any, Mapping[str, float]]) -> Table:
    rows = [[str(key), *(f"{100 * v:.1f}" for v in each.values())] for key, each in results.items()]
    return Table(title, [varied, *next(iter(results.values()))], rows)
