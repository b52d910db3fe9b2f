"""Turn what was drawn and scored into a verdict."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rds_guard.engine.assess import Assessment
from rds_guard.engine.pool import Pool
from rds_guard.engine.sampler import Candidate, Sampler
from rds_guard.policy import Handler, Policy, action_of
from rds_guard.verdict import Note, SentenceScore, Status, Verdict

_WITHOUT = {
    "n": "each sample is a request of its own",
    "logprobs": "the samples are weighed equally",
    "store": "it may keep the samples",
    "temperature": "the samples are drawn at the model's own temperature",
}


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict  # Its action is what the policy calls for, and is not yet carried out.
    handler: Handler
    answer: Candidate
    reply: Candidate  # What the verdict describes: the answer, or the central sample.
    samples: Sequence[Candidate]
    sampler: Sampler
    temperature: float | None
    mismatches: Sequence[str]  # How this call differs from the calibration's.


def conclude(
    policy: Policy,
    sampler: Sampler,
    pool: Pool,
    answer: Candidate,
    assessment: Assessment,
    sentences: tuple[SentenceScore, ...] | None,
) -> Outcome:
    samples, result = usable(pool.samples, answer), assessment.score
    status = assessment.status(policy.cutoff)
    handlers: dict[Status, Handler] = dict(
        zip(("confident", "uncertain", "unscored"), ("annotate", *policy.handlers), strict=True)
    )
    if assessment.all_decline and policy.on_uncertain == "abstain" and not sampler.wants_structure:
        handlers["uncertain"] = "annotate"  # The model has abstained already, in its own words.
    lost = pool.lost + Counter(str(s.flaw) for s in pool.samples if not _is_usable(s, answer))
    notes = [*assessment.notes, *_sampling_notes(policy, pool, lost, samples)]
    p_correct, mismatches = None, []
    if (calibration := policy.calibration) and result:
        mismatches = calibration.mismatches(
            sampler.model, pool.temperature, result.rds_w is not None
        )
        if reasons := [*policy.departures(), *mismatches, *["samples were lost"] * bool(lost)]:
            message = f"The calibration doesn't apply: {'; '.join(reasons)}."
            notes.append(Note("uncalibrated", message))
        else:
            p_correct = calibration.p_correct(result.uncertainty)
    action = action_of(handlers[status])
    replaced = action != "pass" or assessment.chosen > 0
    verdict = Verdict(
        status=status,
        action=action,
        uncertainty=result.uncertainty if result else None,
        rds=result.rds if result else None,
        rds_w=result.rds_w if result else None,
        p_correct=p_correct,
        threshold=policy.cutoff,
        method=policy.method,
        kind=result.kind if result else None,
        weighted=bool(result and result.weighted),
        n=len(samples) if result else 0,
        usage=pool.usage,
        notes=tuple(notes),
        sentences=sentences,
        samples=tuple(sample.text for sample in samples) if policy.include_samples else None,
        answer=answer.text if policy.include_samples and replaced else None,
    )
    reply = [answer, *samples][assessment.chosen]
    return Outcome(
        verdict, handlers[status], answer, reply, samples, sampler, pool.temperature, mismatches
    )


def skipped(policy: Policy, sampler: Sampler, answer: Candidate, note: Note) -> Outcome:
    verdict = Verdict(
        status="unscored",
        action="pass",
        threshold=policy.cutoff,
        method=policy.method,
        notes=(note,),
        samples=() if policy.include_samples else None,
    )
    return Outcome(verdict, "annotate", answer, answer, (), sampler, None, ())


def usable(samples: Sequence[Candidate], answer: Candidate) -> list[Candidate]:
    return [sample for sample in samples if _is_usable(sample, answer)]


def _is_usable(sample: Candidate, answer: Candidate) -> bool:
    """Replies that were cut off would agree on their opening words, so they don't count.

    The exception is a one-word label, which `max_tokens=1` cuts off by design.
    """
    is_label = answer.flaw == "cut_off" and len(answer.text.split()) == 1 and len(answer.text) < 20
    return sample.flaw is None or (is_label and sample.flaw == "cut_off")


def _sampling_notes(
    policy: Policy, pool: Pool, lost: Counter[str], samples: Sequence[Candidate]
) -> Iterator[Note]:
    for parameter, reaction in pool.dropped.items():
        message = f"The server {reaction} `{parameter}`, so {_WITHOUT[parameter]}."
        yield Note(f"{parameter}_{reaction}", message)
    if lost:
        causes = ", ".join(f"{cause.replace('_', ' ')} ({count})" for cause, count in lost.items())
        yield Note("samples_lost", f"{lost.total()} of {policy.n} samples were lost: {causes}.")
    if pool.looks_cached and len({sample.text for sample in samples}) == 1:
        yield Note(
            "cache_suspected",
            "The samples are identical and used no tokens, so a gateway may be caching. "
            "rds_guard.probe() can tell.",
        )
