"""The paper's protocol on a set of records: every score against the labels, and the ablations."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from rds_guard.engine.assess import as_replies, extracted
from rds_guard.engine.sampler import Candidate
from rds_guard.errors import FileError
from rds_guard.evaluation.baselines import BASELINES, Evidence, NotAvailableError
from rds_guard.evaluation.grading import Grade, Grader, majority
from rds_guard.evaluation.io.records import Record, Source, read_records
from rds_guard.evaluation.metrics import auroc, auroc_interval
from rds_guard.evaluation.peer_ablation import PeerAblation, PeerResult
from rds_guard.evaluation.replay import is_skipped, peers_in
from rds_guard.policy import MAX_SAMPLES, Policy
from rds_guard.scoring.encoders import Encoder, EncoderLike, encoder_name, load_encoder
from rds_guard.scoring.judges import load_judge
from rds_guard.scoring.measure import measure, measure_for_judge, most_central
from rds_guard.scoring.methods import METHODS
from rds_guard.scoring.nli import Nli
from rds_guard.scoring.replies import Replies

_SAMPLE_COUNTS = (2, 3, 5, 10, 20, 40)
_MAX_MISTAKES = 20


@dataclass(frozen=True)
class Result:
    """One score's AUROC with its 95% interval, or why it is not available."""

    auroc: float | None = None
    low: float | None = None
    high: float | None = None
    reason: str | None = None


@dataclass(frozen=True)
class Mistake:
    id: str
    question: str
    answer: str
    references: Sequence[str]
    samples: Sequence[str]
    uncertainty: float


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """How well each score spots the wrong answers in a set of records. `evaluate` returns it."""

    records: int
    """The number of records that were read."""

    skipped: int
    """The number that the policy's `check` skips. The figures below leave them out."""

    n: int
    """The most samples that were used from any record."""

    accuracy: float
    """The share of answers that are right."""

    grading: dict[str, int]
    """How many answers each way of grading decided."""

    methods: dict[str, Result]
    """For each method and baseline: its `auroc` with a 95% interval from `low` to `high`, or the
    `reason` why it isn't available. The methods use the peers, and the policy's uses its judge."""

    by_n: dict[int, dict[str, float]]
    """Each method's AUROC, by the number of samples. This and the next three use no judge."""

    by_encoder: dict[str, dict[str, float]]
    """Each method's AUROC, by encoder."""

    by_peer: dict[str, PeerResult] = field(default_factory=dict)
    """For each peer: its number of `replies`, the `auroc` with it alone, its `gain` over the
    samples and its `gain_as_last` over the other peers too, and its mean `input_tokens` and
    `output_tokens`. If `tokens_estimated`, those come from the texts' length."""

    without_peers: float | None = None
    """The AUROC of the policy's method on the samples alone. None if no peer was used."""

    judged: int | None = None
    """The number of records on which the policy's judge ran. None without a judge."""

    best_of_n: dict[str, float] | None
    """The accuracy of each way to select a reply. None if the samples can't be graded."""

    method: str
    """The policy's method, which the remaining fields describe."""

    threshold: float
    """The policy's threshold."""

    answered: float
    """The share of answers that pass the threshold."""

    error: float | None
    """The share of those that are wrong. None if none passes."""

    mistakes: list[Mistake]
    """The 20 wrong answers with the lowest uncertainty."""

    uncertainties: list[float] = field(repr=False)
    """Each record's uncertainty."""

    correct: list[bool] = field(repr=False)
    """Whether each record's answer is right."""

    def to_dict(self) -> dict[str, Any]:
        """The fields as a dict, without `uncertainties` and `correct`."""
        return {k: v for k, v in asdict(self).items() if k not in ("uncertainties", "correct")}


