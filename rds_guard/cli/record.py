"""`rds-guard record`: ask a file of questions, and write the records."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rds_guard.cli import options
from rds_guard.cli.terminal import progress, show, show_json, show_status
from rds_guard.errors import ConfigurationError

if TYPE_CHECKING:
    from rds_guard.evaluation.io.questions import QuestionSet
    from rds_guard.evaluation.recording import Recording
    from rds_guard.policy import Policy

_FAILURES_SHOWN = 10


def record(
    questions: Annotated[Path, typer.Argument(help="CSV, TSV, xlsx, JSON, JSON Lines or text.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The records file. An existing one is resumed.")
    ],
    model: options.Model = None,
    base_url: options.BaseUrl = None,
    peer: options.Peers = None,
    n: options.Samples = None,
    temperature: options.Temperature = None,
    answer_temperature: Annotated[
        float | None, typer.Option(min=0, help="For the answer. [default: the model's own]")
    ] = None,
    max_tokens: options.MaxTokens = None,
    template: Annotated[
        str | None, typer.Option(help="The prompt, with {question} and maybe {context} in it.")
    ] = None,
    concurrency: Annotated[
        int | None, typer.Option(min=1, help="Questions at once. [default: 8; 2 locally]")
    ] = None,
    timeout: options.Timeout = None,
    grounded: options.Grounded = False,
    policy: options.PolicyFile = None,
    as_json: options.Json = False,
) -> None:
    """Ask each question and its samples, and write a record for each. It resumes after a kill."""
    from rds_guard.evaluation import recording
    from rds_guard.evaluation.io.questions import read_question_set
    from rds_guard.files import check_writable

    if template is not None and "{question}" not in template:
        raise ConfigurationError("--template must have {question} in it.")
    is_local = options.is_local(model, base_url)
    defaults = {"timeout": options.LOCAL_TIMEOUT} if is_local else {}
    settings = options.policy_from(
        policy,
        defaults,
        n=n,
        temperature=temperature,
        timeout=timeout,
        peers=peer,
        grounded=grounded,
    )
    check_writable(output, questions, *filter(None, [policy]))
    listed = read_question_set(questions)
    show_status(_what_was_read(listed, questions))
    settings = options.with_peers_like(model, base_url, settings, max_tokens)
    target = options.target_from(model, base_url, max_tokens, temperature=answer_temperature)

    is_planned = False

    def on_progress(at: recording.Recording) -> None:
        nonlocal is_planned
        if not is_planned:
            is_planned = True
            show_status(_plan(at, settings))
        report(
            at.resumed + at.recorded, at.questions, f"{at.input_tokens + at.output_tokens:,} tokens"
        )

    with progress("Recording") as report:
        state = recording.record(
            listed,
            output=output,
            policy=settings,
            template=template,
            concurrency=concurrency or (2 if is_local else 8),
            on_progress=on_progress,
            **target,
        )
    if as_json:
        show_json({"output": str(output), **asdict(state)})
    else:
        show(
            f"Recorded {state.recorded:,} of {state.questions:,} questions in {output} "
            f"({state.resumed:,} were there). Tokens: {state.input_tokens:,} in, "
            f"{state.output_tokens:,} out."
            + f" Updated the reference in {state.updated:,}."
            * bool(state.updated)
        )
    for name, count in state.lost_peers.items():
        show_status(
            f"Warning: the peer {name} failed on {count:,} questions, whose records lack it."
        )
    if missing := state.questions - state.resumed - state.recorded:
        for name, cause in list(state.failed.items())[:_FAILURES_SHOWN]:
            show_status(f"Question {name}: {cause}")
        show_status(
            f"Error: {missing:,} questions have no record. Run the same command to try them again."
        )
        raise typer.Exit(1)


def _what_was_read(given: "QuestionSet", path: Path) -> str:
    questions, ignored = given.questions, ", ".join(given.ignored_columns) or "none"
    references, contexts = (
        sum(bool(getattr(q, name)) for q in questions) for name in ("references", "context")
    )
    return (
        f"Read {len(questions):,} questions from {path}: {references:,} with a reference, and "
        f"{contexts:,} with a context. Columns ignored: {ignored}."
    )


def _plan(state: "Recording", policy: "Policy") -> str:
    count, others = state.questions - state.resumed, 1 + len(policy.peers)
    if not count:
        return "The output has them all, so there are no requests to make."
    fewest, most = count * (others + bool(policy.n)), count * (others + policy.n)
    return (
        f"{count:,} are to be asked, with {policy.n} samples each. That takes {fewest:,} requests, "
        f"or up to {most:,} if the server doesn't take `n`."
    )
