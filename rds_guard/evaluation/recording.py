"""Ask a list of questions through the guard's engine, and write a record for each."""

import os
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextvars import copy_context
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from rds_guard.engine.reporting.record_row import record_row
from rds_guard.engine.reporting.verdict import Outcome
from rds_guard.engine.requests.faults import classify
from rds_guard.errors import ConfigurationError, FileError, RDSGuardError
from rds_guard.evaluation.baselines import eigen_score
from rds_guard.evaluation.io.questions import Question, Questions, QuestionSet, read_question_set
from rds_guard.evaluation.io.record_writer import open_record_writer
from rds_guard.evaluation.resuming import Setup, parts_of, resume, stored_setup, without_secrets
from rds_guard.evaluation.runner import Runner, observe_only
from rds_guard.files import PathLike, check_writable
from rds_guard.models import SYNC_CLIENTS, is_of_class, kind_of
from rds_guard.policy import Policy
from rds_guard.policy.calibration import function_name
from rds_guard.policy.names import model_name
from rds_guard.scoring.conversation import Conversation

_MAX_FAILURES_IN_A_ROW = 10  # This many failures in a row mean that the setup is broken.
# Other settings may score a record that has one of these notes.
_SCORING_NOTES = {"extract_failed", "encoder_failed", "scoring_failed", "indistinct", "no_answer"}


@dataclass
class Recording:
    """The progress of a run of `record`, which also returns it."""

    questions: int
    """The number of questions in the input."""

    resumed: int = 0
    """The number that the output already had."""

    recorded: int = 0
    """The number that this run added."""

    input_tokens: int = 0
    """This run's prompt tokens, for answers, samples and peers."""

    output_tokens: int = 0
    """This run's completion tokens, for answers, samples and peers."""

    failed: dict[str, str] = field(default_factory=dict)
    """The cause of each failure, by the question's id."""

    lost_peers: dict[str, int] = field(default_factory=dict)
    """For each peer that failed at times, how many of this run's records lack its reply."""

    updated: int = 0
    """The number of earlier records whose reference was updated from the input, at no cost."""

    unscored: int = 0
    """The number of this run's records that the guard would leave unscored, as for lost samples."""


def record(
    questions: Questions | QuestionSet,
    target: Any,
    output: PathLike,
    *,
    policy: Policy | None = None,
    model: str | None = None,
    settings: dict[str, Any] | None = None,
    as_input: Callable[[Question], Any] | None = None,
    concurrency: int = 8,
    on_progress: Callable[[Recording], object] | None = None,
    template: str | None = None,
) -> Recording:
    """Ask each question with its samples, and append a record to `output`.

    Questions that `output` already has are left out, so a run that was stopped can be resumed.
    Their references are brought up to date.

    Args:
        questions: A questions file, or a list of texts or dicts.
        target: A LangChain model or chain, or a sync OpenAI or Anthropic client.
        output: The records file, in JSON Lines.
        policy: How to sample, and which peers to ask. Every question is checked, and no action is
            taken.
        model: For a client, the model's name.
        settings: For a client, further arguments for each request.
        as_input: A function from a `Question` to the target's input.
        concurrency: How many questions are asked at once.
        on_progress: A function that is called with the `Recording` before the first request, and
            after each question.
        template: The prompt, with `{question}` and maybe `{context}` in it, in place of `as_input`.

    Raises:
        FileError: The questions can't be read, or `output` can't be written, or has records that
            were drawn in another way.
        ConfigurationError: The chain takes several inputs and `as_input` isn't given, or a peer
            fails on each of the first ten questions.

    Example:
        ```python
        from langchain_openai import ChatOpenAI
        from rds_guard import record

        run = record(["Where is the Louvre?"], ChatOpenAI(model="gpt-5.6-luna"), "louvre.jsonl")
        print(run.recorded)  # 1
        ```
    """
    if not (isinstance(concurrency, int) and concurrency >= 1):
        raise ConfigurationError(f"concurrency={concurrency!r} must be a whole number, at least 1.")
    if template is not None and ("{question}" not in template or as_input):
        raise ConfigurationError("A template must have {question} in it, and replaces as_input.")
    given = read_question_set(questions)
    listed = given.questions
    if given.ignored_columns and not any(question.references for question in listed):
        warnings.warn(
            f"No question has a reference, and these columns are ignored: {given.ignored_columns}. "
            "If one holds the right answers, rename it to reference.",
            stacklevel=2,
        )
    check_writable(output, *([questions] if isinstance(questions, str | os.PathLike) else []))
    # A record holds every sample, whatever the policy would have made of them.
    policy = replace(observe_only(policy or Policy()), sentences=False)
    if is_of_class(target, "LocalChatModel"):
        target = target.model_copy(update={"logprobs": True, "hidden_states": True})
    runner = Runner(target, policy, model, settings=settings, answer_logprobs=True)
    make_input = as_input or _default_input(target, partial(_prompt, template))
    setup = _setup(target, policy, model, settings, template, as_input)
    done, updated = resume(output, listed, setup)
    with open_record_writer(output) as writer:
        state = Recording(len(listed), resumed=len(done), updated=updated)

        def work(question: Question) -> Outcome:
            outcome = runner.ask(make_input(question)).outcome
            if _is_whole(outcome):
                writer.append(_row(question, outcome, setup))
            return outcome

        _run(
            [each for each in listed if each.id not in done], work, state, concurrency, on_progress
        )
    if state.unscored:
        warnings.warn(
            f"The guard would leave {state.unscored:,} of these calls unscored, so `eval` and "
            "`calibrate` leave them out. Their `verdict.notes` and `lost_samples` say why.",
            stacklevel=2,
        )
    return state


