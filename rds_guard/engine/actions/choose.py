"""Choose what to do with an answer. No later step picks another action."""

from typing import Any

from rds_guard.engine.actions.notices import trimmed_reply, warning_for
from rds_guard.engine.actions.reply_builder import ReplyBuilder
from rds_guard.engine.app_calls import asks_for_summary
from rds_guard.engine.assessment.score_answer import Assessment
from rds_guard.engine.candidate import Candidate
from rds_guard.engine.sampling.interface import Sampler
from rds_guard.policy import Handler, Policy, action_of
from rds_guard.scoring.text.json_text import data_of
from rds_guard.scoring.text.reasoning import without_reasoning
from rds_guard.scoring.text.sections import read_sections
from rds_guard.verdict import Action

AMENDING = ("abstain", "trim", "warn")  # These put the guard's own words in a reply.


def choose_action(
    policy: Policy,
    answer: Candidate,
    selected: Candidate,
    assessment: Assessment,
    sampler: Sampler,
    builder: ReplyBuilder[Any],
) -> tuple[Action, Handler, str]:
    """The call's action, the handler that it calls, and the text that "trim" or "warn" gives."""
    status, text = assessment.status(policy.cutoff), None
    on_uncertain, on_unscored = policy.handlers
    handler = on_uncertain if status == "uncertain" else on_unscored
    if action_of(handler) == "reroute" and _has_side_effects(sampler):
        handler = "abstain"  # The target would run the server's tools a second time.
    if status == "confident" or assessment.is_skipped or answer.failure == "error":
        handler = "annotate"
    elif answer.failure == "block" and handler in (*AMENDING, "raise"):
        handler = "annotate"  # The caller has to learn of it, and it has no words to withhold.
    elif action_of(handler) in (*AMENDING, "custom") and _is_summary(sampler):
        handler = "annotate"  # The app would put the abstention in place of its history.
    elif handler in AMENDING:
        is_void = assessment.claims_nothing or _ends_after_tool(answer, sampler)
        is_words = builder.accepts_abstention and _is_in_words(selected, sampler)
        if is_void and not sampler.wants_structure:
            handler = "annotate"  # There is nothing in it to withhold.
        elif handler == "warn":
            claims = assessment.score.claims if assessment.score else None
            text = warning_for(policy, selected.text, claims or ()) if is_words else None
            handler = "warn" if text else "annotate"
        elif handler == "trim" and is_words:
            text = trimmed_reply(policy, selected, assessment, sampler.conversation)
            handler = "trim" if text else "abstain"
        else:
            # A parser would fail on the abstention, or take it for data.
            handler = "abstain" if builder.accepts_abstention else "raise"
    return action_of(handler), handler, text or ""


def _is_in_words(reply: Candidate, sampler: Sampler) -> bool:
    text = without_reasoning(reply.text)
    sections = read_sections(text, sampler.conversation.schemas.tools)
    prefill = [turn.text for turn in sampler.conversation.turns[-1:] if turn.role == "assistant"]
    is_data = any(data_of(start + text) is not None for start in ("", *prefill))
    is_data = is_data or bool(sections and not sections.is_plain)
    return not (reply.calls or sampler.wants_structure or is_data)


def _has_side_effects(sampler: Sampler) -> bool:
    return sampler.cannot_sample is not None and sampler.cannot_sample.code == "side_effects"


def _is_summary(sampler: Sampler) -> bool:
    return sampler.is_summary or asks_for_summary(sampler.conversation)


def _ends_after_tool(answer: Candidate, sampler: Sampler) -> bool:
    """A model that has spoken beside its tool call may have nothing to add to the result."""
    roles = [turn.role for turn in sampler.conversation.turns[-1:]]
    return answer.is_empty and not answer.incomplete and roles == ["tool"]
