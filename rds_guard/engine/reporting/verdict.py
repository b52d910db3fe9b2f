"""Assemble a call's verdict from its samples, its score and its action."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from uuid import uuid4

from rds_guard.engine.assessment.score_answer import Assessment
from rds_guard.engine.candidate import Candidate
from rds_guard.engine.reporting.shown_claims import without_text
from rds_guard.engine.sampling.false_agreement import unverified
from rds_guard.engine.sampling.interface import Sampler
from rds_guard.engine.sampling.peers import PeerCollector
from rds_guard.engine.sampling.samples import SampleCollector
from rds_guard.policy import Handler, Policy
from rds_guard.policy.names import distinct_names
from rds_guard.scoring.measure import calibrated_part
from rds_guard.verdict import Action, Claim, Note, PeerReply, Usage, Verdict

_EFFECT_OF_OMITTING = {
    "n": "each sample is a separate request",
    "logprobs": "the samples are weighted equally",
    "store": "it may store the samples",
    "temperature": "the samples are drawn at the model's own temperature",
}
_STREAM_REQUIRED = Note(
    "stream_required", "The server answers only in a stream, so samples stream."
)


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """All that the engine found out about a call, before the action is carried out."""

    verdict: Verdict
    handler: Handler
    text: str  # The trimmed reply, or the warning that follows the reply.
    answer: Candidate
    selected: Candidate  # The reply that the verdict describes: the answer or the central sample.
    claims: Sequence[Claim]  # With their text, which the verdict may lack.
    samples: Sequence[Candidate]
    lost: Mapping[str, int]  # The number of further samples that were lost, by the cause.
    peer_replies: Mapping[str, Candidate]  # By the peer's name.
    lost_peers: Mapping[str, str]  # Why each of the other peers has no reply.
    reroute_reply: Candidate | None  # What the reroute's target has already said, as a peer.
    sampler: Sampler
    temperature: float | None  # The samples' temperature, if it is known.
    calibration_mismatches: Sequence[str]  # How this call differs from the calibrated ones.
    is_held: bool = False  # None of the reply has gone out, and no unchecked words may.
    is_in_share: bool = False  # The log has the call, or counts it if it is skipped.
    is_skipped: bool = False


def build_outcome(
    policy: Policy,
    sampler: Sampler,
    collector: SampleCollector,
    peers: PeerCollector,
    answer: Candidate,
    assessment: Assessment,
    action: Action,
    handler: Handler,
    text: str,
) -> Outcome:
    samples, score = collector.usable(answer), assessment.score
    # Without an answer, the samples were dropped wherever they had got to.
    was_sampled = collector.has_started and not (answer.failure or assessment.is_skipped)
    lost = collector.losses(answer) if was_sampled else Counter()
    temperature = collector.temperature if collector.has_started and policy.n else None
    notes = [*assessment.notes]
    if was_sampled:
        notes += _sampling_notes(policy, collector, lost, samples)
        notes += peers.notes(answer)
    peer_replies, lost_peers = peers.replies(answer), peers.lost(answer)
    selected = [answer, *samples][assessment.selected]
    if score and selected.is_cut_off and not answer.is_label:
        message = "The answer was cut off. The score covers its whole sentences."
        notes.append(Note("answer_cut_off", message))

    p_correct, mismatches = None, []
    if (calibration := policy.calibration) and score:
        mismatches = calibration.mismatches(sampler.model, temperature, score.rds_w is not None)
        codes = {note.code for note in notes}
        losses = {
            "samples were lost": lost,
            "a peer was lost": lost_peers,
            "the judge failed": "judge_failed" in codes,
            "a fallback replied": "fallback_replied" in codes,
        }
        if reasons := [*policy.departures(), *mismatches, *filter(losses.get, losses)]:
            message = f"The calibration doesn't apply: {'; '.join(reasons)}."
            notes.append(Note("uncalibrated", message))
        elif action != "trim":
            p_correct = calibration.p_correct(calibrated_part(score))

    claims = score.claims if score else None
    if claims and policy.extract:  # The offsets are in another text.
        claims = tuple(replace(claim, start=None, end=None) for claim in claims)
    is_replaced = action not in ("pass", "warn") or assessment.selected > 0
    verdict = Verdict(
        id=f"call-{uuid4().hex[:20]}",  # The prefix keeps a spreadsheet from reading a number.
        status=assessment.status(policy.cutoff),
        action=action,
        uncertainty=score.uncertainty if score else None,
        rds=score.rds if score else None,
        rds_w=score.rds_w if score else None,
        p_correct=p_correct,
        threshold=assessment.threshold(policy.cutoff),
        method=policy.method,
        kind=score.kind if score else None,
        weighted=bool(score and score.weighted),
        n=len(samples) if score else 0,
        peers=_peer_results(policy, peer_replies, assessment) or None,
        usage=_total_usage(policy, sampler, collector, peers, assessment),
        notes=tuple(notes),
        sentences=None if selected.calls else assessment.sentences,
        samples=tuple(sample.scored_text for sample in samples) if policy.include_samples else None,
        answer=answer.scored_text if policy.include_samples and is_replaced else None,
        claims=without_text(claims) if claims and not policy.include_samples else claims,
    )
    return Outcome(
        verdict=verdict,
        handler=handler,
        text=text,
        answer=answer,
        selected=selected,
        claims=claims or (),
        samples=samples,
        lost=lost,
        peer_replies=peer_replies,
        lost_peers=lost_peers,
        reroute_reply=peers.reply_of(handler, answer) if action == "reroute" else None,
        sampler=sampler,
        temperature=temperature,
        calibration_mismatches=mismatches,
    )


def _peer_results(
    policy: Policy, replies: Mapping[str, Candidate], assessment: Assessment
) -> tuple[PeerReply, ...]:
    if assessment.score is None:
        return ()
    agreements = assessment.score.peer_agreements
    return tuple(
        PeerReply(name, agreement, reply.scored_text if policy.include_samples else None)
        for (name, reply), agreement in zip(replies.items(), agreements, strict=True)
    )


def _total_usage(
    policy: Policy,
    sampler: Sampler,
    collector: SampleCollector,
    peers: PeerCollector,
    assessment: Assessment,
) -> Usage:
    own = collector.requester.usage
    if not (collector.has_started and (policy.peers or policy.has_chat_judge)):
        return own
    # A peer may have the same name as the user's own model, at another provider.
    names = distinct_names([sampler.model or "samples", *(peer.name for peer in peers.asked)])
    usages = [own, *(peer.usage for peer in peers.asked)]
    return sum(map(Usage.of_model, usages, names), Usage()) + assessment.judge_usage


def _sampling_notes(
    policy: Policy, collector: SampleCollector, lost: Counter[str], samples: Sequence[Candidate]
) -> Iterator[Note]:
    for parameter, (kind, cap) in collector.limitations.items():
        if parameter == "unstreamed":
            yield _STREAM_REQUIRED
            continue
        capped = f"a request asks for {cap} samples at most"
        effect = capped if cap else _EFFECT_OF_OMITTING[parameter]
        yield Note(f"{parameter}_{kind}", f"The server {kind} `{parameter}`, so {effect}.")
    if samples and "temperature" in collector.added and collector.temperature != policy.temperature:
        effect = _EFFECT_OF_OMITTING["temperature"]
        message = f"The client doesn't send the policy's temperature, so {effect}."
        yield Note("temperature_unsent", message)
    if lost:
        causes = ", ".join(f"{cause.replace('_', ' ')} ({count})" for cause, count in lost.items())
        yield Note("samples_lost", f"{lost.total()} of {policy.n} samples were lost: {causes}.")
    if note := unverified(collector, samples):
        yield note
