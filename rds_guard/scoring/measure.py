"""From replies to a `Score`: by the table of claims, or by one of the paper's methods."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from rds_guard.scoring.agent_steps import with_whole_calls
from rds_guard.scoring.aggregate import Dissent, ScoredRow, dissent_of, score_rows, vectors_of
from rds_guard.scoring.dispersion import Array, dispersion, l1, offsets, squared_l2
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.grounding import with_passages
from rds_guard.scoring.kinds.texts import Texts
from rds_guard.scoring.logprobs import weights_from
from rds_guard.scoring.methods import Method, with_answer_likelihood
from rds_guard.scoring.peer_weights import with_peers
from rds_guard.scoring.replies import Replies
from rds_guard.scoring.rows import Table
from rds_guard.scoring.rulings import (
    AGREES,
    CONFLICTS,
    Judge,
    OpenPairs,
    Rulings,
    open_pairs,
    with_rulings,
)
from rds_guard.scoring.table import fill_table
from rds_guard.scoring.text.blocks import Span
from rds_guard.scoring.text.reply import only_declines
from rds_guard.scoring.thresholds import with_thresholds
from rds_guard.verdict import Claim

_DIGITS = 9  # Rounding makes ties exact, whatever the order in which floats were summed.
_LONGEST_RIVAL = 200  # Characters of a passage.
_MAX_LEADS = 12  # With no answer, this many replies take its place, so the work is linear in N.


@dataclass(frozen=True)
class Score:
    """How far a set of samples scatter. `score` returns it."""

    uncertainty: float
    """From 0 to 1, and higher is less sure. Thresholds apply to this."""

    rds: float | None
    """The paper's raw RDS formula, over the method's vectors. It and the next three are the paper's
    own figures only under one of the paper's methods. With no samples they are None."""

    rds_w: float | None
    """RDS weighted by the samples' likelihood. None without logprobs."""

    rds_l2: float | None
    """RDS with the L2 norm in place of L1."""

    eigen_embed: float | None
    """The samples' mean squared distance from their centroid."""

    distances: tuple[float, ...]
    """Each sample's L1 distance from the method's centroid."""

    central: int | None
    """The index of the sample nearest the centroid. None with no samples."""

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
    """How the samples disagree with the most doubtful claim. `conflicting` counts those that
    contradict it, and `silent` those that leave it out. `point` is what most conflicts are about,
    and `rivals` lists what the samples say instead."""

    peer_agreements: tuple[float | None, ...] = ()
    """Each peer's agreement with the answer, as in `PeerReply.agreement`."""

    sample_share: float = 1.0
    """The share of the weight that the samples have together. The peers have the rest."""

    judged: int = 0
    """The number of distinct replies that the judge compared with the answer. Under `grounded`,
    the number of claims that it compared with the passages."""

    claims: tuple[Claim, ...] | None = None
    """Every claim of the answer, in order. `uncertainty` is the highest of theirs. Empty with no
    answer, and None under the paper's methods."""

    unread: int = 0
    """The number of claims that a reader failed on. Only identical text agrees with those."""

    thresholds: tuple[float | None, ...] = ()
    """Under `Policy.thresholds`, each claim's own threshold, or None where it has the policy's."""


def against_thresholds(score: Score, default: float) -> list[tuple[float, float]]:
    """Each uncertainty that could decide the reply, with its threshold."""
    pairs = zip(score.claims or (), score.thresholds, strict=False)
    found = [(claim.uncertainty, default if own is None else own) for claim, own in pairs]
    return found or [(score.uncertainty, default)]


def calibrated_part(score: Score) -> float:
    """What the policy's one threshold decides on. Infinite if a claim is above its own."""
    pairs = against_thresholds(score, math.nan)
    if any(uncertainty > own for uncertainty, own in pairs):
        return math.inf
    return max((uncertainty for uncertainty, own in pairs if math.isnan(own)), default=0.0)


@dataclass(frozen=True)
class Measured:
    """A score, with the table that a judge can still change."""

    score: Score
    replies: Replies
    method: Method
    threshold: float
    table: Table | None = None

    @property
    def direct(self) -> Span | None:
        """Where the answer gives its direct answer, if it has one."""
        return next((r.span for r in self.table.rows if r.is_direct), None) if self.table else None

    def pairs_to_judge(self, threshold: float) -> OpenPairs | None:
        """The pairs that the rules left open, if settling them could change the decision."""
        if not (self.table and (pairs := open_pairs(self.table, self.replies))):
            return None
        ends = (self.ruled(dict.fromkeys(pairs.replies, end)) for end in (AGREES, CONFLICTS))
        scores = [each.score for each in (self, *ends)]
        reaches = [[score.uncertainty for score in scores]]
        if pairs.evidence:  # Each claim's own side counts, as it may be cut or quoted.
            by_claim = zip(*(score.claims or () for score in scores), strict=True)
            reaches += [[claim.uncertainty for claim in each] for each in by_claim]
        return pairs if any(min(each) <= threshold < max(each) for each in reaches) else None

    def ruled(self, rulings: Rulings) -> "Measured":
        assert self.table is not None
        table = with_rulings(self.table, rulings, self.replies)
        result = _score_table(table, self.replies, self.method, self.threshold)
        return replace(self, table=table, score=replace(result, judged=len(rulings)))

    def judged(self, judge: Judge | None, threshold: float) -> "Measured":
        pairs = self.pairs_to_judge(threshold) if judge else None
        return self.ruled(judge(pairs)) if judge and pairs else self


