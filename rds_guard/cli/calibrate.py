"""`rds-guard calibrate`: from records to a policy file, with a guarantee if they have labels."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rds_guard.cli import options
from rds_guard.cli.terminal import progress, show, show_json

if TYPE_CHECKING:
    from rds_guard.evaluation.calibration import Calibrated


def calibrate(
    records: options.Records,
    max_error: Annotated[
        float | None,
        typer.Option(help="The largest share of wrong answers to let through, such as 0.1."),
    ] = None,
    answer: Annotated[
        float | None,
        typer.Option(
            help="Instead, the share to answer, such as 0.9. No labels, and no guarantee."
        ),
    ] = None,
    labels: options.Labels = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The policy file. One that exists keeps its settings."),
    ] = None,
    confidence: Annotated[float, typer.Option(help="The chance that the guarantee holds.")] = 0.9,
    grade: options.Grade = "auto",
    base_url: options.GraderUrl = None,
    n: options.FirstSamples = None,
    method: options.Method = None,
    encoder: options.Encoder = None,
    select: Annotated[str | None, typer.Option(help="answer (the default) or central.")] = None,
    early_stop: Annotated[
        bool, typer.Option("--early-stop", help="Calibrate a policy that stops early.")
    ] = False,
    peer: options.RecordedPeers = None,
    no_peers: options.NoPeers = False,
    judge: options.Judge = None,
    check: options.Check = None,
    grounded: options.Grounded = False,
    policy: options.PolicyFile = None,
    as_json: options.Json = False,
) -> None:
    """Find the threshold that answers the most questions while keeping the error below a limit."""
    from rds_guard.evaluation.calibration import Goal, calibrate_as_recorded
    from rds_guard.evaluation.grading import Grader
    from rds_guard.evaluation.labels.apply import LabelledRecords
    from rds_guard.files import check_writable
    from rds_guard.policy import MAX_SAMPLES
    from rds_guard.policy.output import PolicyOutput

    goal = Goal(max_error, confidence, answer)
    given: dict[str, Any] = {
        "n": n,
        "method": method,
        "encoder": encoder,
        "select": select,
        "check": check,
        "peers": peer,
        "judge": judge,
        "grounded": grounded or None,
    }
    if output:
        check_writable(output, records, *filter(None, [labels]))
    target = PolicyOutput(output, policy)
    given |= {"early_stop": early_stop or None}
    start = options.policy_from(
        target.source, {"n": MAX_SAMPLES}, keeps_calibration=False, **target.overrides(given)
    )
    grader = Grader(options.grade_from(grade, base_url), is_strict=answer is None)
    with progress("Calibrating") as count:
        listed = LabelledRecords(records, labels)
        found = calibrate_as_recorded(listed, goal, start, grader, count, use_peers=not no_peers)
    target.write(found.policy)
    if as_json:
        show_json({"output": output and str(output), "grading": grader.used, **_figures(found)})
    else:
        saved = f"Wrote {output}." if output else "Add -o policy.json to save it."
        show("\n".join([*_in_words(found, grader.used), saved]))


def _figures(found: "Calibrated") -> dict[str, Any]:
    counts = {"read": found.records, "unscored": found.unscored, "labelled": found.labelled}
    counts |= {"unlabelled": found.unlabelled}
    if calibration := found.policy.calibration:
        return counts | {"caveats": found.caveats} | asdict(calibration)
    result = found.result
    shares = {
        "threshold": result.threshold,
        "share_answered": result.answered,
        "error": result.error,
    }
    return counts | shares | {"records": found.records, "skipped": found.skipped}


def _in_words(found: "Calibrated", grading: Mapping[str, int]) -> Iterator[str]:
    from rds_guard.evaluation.report import summary

    policy, result = found.policy, found.result
    yield f"Threshold {result.threshold:g}, with {policy.n} samples and the {policy.method} method."
    if policy.grounded:
        yield "The guard must check the passages too, with grounded=True."
    if policy.peers:
        yield f"Peers: {', '.join(policy.peer_names)}. The guard must ask them too."
    yield f"There are {found.records:,} records, and {found.labelled:,} have labels."
    yield from summary.skipped_in_words(found.skipped)
    yield from summary.unscored_in_words(found.unscored)
    if grading:
        yield f"Graded by {summary.grading_in_words(grading)}."
    if calibration := policy.calibration:
        checked, percent = calibration.records - found.skipped, 100 * calibration.max_error
        yield from found.caveats
        yield (
            f"It answers {result.labelled:,} of these {checked:,} questions "
            f"({result.answered:.1%}), {result.wrong:,} of them wrongly.\n"
            f"With probability {calibration.confidence:g}, at most {percent:g}% "
            "of the answers that it calls confident are wrong, on questions drawn like these."
        )
        return
    yield f"It answers {result.answered:.1%} of them."
    if result.error is not None:
        yield f"Of the {result.labelled:,} labelled ones that pass, {result.wrong:,} are wrong."
    yield "This makes no promise about errors. For a guarantee, use labels and --max-error."
