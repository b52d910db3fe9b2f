"""Compare an agent's step with another reply's. Good agents take different routes."""

from collections.abc import Iterator, Sequence

from rds_guard.scoring.kinds.json.compare import Comparison, match_rows
from rds_guard.scoring.kinds.reading import Structure
from rds_guard.scoring.kinds.relation import AGREEMENT, Relation, conflict
from rds_guard.scoring.languages import english
from rds_guard.scoring.text.reasoning import snake_case
from rds_guard.scoring.tool_calls import ToolCall

# The agreement of a reply that doesn't make a call, by what it does instead: for a call that acts,
# and for one that only looks up.
_LATER = 0.4, 0.6  # It makes some of the answer's calls, and may make the rest next.
_LOOKS_UP = 0.4, 0.85
_ACTS = 0.0, 0.6
_SPEAKS = 0.0, 0.0
ELSEWHERE = Relation(_LOOKS_UP[False])
_UNCONFIRMED = 0.7
_FURTHER = 0.6  # Of a reply that makes all the answer's calls, and acts further.


def is_lookup(tool: str) -> bool:
    """By its name. Where that doesn't show it, the tool acts."""
    words = [word for word in snake_case(tool).replace(".", "_").split("_") if word]
    if not words or {"and", "or", "then", "in", "out"} & {*words[1:3]} or words[-1] == "out":
        return False
    if english.ONLY_VERBS.intersection(words):
        return False
    if words[0] == "list" and words[1:]:  # To list one thing is to offer it.
        return any(word.endswith("s") or word in english.LISTED_PLACES for word in words)
    if words[0] in english.LOOKUP_VERBS:
        return True
    return bool(
        {"get", "search", "lookup", "find", "fetch"} & {*words}
    ) and english.ACTING_VERBS.isdisjoint(words)


def waits(ours: Structure, theirs: Structure) -> bool:
    """Whether the other reply only looks things up, with none of the answer's tools."""
    names = {call.name for call in theirs.calls}
    return bool(names) and all(map(is_lookup, names)) and not names & {c.name for c in ours.calls}


def compare_calls(
    ours: Structure, theirs: Sequence[ToolCall]
) -> Iterator[tuple[Relation, Comparison]]:
    """For each call of the answer, the reply's cell for the call itself and for its arguments."""
    pairs = _paired(ours, theirs)
    others = [call for at, call in enumerate(theirs) if at not in pairs.values()]
    acting = next((call.name for call in others if not is_lookup(call.name)), None)
    for at, call in enumerate(ours.calls):
        found, looks_up = Comparison(ours.question, is_call=True), is_lookup(call.name)
        if at in pairs:
            found.walk(call.arguments, theirs[pairs[at]].arguments, ours.schemas.of_tool(call.name))
            is_short = others and len(pairs) == len(ours.calls) and acting
            yield (Relation(_FURTHER) if is_short else AGREEMENT), found
            continue
        if call in ours.calls[:at] and pairs and not looks_up:
            cell = conflict("number of calls", "one such call")
        elif acting:
            cell = Relation(_ACTS[True]) if looks_up else conflict("tool", acting, _ACTS[False])
        else:
            cell = Relation((_LATER if pairs else _LOOKS_UP if theirs else _SPEAKS)[looks_up])
        # The call itself is to blame, so its arguments are only unconfirmed.
        found.fill(call.arguments, (), Relation(max(cell.agreement, _UNCONFIRMED)))
        yield cell, found


def _paired(ours: Structure, theirs: Sequence[ToolCall]) -> dict[int, int]:
    pairs: dict[int, int] = {}
    for name in {call.name for call in ours.calls}:
        own, other = (
            {at: call.arguments for at, call in enumerate(calls) if call.name == name}
            for calls in (ours.calls, theirs)
        )
        found = match_rows([*own.values()], [*other.values()], ours.question)
        pairs |= {[*own][a]: [*other][b] for a, b in found.items()}
    return pairs