def measure(
    replies: Replies, method: Method, encoder: Encoder, threshold: float | None = None
) -> Measured:
    """`threshold` only decides which claims get a reason. By default it is the method's."""
    threshold = method.threshold if threshold is None else threshold
    if not method.reads_answer:
        return Measured(_by_paper(replies, method, encoder), replies, method, threshold)
    is_alone = not (replies.samples or replies.peers)
    # The encoder only tells which of the other replies' differences matter.
    texts = Texts(replies.texts, replies.conversation, None if is_alone else encoder)
    if replies.answer is None:
        return Measured(
            _without_answer(replies, method, encoder, texts), replies, method, threshold
        )
    table = fill_table(replies.answer, replies.samples, replies.peers, texts, encoder)
    if replies.grounded:
        table = with_passages(table, replies.answer, texts, is_alone=is_alone)
    table = with_whole_calls(with_thresholds(table, replies.thresholds))
    return Measured(
        _score_table(table, replies, method, threshold), replies, method, threshold, table
    )


def most_central(replies: Replies, method: Method, encoder: Encoder) -> int:
    """Which of the answer (0) and the samples lies nearest the centroid. A tie goes to the first.

    Peers move the centroid, but are never chosen.
    """
    if not (own := replies.texts[: 1 + len(replies.samples)])[1:]:
        return 0
    pooled = replace(replies, answer=None, samples=own, sample_logprobs=None)
    if method.reads_answer:
        texts = Texts(pooled.texts, pooled.conversation, encoder)
        return _without_answer(pooled, method, encoder, texts).central or 0
    vectors, declines = encoder(pooled.texts), _declines(pooled)
    weights = with_peers(np.full(len(own), 1 / len(own)), vectors[len(own) :], declines[len(own) :])
    distances = squared_l2(offsets(vectors, weights)).round(6)
    return min(range(len(own)), key=lambda at: (declines[at], distances[at]))


def _excess(scored: ScoredRow, default: float) -> float:
    own = scored.row.threshold
    return _as_share(scored.uncertainty) - (default if own is None else own)


def _score_table(table: Table, replies: Replies, method: Method, threshold: float) -> Score:
    sample_weights, weighted = _weights(method, replies)
    rows = score_rows(table, replies, sample_weights)
    if replies.answer_logprob is not None and not replies.grounded:
        likelihood = math.exp(replies.answer_logprob)
        rows = [
            row._replace(uncertainty=with_answer_likelihood(row.uncertainty, likelihood))
            for row in rows
        ]
    worst = max(rows, key=lambda each: (_excess(each, threshold), each.row.is_direct))
    own = tuple(row.threshold for row in table.rows if row.is_claim)
    others = [*replies.samples, *replies.peers]
    declines = [reply in table.declining for reply in others]
    answer_declined = replies.answer in table.declining
    agreements = [cell.agreement for cell in worst.cells[len(replies.samples) :]]
    return replace(
        _score(
            worst.uncertainty,
            replies,
            vectors_of(worst.cells),
            sample_weights,
            declines,
            agreements,
        ),
        weighted=weighted,
        answer_declined=answer_declined,
        kind=table.kind,
        dissent=Dissent() if answer_declined else dissent_of(worst.cells, replies.samples, table),
        claims=tuple(_claim(row, replies, table, threshold) for row in rows if row.row.is_claim),
        unread=sum(row.is_unread for row in table.rows),
        thresholds=own if {*own} - {None} else (),
    )


def _claim(scored: ScoredRow, replies: Replies, table: Table, threshold: float) -> Claim:
    row, uncertainty = scored.row, _as_share(scored.uncertainty)
    dissent = dissent_of(scored.cells, [*replies.samples, *replies.peers], table)
    start, end = row.span or (None, None)
    against = sum(
        weight * (1 - cell.agreement)
        for weight, cell in zip(scored.weights, scored.cells, strict=True)
        if cell.point
    )
    rivals = dissent.rivals
    if (cell := row.passages) and cell.point:
        against += 1 - cell.agreement
        rivals = tuple(dict.fromkeys(filter(None, [cell.rival[:_LONGEST_RIVAL], *rivals])))
    if row.misfit:
        against, rivals = 1.0, (row.misfit, *rivals)
    return Claim(
        uncertainty=uncertainty,
        start=start,
        end=end,
        path=row.path,
        tool=row.tool,
        reason=None
        if _excess(scored, threshold) <= 0
        else "conflict"
        if 3 * against >= uncertainty
        else "unsupported",
        text=str(replies.answer)[start:end] if row.span else row.text,
        rivals=rivals,
    )


