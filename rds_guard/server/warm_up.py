"""Load what scoring otherwise loads at its first use, so that a server's first calls don't wait."""

from rds_guard.engine.assessment.score_answer import assess
from rds_guard.engine.candidate import Candidate
from rds_guard.engine.skipping import decide
from rds_guard.policy import Policy
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.encoders import load_encoder

# A question and its replies for each of the commonest readers.
_CALLS = {
    "Hello! Who wrote Middlemarch, and why?": [
        "George Eliot wrote it, to show how a small town shapes the people in it.",
        "It is by Thomas Hardy. He didn't like the marriage laws of his time.",
        "I'm not sure.",
    ],
    "When did it open, and how long is it?": [
        "On 6 May 1994. It is 50 km long.",
        "In 1993; 31 miles.",
    ],
    "Thanks!": ["You're welcome! Anything else?", "| Day | Hours |\n|---|---|\n| Monday | 8 |"],
    "Is it open?": ["Yes, it is.", "No, it closed."],
    "List three fruits.": ["- apple\n- pear\n- plum", "Apples, figs and plums."],
}


def warm_up(policy: Policy) -> None:
    encoder = load_encoder(policy.encoder)
    for question, replies in _CALLS.items():
        conversation = Conversation.of(question)
        decide(policy, encoder, conversation, wants_structure=False)
        candidates = [*map(Candidate, replies)]
        assess(policy, encoder, conversation, candidates[0], candidates, {})
