"""Everything that one score is computed from."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.dispersion import Array
from rds_guard.scoring.thresholds import Thresholds


@dataclass(frozen=True, kw_only=True)
class Replies:
    conversation: Conversation
    answer: str | None = None
    samples: Sequence[str]
    peers: Sequence[str] = ()  # Other models' replies.
    sample_logprobs: Array | None = None  # Each sample's mean, if every sample has one.
    answer_logprob: float | None = None
    grounded: bool = False  # The answer must come from the conversation's passages.
    thresholds: Thresholds = field(default_factory=dict)

    @property
    def texts(self) -> list[str]:
        """The answer if there is one, the samples, and the peers' replies, in that order."""
        return [*([] if self.answer is None else [self.answer]), *self.samples, *self.peers]
