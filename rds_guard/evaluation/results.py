"""What `evaluate` returns."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from rds_guard.evaluation.costs import Setting
from rds_guard.evaluation.live import Live
from rds_guard.evaluation.metrics import ThresholdRow
from rds_guard.evaluation.peer_ablation import PeerResult
from rds_guard.verdict import Claim


@dataclass(frozen=True)
class DoubtedField:
    name: str
    doubted: int
    seen: int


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
    claims: Sequence[Claim] = ()


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """What each threshold would do to a set of records, and how well each score spots their errors.

    `evaluate` returns it. Figures about errors are from the records that have labels.
    """

    records: int
    """The number of records that were read."""

    skipped: int
    """The number of calls that the policy's `check` skips, with those that a log only counts. The
    figures below leave them out, except `live`."""

    unscored: int = 0
    """The number of calls that the guard couldn't score. They are left out too."""

    labelled: int = 0
    """The number of the rest that have a label or a reference."""

    n: int
    """The most samples that were used from any record."""

    accuracy: float | None
    """The share of labelled answers that are right. None without labels."""

    spread: dict[str, float] = field(default_factory=dict)
    """The uncertainty's percentiles: `p10`, `p25`, `p50`, `p75` and `p90`."""

    thresholds: list[ThresholdRow] = field(default_factory=list)
    """For a range of values of `threshold`: the share `answered`, how many of those are `labelled`
    and `wrong`, and their ratio, `error`."""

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
    """The share of the labelled ones among those that are wrong. None if there are none."""

    mistakes: list[Mistake]
    """The 20 wrong answers with the lowest uncertainty."""

    uncertainties: list[float] = field(repr=False)
    """Each record's uncertainty."""

    correct: list[bool | None] = field(repr=False)
    """Whether each record's answer is right. None where it has no label."""

    false_alarms: list[Mistake] = field(default_factory=list, repr=False)
    """The 20 right answers with the highest uncertainty, of those that are stopped."""

    doubts: list[Mistake] = field(default_factory=list, repr=False)
    """The 20 other stopped answers with the highest uncertainty, with their `claims`."""

    grounded: bool = False
    """Whether the replies were checked against their passages."""

    doubted_fields: list[DoubtedField] = field(default_factory=list)
    """The 20 tools and fields that are doubted most. Each has its `name`, the number of replies in
    which it is `doubted`, and the number in which it is `seen`."""

    claim_auroc: float | None = None
    """The AUROC over single claims, where records have `wrong_spans` or `wrong_fields`."""

    settings: list[Setting] = field(default_factory=list)
    """For each `n`, and for `early_stop`, cheapest first: the mean number of `samples`, the `cost`
    against the bare call, the share `stopped`, the share with the `same_decision` as all the
    samples give, and `wrong_stopped` and `right_stopped`. It uses no judge, and leaves out what
    peers cost. Empty if the calls stopped early, or have too few samples to compare."""

    cheapest: Setting | None = None
    """The cheapest of those that does about as well as all the samples."""

    live: Live | None = None
    """For a log, the shares of the live calls that were `confident`, `uncertain`, `unscored` and
    `skipped`. The last is None if the log doesn't count them."""

    def to_dict(self) -> dict[str, Any]:
        """The fields as a dict, without `uncertainties`, `correct`, `false_alarms` and `doubts`."""
        left_out = ("uncertainties", "correct", "false_alarms", "doubts")
        return {k: v for k, v in asdict(self).items() if k not in left_out}
