"""What each number of samples, and early stopping, would catch and cost on a set of records."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import NamedTuple

from rds_guard.engine.assessment.score_answer import Assessment
from rds_guard.engine.candidate import Candidate
from rds_guard.engine.requests.prompt_size import prompt_size
from rds_guard.engine.sampling.prompt_cache import SHORTEST_CACHED
from rds_guard.evaluation.io.records import Record
from rds_guard.evaluation.replay import batches, peers_in
from rds_guard.policy import Policy
from rds_guard.verdict import Usage

SAMPLE_COUNTS = (2, 3, 5, 10, 20, 40)
# Typical prices, as multiples of that of an input token.
_READ, _WRITE, _OUTPUT = 0.1, 1.25, 5
# A setting does about as well as all the samples within these shares of the answers.
_FEWER_CAUGHT, _MORE_STOPPED, _OTHER_DECISIONS = 0.03, 0.03, 0.05


@dataclass(frozen=True)
class Setting:
    n: int
    early_stop: bool
    samples: float  # The mean for a call.
    cost: float  # As a multiple of the bare call's.
    stopped: float
    same_decision: float  # As with all the samples.
    wrong_stopped: float | None
    right_stopped: float | None


def price_of(usage: Usage) -> float:
    """In input tokens."""
    cached = (_READ - 1) * usage.cache_read_tokens + (_WRITE - 1) * usage.cache_write_tokens
    return usage.input_tokens + cached + _OUTPUT * usage.output_tokens


def estimated_usage(record: Record, reply: Candidate) -> Usage:
    conversation = record.conversation
    prompt = [conversation.to_messages(), conversation.schemas.tools_json]
    read, written = (max(prompt_size({}, each).tokens, 1) for each in (prompt, reply.text))
    return Usage(1, read, written)


class _Call(NamedTuple):
    samples: int
    is_stopped: bool


class _Prices(NamedTuple):
    """Of one request for a record, if it writes the prompt cache and if it reads it."""

    writing: float
    reading: float
    peers: float  # Of all its peers' requests, as if those models cost the same.

    def with_samples(self, count: int) -> float:
        """The answer writes the cache, and so does the sample that leads the others."""
        return self.writing + self.peers + (count and self.writing + (count - 1) * self.reading)


class CostAblation:
    """Costs are for an unstreamed call, to a server that refuses `n` and caches long prompts."""

    def __init__(self, policy: Policy) -> None:
        self._policy = replace(policy, calibration=None)
        self._calls: dict[tuple[int, bool], list[_Call]] = defaultdict(list)
        self._prices: list[_Prices] = []
        self._most = 0
        self._has_stopped_early = False

    def add(self, record: Record, assessed: Callable[[int], Assessment]) -> None:
        """`assessed` gives the assessment on the record's first so many samples."""
        policy = self._policy
        self._has_stopped_early |= record.stopped_early
        self._most = max(self._most, most := min(len(record.samples), policy.n))
        usage = estimated_usage(record, record.answer)
        cached = usage.input_tokens * (usage.input_tokens >= SHORTEST_CACHED)
        writing = price_of(replace(usage, cache_write_tokens=cached))
        reading = price_of(replace(usage, cache_read_tokens=cached))
        replies = peers_in(record, policy).values()
        peers = sum(price_of(estimated_usage(record, reply)) for reply in replies)
        self._prices.append(_Prices(writing, reading, peers))
        early = replace(policy, n=most, early_stop=True) if most > 2 else None
        drawn = {(n, False): min(n, most) for n in (*SAMPLE_COUNTS, policy.n) if n <= policy.n}
        drawn |= {(0, False): 0} if policy.grounded else {}
        drawn[policy.n, True] = batches(early, policy.cutoff, assessed)[-1] if early else most
        for setting, count in drawn.items():
            is_stopped = assessed(count).status(policy.cutoff) != "confident"
            self._calls[setting].append(_Call(count, is_stopped))

    def settings(self, labels: Sequence[bool | None]) -> list[Setting]:
        """Cheapest first. There are none if the records have too few samples to compare."""
        if self._has_stopped_early or not self._most:
            return []
        full = self._calls[self._policy.n, False]

        def share(calls: Sequence[_Call], label: bool) -> float | None:
            own = [c.is_stopped for c, its in zip(calls, labels, strict=True) if its is label]
            return fmean(own) if own else None

        def setting(n: int, early_stop: bool, calls: Sequence[_Call]) -> Setting:
            # A live call draws all `n`, also where its record has fewer.
            counts = [call.samples if early_stop else n for call in calls]
            price = sum(map(_Prices.with_samples, self._prices, counts))
            return Setting(
                n=n,
                early_stop=early_stop,
                samples=fmean(counts),
                cost=price / sum(each.writing for each in self._prices),
                stopped=fmean(call.is_stopped for call in calls),
                same_decision=fmean(
                    a.is_stopped == b.is_stopped for a, b in zip(calls, full, strict=True)
                ),
                wrong_stopped=share(calls, False),
                right_stopped=share(calls, True),
            )

        found = {
            setting(min(n, self._most), early_stop, calls)
            for (n, early_stop), calls in self._calls.items()
            if self._most > 2 or not early_stop
        }
        return (
            sorted(found, key=lambda each: (each.cost, each.early_stop)) if len(found) > 1 else []
        )


def cheapest_as_good(settings: Sequence[Setting]) -> Setting | None:
    """The first that does about as well as all the samples. Without labels, that decides alike."""
    full = max(settings, key=lambda each: (each.n, not each.early_stop), default=None)

    def is_as_good(setting: Setting) -> bool:
        assert full is not None
        if full.wrong_stopped is None or full.right_stopped is None:
            return setting.same_decision >= 1 - _OTHER_DECISIONS
        catches = (setting.wrong_stopped or 0) >= full.wrong_stopped - _FEWER_CAUGHT
        return catches and (setting.right_stopped or 0) <= full.right_stopped + _MORE_STOPPED

    return next(filter(is_as_good, settings), None)
