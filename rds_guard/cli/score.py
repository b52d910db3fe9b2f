"""`rds-guard score`: add scores to records, as a stream."""

import json
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from rds_guard.cli import options
from rds_guard.cli.terminal import progress, show, show_json


def score(
    records: options.Records,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="[default: standard output]")
    ] = None,
    n: options.FirstSamples = None,
    threshold: options.Threshold = None,
    method: options.Method = None,
    encoder: options.Encoder = None,
    judge: options.Judge = None,
    grounded: options.Grounded = False,
    policy: options.PolicyFile = None,
    as_json: options.Json = False,
) -> None:
    """Write each record again as a line of JSON, with its uncertainty and status."""
    from rds_guard.evaluation.replay import scored_rows
    from rds_guard.files import atomic_write, check_writable, is_private

    given: dict[str, Any] = {"n": n, "threshold": threshold, "method": method, "encoder": encoder}
    settings = options.policy_from(policy, {}, judge=judge, grounded=grounded, **given)
    if output:
        check_writable(output, records, *filter(None, [policy]))
    counts = dict.fromkeys(["confident", "uncertain", "unscored"], 0)
    with (
        atomic_write(output, is_private=is_private(records))
        if output
        else nullcontext(sys.stdout) as file,
        progress("Scoring") as report,
    ):
        for row in scored_rows(records, settings, all_samples=n is None and not policy):
            # On standard output, escapes keep a reply's control codes from the terminal.
            file.write(json.dumps(row, ensure_ascii=not output) + "\n")
            counts[row["status"]] += 1
            report()
    if output and as_json:
        show_json({"output": str(output), "records": sum(counts.values()), **counts})
    elif output:
        found = ", ".join(f"{count:,} {status}" for status, count in counts.items())
        show(f"Scored {sum(counts.values()):,} records into {output}: {found}.")
