"""Adjust the table of an agent's step, for what no single claim shows."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from rds_guard.scoring.kinds.json.calls import ELSEWHERE, is_lookup
from rds_guard.scoring.kinds.json.compare import OMITTED
from rds_guard.scoring.kinds.relation import Relation
from rds_guard.scoring.kinds.texts import Texts
from rds_guard.scoring.languages import english
from rds_guard.scoring.rows import Row, Table
from rds_guard.scoring.text.patterns import occurs
from rds_guard.scoring.text.reply import opens_with_refusal
from rds_guard.scoring.tool_calls import tool_calls_in

_OPENING = 300  # Characters.


def with_other_routes(table: Table, answer: str, others: Sequence[str], texts: Texts) -> Table:
    """Against an answer in words, a reply that looks up first or has no tool for it is silent."""
    if answer in texts.data or not texts.conversation.schemas.tools:
        return table

    def is_silent(reply: str) -> bool:
        if calls := tool_calls_in(texts.data.get(reply)):
            return all(is_lookup(call.name) for call in calls)
        return occurs(english.LACKS_TOOL, reply[:_OPENING])

    silent = dict.fromkeys(filter(is_silent, others), ELSEWHERE)
    declines = is_silent(answer) or opens_with_refusal(answer, texts.question)
    if declines and not any(map(str.isdigit, answer)):
        alike = (r for r in others if r in texts.worded and (r in silent or r in table.declining))
        silent |= dict.fromkeys(filter(str.strip, alike), OMITTED)

    def softened(row: Row) -> Row:
        cells = {reply: row.cells.get(reply, Relation(0.0)) for reply in silent}
        kept = (r for r, cell in cells.items() if r in texts.data or not cell.point)
        return row._replace(cells={**row.cells, **{r: max(cells[r], silent[r]) for r in kept}})

    return replace(table, rows=[softened(row) if row.cells else row for row in table.rows])


def with_whole_calls(table: Table) -> Table:
    """Where replies dispute different parts of a call, no part shows how few would make it."""
    rows = [*table.rows]
    for at, call in enumerate(rows):
        if call.tool and call.path is None:
            own = takewhile(lambda row: row.path is not None, table.rows[at + 1 :])
            parts = [call, *(row for row in own if row.threshold == call.threshold)]
            dissent = [{r for r, cell in p.cells.items() if cell.stance != "agrees"} for p in parts]
            if (everyone := set().union(*dissent)) not in dissent:
                worst = {reply: min(part.cells[reply] for part in parts) for reply in everyone}
                rows[at] = call._replace(cells={**call.cells, **worst})
    return replace(table, rows=rows)
