"""Which calls `Policy.check` leaves unchecked."""

import logging
import random
from dataclasses import dataclass

from rds_guard.policy import Policy
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.gate import cannot_be_wrong
from rds_guard.verdict import Note

_log = logging.getLogger("rds_guard")
_chance = random.SystemRandom()  # A program's own seeded sequence is left as it is.


@dataclass(frozen=True)
class Decision:
    skip: Note | None  # Why the call is skipped, unless its answer turns out to call a tool.


def reason_to_skip(
    policy: Policy, encoder: Encoder, conversation: Conversation, *, wants_structure: bool
) -> Note | None:
    """The note of a skipped call, or None for one that is checked."""
    check, question = policy.check, conversation.question
    try:
        if callable(check):
            if question is not None and not check(question):
                return Note("skipped", "Not checked: the policy's `check` function skipped it.")
        elif policy.uses_gate and not wants_structure and cannot_be_wrong(conversation, encoder):
            return Note("skipped", "Not checked: it is small talk or a creative request.")
    except Exception as error:
        _log.warning(
            "Deciding whether to check failed with %s, so the call is checked.",
            type(error).__name__,
        )
    return None


def outside_share(policy: Policy) -> Note | None:
    """Where `check` is a share, the note of a call that falls outside it by chance."""
    if isinstance(policy.check, float) and _chance.random() >= policy.check:
        return Note("skipped", f"Not checked: the policy checks {policy.check:.0%} of calls.")
    return None
