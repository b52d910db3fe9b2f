"""`rds-guard label`: a random sample of records, in a sheet for a person to mark."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from rds_guard.cli import options
from rds_guard.cli.terminal import show, show_json


def label(
    records: options.Records,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", help="An xlsx or CSV file. An existing one keeps its marks."
        ),
    ],
    count: Annotated[int, typer.Option(min=1, help="How many rows to add.")] = 300,
    as_json: options.Json = False,
) -> None:
    """Draw records at random into a spreadsheet, to mark each answer right or wrong."""
    from rds_guard.evaluation.labels import draw_for_labelling

    drawn = draw_for_labelling(records, output, count)
    if as_json:
        show_json({"output": str(output), **asdict(drawn)})
        return
    show(
        f"Added {drawn.added:,} random rows to {output}. It has {drawn.rows:,}, of which "
        f"{drawn.marked:,} are marked, and {drawn.left:,} more records could be drawn.\n"
        "From the top, and skipping none, put right or wrong under `correct`, or the right answer "
        f"under `reference`.\nThen give calibrate or eval --labels {output}."
    )
