"""Choose what to do with an answer. No later step picks another action."""

from typing import Any

from rds_guard.engine.actions.reply_builder import ReplyBuilder
from rds_guard.engine.app_calls import asks_for_summary
from rds_guard.engine.assessment.score_answer import Assessment
from rds_guard.engine.candidate import Candidate
from rds_guard.engine.sampling.interface import Sampler
from rds_guard.policy import Handler, Policy, action_of
from rds_guard.verdict import Action


def choose_action(
    policy: Policy,
    answer: Candidate,
    assessment: Assessment,
    sampler: Sampler,
    builder: ReplyBuilder[Any],
) -> tuple[Action, Handler]:
    """The call's action, and the handler that a reroute or a custom action calls."""
    status = assessment.status(policy.cutoff)
    on_uncertain, on_unscored = policy.handlers
    handler = on_uncertain if status == "uncertain" else on_unscored
    if action_of(handler) == "reroute" and _has_side_effects(sampler):
        handler = "abstain"  # The target would run the server's tools a second time.
    if status == "confident" or assessment.is_skipped or answer.failure == "error":
        handler = "annotate"
    elif answer.failure == "block" and handler in ("abstain", "raise"):
        handler = "annotate"  # The caller has to learn of it, and it has no words to withhold.
    elif action_of(handler) in ("abstain", "custom") and _is_summary(sampler):
        handler = "annotate"  # The app would put the abstention in place of its history.
    elif handler == "abstain":
        is_void = assessment.claims_nothing or _ends_after_tool(answer, sampler)
        if is_void and not sampler.wants_structure:
            handler = "annotate"  # There is nothing in it to withhold.
        elif not builder.accepts_abstention:
            handler = "raise"  # A parser would fail on the abstention, or take it for data.
    return action_of(handler), handler


def _has_side_effects(sampler: Sampler) -> bool:
    return sampler.cannot_sample is not None and sampler.cannot_sample.code == "side_effects"


def _is_summary(sampler: Sampler) -> bool:
    return sampler.is_summary or asks_for_summary(sampler.conversation)


def _ends_after_tool(answer: Candidate, sampler: Sampler) -> bool:
    """A model that has spoken beside its tool call may have nothing to add to the result."""
    roles = [turn.role for turn in sampler.conversation.turns[-1:]]
    return answer.is_empty and not answer.incomplete and roles == ["tool"]
