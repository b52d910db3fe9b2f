"""What a policy would have done with a record, by the engine's own steps."""

from rds_guard.engine.assess import Assessment, assess, least_samples
from rds_guard.engine.rounds import rounds, settles
from rds_guard.engine.skipping import reason_to_skip
from rds_guard.evaluation.records import Record
from rds_guard.policy import Policy
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.readers.structured import calls_tools


def is_skipped(record: Record, policy: Policy, encoder: Encoder) -> bool:
    """Whether the guard would leave this call unchecked. A share counts as "auto"."""
    reason = reason_to_skip(
        policy, encoder, record.conversation, wants_structure=record.is_structured
    )
    return reason is not None and not calls_tools(record.answer.text)


class Replay:
    def __init__(self, record: Record, policy: Policy, encoder: Encoder) -> None:
        self._n = policy.n
        self._rounds: dict[int, Assessment] = {}
        encoder = encoder.remembering()
        for target in rounds(policy):
            samples = record.samples[:target]
            if target == policy.n and len(samples) < least_samples(policy):
                self._rounds[target] = Assessment()
            elif target in (policy.n, len(samples)):
                self._rounds[target] = assess(
                    policy, encoder, record.conversation, record.answer, samples
                )

    def at(self, threshold: float) -> tuple[int, Assessment]:
        """How many samples the policy draws under this threshold, and what it makes of them."""
        return next(
            (drawn, assessment)
            for drawn, assessment in self._rounds.items()
            if drawn == self._n or settles(assessment, threshold, drawn, self._n)
        )

    @property
    def choices(self) -> set[int]:
        """The replies that it may choose: 0 is the answer, and 1 the first sample."""
        return {assessment.chosen for assessment in self._rounds.values()}
