"""Choose what to do with an answer. No later step picks another action."""

from typing import Any

from rds_guard.engine.actions.reply_builder import ReplyBuilder
from rds_guard.engine.assessment.score_answer import Assessment
from rds_guard.engine.sampling.interface import Sampler
from rds_guard.policy import Handler, Policy, action_of
from rds_guard.verdict import Action


def choose_action(
    policy: Policy, assessment: Assessment, sampler: Sampler, builder: ReplyBuilder[Any]
) -> tuple[Action, Handler]:
    """The call's action, and the handler that a reroute or a custom action calls."""
    status = assessment.status(policy.cutoff)
    on_uncertain, on_unscored = policy.handlers
    handler = on_uncertain if status == "uncertain" else on_unscored
    if status == "confident" or assessment.is_skipped:
        handler = "annotate"
    elif handler == "abstain":
        if assessment.claims_nothing and not sampler.wants_structure:
            handler = "annotate"  # There is nothing in it to withhold.
        elif not builder.accepts_abstention:
            handler = "raise"  # A parser would fail on the abstention, or take it for data.
    return action_of(handler), handler
