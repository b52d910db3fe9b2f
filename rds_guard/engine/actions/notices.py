"""What "trim" and "warn" make of a reply's text."""

import re
from collections.abc import Sequence

from rds_guard.engine.actions.trim import trimmed
from rds_guard.engine.assessment.score_answer import Assessment
from rds_guard.engine.candidate import Candidate
from rds_guard.highlights import doubtful
from rds_guard.policy import Policy
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.cut_off import before_cut
from rds_guard.scoring.places import ROOT
from rds_guard.scoring.text.blocks import Span
from rds_guard.scoring.text.question import read_question
from rds_guard.verdict import Claim

_TRIMMED = "Some parts of this answer were left out, because I'm not sure of them."
_WARNING = "I'm not sure about all of this answer, so please check it."
_BARE = 3  # Words. So short a first sentence is the answer.
_MAX_QUOTED, _LONGEST_QUOTE = 5, 200


def trimmed_reply(
    policy: Policy, reply: Candidate, assessment: Assessment, conversation: Conversation
) -> str | None:
    """The text to give in the reply's place, or None if only an abstention will do."""
    claims = doubtful(assessment.score.claims if assessment.score else None)
    spans = [(c.start, c.end) for c in claims if c.start is not None and c.end is not None]
    if not claims or len(spans) < len(claims) or assessment.direct in spans:
        return None
    if any(claim.path is not None or claim.tool for claim in claims):
        return None  # A labelled section can't go without its value.
    if _may_be_the_figure(claims, reply.text, assessment.direct, conversation):
        return None
    text = trimmed(before_cut(reply.text) if reply.is_cut_off else reply.text, spans, conversation)
    return text and text + _after(text, policy.notice or _TRIMMED)


def _may_be_the_figure(
    claims: Sequence[Claim], text: str, direct: Span | None, conversation: Conversation
) -> bool:
    """The figure that was asked for may come late, after one that is about something else."""
    question = read_question(conversation, [text])
    if question.wants != "value" or not any(re.search(r"\d", c.text or "") for c in claims):
        return False
    lead = text[slice(*direct)].lower() if direct else ""
    return len(lead.split()) > _BARE and not any(each[:ROOT] in lead for each in question.asked)


def warning_for(policy: Policy, text: str, claims: Sequence[Claim]) -> str:
    """What to add to the reply."""
    worst = sorted(doubtful(claims), key=lambda claim: -claim.uncertainty)[:_MAX_QUOTED]
    said = [" ".join((claim.text or "").split()) for claim in claims if claim in worst]
    quotes = [f'- "{_shortened(each)}"' for each in said if each]
    return _after(text, "\n".join([policy.notice or _WARNING, *[""] * bool(quotes), *quotes]))


def _shortened(claim: str) -> str:
    """Without the marks that could leave code or emphasis open."""
    bare = claim.replace("`", "").replace("**", "")
    return bare if len(bare) <= _LONGEST_QUOTE else f"{bare[:_LONGEST_QUOTE]}…"


def _after(text: str, notice: str) -> str:
    fences = sum(line.lstrip().startswith("```") for line in text.splitlines())
    return "\n```" * (fences % 2) + f"\n\n{notice}"
