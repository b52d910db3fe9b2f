"""The paper's protocol on a set of records: every score against the labels, and the ablations."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache, partial
from operator import attrgetter

from rds_guard.engine.assessment.score_answer import Assessment, as_replies, assess, extracted
from rds_guard.engine.candidate import Candidate
from rds_guard.errors import FileError
from rds_guard.evaluation.baselines import BASELINES, Evidence, NotAvailableError
from rds_guard.evaluation.claim_summary import ClaimSummary
from rds_guard.evaluation.costs import SAMPLE_COUNTS, CostAblation, cheapest_as_good
from rds_guard.evaluation.grading import Grade, Grader, majority
from rds_guard.evaluation.io.records import Record, Source
from rds_guard.evaluation.labels.apply import LabelledRecords, Labels
from rds_guard.evaluation.live import LiveCalls
from rds_guard.evaluation.metrics import at_threshold, auroc, auroc_interval, percentiles
from rds_guard.evaluation.peer_ablation import PeerAblation
from rds_guard.evaluation.replay import checked_against, is_skipped, nothing_to_score, peers_in
from rds_guard.evaluation.results import Evaluation, Mistake, Result
from rds_guard.highlights import doubtful
from rds_guard.policy import MAX_SAMPLES, Policy
from rds_guard.scoring.encoders import Encoder, EncoderLike, encoder_name, load_encoder
from rds_guard.scoring.judges import load_judge
from rds_guard.scoring.measure import Score, calibrated_part, measure, most_central
from rds_guard.scoring.methods import METHODS
from rds_guard.scoring.nli import Nli
from rds_guard.scoring.replies import Replies

_MAX_MISTAKES = 20
_THRESHOLDS = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)


def evaluate(
    records: Source,
    *,
    policy: Policy | None = None,
    grade: Grade = "auto",
    nli: str | None = None,
    encoders: Iterable[EncoderLike] = (),
    on_record: Callable[[], object] | None = None,
    use_peers: bool = True,
    labels: Labels | None = None,
) -> Evaluation:
    """Show what each threshold would stop and, given labels, how well each score spots errors.

    Args:
        records: A records file, or dicts in that format. Any number may lack labels.
        policy: The settings. The first `policy.n` samples are used, or all of them with no policy.
            Its `peers` pick from the records' by name. If it has none and isn't calibrated, all the
            records' peers are used.
        grade: How to grade an answer by its references: `"auto"`, `"exact"`, `"contains"`,
            `"rouge"`, a function `(answer, references)`, or a model as `"model:NAME"`, a `Peer` or
            a LangChain model.
        nli: The name of an NLI model, for the baselines that need one.
        encoders: Further encoders to compare with the policy's.
        on_record: A function that is called after each record, to show progress.
        use_peers: False leaves out the peers' replies that the records have.
        labels: A sheet from `rds-guard label`, or a dict from a record's id to whether it is right.
            It takes the place of the records' own labels.

    Raises:
        FileError: The records or labels can't be read, or every answer is right or every one wrong.
        JudgeError: The policy's judge fails.

    Example:
        ```python
        from rds_guard import evaluate

        result = evaluate("records.jsonl")
        print(result.methods["focused"].auroc, result.answered, result.error)
        ```
    """
    policy = policy or Policy(n=MAX_SAMPLES)
    if policy.peers and not use_peers:
        policy = replace(policy, peers=(), calibration=None)
    accumulator = _Accumulator(policy, Grader(grade), nli, encoders)
    for record in checked_against(policy, given := LabelledRecords(records, labels)):
        accumulator.add(record if use_peers else replace(record, peers={}))
        if on_record:
            on_record()
    given.warn_of_gaps()
    return accumulator.evaluation()


class _Accumulator:
    def __init__(
        self, policy: Policy, grader: Grader, nli: str | None, others: Iterable[EncoderLike]
    ) -> None:
        self._policy, self._grader = policy, grader
        self._of_answer = policy  # The labels are the answer's, whatever the policy would select.
        if policy.select != "answer":
            self._of_answer = replace(policy, select="answer", calibration=None)
        self._encoders = {encoder_name(e): load_encoder(e) for e in (policy.encoder, *others)}
        self._nli = Nli(nli) if nli else None
        self._judge = None if policy.judge is None else load_judge(policy.judge)
        self._n = self._skipped = self._unscored = self._judged = 0
        self._peers, self._claims, self._live = PeerAblation(), ClaimSummary(), LiveCalls()
        self._costs = CostAblation(self._of_answer)
        self._recorded_peers: set[str] = set()
        self._used_peers: set[str] = set()
        # These two are for every record, and the rest for those with labels.
        self._uncertainties: list[float] = []
        self._labels: list[bool | None] = []
        self._correct: list[bool] = []
        self._scores: dict[str, list[float]] = defaultdict(list)
        self._reasons: dict[str, str] = {}
        self._by_n: dict[int, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        self._by_encoder: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        self._selections: dict[str, list[bool | None]] = defaultdict(list)
        self._mistakes: list[Mistake] = []
        self._false_alarms: list[Mistake] = []
        self._doubts: list[Mistake] = []

    def add(self, record: Record) -> None:
        policy = self._policy
        self._live.add(record)
        own, *others = (encoder.remembering() for encoder in self._encoders.values())
        if not record.is_unscored and is_skipped(record, policy, load_encoder(policy.encoder)):
            self._skipped += 1
            return
        samples = record.samples[: policy.n]
        assessed = cache(partial(self._assessed, record, own))
        if record.is_unscored or not (
            result := self._by_policy(record, assessed(len(samples)), own)
        ):
            self._unscored += 1
            return
        self._costs.add(record, assessed)
        self._n = max(self._n, len(samples))
        self._recorded_peers |= record.peers.keys()
        self._used_peers |= peers_in(record, policy).keys()
        self._uncertainties.append(min(calibrated_part(result), 1.0))
        self._claims.add(record, result.claims or ())
        self._labels.append(label := self._grader.answer(record) if record.has_label else None)
        if label is not None:
            self._correct.append(label)
            self._add_labelled(record, samples, own, others)
        self._add_example(record, samples, result, label)

    def _add_example(
        self, record: Record, samples: Sequence[Candidate], result: Score, label: bool | None
    ) -> None:
        claims = doubtful(result.claims)
        if self._policy.extract:  # The offsets are in the extract.
            claims = [replace(claim, start=None, end=None) for claim in claims]
        texts = [sample.text for sample in samples]
        about = (record.id, record.question, record.answer.text, list(record.references), texts)
        example, key = Mistake(*about, result.uncertainty, claims), attrgetter("uncertainty")
        if label is False:
            self._mistakes = heapq.nsmallest(_MAX_MISTAKES, [*self._mistakes, example], key=key)
        if label and self._uncertainties[-1] > self._policy.cutoff:
            self._false_alarms = heapq.nlargest(
                _MAX_MISTAKES, [*self._false_alarms, example], key=key
            )
        elif claims:
            self._doubts = heapq.nlargest(_MAX_MISTAKES, [*self._doubts, example], key=key)

    def _add_labelled(
        self, record: Record, samples: Sequence[Candidate], own: Encoder, others: Sequence[Encoder]
    ) -> None:
        scores = self._methods(record, samples, own)
        for name, encoder in zip(self._encoders, (own, *others), strict=True):
            found = scores if encoder is own else self._methods(record, samples, encoder)
            _append(self._by_encoder[name], found)
        for count in (count for count in SAMPLE_COUNTS if count <= self._policy.n):
            found = scores if count >= len(samples) else self._methods(record, samples[:count], own)
            _append(self._by_n[count], found)
        self._add_peers(record, samples, own, scores[self._policy.method])
        scores = scores | {self._policy.method: self._uncertainties[-1]}
        _append(self._scores, scores)
        if samples:
            self._add_baselines(record, samples)
            self._add_selections(record, samples, own)
        else:
            self._reasons |= dict.fromkeys(BASELINES, "needs samples")
            self._selections["central"].append(None)

    def evaluation(self) -> Evaluation:
        self._check_usable()
        correct, policy, scores = self._correct, self._policy, self._uncertainties
        has_both = len(set(correct)) == 2  # An AUROC needs right answers and wrong ones.
        is_graded = correct and all(None not in picks for picks in self._selections.values())
        picks: dict[str, Sequence[bool | None]] = {"answer": correct, **self._selections}
        rows = {
            t: at_threshold(t, scores, self._labels) for t in sorted({*_THRESHOLDS, policy.cutoff})
        }
        no_auroc = Result(reason="needs labels of both right and wrong answers")
        return Evaluation(
            records=len(scores) + self._skipped + self._unscored,
            skipped=self._skipped + self._live.skipped,
            live=self._live.shares(),
            unscored=self._unscored,
            labelled=len(correct),
            n=self._n,
            accuracy=_share(correct) if correct else None,
            spread=percentiles(scores),
            thresholds=[*rows.values()],
            grading=dict(self._grader.used),
            methods={
                name: self._result(name) if has_both else no_auroc
                for name in (*METHODS, *BASELINES)
            },
            by_n={
                n: self._aurocs(each) for n, each in self._by_n.items() if has_both and n <= self._n
            },
            by_encoder={
                name: self._aurocs(each) for name, each in self._by_encoder.items() if has_both
            },
            by_peer=self._peers.results(correct) if has_both else {},
            without_peers=self._peers.without_peers(correct)
            if has_both and self._peers.names
            else None,
            judged=self._judged if self._judge else None,
            best_of_n={name: _share(each) for name, each in picks.items()} if is_graded else None,
            method=policy.method,
            threshold=policy.cutoff,
            answered=rows[policy.cutoff].answered,
            error=rows[policy.cutoff].error,
            mistakes=self._mistakes,
            false_alarms=self._false_alarms,
            doubts=self._doubts,
            uncertainties=scores,
            correct=self._labels,
            grounded=policy.grounded,
            doubted_fields=self._claims.most_doubted(),
            claim_auroc=self._claims.auroc(),
            settings=(settings := self._costs.settings(self._labels)),
            cheapest=cheapest_as_good(settings),
        )

    def _check_usable(self) -> None:
        correct = self._correct
        if not self._labels:
            raise FileError(nothing_to_score(self._skipped, self._unscored))
        if len(correct) == len(self._labels) and len(set(correct)) < 2:
            raise FileError(
                f"All {len(correct)} answers are {'right' if correct[0] else 'wrong'}, so no score "
                "can be judged. Add questions, or check the labels and the way of grading."
            )
        if missing := [name for name in self._policy.peer_names if name not in self._used_peers]:
            raise FileError(
                f"No record has a reply from the peer {missing[0]!r}. Record with it, or name the "
                f"peers to use, out of: {sorted(self._recorded_peers)}."
            )

    def _methods(
        self, record: Record, samples: Sequence[Candidate], encoder: Encoder
    ) -> dict[str, float]:
        names = [name for name, each in METHODS.items() if samples or each.reads_answer]
        self._reasons |= dict.fromkeys(METHODS.keys() - names, "needs samples")
        return {name: self._measured(record, samples, name, encoder).uncertainty for name in names}

    def _assessed(self, record: Record, encoder: Encoder, count: int) -> Assessment:
        given = record.conversation, record.answer, record.samples[:count]
        return assess(self._of_answer, encoder, *given, peers_in(record, self._policy))

    def _by_policy(self, record: Record, found: Assessment, encoder: Encoder) -> Score | None:
        """The policy's own score, with its judge. None if the guard would leave it unscored."""
        policy = self._of_answer
        if found.score is None and not METHODS[policy.method].reads_answer:
            samples = record.samples[: policy.n]
            return self._measured(record, samples, policy.method, encoder)  # As in the paper.
        if self._judge and (pairs := found.pairs_to_judge(policy.cutoff)):
            found, self._judged = found.ruled(self._judge(pairs), policy), self._judged + 1
        return found.score

    def _measured(
        self,
        record: Record,
        samples: Sequence[Candidate],
        name: str,
        encoder: Encoder,
        peers: Sequence[Candidate] | None = None,
    ) -> Score:
        return measure(self._replies(record, samples, peers), METHODS[name], encoder).score

    def _add_peers(
        self, record: Record, samples: Sequence[Candidate], encoder: Encoder, with_all: float
    ) -> None:
        def uncertainty(peers: Sequence[Candidate]) -> float:
            return self._measured(record, samples, self._policy.method, encoder, peers).uncertainty

        self._peers.add(record, peers_in(record, self._policy), with_all, uncertainty)

    def _add_baselines(self, record: Record, samples: Sequence[Candidate]) -> None:
        if any(sample.logprob is None for sample in samples):
            self._reasons.setdefault("rds_w", f"needs sample_mean_logprobs (record {record.id})")
        evidence = Evidence(record, samples, self._nli)
        for name in BASELINES.keys() - self._reasons:
            try:
                self._scores[name].append(BASELINES[name](evidence))
            except NotAvailableError as missing:
                is_first = len(self._correct) == 1
                self._reasons[name] = f"{missing}" + ("" if is_first else f" (record {record.id})")

    def _add_selections(
        self, record: Record, samples: Sequence[Candidate], encoder: Encoder
    ) -> None:
        replies = self._replies(record, samples)
        central = most_central(replies, METHODS[self._policy.method], encoder)
        texts = replies.texts[: 1 + len(samples)]
        for name, index in (("central", central), ("majority", majority(texts)[0])):
            right = self._grader.sample(record, index - 1) if index else self._correct[-1]
            self._selections[name].append(right)

    def _replies(
        self, record: Record, samples: Sequence[Candidate], peers: Sequence[Candidate] | None = None
    ) -> Replies:
        policy, answer = self._policy, record.answer
        peers = [*peers_in(record, policy).values()] if peers is None else peers
        text = extracted(policy.extract, answer.text)
        return as_replies(policy, record.conversation, text, answer, samples, peers)

    def _result(self, name: str) -> Result:
        if name in self._reasons:
            return Result(reason=self._reasons[name])
        return Result(*auroc_interval(self._scores[name], self._correct))

    def _aurocs(self, scores: dict[str, list[float]]) -> dict[str, float]:
        return {
            name: auroc(scores[name], self._correct) for name in scores if name not in self._reasons
        }


def _append(lists: dict[str, list[float]], values: dict[str, float]) -> None:
    for name, value in values.items():
        lists[name].append(value)


def _share(labels: Sequence[bool | None]) -> float:
    return sum(map(bool, labels)) / len(labels)
