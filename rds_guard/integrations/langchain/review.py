"""Pause an agent for a person, in the format of LangChain's own human-in-the-loop middleware."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from langchain_core.messages import AIMessage, RemoveMessage
from langgraph.types import interrupt

from rds_guard.highlights import doubtful
from rds_guard.integrations.langchain.messages import replacement_for, with_metadata
from rds_guard.integrations.langchain.reply_builder import CLAIMS_TO_REVIEW
from rds_guard.verdict import Verdict

_HELP = (
    'Resume with "approve", "reject", or {"decisions": [...]} with one decision for each tool '
    'call. To change a call, use {"type": "edit", "edited_action": {"name": ..., "args": ...}}.'
)


def review(reply: AIMessage, state: Mapping[str, Any], abstention: str) -> dict[str, Any]:
    """Interrupt the agent until it gets a valid decision, and return the update to its state."""
    after = state["messages"][state["messages"].index(reply) + 1 :]
    # If messages follow, the call was the agent's structured response, and can't be edited.
    can_edit = bool(reply.tool_calls) and not after
    allowed = ["approve", "edit", "reject"] if can_edit else ["approve", "reject"]
    verdict = Verdict.from_dict(reply.response_metadata["rds"])
    claims = CLAIMS_TO_REVIEW.get(reply.response_metadata.get("rds_review"))
    request = {
        "verdict": (replace(verdict, claims=tuple(claims)) if claims else verdict).to_dict(),
        "answer": str(reply.text),
        "action_requests": [{"name": c["name"], "args": c["args"]} for c in reply.tool_calls],
        "doubtful_fields": [
            {"tool": c.tool, "path": c.path, "value": c.text, "rivals": [*(c.rivals or ())]}
            for c in doubtful(claims)
            if c.tool or c.path is not None
        ],
        "review_configs": [
            {"action_name": call["name"], "allowed_decisions": allowed} for call in reply.tool_calls
        ],
    }
    decisions = _decisions(interrupt(request), len(reply.tool_calls), allowed)
    while decisions is None:
        resumed = interrupt({**request, "error": _HELP})
        decisions = _decisions(resumed, len(reply.tool_calls), allowed)

    kinds = {decision["type"] for decision in decisions}
    if "reject" in kinds:
        # Its sentences and its keys would reveal the rejected answer.
        kept = verdict.claims and tuple(replace(each, path=None) for each in verdict.claims)
        verdict = replace(verdict, sentences=None, claims=kept)
        withheld = with_metadata(
            replacement_for(reply, abstention), rds=verdict.to_dict(), rds_review="reject"
        )
        withheld.id = reply.id
        update = {"messages": [withheld, *(RemoveMessage(m.id) for m in after)], "jump_to": "end"}
        return update | ({"structured_response": None} if "structured_response" in state else {})
    reviewed = with_metadata(reply, rds_review="edit" if "edit" in kinds else "approve")
    reviewed.tool_calls = [
        {**call, "name": each["edited_action"]["name"], "args": each["edited_action"]["args"]}
        if each["type"] == "edit"
        else call
        for call, each in zip(reply.tool_calls, decisions, strict=False)
    ]
    return {"messages": [reviewed]}


def _decisions(resumed: Any, calls: int, allowed: list[str]) -> list[Any] | None:
    """One decision for each tool call, or None if the resume value isn't valid."""
    if isinstance(resumed, bool):
        resumed = "approve" if resumed else "reject"
    if isinstance(resumed, Mapping):
        resumed = resumed.get("decisions", resumed)
    listed = resumed if isinstance(resumed, list) else [resumed]
    decisions = [each if isinstance(each, Mapping) else {"type": each} for each in listed]
    for decision in decisions:
        edited = decision.get("edited_action")
        is_whole = isinstance(edited, Mapping) and {"name", "args"} <= edited.keys()
        if decision.get("type") not in allowed or (decision["type"] == "edit" and not is_whole):
            return None
    if len(decisions) == 1 and decisions[0]["type"] != "edit":
        return decisions * max(calls, 1)
    return decisions if decisions and len(decisions) == calls else None
