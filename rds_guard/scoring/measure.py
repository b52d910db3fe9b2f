"""From replies to a `Score`: embed them by the method, weigh them, and take their dispersion."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rds_guard.scoring.dispersion import Array, dispersion, l1, offsets, squared_l2
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.logprobs import weights_from
from rds_guard.scoring.methods import Method, with_answer_likelihood
from rds_guard.scoring.peer_weights import with_peers
from rds_guard.scoring.replies import Replies
from rds_guard.scoring.rulings import AGREES, CONFLICTS, OpenPairs
from rds_guard.scoring.vectors import Dissent

_DIGITS = 9  # Rounding makes ties exact, whatever the order in which floats were summed.


@dataclass(frozen=True)
class Score:
    """How far a set of samples scatter. `score` returns it."""

    uncertainty: float
    """From 0 to 1, and higher is less sure. Thresholds apply to this."""

    rds: float
    """The paper's raw RDS formula, over the method's vectors. It and the next three are the paper's
    own figures only under one of the paper's methods."""

    rds_w: float | None
    """RDS weighted by the samples' likelihood. None without logprobs."""

    rds_l2: float
    """RDS with the L2 norm in place of L1."""

    eigen_embed: float
    """The samples' mean squared distance from their centroid."""

    distances: tuple[float, ...]
    """Each sample's L1 distance from the method's centroid."""

    central: int
    """The index of the sample nearest the centroid."""

    weighted: bool = False
    """Whether the samples' logprobs went into `uncertainty`."""

    declined: int = 0
    """The number of samples that are empty or decline to answer."""

    answer_declined: bool = False
    """Whether the answer is empty or declines to answer."""

    indistinct: bool = False
    """Under the paper's methods, whether the encoder gave different samples the same vector."""

    kind: str | None = None
    """How the answer was read, such as `"prose"`, `"value"` or `"sql"`. None if it wasn't."""

    dissent: Dissent = field(default_factory=Dissent)
    """How the samples disagree with the answer. `conflicting` counts those that contradict it, and
    `silent` those that leave out its main point. `point` is what most conflicts are about, and
    `rivals` lists what the samples say instead."""

    peer_agreements: tuple[float | None, ...] = ()
    """Each peer's agreement with the answer, as in `PeerReply.agreement`."""

    sample_share: float = 1.0
    """The share of the weight that the samples have together. The peers have the rest."""

    judged: int = 0
    """The number of distinct replies that the judge compared with the answer."""


class JudgeRange(NamedTuple):
    """The pairs that the rules leave open, and the uncertainty if all agree or all conflict."""

    pairs: OpenPairs
    lowest: float
    highest: float

    def pairs_to_judge(self, threshold: float) -> OpenPairs | None:
        """The pairs, if settling them could change the decision."""
        return self.pairs if self.lowest <= threshold < self.highest else None


def measure(replies: Replies, method: Method, encoder: Encoder) -> Score:
    return _measure(replies, method, encoder)[0]


def measure_for_judge(
    replies: Replies, method: Method, encoder: Encoder
) -> tuple[Score, JudgeRange | None]:
    """The score by the rules, and how far a judge could move it."""
    encoder = encoder.remembering()
    result, pairs = _measure(replies, method, encoder)
    if pairs is None:
        return result, None
    ends = (dict.fromkeys(pairs.replies, ruling) for ruling in (AGREES, CONFLICTS))
    reach = [measure(replace(replies, rulings=end), method, encoder).uncertainty for end in ends]
    return result, JudgeRange(
        pairs, min(*reach, result.uncertainty), max(*reach, result.uncertainty)
    )


def most_central(replies: Replies, method: Method, encoder: Encoder) -> int:
    """Which of the answer (0) and the samples lies nearest the centroid. A tie goes to the first.

    Peers move the centroid, but are never chosen.
    """
    own = 1 + len(replies.samples)
    vectors, declines, *_ = method.embed(replies, encoder)
    weights = with_peers(np.full(own, 1 / own), vectors[own:], declines[own:])
    distances = squared_l2(offsets(vectors, weights)).round(6)
    return min(range(own), key=lambda at: (declines[at], distances[at]))


def _measure(replies: Replies, method: Method, encoder: Encoder) -> tuple[Score, OpenPairs | None]:
    replies = replies if method.reads_answer else replace(replies, answer=None)
    embedded = method.embed(replies, encoder)
    first, count, means = (
        int(replies.answer is not None),
        len(replies.samples),
        replies.sample_logprobs,
    )
    vectors, declines = embedded.vectors[first:], embedded.declines[first:]
    answer = embedded.vectors[0] if first else None

    def pooled(sample_weights: Array) -> Array:
        return with_peers(sample_weights, vectors[count:], declines[count:])

    sample_weights, weighted = _weights(method, means, count)
    weights = pooled(sample_weights)
    uncertainty = method.uncertainty(vectors, weights, answer)
    if first and replies.answer_logprob is not None:
        uncertainty = with_answer_likelihood(uncertainty, math.exp(replies.answer_logprob))
    raw = dispersion(vectors, None if means is None else pooled(weights_from(means)))
    distances = l1(offsets(vectors, weights))[:count]
    agreements = vectors[count:] @ (sample_weights @ vectors[:count] if answer is None else answer)
    result = Score(
        uncertainty=_as_share(uncertainty),
        rds=raw.rds,
        rds_w=raw.rds_w,
        rds_l2=raw.rds_l2,
        eigen_embed=raw.eigen_embed,
        distances=tuple(distances.tolist()),
        central=int(distances.round(_DIGITS).argmin()),
        weighted=weighted,
        declined=sum(declines[:count]),
        answer_declined=bool(first) and embedded.declines[0],
        indistinct=not method.reads_answer and _indistinct(replies.texts, vectors),
        kind=embedded.kind,
        dissent=embedded.dissent,
        peer_agreements=tuple(
            None if has_declined else _as_share(agreement)
            for agreement, has_declined in zip(agreements.tolist(), declines[count:], strict=True)
        ),
        sample_share=_as_share(float(weights[:count].sum())),
        judged=len(replies.rulings),
    )
    return result, embedded.open_pairs


def _as_share(value: float) -> float:
    return min(max(round(value, _DIGITS), 0.0), 1.0)


def _weights(method: Method, means: Array | None, count: int) -> tuple[Array, bool]:
    if means is not None and method.likelihood_power:
        weights = weights_from(means, method.likelihood_power)
        if weights.max() <= method.max_weight:
            return weights, True
    return np.full(count, 1 / count), False


def _indistinct(texts: Sequence[str], vectors: Array) -> bool:
    """Whether texts that differ in more than case and spacing got the same vector.

    That happens when the encoder doesn't know their script, or truncates them.
    """
    letters = ["".join(text.casefold().split()) for text in texts]
    # Equal texts' vectors can differ in their last digits, so compare with a tolerance. Sorting by
    # any fixed projection puts near-equal vectors next to each other.
    order = np.argsort(vectors @ np.sin(np.arange(1, vectors.shape[1] + 1)))
    return any(
        letters[a] != letters[b] and np.abs(vectors[a] - vectors[b]).max() < 1e-5
        for a, b in pairwise(order)
    )