def _prompt(template: str | None, question: Question) -> str:
    if template is None:
        return f"{question.context}\n\n{question.text}".strip()
    # Split first, so that a placeholder in the question or the context stays as it is.
    parts = (part.replace("{context}", question.context) for part in template.split("{question}"))
    return question.text.join(parts)


def _run(
    questions: list[Question],
    work: Callable[[Question], Outcome],
    state: Recording,
    concurrency: int,
    on_progress: Callable[[Recording], object] | None,
) -> None:
    report = on_progress or (lambda state: None)
    report(state)
    executor, failures = ThreadPoolExecutor(concurrency), 0
    try:
        asked = {executor.submit(copy_context().run, work, each): each.id for each in questions}
        for future in as_completed(asked):
            name, error = asked.pop(future), future.exception()
            cause = _describe(error) if error else _count(future.result(), state)
            failures = failures + 1 if cause else 0
            if cause:
                state.failed[name] = cause
            report(state)
            should_give_up = failures >= min(_MAX_FAILURES_IN_A_ROW, state.questions)
            if error and (should_give_up or _is_fatal(error)):
                raise error
            if should_give_up:
                break
    finally:
        # Questions that have started are already paid for, so they finish and are kept.
        executor.shutdown(cancel_futures=True)


def _count(outcome: Outcome, state: Recording) -> str | None:
    """Add the outcome's tokens and count to `state`. If it gave no record, return the cause."""
    usage = outcome.verdict.usage + outcome.answer.usage
    state.input_tokens += usage.input_tokens
    state.output_tokens += usage.output_tokens
    if not _is_whole(outcome):
        return " ".join(note.message for note in outcome.verdict.notes)
    state.recorded += 1
    state.unscored += _why_unscored(outcome) is not None
    for name, cause in outcome.lost_peers.items():
        state.lost_peers[name] = state.lost_peers.get(name, 0) + 1
        if state.lost_peers[name] == state.recorded >= _MAX_FAILURES_IN_A_ROW:
            raise ConfigurationError(
                f"The peer {name!r} failed on each of the first {state.recorded} questions "
                f"({cause}). Check its name and key, and record again into a new file."
            )
    return None


def _is_whole(outcome: Outcome) -> bool:
    """Under `n=0` no sample is missing."""
    is_sampled = outcome.samples or outcome.lost or outcome.verdict.status == "unscored"
    return len(outcome.samples) >= 2 or not is_sampled


def _why_unscored(outcome: Outcome) -> dict[str, Any] | None:
    """The record's `verdict`, if its samples can't be scored under any settings."""
    codes = [note.code for note in outcome.verdict.notes]
    if outcome.verdict.status != "unscored" or _SCORING_NOTES.intersection(codes):
        return None
    return {"status": "unscored", "notes": codes}


def _describe(error: BaseException) -> str:
    return (
        str(error)
        if isinstance(error, RDSGuardError)
        else f"The answer failed: {classify(error).label}."
    )


def _is_fatal(error: BaseException) -> bool:
    fault = classify(error)
    return isinstance(error, FileError) or not (fault.transient or fault.may_be_parameter)


def _default_input(target: Any, prompt_of: Callable[[Question], str]) -> Callable[[Question], Any]:
    """How to fill the target's input. A chain's one variable gets the question."""
    schema = target.get_input_jsonschema() if kind_of(target) == "runnable" else {}
    names = set(schema.get("required") or schema.get("properties") or ()) - {"root"}
    if not names:
        return prompt_of
    if len(question_names := names - {"context"}) != 1:
        raise ConfigurationError(
            f"The chain takes {sorted(names)}. Say how to fill them: as_input=lambda question: ..."
        )
    name = question_names.pop()
    if "context" in names:
        return lambda question: {
            name: prompt_of(replace(question, context="")),
            "context": question.context,
        }
    return lambda question: {name: prompt_of(question)}


def _setup(
    target: Any,
    policy: Policy,
    model: str | None,
    settings: dict[str, Any] | None,
    template: str | None,
    as_input: Callable[[Question], Any] | None,
) -> Setup:
    is_client = kind_of(target) in SYNC_CLIENTS
    models, parts = (
        ([model or ""], {"settings": without_secrets(settings or {}) or None})
        if is_client
        else parts_of(target)
    )
    drawn_with = {
        "model": ", ".join(models),
        "n": policy.n,
        "temperature": policy.temperature,
        "template": template,
        "as_input": as_input and function_name(as_input),
        **parts,
    }
    is_bare = as_input is None and (is_client or model_name(target) is not None)
    return Setup(policy, models, drawn_with, partial(_prompt, template) if is_bare else None)


def _row(question: Question, outcome: Outcome, setup: Setup) -> dict[str, Any]:
    conversation = outcome.sampler.conversation
    prompt = conversation.question
    states = [
        getattr(s.native, "response_metadata", {}).get("hidden_state") for s in outcome.samples
    ]
    return record_row(
        outcome,
        setup.policy,
        id=question.id,
        question=question.text,
        prompt=None if prompt == question.text else prompt,
        messages=None
        if conversation.turns == Conversation.of(prompt).turns
        else conversation.to_messages(),
        reference=list(question.references) or None,
        eigen_score=eigen_score([*filter(None, states)]) if states and all(states) else None,
        drawn_with=stored_setup(setup, question),
        verdict=_why_unscored(outcome),
    )
