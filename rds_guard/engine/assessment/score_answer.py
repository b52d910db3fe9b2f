"""Score an answer against its samples under a policy. Calibration replays the same function."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from rds_guard.engine.candidate import Candidate
from rds_guard.engine.reporting.score_notes import score_notes
from rds_guard.engine.requests.side_effects import side_effects_note
from rds_guard.engine.skipping import LEFT_OUT, NO_ANSWER
from rds_guard.errors import EncoderError
from rds_guard.policy import Policy
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.cut_off import before_cut, holds_the_answer, is_one_label
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.grounding import NothingToCheckError
from rds_guard.scoring.kinds.texts import Texts
from rds_guard.scoring.logprobs import read_logprobs
from rds_guard.scoring.measure import Measured, Score, against_thresholds, measure, most_central
from rds_guard.scoring.methods import find_method
from rds_guard.scoring.replies import Replies
from rds_guard.scoring.rulings import OpenPairs, Rulings
from rds_guard.scoring.sentences import score_sentences, sentence_scores
from rds_guard.scoring.text.blocks import Span
from rds_guard.scoring.thresholds import LeftOutError
from rds_guard.scoring.tool_calls import split_calls
from rds_guard.verdict import Note, SentenceScore, Status, Usage


@dataclass(frozen=True)
class Assessment:
    """The result of scoring a call. Without a score, `notes` says why there is none."""

    score: Score | None = None
    selected: int = 0  # The reply that was scored: 0 is the answer, and 1 the first sample.
    notes: tuple[Note, ...] = ()
    sentences: tuple[SentenceScore, ...] | None = None
    claims_nothing: bool = False  # The selected reply only asks, refuses or hands over.
    is_skipped: bool = False  # The policy's `check` left the call unchecked.
    needs_more_samples: bool = False
    measured: Measured | None = None  # Kept only under a policy with a judge.
    peers: tuple[str, ...] = ()  # The names of the peers whose replies were scored.
    judge_usage: Usage = field(default_factory=Usage)
    direct: Span | None = None  # Where the reply gives its direct answer.

    def pairs_to_judge(self, threshold: float) -> OpenPairs | None:
        return self.measured.pairs_to_judge(threshold) if self.measured else None

    def ruled(self, rulings: Rulings, policy: Policy) -> "Assessment":
        """The assessment once a judge has settled the pairs."""
        assert self.measured is not None
        return _with_score(self, self.measured.ruled(rulings), policy)

    def status(self, threshold: float) -> Status:
        if self.score is None:
            return "unscored"
        pairs = against_thresholds(self.score, threshold)
        return "uncertain" if any(value > own for value, own in pairs) else "confident"

    def threshold(self, default: float) -> float:
        """That of the claim that decided."""
        pairs = against_thresholds(self.score, default) if self.score else [(0.0, default)]
        return max(pairs, key=lambda pair: pair[0] - pair[1])[1]


_CUT_OFF = Assessment(
    notes=(Note("answer_cut_off", "The answer was cut off before it was whole."),)
)


def min_samples(policy: Policy, count: int) -> int:
    """How many usable samples a score needs, when `count` have been asked for.

    Stopping early needs all of them.
    """
    return count if count < policy.n else fewest_samples(policy.n)


def fewest_samples(n: int) -> int:
    """The final score makes do with 30%."""
    return min(max(2, math.ceil(3 * n / 10)), n)


def assess(
    policy: Policy,
    encoder: Encoder,
    conversation: Conversation,
    answer: Candidate,
    samples: Sequence[Candidate],
    peers: Mapping[str, Candidate],
) -> Assessment:
    """Score the answer. `peers` has their replies by name."""
    if answer.is_cut_off:
        answer, *samples = (_to_last_whole_sentence(each) for each in (answer, *samples))
    if not _holds_an_answer(answer, answer, conversation):
        return _CUT_OFF
    try:
        reply = _apply_extract(policy.extract, answer.scored_text)
    except Exception as error:
        return unscored("extract_failed", f"extract raised {type(error).__name__} on the answer.")
    replies = as_replies(policy, conversation, reply, answer, samples, [*peers.values()])
    method, selected = find_method(policy.method), 0
    if policy.select == "central" and (selected := most_central(replies, method, encoder)):
        if not _holds_an_answer(samples[selected - 1], answer, conversation):
            return _CUT_OFF
        texts = [*replies.samples]
        reply = texts[selected - 1]
        if method.reads_answer:  # The selected reply must not count as its own sample.
            texts[selected - 1] = str(replies.answer)
        replies = replace(replies, answer=reply, samples=texts, answer_logprob=None)
    try:
        measured = measure(replies, method, encoder, policy.cutoff)
    except NothingToCheckError as error:
        return unscored("no_passages", str(error))
    except LeftOutError:
        return Assessment(notes=(LEFT_OUT,), is_skipped=True)
    result = measured.score
    if not method.reads_answer:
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
    # The user sees the whole reply, so look for a guess in all of it, not only in the extract.
    others = [answer, *samples]
    whole = others.pop(selected)
    is_empty = result.answer_declined and claims_nothing(whole.scored_text, conversation, encoder)
    found = Assessment(selected=selected, claims_nothing=is_empty, peers=(*peers,))
    if (
        policy.sentences
        and others[1:]
        and not whole.calls
        and (policy.extract or not method.reads_answer)
    ):
        # The table is not of the whole reply's claims, so the sentences need one of their own.
        texts, question = [each.scored_text for each in others], conversation.question
        scores = score_sentences(whole.text, texts, question=question, encoder=encoder)
        found = replace(found, sentences=tuple(scores))
    return _with_score(found, measured, policy)


def _to_last_whole_sentence(reply: Candidate) -> Candidate:
    return replace(reply, text=before_cut(reply.text)) if reply.is_cut_off else reply


def _holds_an_answer(reply: Candidate, answer: Candidate, conversation: Conversation) -> bool:
    if not reply.is_cut_off:
        return True
    is_whole = is_one_label if answer.is_label else holds_the_answer
    return not reply.calls and is_whole(reply.text, conversation)


def claims_nothing(text: str, conversation: Conversation, encoder: Encoder) -> bool:
    return Texts([text], conversation, encoder).defers(text)


def _with_score(assessment: Assessment, measured: Measured, policy: Policy) -> Assessment:
    result, replies, sentences = measured.score, measured.replies, assessment.sentences
    if policy.sentences and result.claims is not None and not policy.extract:
        sentences = tuple(sentence_scores(str(replies.answer), result))
    return replace(
        assessment,
        score=result,
        notes=(*score_notes(result, len(replies.samples), assessment.peers, policy),),
        sentences=sentences,
        direct=measured.direct,
        measured=None if policy.judge is None else measured,
    )


def as_replies(
    policy: Policy,
    conversation: Conversation,
    answer_text: str,
    answer: Candidate,
    samples: Sequence[Candidate],
    peers: Sequence[Candidate],
) -> Replies:
    """What `policy` scores of these candidates. `answer_text` is the answer after `extract`."""
    return Replies(
        conversation=conversation,
        answer=answer_text,
        samples=[extracted(policy.extract, sample.scored_text) for sample in samples],
        peers=[extracted(policy.extract, peer.scored_text) for peer in peers],
        sample_logprobs=read_logprobs([sample.logprob for sample in samples], len(samples)),
        # Only some calls ask for the answer's logprobs, so a calibration can't depend on them.
        answer_logprob=None if policy.calibration else answer.logprob,
        grounded=policy.grounded,
        thresholds=policy.thresholds,
    )


def unscored(code: str, message: str) -> Assessment:
    return Assessment(notes=(Note(code, message),))


def without_answer(answer: Candidate) -> Assessment | None:
    """The assessment of a reply in which the provider gave something other than an answer."""
    if answer.failure == "error":
        return unscored("provider_error", "The provider reported an error in place of an answer.")
    if answer.failure == "block":
        return unscored("blocked", "The provider blocked the request, or the model refused it.")
    if answer.is_paused:
        return Assessment(notes=(side_effects_note("server-side tools"),), is_skipped=True)
    if answer.is_compaction and answer.is_empty:
        return Assessment(notes=(NO_ANSWER,), is_skipped=True)
    return None


def scoring_failure(error: Exception) -> Assessment:
    """An unscored result. A foreign error's message is left out, as it may quote the reply."""
    if isinstance(error, EncoderError):
        return unscored("encoder_failed", str(error))
    if isinstance(error, TimeoutError):
        return unscored("encoder_failed", "Scoring took longer than the policy's timeout.")
    return unscored("scoring_failed", f"Scoring failed with {type(error).__name__}.")


def _apply_extract(extract: Callable[[str], Any] | None, text: str) -> str:
    part = text if extract is None else extract(split_calls(text)[1] or text)
    if isinstance(part, dict | list):
        return json.dumps(part, sort_keys=True, ensure_ascii=False, default=str)
    return "" if part is None else str(part)


def extracted(extract: Callable[[str], Any] | None, text: str) -> str:
    """The part of `text` that `extract` picks, or an empty text (no answer) if it raises."""
    try:
        return _apply_extract(extract, text)
    except Exception:
        return ""
