"""Which calls `Policy.check` leaves unchecked."""

import logging
import random
from dataclasses import dataclass

from rds_guard.policy import Policy
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.gate import can_skip_check
from rds_guard.verdict import Note

_log = logging.getLogger("rds_guard")
_chance = random.SystemRandom()  # Using `random` itself would disturb a program's seeded sequence.
_SKIPPED_BY_GATE = Note("skipped", "Not checked: it is small talk or a creative request.")


@dataclass(frozen=True)
class Decision:
    skip: Note | None  # The reason to skip the call, or None to check it.

    def for_structured_reply(self) -> "Decision":
        """Undo the gate's skip for structured output. A stream decides before it sees a schema."""
        return Decision(None) if self.skip is _SKIPPED_BY_GATE else self


def reason_to_skip(
    policy: Policy, encoder: Encoder, conversation: Conversation, *, wants_structure: bool
) -> Note | None:
    """The note of a skipped call, or None for one that is checked."""
    check, question = policy.check, conversation.question
    try:
        if callable(check):
            if question is not None and not check(question):
                return Note("skipped", "Not checked: the policy's `check` function skipped it.")
        elif policy.uses_gate and not wants_structure:
            is_skipped = can_skip_check(conversation, encoder, policy.abstain_message)
            return _SKIPPED_BY_GATE if is_skipped else None
    except Exception as error:
        _log.warning(
            "Deciding whether to check failed with %s, so the call is checked.",
            type(error).__name__,
        )
    return None


def random_skip_note(policy: Policy) -> Note | None:
    """If `check` is a share, pick calls to skip at random, and return the note for those."""
    if isinstance(policy.check, float) and _chance.random() >= policy.check:
        return Note("skipped", f"Not checked: the policy checks {policy.check:.0%} of calls.")
    return None
