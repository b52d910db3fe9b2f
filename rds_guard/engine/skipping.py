"""Which calls `Policy.check` leaves unchecked."""

import logging
import random
from dataclasses import dataclass

from rds_guard.engine.app_calls import is_only, kind_of_app_call
from rds_guard.engine.candidate import Candidate
from rds_guard.policy import Policy
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.gate import kind_of_turn
from rds_guard.scoring.kinds.texts import Texts
from rds_guard.scoring.thresholds import leaves_out
from rds_guard.verdict import Note

_log = logging.getLogger("rds_guard")
_chance = random.SystemRandom()  # Using `random` itself would disturb a program's seeded sequence.
_BY_GATE = {
    "small_talk": Note("skipped", "Not checked: it is small talk, and the reply claims nothing."),
    "fiction": Note("skipped", "Not checked: it is a creative request."),
}
_BY_FUNCTION = Note("skipped", "Not checked: the policy's `check` function skipped it.")
_APP_CALL = Note("skipped", "Not checked: it asks for a chat's title, tags or follow-ups.")
LEFT_OUT = Note("skipped", "Not checked: the policy's `thresholds` leave out all of it.")
NO_ANSWER = Note("skipped", "Not checked: the call warms a cache or compacts, and has no answer.")


@dataclass(frozen=True)
class Decision:
    skip: Note | None  # The reason to skip the call, or None to check it.
    is_in_share: bool = True  # False if `check` is a share, and the call wasn't drawn.
    kind: str | None = None  # The gate's finding. A scoring process needn't repeat that work.

    @property
    def is_provisional(self) -> bool:
        """Whether the reply's words can undo the skip."""
        return self.skip in (_BY_GATE["small_talk"], _APP_CALL, NO_ANSWER)

    @property
    def is_app_call(self) -> bool:
        return self.skip is _APP_CALL

    @property
    def may_check_text(self) -> bool:
        return self.skip is None or self.is_provisional

    def for_structured_reply(self) -> "Decision":
        """Undo the gate's skip for structured output. A stream decides before it sees a schema."""
        return Decision(None) if self.skip in _BY_GATE.values() else self

    def skips(self, answer: Candidate, conversation: Conversation, encoder: Encoder) -> bool:
        """Whether the call stays unchecked, now that its answer is known."""
        if self.skip is None or answer.calls:
            return False
        if not self.is_provisional:
            return True
        if self.skip is NO_ANSWER:
            return answer.is_empty
        try:
            if self.skip is _APP_CALL:
                return is_only(kind_of_app_call(conversation) or "", answer.text)
            return not Texts([answer.text], conversation, encoder).claims_something(answer.text)
        except Exception as error:
            _warn(error)
            return False


def decide(
    policy: Policy, encoder: Encoder, conversation: Conversation, *, wants_structure: bool
) -> Decision:
    """Whether a call starts as skipped. A share counts as "auto"."""
    check, question = policy.check, conversation.question
    try:
        if callable(check):
            if question is not None and not check(question):
                return Decision(_BY_FUNCTION)
        elif policy.uses_gate and kind_of_app_call(conversation):
            return Decision(_APP_CALL)
        elif policy.uses_gate and not wants_structure:
            return Decision(_BY_GATE.get(kind := kind_of_turn(conversation, encoder)), kind=kind)
    except Exception as error:
        _warn(error)
    return Decision(None)


def is_left_out(
    policy: Policy, answer: Candidate, conversation: Conversation, encoder: Encoder
) -> bool:
    """Whether the reply only calls tools that the policy doesn't check, and claims nothing."""
    if not (answer.calls and all(leaves_out(policy.thresholds, c.name) for c in answer.calls)):
        return False
    words = answer.text
    return not (words.strip() and Texts([words], conversation, encoder).claims_something(words))


def _warn(error: Exception) -> None:
    name = type(error).__name__
    _log.warning("Deciding whether to check failed with %s, so the call is checked.", name)


def outside_share(policy: Policy) -> Decision | None:
    """If `check` is a share, pick calls to skip at random, and return the decision for those."""
    if isinstance(policy.check, float) and _chance.random() >= policy.check:
        note = Note("skipped", f"Not checked: the policy checks {policy.check:.0%} of calls.")
        return Decision(note, is_in_share=False)
    return None
