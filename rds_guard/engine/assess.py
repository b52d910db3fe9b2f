"""Score an answer against its samples under a policy. Calibration replays the same function."""

import json
import math
import threading
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from rds_guard.engine.sampler import Candidate
from rds_guard.errors import EncoderError
from rds_guard.policy import Policy
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.methods import find_method
from rds_guard.scoring.readers.question import read_question
from rds_guard.scoring.readers.reply import only_declines
from rds_guard.scoring.score import Score, most_central, score
from rds_guard.verdict import Note, SentenceScore, Status

# Limits the calls that score at once. Sixteen fill the built-in encoder's batches, and more would
# only compete with the event loop for the GIL.
_scoring_slots = threading.Semaphore(16)
_MAX_RIVALS = 5


@dataclass(frozen=True)
class Assessment:
    """The result of scoring a call. Without a score, `notes` says why there is none."""

    score: Score | None = None
    selected: int = 0  # The reply that was scored: 0 is the answer, and 1 the first sample.
    notes: tuple[Note, ...] = ()
    sentences: tuple[SentenceScore, ...] | None = None
    all_decline: bool = False  # Every reply declines to answer, and the selected one adds no guess.
    is_skipped: bool = False  # The policy's `check` left the call unchecked.
    needs_more_samples: bool = False

    def status(self, threshold: float) -> Status:
        if self.score is None:
            return "unscored"
        return "uncertain" if self.score.uncertainty > threshold else "confident"


def min_samples(policy: Policy, count: int) -> int:
    """How many usable samples a score needs, when `count` have been asked for.

    Stopping early needs all of them. The final score makes do with 30%.
    """
    return count if count < policy.n else max(2, math.ceil(3 * policy.n / 10))


def assess(
    policy: Policy,
    encoder: Encoder,
    conversation: Conversation,
    answer: Candidate,
    samples: Sequence[Candidate],
) -> Assessment:
    try:
        texts = [_apply_extract(policy.extract, answer.text)]
    except Exception as error:
        return unscored("extract_failed", f"extract raised {type(error).__name__} on the answer.")
    texts += [extracted(policy.extract, sample.text) for sample in samples]
    selected = 0
    with _scoring_slots if encoder.built_in else nullcontext():
        if policy.select == "central":
            selected = most_central(
                texts, conversation=conversation, method=policy.method, encoder=encoder
            )
        reply = texts[selected]
        if find_method(policy.method).reads_answer:
            texts[selected] = texts[0]  # The selected reply must not count as its own sample.
        result = score(
            texts[1:],
            answer=reply,
            messages=conversation,
            logprobs=[sample.logprob for sample in samples],
            answer_logprobs=usable_logprob(policy, answer) if not selected else None,
            method=policy.method,
            encoder=encoder,
        )
    if not find_method(policy.method).reads_answer:
        # The paper's methods would score empty or unreadable replies as agreement.
        if not reply.strip() or 2 * result.declined > len(samples):
            return unscored("no_answer", "The answer, or most of the samples, is empty.")
        if result.indistinct:
            return unscored(
                "indistinct",
                "The encoder gave different samples the same vector: it can't read their script, "
                "or they differ only past its length limit. "
                "Use method='focused' or another encoder.",
            )
    notes = (
        *_conflict_notes(result, len(samples), policy),
        *_no_answer_notes(result, len(samples)),
    )
    # The user sees the whole reply, so look for a guess in all of it, not only in the extract.
    whole = [answer, *samples][selected].text
    all_decline = (
        result.answer_declined
        and result.declined == len(samples)
        and all(sample.text.strip() for sample in samples)
        and only_declines(whole, read_question(conversation, [whole]))
    )
    return Assessment(result, selected, notes, all_decline=all_decline)


def usable_logprob(policy: Policy, answer: Candidate) -> float | None:
    """The answer's mean logprob, or None under a calibrated policy.

    Only some calls ask for the answer's logprobs, so a calibration can't depend on them.
    """
    return None if policy.calibration else answer.logprob


def unscored(code: str, message: str) -> Assessment:
    return Assessment(notes=(Note(code, message),))


def scoring_failure(error: Exception) -> Assessment:
    """An unscored result. A foreign error's message is left out, as it may quote the reply."""
    if isinstance(error, EncoderError):
        return unscored("encoder_failed", str(error))
    if isinstance(error, TimeoutError):
        return unscored("encoder_failed", "Scoring took longer than the policy's timeout.")
    return unscored("scoring_failed", f"Scoring failed with {type(error).__name__}.")


def _apply_extract(extract: Callable[[str], Any] | None, text: str) -> str:
    part = text if extract is None else extract(text)
    if isinstance(part, dict | list):
        return json.dumps(part, sort_keys=True, ensure_ascii=False, default=str)
    return "" if part is None else str(part)


def extracted(extract: Callable[[str], Any] | None, text: str) -> str:
    """The part of `text` that `extract` picks, or an empty text (no answer) if it raises."""
    try:
        return _apply_extract(extract, text)
    except Exception:
        return ""


def _conflict_notes(result: Score, count: int, policy: Policy) -> tuple[Note, ...]:
    dissent = result.dissent
    if not dissent.conflicting + dissent.silent:
        return ()
    ways = []
    if dissent.conflicting:
        quoted = ", ".join(f'"{rival}"' for rival in dissent.rivals[:_MAX_RIVALS])
        rivals = f" ({quoted})" if quoted and policy.include_samples else ""
        ways.append(f"{dissent.conflicting} with a different {dissent.point}{rivals}")
    if dissent.silent:
        ways.append(f"{dissent.silent} by leaving out its main point")
    total = dissent.conflicting + dissent.silent
    verb = "disagrees" if total == 1 else "disagree"
    message = f"{total} of {count} samples {verb} with the answer: {', and '.join(ways)}."
    return (Note("conflict", message),)


def _no_answer_notes(result: Score, count: int) -> tuple[Note, ...]:
    who = ["the answer"] if result.answer_declined else []
    who += [f"{result.declined} of {count} samples"] if result.declined else []
    message = f"Replies that are empty or decline don't count as agreeing: {' and '.join(who)}."
    return (Note("no_answer", message),) if who else ()
