"""The state that all calls of one guard share: its policy, models, limits and capabilities."""

import math
from collections.abc import Awaitable, Callable, Hashable, Mapping, Sequence, Set
from contextlib import AbstractAsyncContextManager, nullcontext
from functools import partial
from typing import Any, get_args

from rds_guard.engine.app_calls import kind_of_app_call
from rds_guard.engine.assessment.score_answer import Assessment, assess
from rds_guard.engine.candidate import Candidate
from rds_guard.engine.concurrency import loop_limit, run_in_thread, score_in_thread
from rds_guard.engine.lru import LRUCache
from rds_guard.engine.reporting.log import CallLog
from rds_guard.engine.reporting.throttle import Throttled
from rds_guard.engine.reporting.verdict import Outcome
from rds_guard.engine.requests.rate_limits import PrioritySemaphore
from rds_guard.engine.sampling.capabilities import Capabilities
from rds_guard.engine.sampling.interface import Sampler
from rds_guard.engine.sampling.peer_or_judge import OtherModel
from rds_guard.engine.sampling.reuse import DrawStore
from rds_guard.engine.skipping import Decision, decide, outside_share
from rds_guard.errors import ConfigurationError
from rds_guard.policy import Policy
from rds_guard.policy.names import name_of
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.encoders import load_encoder
from rds_guard.scoring.gate import is_plainly_factual
from rds_guard.scoring.gate.classifier import load_gate
from rds_guard.scoring.judges import load_nli_judge
from rds_guard.scoring.judges.chat import JudgePrompt
from rds_guard.scoring.methods import find_method
from rds_guard.verdict import Action

ALL_ACTIONS: frozenset[Action] = frozenset(get_args(Action))
_MAX_REQUEST_KINDS = 256
_BRIEF = 50_000  # Characters in a call's replies. Other calls may wait behind this much scoring.


class Engine:
    """One for each guard. `observer` gets every call's outcome before its action is carried out."""

    def __init__(self, policy: Policy, observer: Callable[[Outcome], None] | None = None) -> None:
        self.policy = policy
        self.observer = observer
        # Loaded here, so that a bad encoder or judge fails before any request is paid for.
        self.encoder = load_encoder(policy.encoder)
        if policy.uses_gate:
            load_gate()  # Or the first call would read its file on the event loop.
        self.slots = PrioritySemaphore(policy.max_concurrency)
        self.single_slot = PrioritySemaphore(1)  # For a model that takes one request at a time.
        self.capabilities = LRUCache[Capabilities](_MAX_REQUEST_KINDS)
        self.identity = object()  # A key for caches. An `id` could be reused after this is freed.
        self.draws = DrawStore(policy.reuse)
        self.nli_judge = load_nli_judge(policy.judge)
        # Set by a server, to score in its processes. It gives None if none of them is ready.
        self.assess_elsewhere: Callable[..., Awaitable[Assessment | None]] | None = None
        self.log = None if policy.log is None else CallLog(policy)
        self.warn_of_losses = Throttled()
        # The limits of the peers and the judge, by their place in the policy.
        self._other_slots: dict[object, PrioritySemaphore] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Engine, (self.policy, self.observer)

    def for_caller(self) -> "Engine":
        """An engine with the same models, limits and log, which learns about servers separately."""
        engine = object.__new__(Engine)  # `copy.copy` would go through `__reduce__`.
        vars(engine).update(vars(self))
        engine.capabilities, engine.identity = LRUCache(_MAX_REQUEST_KINDS), object()
        return engine

    def capabilities_for(self, key: Hashable, sampler: Sampler) -> Capabilities:
        """What the call that `sampler` belongs to may assume about one kind of request."""
        return self.capabilities.setdefault(key, Capabilities()).seen_by(sampler.witness)

    async def assess(
        self,
        conversation: Conversation,
        answer: Candidate,
        samples: Sequence[Candidate],
        peers: Mapping[str, Candidate],
        deadline: float = math.inf,
    ) -> Assessment:
        """Score a call off the event loop: in the pool if there is one, and else in a thread."""
        bare_peers = {name: reply.bare() for name, reply in peers.items()}
        given = conversation, answer.bare(), [*map(Candidate.bare, samples)], bare_peers
        is_brief = sum(len(each.scored_text) for each in (answer, *samples)) <= _BRIEF
        elsewhere = self.assess_elsewhere
        if elsewhere and (result := await elsewhere(given, deadline, is_brief=is_brief)):
            return result
        async with self._scoring_limit(is_brief):
            return await score_in_thread(partial(assess, self.policy, self.encoder, *given))

    def _scoring_limit(self, is_brief: bool) -> AbstractAsyncContextManager[None]:
        """Calls queue on the event loop, so that it gets a turn between any two scores.

        Threads that queued among themselves would take the GIL at each of its system calls.
        """
        if self.policy.extract or not self.encoder.built_in:
            return nullcontext()  # The user's own code may wait for a database or a network.
        # Reading holds the GIL throughout. Embedding frees it, and 16 calls fill its batches.
        if is_brief and find_method(self.policy.method).reads_answer:
            return loop_limit("reading", 2)
        return loop_limit("embedding", 16)

    def peers(self, sampler: Sampler, *, blocking: bool) -> list[OtherModel]:
        """The peers of the call that `sampler` belongs to."""
        named = zip(self.policy.peer_names, self.policy.peers, strict=True)
        return [
            self._other_model(("peer", name), name, sampler.for_peer(peer), sampler, blocking)
            for name, peer in named
        ]

    def chat_judge(self, sampler: Sampler, prompt: JudgePrompt, *, blocking: bool) -> OtherModel:
        policy = self.policy
        hides_text = policy.holds_answer and not policy.include_samples
        asking = sampler.for_judge(policy.judge, prompt, hides_text=hides_text)
        return self._other_model("judge", name_of(policy.judge), asking, sampler, blocking)

    def _other_model(
        self, role: object, name: str, sampler: Sampler, own: Sampler, blocking: bool
    ) -> OtherModel:
        limit = 1 if sampler.is_serial else self.policy.max_concurrency
        slots = self._other_slots.setdefault(role, PrioritySemaphore(limit))
        capabilities = self.capabilities_for((role, sampler.key), own)
        return OtherModel(name, sampler, self.policy, capabilities, slots, blocking=blocking)

    def decide(self, conversation: Conversation, *, wants_structure: bool = False) -> Decision:
        """Decide whether to check a call. A stream asks before its `Check` would."""
        policy, encoder = self.policy, self.encoder
        return outside_share(policy) or decide(
            policy, encoder, conversation, wants_structure=wants_structure
        )

    async def adecide(
        self, conversation: Conversation, *, wants_structure: bool = False
    ) -> Decision:
        is_plain = self.policy.uses_gate and is_plainly_factual(conversation)
        if is_plain and not kind_of_app_call(conversation):
            # Most calls: spare them a thread.
            return outside_share(self.policy) or Decision(None, kind="factual")
        deciding = partial(self.decide, conversation, wants_structure=wants_structure)
        may_block = self.policy.uses_gate or callable(self.policy.check)
        return await run_in_thread(deciding) if may_block else deciding()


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
