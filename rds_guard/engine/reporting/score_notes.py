"""The notes that explain a score: who disagreed or declined, and what the judge did."""

from collections.abc import Sequence

from rds_guard.policy import Policy
from rds_guard.scoring.measure import Score
from rds_guard.scoring.methods import find_method
from rds_guard.verdict import Note

_MAX_RIVALS = 5
_PEER_AGREES = 0.5  # A peer with less agreement is named as disagreeing.


def score_notes(
    result: Score, count: int, peers: Sequence[str], policy: Policy
) -> tuple[Note, ...]:
    """The notes for a score of `count` samples, and of the peers with these names."""
    return (
        *_conflict_notes(result, count, policy),
        *_no_answer_notes(result, count),
        *_peer_notes(result, peers, policy),
        *_judge_notes(result),
        *_unread_notes(result),
    )


def _conflict_notes(result: Score, count: int, policy: Policy) -> tuple[Note, ...]:
    dissent = result.dissent
    if not dissent.conflicting + dissent.silent:
        return ()
    ways = []
    if dissent.conflicting:
        quoted = ", ".join(f'"{rival}"' for rival in dissent.rivals[:_MAX_RIVALS])
        rivals = f" ({quoted})" if quoted and policy.include_samples else ""
        ways.append(f"{dissent.conflicting} with a different {dissent.point}{rivals}")
    if dissent.silent:
        ways.append(f"{dissent.silent} by leaving it out")
    total = dissent.conflicting + dissent.silent
    verb = "disagrees" if total == 1 else "disagree"
    claims = [claim.uncertainty for claim in result.claims or ()]
    which = f"claim {claims.index(max(claims)) + 1} of " if claims[1:] else ""
    message = f"{total} of {count} samples {verb} with {which}the answer: {', and '.join(ways)}."
    return (Note("conflict", message),)


def _no_answer_notes(result: Score, count: int) -> tuple[Note, ...]:
    who = ["the answer"] if result.answer_declined else []
    who += [f"{result.declined} of {count} samples"] if result.declined else []
    message = f"Replies that are empty or decline don't count as agreeing: {' and '.join(who)}."
    return (Note("no_answer", message),) if who else ()


def _peer_notes(result: Score, peers: Sequence[str], policy: Policy) -> tuple[Note, ...]:
    agreements = dict(zip(peers, result.peer_agreements, strict=True))
    declining = [name for name, each in agreements.items() if each is None]
    against = [
        name for name, each in agreements.items() if each is not None and each < _PEER_AGREES
    ]
    if result.answer_declined or not find_method(policy.method).reads_answer:
        against = []
    parts = [
        f"{label}: {', '.join(names)}."
        for label, names in (
            ("Peers that disagree with the answer", against),
            ("Peers that decline, and so count for little", declining),
        )
        if names
    ]
    return (Note("peer_conflict", " ".join(parts)),) if parts else ()


def _judge_notes(result: Score) -> tuple[Note, ...]:
    replies = "reply" if result.judged == 1 else "replies"
    message = f"The judge compared {result.judged} {replies} that the rules left open."
    return (Note("judged", message),) if result.judged else ()


def _unread_notes(result: Score) -> tuple[Note, ...]:
    message = (
        f"A reader failed on {result.unread} of the claims, so only identical text agrees there."
    )
    return (Note("claims_unread", message),) if result.unread else ()
