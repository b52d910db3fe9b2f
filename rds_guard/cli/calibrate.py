"""`rds-guard calibrate`: from labelled records to a policy file with a guarantee."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from rds_guard.cli import options
from rds_guard.cli.terminal import progress, show, show_json


def calibrate(
    records: options.Records,
    max_error: Annotated[
        float, typer.Option(help="The largest share of wrong answers to let through, such as 0.1.")
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the policy file here.")
    ] = None,
    confidence: Annotated[float, typer.Option(help="The chance that the guarantee holds.")] = 0.9,
    grade: options.Grade = "auto",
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
    policy: options.PolicyFile = None,
    as_json: options.Json = False,
) -> None:
    """Find the threshold that answers the most questions while keeping the error below a limit."""
    from rds_guard.evaluation.calibration import calibrate_as_recorded
    from rds_guard.evaluation.grading import Grader
    from rds_guard.evaluation.report.summary import grading_in_words, skipped_in_words
    from rds_guard.files import check_writable
    from rds_guard.policy import MAX_SAMPLES

    given: dict[str, Any] = {
        "n": n,
        "method": method,
        "encoder": encoder,
        "select": select,
        "check": check,
        "peers": peer,
        "judge": judge,
    }
    start = options.policy_from(
        policy, {"n": MAX_SAMPLES}, keeps_calibration=False, early_stop=early_stop or None, **given
    )
    if output:
        check_writable(output, records, *filter(None, [policy]))
    grader = Grader(options.grade_from(grade))
    with progress("Calibrating") as count:
        result, found = calibrate_as_recorded(
            records, max_error, confidence, start, grader, count, use_peers=not no_peers
        )
    if output:
        result.save(output)
    if as_json:
        show_json({"output": output and str(output), "grading": grader.used, **asdict(found)})
        return
    checked = found.records - found.skipped
    others = f"Peers: {', '.join(result.peer_names)}. The guard must ask them too.\n" * bool(
        result.peers
    )
    show(
        f"Threshold {found.threshold:g}, with {result.n} samples and the {result.method} method.\n"
        f"{others}There are {found.records:,} records. {skipped_in_words(found.skipped)}\n"
        f"It answers {found.answered:,} of these {checked:,} questions "
        f"({found.answered / checked:.1%}), {found.wrong:,} of them wrongly.\n"
        f"Graded by {grading_in_words(grader.used)}.\n"
        f"With probability {confidence:g}, at most {100 * max_error:g}% of the answers that it "
        "calls confident are wrong, on questions drawn like these.\n"
        + (f"Wrote {output}." if output else "Add -o policy.json to save it.")
    )
