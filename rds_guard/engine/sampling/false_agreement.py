"""Tell samples that agree because the model is sure from those that only repeat one reply."""

import math
from collections.abc import Sequence

from rds_guard.engine.candidate import Candidate
from rds_guard.engine.sampling.samples import SampleCollector
from rds_guard.verdict import Note

_IMPOSSIBLE = math.log(1e-3)  # The chance below which a repeat isn't put down to luck.
_PROBE = "Run rds_guard.probe() to find out."


def false_agreement(collector: SampleCollector, samples: Sequence[Candidate]) -> Note | None:
    """The reason why these samples show nothing, if there is one."""
    shown = collector.capabilities.shown
    if not (is_alike := _are_alike(samples)):
        shown.add("variety")
    may_count = "usage" in shown or "variety" not in shown  # Some servers never count tokens.
    may_repeat = is_alike or collector.requests > 1
    if may_count and may_repeat and any(sample.looks_cached for sample in samples):
        message = f"Samples used no tokens, so a gateway may be caching them. {_PROBE}"
        return Note("cache_suspected", message)
    if log_chance_of_repeat(collector, samples) < _IMPOSSIBLE:
        message = (
            "All samples repeat a token that their own logprobs call unlikely, so the server isn't "
            "sampling. Check its default top_k, top_p and seed."
        )
        return Note("greedy", message)
    return None


def log_chance_of_repeat(collector: SampleCollector, samples: Sequence[Candidate]) -> float:
    """Of all the samples' having the same unlikely token. It is 0 if they have none."""
    tokens = [sample.unlikely for sample in samples if sample.unlikely]
    # Logprobs may cover reasoning, in which samples with the same text still differ.
    places = {(each.tokens, each.unlikely and each.unlikely.at) for each in samples}
    if not (tokens and len(places) == 1 and _are_alike(samples)):
        return 0.0
    # The logprobs may be those before the temperature, and a low one makes a repeat likelier.
    power = min(collector.temperature or 1, 1)
    return power * (len(samples) - 1) * max(token.logprob for token in tokens)


def unverified(collector: SampleCollector, samples: Sequence[Candidate]) -> Note | None:
    has_varied = "variety" in collector.capabilities.shown
    if _are_alike(samples) and collector.payload is None and not has_varied:
        message = (
            "The samples are identical, and the guard can't see whether its temperature reached "
            f"this model. {_PROBE}"
        )
        return Note("temperature_unverified", message)
    return None


def _are_alike(samples: Sequence[Candidate]) -> bool:
    return len({sample.scored_text for sample in samples}) == 1
