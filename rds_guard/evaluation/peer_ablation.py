"""What each peer adds to a score's AUROC, and what its replies cost."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from rds_guard.engine.candidate import NO_USAGE, Candidate
from rds_guard.evaluation.costs import estimated_usage
from rds_guard.evaluation.io.records import Record
from rds_guard.evaluation.metrics import auroc


@dataclass(frozen=True, kw_only=True)
class PeerResult:
    replies: int  # The number of records that have its reply.
    auroc: float  # With the samples and this peer alone.
    gain: float  # Over the samples alone.
    gain_as_last: float  # Over the samples and all the other peers.
    input_tokens: float  # These two are means over its replies.
    output_tokens: float
    tokens_estimated: bool  # Some records don't have its usage, so that is from the texts' length.


@dataclass(frozen=True)
class _Scores:
    """One record's uncertainty with each choice of peers."""

    with_none: float
    with_all: float
    with_only: Mapping[str, float]
    with_all_but: Mapping[str, float]


class PeerAblation:
    def __init__(self) -> None:
        self._scores: list[_Scores] = []
        self._tokens: dict[str, list[tuple[float, float, bool]]] = defaultdict(list)

    @property
    def names(self) -> list[str]:
        return [*self._tokens]

    def add(
        self,
        record: Record,
        peers: Mapping[str, Candidate],
        with_all: float,
        uncertainty: Callable[[Sequence[Candidate]], float],
    ) -> None:
        """`uncertainty` scores the record with the given peers, and `with_all` is that for all."""
        self._scores.append(
            _Scores(
                uncertainty([]) if peers else with_all,
                with_all,
                {name: uncertainty([peer]) for name, peer in peers.items()},
                {name: uncertainty([peers[n] for n in peers if n != name]) for name in peers},
            )
        )
        for name, peer in peers.items():
            usage = peer.usage if peer.usage != NO_USAGE else estimated_usage(record, peer)
            self._tokens[name].append(
                (usage.input_tokens, usage.output_tokens, usage != peer.usage)
            )

    def without_peers(self, correct: Sequence[bool]) -> float:
        return auroc([each.with_none for each in self._scores], correct)

    def results(self, correct: Sequence[bool]) -> dict[str, PeerResult]:
        scores, with_none = self._scores, self.without_peers(correct)
        with_all = auroc([each.with_all for each in scores], correct)
        results = {}
        for name, tokens in self._tokens.items():
            alone = auroc([each.with_only.get(name, each.with_none) for each in scores], correct)
            others = auroc([each.with_all_but.get(name, each.with_all) for each in scores], correct)
            read, written, is_estimate = zip(*tokens, strict=True)
            results[name] = PeerResult(
                replies=len(tokens),
                auroc=alone,
                gain=alone - with_none,
                gain_as_last=with_all - others,
                input_tokens=fmean(read),
                output_tokens=fmean(written),
                tokens_estimated=any(is_estimate),
            )
        return results
