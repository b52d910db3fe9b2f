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
    unsure: Annotated[
        bool,
        typer.Option("--unsure", help="Only answers that the grader can't settle by a reference."),
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Draw records at random into a spreadsheet, to mark each answer right or wrong."""
    from rds_guard.evaluation.labels.draw import draw_for_labelling

    drawn = draw_for_labelling(records, output, count, only_unsure=unsure)
    if as_json:
        show_json({"output": str(output), **asdict(drawn)})
        return
    task = (
        "Put right or wrong under `correct`."
        if unsure
        else "From the top, and skipping none, put right or wrong under `correct`, or the right "
        "answer under `reference`. A row that you skip or delete counts as wrong."
    )
    show(
        f"Added {drawn.added:,} {'unsure' if unsure else 'random'} rows to {output}. It has "
        f"{drawn.rows:,}, of which {drawn.marked:,} are marked, and {drawn.left:,} more records "
        f"could be drawn.\n{task}\nThen give calibrate or eval --labels {output}."
    )
