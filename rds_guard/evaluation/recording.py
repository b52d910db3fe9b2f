"""Ask a list of questions through the guard's engine, and write a record for each."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextvars import copy_context
from dataclasses import dataclass, field, replace
from typing import Any

from rds_guard.engine.outcome import Outcome
from rds_guard.engine.retries import classify
from rds_guard.errors import ConfigurationError, FileError, RDSGuardError
from rds_guard.evaluation.baselines import eigen_score
from rds_guard.evaluation.io.questions import Question, Questions, read_questions
from rds_guard.evaluation.io.record_writer import RecordWriter, open_record_writer
from rds_guard.evaluation.io.records import VERSION
from rds_guard.evaluation.runner import Runner, observe_only
from rds_guard.files import PathLike, check_writable
from rds_guard.policy import Policy
from rds_guard.policy.names import model_name
from rds_guard.scoring.conversation import Conversation

_MAX_FAILURES_IN_A_ROW = 10  # This many failures in a row mean that the setup is broken.
_USAGE_KEYS = ("input_tokens", "output_tokens")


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


def record(
    questions: Questions,
    target: Any,
    output: PathLike,
    *,
    policy: Policy | None = None,
    model: str | None = None,
    settings: dict[str, Any] | None = None,
    as_input: Callable[[Question], Any] | None = None,
    concurrency: int = 8,
    on_progress: Callable[[Recording], object] | None = None,
) -> Recording:
    """Ask each question with its samples, and append a record to `output`.

    Questions that `output` already has are left out, so a run that was stopped can be resumed.

    Args:
        questions: A questions file, or a list of texts or dicts.
        target: A LangChain model or chain, or a sync OpenAI client.
        output: The records file, in JSON Lines.
        policy: How to sample, and which peers to ask. Every question is checked, and no action is
            taken.
        model: For an OpenAI client, the model's name.
        settings: For an OpenAI client, further arguments for each request.
        as_input: A function from a `Question` to the target's input.
        concurrency: How many questions are asked at once.
        on_progress: A function that is called with the `Recording` after each question.

    Raises:
        FileError: The questions can't be read, or `output` can't be written or resumed.
        ConfigurationError: The chain takes several inputs and `as_input` isn't given, or a peer
            fails on each of the first ten questions.

    Example:
        ```python
        from langchain_openai import ChatOpenAI
        from rds_guard import record

        run = record(["Where is the Louvre?"], ChatOpenAI(model="gpt-4.1-mini"), "louvre.jsonl")
        print(run.recorded)  # 1
        ```
    """
    if not (isinstance(concurrency, int) and concurrency >= 1):
        raise ConfigurationError(f"concurrency={concurrency!r} must be a whole number, at least 1.")
    listed = read_questions(questions)
    check_writable(output, *([questions] if isinstance(questions, str | os.PathLike) else []))
    # A record holds every sample, whatever the policy would have made of them.
    policy = replace(observe_only(policy or Policy()), sentences=False)
    if type(target).__name__ == "LocalChatModel":
        target = target.model_copy(update={"logprobs": True, "hidden_states": True})
    runner = Runner(target, policy, model, settings=settings, answer_logprobs=True)
    make_input = as_input or _default_input(target)
    with open_record_writer(output) as writer:
        done = _already_recorded(writer, listed, model or model_name(target), policy)
        state = Recording(len(listed), resumed=len(done))

        def work(question: Question) -> Outcome:
            outcome = runner.ask(make_input(question)).outcome
            if len(outcome.samples) >= 2:
                writer.append(_row(question, outcome))
            return outcome

        _run(
            [each for each in listed if each.id not in done], work, state, concurrency, on_progress
        )
    return state


def with_context(question: Question) -> str:
    return f"{question.context}\n\n{question.text}".strip()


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
    state.input_tokens += outcome.verdict.usage.input_tokens + outcome.answer.usage[0]
    state.output_tokens += outcome.verdict.usage.output_tokens + outcome.answer.usage[1]
    if len(outcome.samples) < 2:
        return " ".join(note.message for note in outcome.verdict.notes)
    state.recorded += 1
    for name, cause in outcome.lost_peers.items():
        state.lost_peers[name] = state.lost_peers.get(name, 0) + 1
        if state.lost_peers[name] == state.recorded >= _MAX_FAILURES_IN_A_ROW:
            raise ConfigurationError(
                f"The peer {name!r} failed on each of the first {state.recorded} questions "
                f"({cause}). Check its name and key, and record again into a new file."
            )
    return None


def _describe(error: BaseException) -> str:
    return (
        str(error)
        if isinstance(error, RDSGuardError)
        else f"The answer failed: {classify(error).label}."
    )


def _is_fatal(error: BaseException) -> bool:
    fault = classify(error)
    return isinstance(error, FileError) or not (fault.transient or fault.may_be_parameter)


def _default_input(target: Any) -> Callable[[Question], Any]:
    """How to fill the target's input. A chain's one variable gets the question."""
    schema = target.get_input_jsonschema() if hasattr(target, "get_input_jsonschema") else {}
    names = set(schema.get("required") or schema.get("properties") or ()) - {"root"}
    if not names:
        return with_context
    if len(question_names := names - {"context"}) != 1:
        raise ConfigurationError(
            f"The chain takes {sorted(names)}. Say how to fill them: as_input=lambda question: ..."
        )
    name = question_names.pop()
    if "context" in names:
        return lambda question: {name: question.text, "context": question.context}
    return lambda question: {name: with_context(question)}


def _already_recorded(
    writer: RecordWriter, questions: list[Question], model: str | None, policy: Policy
) -> set[str]:
    texts = {question.id: question.text for question in questions}
    done = set()
    for where, row in writer.recover():
        name = str(row["id"])
        row["peers"] = _peers_asked(row)
        now = {
            "question": texts.get(name),
            "model": model,
            "temperature": policy.temperature,
            "peers": sorted(policy.peer_names),
        }
        for key, value in now.items():
            if None not in (value, row.get(key)) and row[key] != value:
                raise FileError(
                    f"{where}: it was recorded with the {key} {row[key]!r:.80}, not {value!r:.80}. "
                    "Use a different output file."
                )
        done.add(name)
    return done & texts.keys()


def _peers_asked(row: dict[str, Any]) -> list[str]:
    lists = (row.get(key) for key in ("peer_models", "lost_peers"))
    return sorted(str(name) for names in lists if isinstance(names, list) for name in names)


def _row(question: Question, outcome: Outcome) -> dict[str, Any]:
    answer, samples, conversation = outcome.answer, outcome.samples, outcome.sampler.conversation
    prompt = conversation.question
    is_prompt_alone = conversation == Conversation.of(prompt)
    has_logprobs = any(sample.logprob is not None for sample in samples)
    states = [getattr(s.native, "response_metadata", {}).get("hidden_state") for s in samples]
    peers = outcome.peer_replies
    peer_usage = [dict(zip(_USAGE_KEYS, peer.usage, strict=True)) for peer in peers.values()]
    row = {
        "version": VERSION,
        "id": question.id,
        "question": question.text,
        "prompt": None if prompt == question.text else prompt,
        "messages": None if is_prompt_alone else conversation.to_messages(),
        "structured": outcome.sampler.wants_structure or answer.calls_tools or None,
        "answer": answer.text,
        "samples": [sample.text for sample in samples],
        "peer_samples": [peer.text for peer in peers.values()] or None,
        "peer_models": [*peers] or None,
        "peer_usage": peer_usage or None,
        "lost_peers": [*outcome.lost_peers] or None,
        "reference": list(question.references) or None,
        "answer_mean_logprob": answer.logprob,
        "answer_token_count": answer.tokens,
        "sample_mean_logprobs": [sample.logprob for sample in samples] if has_logprobs else None,
        "sample_token_counts": [sample.tokens for sample in samples] if has_logprobs else None,
        "eigen_score": eigen_score([*filter(None, states)]) if all(states) else None,
        "model": outcome.sampler.model,
        "temperature": outcome.temperature,
    }
    return {name: value for name, value in row.items() if value is not None}
