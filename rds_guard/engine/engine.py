"""The state that all calls of one guard share: its policy, models, limits and capabilities."""

from collections.abc import Callable, Set
from functools import partial
from typing import Any, get_args

from rds_guard.engine.call_log import CallLog
from rds_guard.engine.capabilities import Capabilities
from rds_guard.engine.concurrency import run_in_thread
from rds_guard.engine.lru import LRUCache
from rds_guard.engine.other_model import OtherModel
from rds_guard.engine.outcome import Outcome
from rds_guard.engine.rate_limits import PrioritySemaphore
from rds_guard.engine.sampler import Sampler
from rds_guard.engine.skipping import Decision, random_skip_note, reason_to_skip
from rds_guard.errors import ConfigurationError
from rds_guard.policy import Policy
from rds_guard.policy.names import name_of
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.encoders import load_encoder
from rds_guard.scoring.judges import load_nli_judge
from rds_guard.scoring.judges.chat import JudgePrompt
from rds_guard.verdict import Action

ALL_ACTIONS: frozenset[Action] = frozenset(get_args(Action))
_MAX_REQUEST_KINDS = 256


class Engine:
    """One for each guard. `observer` gets every call's outcome before its action is carried out."""

    def __init__(self, policy: Policy, observer: Callable[[Outcome], None] | None = None) -> None:
        self.policy = policy
        self.observer = observer
        # Loaded here, so that a bad encoder or judge fails before any request is paid for.
        self.encoder = load_encoder(policy.encoder)
        self.slots = PrioritySemaphore(policy.max_concurrency)
        self.single_slot = PrioritySemaphore(1)  # For a model that takes one request at a time.
        self.capabilities = LRUCache[Capabilities](_MAX_REQUEST_KINDS)
        self.nli_judge = load_nli_judge(policy.judge)
        self.log = None if policy.log is None else CallLog(policy)
        # The limits of the peers and the judge, by their place in the policy.
        self._other_slots: dict[object, PrioritySemaphore] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Engine, (self.policy, self.observer)

    def peers(self, sampler: Sampler, *, blocking: bool) -> list[OtherModel]:
        """The peers of the call that `sampler` belongs to."""
        named = zip(self.policy.peer_names, self.policy.peers, strict=True)
        return [
            self._other_model(("peer", name), name, sampler.for_peer(peer), blocking)
            for name, peer in named
        ]

    def chat_judge(self, sampler: Sampler, prompt: JudgePrompt, *, blocking: bool) -> OtherModel:
        policy = self.policy
        hides_text = policy.holds_answer and not policy.include_samples
        asking = sampler.for_judge(policy.judge, prompt, hides_text=hides_text)
        return self._other_model("judge", name_of(policy.judge), asking, blocking)

    def _other_model(self, role: object, name: str, sampler: Sampler, blocking: bool) -> OtherModel:
        limit = 1 if sampler.is_serial else self.policy.max_concurrency
        slots = self._other_slots.setdefault(role, PrioritySemaphore(limit))
        capabilities = self.capabilities.setdefault((role, sampler.key), Capabilities())
        return OtherModel(name, sampler, self.policy, capabilities, slots, blocking=blocking)

    def decide(self, conversation: Conversation, *, wants_structure: bool = False) -> Decision:
        """Decide whether to check a call.

        A `Check` calls this itself. A stream calls it beforehand, to know whether to hold back.
        """
        return Decision(
            random_skip_note(self.policy)
            or reason_to_skip(
                self.policy, self.encoder, conversation, wants_structure=wants_structure
            )
        )

    async def adecide(
        self, conversation: Conversation, *, wants_structure: bool = False
    ) -> Decision:
        decide = partial(self.decide, conversation, wants_structure=wants_structure)
        may_block = self.policy.uses_gate or callable(self.policy.check)
        return await run_in_thread(decide) if may_block else decide()


def checked_policy(
    policy: object, owner: str, actions: Set[Action] = ALL_ACTIONS - {"review"}
) -> Policy:
    """Return the policy, or the default for None. Raise if `owner` can't take its actions."""
    if policy is None:
        return Policy()
    if not isinstance(policy, Policy):
        raise ConfigurationError(
            f"policy={policy!r:.60} is not a Policy. Use Policy(...), or Policy.load(path)."
        )
    if refused := sorted(policy.actions - actions):
        others = "RDSMiddleware" if refused[0] == "review" else "guard()"
        allowed = ", ".join(sorted(name.replace("pass", "annotate") for name in actions))
        raise ConfigurationError(
            f"{owner} can't take the action {refused[0]!r}. Use {others}, or one of: {allowed}."
        )
    return policy