def _without_answer(replies: Replies, method: Method, encoder: Encoder, texts: Texts) -> Score:
    """Take each sample for the answer in turn. Total disagreement gives 1."""
    weights, _ = _weights(method, replies)
    counts, encoder = Counter(replies.samples), encoder.remembering()
    scores: dict[str, Score] = {}
    shares: dict[str, float] = {}
    for lead, _ in counts.most_common(_MAX_LEADS):
        led = replace(replies, answer=lead, answer_logprob=None)
        table = fill_table(lead, replies.samples, replies.peers, texts, encoder)
        scores[lead] = _score_table(table, led, method, method.threshold)
        shares[lead] = float(weights @ [sample == lead for sample in replies.samples])
    best = min(
        scores,
        key=lambda r: (
            scores[r].answer_declined,
            round(scores[r].uncertainty, 6),
            replies.samples.index(r),
        ),
    )
    mean = sum(shares[lead] * scores[lead].uncertainty for lead in scores) / sum(shares.values())
    # Each sample agrees with itself, which says nothing.
    most = 1 - float(weights @ weights) * scores[best].sample_share
    return replace(
        scores[best],
        uncertainty=_as_share(mean / most),
        central=replies.samples.index(best),
        answer_declined=False,
        dissent=Dissent(),
        claims=(),
    )


def _by_paper(replies: Replies, method: Method, encoder: Encoder) -> Score:
    assert method.uncertainty is not None
    replies, count = replace(replies, answer=None), len(replies.samples)
    vectors, declines = encoder(replies.texts), _declines(replies)
    sample_weights, weighted = _weights(method, replies)
    uncertainty = method.uncertainty(
        vectors, with_peers(sample_weights, vectors[count:], declines[count:])
    )
    agreements = (vectors[count:] @ (sample_weights @ vectors[:count])).tolist()
    result = _score(uncertainty, replies, vectors, sample_weights, declines, agreements)
    return replace(result, weighted=weighted, indistinct=_indistinct(replies.texts, vectors))


def _declines(replies: Replies) -> list[bool]:
    """Only an empty sample declines, as in the paper. A peer may also do so in words."""
    return [not text.strip() for text in replies.samples] + [
        not text.strip() or _only_declines(text, replies) for text in replies.peers
    ]


def _only_declines(text: str, replies: Replies) -> bool:
    texts = Texts([text], replies.conversation)
    return only_declines(texts.sentences.get(text, []), texts.question)


def _score(
    uncertainty: float,
    replies: Replies,
    vectors: Array,
    sample_weights: Array,
    declines: Sequence[bool],
    peer_agreements: Sequence[float],
) -> Score:
    """The figures that come from the vectors of the samples and the peers."""
    count, means = len(replies.samples), replies.sample_logprobs

    def pooled(weights: Array) -> Array:
        return with_peers(weights, vectors[count:], declines[count:])

    agreements = tuple(
        None if has_declined else _as_share(agreement)
        for agreement, has_declined in zip(peer_agreements, declines[count:], strict=True)
    )
    if not count:
        nothing = Score(_as_share(uncertainty), None, None, None, None, (), None)
        return replace(nothing, peer_agreements=agreements, sample_share=0.0)
    weights = pooled(sample_weights)
    raw = dispersion(vectors, None if means is None else pooled(weights_from(means)))
    distances = l1(offsets(vectors, weights))[:count]
    return Score(
        uncertainty=_as_share(uncertainty),
        rds=raw.rds,
        rds_w=raw.rds_w,
        rds_l2=raw.rds_l2,
        eigen_embed=raw.eigen_embed,
        distances=tuple(distances.tolist()),
        central=int(distances.round(_DIGITS).argmin()),
        declined=sum(declines[:count]),
        peer_agreements=agreements,
        sample_share=_as_share(float(weights[:count].sum())),
    )


def _as_share(value: float) -> float:
    return min(max(round(value, _DIGITS), 0.0), 1.0)


def _weights(method: Method, replies: Replies) -> tuple[Array, bool]:
    if replies.samples and replies.sample_logprobs is not None and method.likelihood_power:
        weights = weights_from(replies.sample_logprobs, method.likelihood_power)
        if weights.max() <= method.max_weight:
            return weights, True
    return np.full(len(replies.samples), 1 / max(len(replies.samples), 1)), False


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
