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
    notes = [*assessment.notes]
    if not sampler.obstacle:
        notes += [*_sampling_notes(policy, pool, lost, samples), *_sameness_notes(pool, samples)]
    if result and answer.flaw == "cut_off" and not assessment.chosen and not _is_label(answer):
        notes.append(Note("answer_cut_off", "The answer was cut off. The score is for its start."))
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
    return sample.flaw is None or (_is_label(answer) and sample.flaw == "cut_off")


def _is_label(answer: Candidate) -> bool:
    return answer.flaw == "cut_off" and len(answer.text.split()) == 1 and len(answer.text) < 20


def is_broken_off(answer: Candidate, pool: Pool) -> bool:
    """Whether the answer's stream stopped short, as when a one-slot server takes a sample.

    Some models never give a finish reason, and one of unknown make may give none in a stream.
    """
    if answer.states_ending or not any(sample.states_ending for sample in pool.samples):
        return False
    return pool.wire is not None or all(sample.text != answer.text for sample in pool.samples)


def _sampling_notes(
    policy: Policy, pool: Pool, lost: Counter[str], samples: Sequence[Candidate]
) -> Iterator[Note]:
    for parameter, (reaction, cap) in pool.found.items():
        so = f"a request asks for {cap} samples at most" if cap else _WITHOUT[parameter]
        yield Note(f"{parameter}_{reaction}", f"The server {reaction} `{parameter}`, so {so}.")
    if samples and "temperature" in pool.added and pool.temperature != policy.temperature:
        message = f"The client doesn't send this temperature, so {_WITHOUT['temperature']}."
        yield Note("temperature_unsent", message)
    if lost:
        causes = ", ".join(f"{cause.replace('_', ' ')} ({count})" for cause, count in lost.items())
        yield Note("samples_lost", f"{lost.total()} of {policy.n} samples were lost: {causes}.")


def _sameness_notes(pool: Pool, samples: Sequence[Candidate]) -> Iterator[Note]:
    """Identical samples are what confidence looks like, and also what a broken set-up does."""
    distinct = len({sample.text for sample in samples})
    pool.lessons.has_varied |= distinct > 1
    if distinct == 1 and pool.looks_cached:
        yield Note(
            "cache_suspected",
            "The samples are identical and used no tokens, so a gateway may be caching. "
            "rds_guard.probe() can tell.",
        )
    if distinct == 1 and pool.wire is None and not pool.lessons.has_varied:
        yield Note(
            "temperature_unverified",
            "The samples are identical, and the guard can't see whether its temperature reached "
            "this model. rds_guard.probe() can tell.",
        )
