"""The notes that explain a score: who disagreed or declined, and what the judge did."""

from collections.abc import Iterator, Sequence

from rds_guard.policy import Policy
from rds_guard.scoring.measure import Score
from rds_guard.scoring.methods import find_method
from rds_guard.verdict import Note

_MAX_RIVALS = 5
_PEER_AGREES = 0.5  # A peer with less agreement is named as disagreeing.


def score_notes(result: Score, count: int, peers: Sequence[str], policy: Policy) -> Iterator[Note]:
    """The notes for a score of `count` samples, and of the peers with these names."""
    if result.dissent.conflicting + result.dissent.silent:
        yield Note("conflict", _conflict(result, count, policy))
    reasons = [claim.reason for claim in result.claims or () if claim.reason]
    if policy.grounded and reasons:
        against = reasons.count("conflict")
        found = f"{against} contradicted and {len(reasons) - against} unsupported"
        yield Note("ungrounded", f"The answer's claims: {found}, of {len(result.claims or ())}.")
    who = (
        ["the answer"]
        if result.answer_declined and (result.uncertainty or not policy.grounded)
        else []
    )
    who += [f"{result.declined} of {count} samples"] if result.declined else []
    if who:
        message = f"Replies that are empty or decline don't count as agreeing: {' and '.join(who)}."
        yield Note("no_answer", message)
    if message := _peer_conflict(result, peers, policy):
        yield Note("peer_conflict", message)
    if result.judged:
        replies = f"{result.judged} {'reply' if result.judged == 1 else 'replies'}"
        replies = f"{result.judged} of the claims" if policy.grounded else replies
        yield Note("judged", f"The judge compared {replies} that the rules left open.")
    if result.unread:
        message = f"{result.unread} of the claims couldn't be read"
        yield Note("claims_unread", f"{message}, so only identical text agrees there.")


def _conflict(result: Score, count: int, policy: Policy) -> str:
    dissent, ways = result.dissent, []
    if dissent.conflicting:
        quoted = ", ".join(f'"{rival}"' for rival in dissent.rivals[:_MAX_RIVALS])
        rivals = f" ({quoted})" if quoted and policy.include_samples else ""
        ways.append(f"{dissent.conflicting} with a different {dissent.point}{rivals}")
    if dissent.silent:
        ways.append(f"{dissent.silent} by leaving it out")
    total = dissent.conflicting + dissent.silent
    verb = "disagrees" if total == 1 else "disagree"
    claims = [claim.uncertainty for claim in result.claims or ()]
    which = f"claim {claims.index(result.uncertainty) + 1} of " if claims[1:] else ""
    return f"{total} of {count} samples {verb} with {which}the answer: {', and '.join(ways)}."


def _peer_conflict(result: Score, peers: Sequence[str], policy: Policy) -> str:
    agreements = dict(zip(peers, result.peer_agreements, strict=True))
    declining = [name for name, each in agreements.items() if each is None]
    against = [
        name for name, each in agreements.items() if each is not None and each < _PEER_AGREES
    ]
    if result.answer_declined or not find_method(policy.method).reads_answer:
        against = []
    groups = {
        "Peers that disagree with the answer": against,
        "Peers that decline, and so count for little": declining,
    }
    return " ".join(f"{label}: {', '.join(names)}." for label, names in groups.items() if names)
