"""What a policy makes of an answer and its samples. Calibration replays the same steps."""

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
from rds_guard.verdict import Note, Status

# Enough calls to fill the built-in encoder's batches. More only take the interpreter from the loop.
_scoring = threading.Semaphore(16)
_MOST_RIVALS = 5


@dataclass(frozen=True)
class Assessment:
    score: Score | None = None
    chosen: int = 0  # The reply that is scored: 0 is the answer, and 1 the first sample.
    notes: tuple[Note, ...] = ()
    all_decline: bool = False  # Every reply declines, and the chosen one offers nothing of its own.

    def status(self, threshold: float) -> Status:
        if self.score is None:
            return "unscored"
        return "uncertain" if self.score.uncertainty > threshold else "confident"


def least_samples(policy: Policy) -> int:
    """How many samples are enough for a score when the others are lost."""
    return max(2, math.ceil(3 * policy.n / 10))


def assess(
    policy: Policy,
    encoder: Encoder,
    conversation: Conversation,
    answer: Candidate,
    samples: Sequence[Candidate],
) -> Assessment:
    try:
        texts = [_part(policy.extract, answer.text)]
    except Exception as error:
        return unscored("extract_failed", f"extract raised {type(error).__name__} on the answer.")
    texts += [extracted(policy.extract, sample.text) for sample in samples]
    chosen = 0
    with _scoring if encoder.built_in else nullcontext():
        if policy.select == "central":
            chosen = most_central(
                texts, conversation=conversation, method=policy.method, encoder=encoder
            )
        reply = texts[chosen]
        if find_method(policy.method).reads_answer:
            texts[chosen] = texts[0]  # The reply must not be a witness for itself.
        result = score(
            texts[1:],
            answer=reply,
            messages=conversation,
            logprobs=[sample.logprob for sample in samples],
            answer_logprobs=answer_logprob(policy, answer) if not chosen else None,
            method=policy.method,
            encoder=encoder,
        )
    if not find_method(policy.method).reads_answer:
        # The paper's methods take these for agreement.
        if not reply.strip() or 2 * result.declined > len(samples):
            return unscored("no_answer", "The answer, or most of the samples, is empty.")
        if result.indistinct:
            return unscored(
                "indistinct",
                "The encoder gave different samples the same vector: it can't read their script, "
                "or they differ past its window. Use method='focused' or another encoder.",
            )
    notes = (
        *_conflict_notes(result, len(samples), policy),
        *_no_answer_notes(result, len(samples)),
    )
    # The whole reply goes out, so `extract` doesn't narrow what is looked at for a guess.
    whole = [answer, *samples][chosen].text
    all_decline = (
        result.answer_declined
        and result.declined == len(samples)
        and all(sample.text.strip() for sample in samples)
        and only_declines(whole, read_question(conversation, [whole]))
    )
    return Assessment(result, chosen, notes, all_decline)


def answer_logprob(policy: Policy, answer: Candidate) -> float | None:
    """It is there only where the app asks for it, so a calibration can't count on it."""
    return None if policy.calibration else answer.logprob


def unscored(code: str, message: str) -> Assessment:
    return Assessment(notes=(Note(code, message),))


def scoring_failure(error: Exception) -> Assessment:
    """Only our own messages are passed on, since another's may quote the text."""
    if isinstance(error, EncoderError):
        return unscored("encoder_failed", str(error))
    if isinstance(error, TimeoutError):
        return unscored("encoder_failed", "Scoring took longer than the policy's timeout.")
    return unscored("scoring_failed", f"Scoring failed with {type(error).__name__}.")


def _part(extract: Callable[[str], Any] | None, text: str) -> str:
    part = text if extract is None else extract(text)
    if isinstance(part, dict | list):
        return json.dumps(part, sort_keys=True, ensure_ascii=False, default=str)
    return "" if part is None else str(part)


def extracted(extract: Callable[[str], Any] | None, text: str) -> str:
    """The part that matters. A reply in which `extract` finds none gives no answer."""
    try:
        return _part(extract, text)
    except Exception:
        return ""


def _conflict_notes(result: Score, count: int, policy: Policy) -> tuple[Note, ...]:
    dissent = result.dissent
    if not dissent.conflicting + dissent.silent:
        return ()
    ways = []
    if dissent.conflicting:
        quoted = ", ".join(f'"{rival}"' for rival in dissent.rivals[:_MOST_RIVALS])
        rivals = f" ({quoted})" if quoted and policy.include_samples else ""
        ways.append(f"{dissent.conflicting} with another {dissent.point}{rivals}")
    if dissent.silent:
        ways.append(f"{dissent.silent} by silence on its main point")
    total = dissent.conflicting + dissent.silent
    verb = "dissents" if total == 1 else "dissent"
    return (
        Note(
            "conflict", f"{total} of {count} samples {verb} from the answer: {', and '.join(ways)}."
        ),
    )


def _no_answer_notes(result: Score, count: int) -> tuple[Note, ...]:
    who = ["the answer"] * result.answer_declined
    who += [f"{result.declined} of {count} samples"] * bool(result.declined)
    message = f"Empty or declining to answer, which is no agreement: {' and '.join(who)}."
    return (Note("no_answer", message),) if who else ()