def evaluate(
    records: Source,
    *,
    policy: Policy | None = None,
    grade: Grade = "auto",
    nli: str | None = None,
    encoders: Iterable[EncoderLike] = (),
    on_record: Callable[[], object] | None = None,
    use_peers: bool = True,
) -> Evaluation:
    """Measure how well each method and baseline spots the wrong answers in a set of records.

    Args:
        records: A records file, or dicts in that format. Each needs a label or a reference.
        policy: The settings. The first `policy.n` samples are used, or all of them with no policy.
            Its `peers` pick from the records' by name. If it has none and isn't calibrated, all the
            records' peers are used.
        grade: How to grade a record with no label: `"auto"`, `"exact"`, `"contains"`, `"rouge"`, or
            a function `(answer, references)`.
        nli: The name of an NLI model, for the baselines that need one.
        encoders: Further encoders to compare with the policy's.
        on_record: A function that is called after each record, to show progress.
        use_peers: False leaves out the peers' replies that the records have.

    Raises:
        FileError: The records can't be read or graded, or their answers are all right or all wrong.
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
    for record in read_records(records):
        accumulator.add(record if use_peers else replace(record, peers={}))
        if on_record:
            on_record()
    return accumulator.evaluation()


class _Accumulator:
    def __init__(
        self, policy: Policy, grader: Grader, nli: str | None, others: Iterable[EncoderLike]
    ) -> None:
        self._policy, self._grader = policy, grader
        self._encoders = {encoder_name(e): load_encoder(e) for e in (policy.encoder, *others)}
        self._nli = Nli(nli) if nli else None
        self._judge = None if policy.judge is None else load_judge(policy.judge)
        self._n = self._skipped = self._judged = 0
        self._peers = PeerAblation()
        self._recorded_peers: set[str] = set()
        self._correct: list[bool] = []
        self._scores: dict[str, list[float]] = defaultdict(list)
        self._reasons: dict[str, str] = {}
        self._by_n: dict[int, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        self._by_encoder: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        self._selections: dict[str, list[bool | None]] = defaultdict(list)
        self._mistakes: list[Mistake] = []

    def add(self, record: Record) -> None:
        if is_skipped(record, self._policy, next(iter(self._encoders.values()))):
            self._skipped += 1
            return
        samples = record.samples[: self._policy.n]
        self._n = max(self._n, len(samples))
        self._correct.append(self._grader.answer(record))
        own, *others = (encoder.remembering() for encoder in self._encoders.values())
        scores = self._methods(record, samples, own)
        for name, encoder in zip(self._encoders, (own, *others), strict=True):
            found = scores if encoder is own else self._methods(record, samples, encoder)
            _append(self._by_encoder[name], found)
        for count in (count for count in _SAMPLE_COUNTS if count <= self._policy.n):
            found = scores if count >= len(samples) else self._methods(record, samples[:count], own)
            _append(self._by_n[count], found)
        self._add_peers(record, samples, own, scores[self._policy.method])
        scores = scores | self._with_judge(record, samples, own)
        _append(self._scores, scores)
        self._add_baselines(record, samples)
        self._add_selections(record, samples, own)
        if not self._correct[-1]:
            texts = [sample.text for sample in samples]
            about = (record.id, record.question, record.answer.text, list(record.references), texts)
            listed = [*self._mistakes, Mistake(*about, scores[self._policy.method])]
            self._mistakes = heapq.nsmallest(_MAX_MISTAKES, listed, key=lambda m: m.uncertainty)

    def evaluation(self) -> Evaluation:
        correct, policy = self._correct, self._policy
        if not correct:
            raise FileError(
                f"The policy's `check` skips all {self._skipped} records, so no score can be "
                "judged. Add questions that can be answered wrongly, or use check='always'."
            )
        if len(set(correct)) < 2:
            raise FileError(
                f"All {len(correct)} answers are {'right' if correct[0] else 'wrong'}, so no score "
                "can be judged. Add questions, or check the labels and the way of grading."
            )
        if missing := [name for name in policy.peer_names if name not in self._peers.names]:
            raise FileError(
                f"No record has a reply from the peer {missing[0]!r}. Record with it, or name the "
                f"peers to use, out of: {sorted(self._recorded_peers)}."
            )
        uncertainties = self._scores[policy.method]
        passed = [
            right for right, u in zip(correct, uncertainties, strict=True) if u <= policy.cutoff
        ]
        is_graded = all(None not in picks for picks in self._selections.values())
        picks: dict[str, Sequence[bool | None]] = {"answer": correct, **self._selections}
        return Evaluation(
            records=len(correct) + self._skipped,
            skipped=self._skipped,
            n=self._n,
            accuracy=_share(correct),
            grading=dict(self._grader.used),
            methods={name: self._result(name) for name in (*METHODS, *BASELINES)},
            by_n={n: self._aurocs(each) for n, each in self._by_n.items() if n <= self._n},
            by_encoder={name: self._aurocs(each) for name, each in self._by_encoder.items()},
            by_peer=self._peers.results(correct),
            without_peers=self._peers.without_peers(correct) if self._peers.names else None,
            judged=self._judged if self._judge else None,
            best_of_n={name: _share(each) for name, each in picks.items()} if is_graded else None,
            method=policy.method,
            threshold=policy.cutoff,
            answered=len(passed) / len(correct),
            error=1 - _share(passed) if passed else None,
            mistakes=self._mistakes,
            uncertainties=uncertainties,
            correct=correct,
        )

    def _methods(
        self, record: Record, samples: Sequence[Candidate], encoder: Encoder
    ) -> dict[str, float]:
        replies = self._replies(record, samples)
        return {name: measure(replies, each, encoder).uncertainty for name, each in METHODS.items()}

    def _with_judge(
        self, record: Record, samples: Sequence[Candidate], encoder: Encoder
    ) -> dict[str, float]:
        """The score of the policy's method, if the judge runs on this record."""
        if self._judge is None:
            return {}
        name, replies = self._policy.method, self._replies(record, samples)
        _, reach = measure_for_judge(replies, METHODS[name], encoder)
        pairs = reach.pairs_to_judge(self._policy.cutoff) if reach else None
        if pairs is None:
            return {}
        rulings = self._judge(pairs)
        self._judged += 1
        return {
            name: measure(replace(replies, rulings=rulings), METHODS[name], encoder).uncertainty
        }

    def _add_peers(
        self, record: Record, samples: Sequence[Candidate], encoder: Encoder, with_all: float
    ) -> None:
        def uncertainty(peers: Sequence[Candidate]) -> float:
            replies = self._replies(record, samples, peers)
            return measure(replies, METHODS[self._policy.method], encoder).uncertainty

        self._recorded_peers |= record.peers.keys()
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
