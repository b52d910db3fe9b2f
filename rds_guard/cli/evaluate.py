"""`rds-guard eval`: what each threshold does to a set of records, and how good each score is."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rds_guard.cli import options
from rds_guard.cli.terminal import progress, show, show_json, show_status, show_table


def evaluate(
    records: options.Records,
    report: Annotated[Path | None, typer.Option(help="Write an HTML report here.")] = None,
    labels: options.Labels = None,
    grade: options.Grade = "auto",
    base_url: options.GraderUrl = None,
    nli: Annotated[
        bool, typer.Option("--nli", help="Add the NLI baselines, on facebook/bart-large-mnli.")
    ] = False,
    nli_model: Annotated[str | None, typer.Option(help="Add them on this model instead.")] = None,
    compare_encoder: Annotated[
        list[str] | None, typer.Option(help="A further encoder to try. Repeat it for more.")
    ] = None,
    n: options.FirstSamples = None,
    threshold: options.Threshold = None,
    method: options.Method = None,
    encoder: options.Encoder = None,
    peer: options.RecordedPeers = None,
    no_peers: options.NoPeers = False,
    judge: options.Judge = None,
    check: options.Check = None,
    grounded: options.Grounded = False,
    policy: options.PolicyFile = None,
    as_json: options.Json = False,
) -> None:
    """Show what each threshold would stop. With labels, show the errors, and compare the scores."""
    from rds_guard.evaluation.evaluate import evaluate
    from rds_guard.evaluation.report.summary import headline, left_out, tables, threshold_table
    from rds_guard.files import check_writable, is_private
    from rds_guard.policy import MAX_SAMPLES
    from rds_guard.scoring.nli import DEFAULT_NLI

    given: dict[str, Any] = {
        "n": n,
        "threshold": threshold,
        "method": method,
        "encoder": encoder,
        "check": check,
        "peers": peer,
        "judge": judge,
        "grounded": grounded,
    }
    settings = options.policy_from(policy, {"n": MAX_SAMPLES}, **given)
    if report:
        check_writable(report, records, *filter(None, [policy, labels]))
        from rds_guard.evaluation.report.html import write_report
    with progress("Evaluating") as count:
        evaluation = evaluate(
            records,
            policy=settings,
            grade=options.grade_from(grade, base_url),
            labels=labels,
            nli=nli_model or (DEFAULT_NLI if nli else None),
            encoders=compare_encoder or (),
            on_record=count,
            use_peers=not no_peers,
        )
    if report:  # First, since a pipe that closes early ends the command.
        write_report(evaluation, report, records.name, is_private=is_private(records))
    if as_json:
        show_json(evaluation.to_dict())
    else:
        show("\n".join(headline(evaluation)))
        for table in (threshold_table(evaluation), *tables(evaluation)):
            show_table(*table)
        if note := left_out(evaluation):
            show(f"\n{note}")
    if report:
        show_status(f"Wrote {report}.")
