"""The rows of JSON and of tool calls, and of the words in and beside them."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile

from rds_guard.scoring.claim_rows import claim_rows
from rds_guard.scoring.claims import read_claims
from rds_guard.scoring.evidence import Evidence
from rds_guard.scoring.kinds.json.compare import OMITTED
from rds_guard.scoring.kinds.json.fields import Field, read_fields
from rds_guard.scoring.kinds.json.free_text import body_of, compare_texts, is_long
from rds_guard.scoring.kinds.json.spans import value_spans
from rds_guard.scoring.kinds.json.steps import ELSEWHERE, is_lookup
from rds_guard.scoring.kinds.meaning import Meaning
from rds_guard.scoring.kinds.reading import Reading, Structure
from rds_guard.scoring.kinds.relation import AGREEMENT, SILENCE, Relation, conflict
from rds_guard.scoring.kinds.texts import Texts
from rds_guard.scoring.languages import english
from rds_guard.scoring.rows import Row, Table
from rds_guard.scoring.text.patterns import occurs
from rds_guard.scoring.text.reply import opens_with_refusal
from rds_guard.scoring.text.same_values import rival_value
from rds_guard.scoring.text.types import Value
from rds_guard.scoring.thresholds import LeftOutError, Thresholds, pattern_for
from rds_guard.scoring.tool_calls import tool_calls_in

_OPENING = 300  # Characters.
_MAX_FREE_TEXTS = 500  # Later fields are compared as short texts, which bounds the work.


def field_rows(
    answer: str,
    ours: Structure,
    counts: Counter[str],
    read: Mapping[str, Reading],
    texts: Texts,
    meaning: Meaning,
) -> Iterator[Row]:
    if (words := texts.beside.get(answer)) and texts.of([words]).claims_something(words):
        # Words that go with other calls speak of those.
        names = {call.name for call in ours.calls}
        alike = (r for r in counts if {c.name for c in tool_calls_in(texts.data.get(r))} <= names)
        theirs = {reply: texts.beside.get(reply, texts.worded.get(reply, "")) for reply in alike}
        start = answer.find(words)
        for row in _rows_of_part(words, theirs, counts, texts, is_aside=True):
            a, b = row.span or (0, 0)
            span = None if start < 0 else (start + a, start + b)
            yield row._replace(span=span, text=words[a:b])
    is_json = not (ours.calls or answer in texts.sections)
    spans = value_spans(answer) if is_json else {}
    fields = [*read_fields(ours, {reply: read.get(reply) for reply in counts}, counts)]
    for each in _with_free_texts(fields, counts, texts, meaning):
        cells, span = each.cells, spans.get(each.path)
        if not (is_json or ours.calls) and (start := answer.rfind(each.text)) >= 0:
            span = start, start + len(each.text)
        yield Row(cells, span, each.path, each.tool, each.text, value=each.value)


def _with_free_texts(
    fields: Sequence[Field], counts: Counter[str], texts: Texts, meaning: Meaning
) -> Sequence[Field]:
    """Compare a sentence by its meaning, and a longer text by its claims."""
    worded = [each for each in fields if each.texts][:_MAX_FREE_TEXTS]
    pairs = [(each, reply) for each in worded for reply in each.texts]
    found = meaning.each([partial(compare_texts, f.value, f.texts[r]) for f, r in pairs])
    for (each, reply), cell in zip(pairs, found, strict=True):
        each.cells[reply] = cell
    for each in (each for each in worded if is_long(each.value)):
        same = {r: each.value for r, cell in each.cells.items() if cell == AGREEMENT}
        theirs = {reply: body_of(text) for reply, text in (same | {**each.texts}).items()}
        for row in _rows_of_part(body_of(each.value), theirs, counts, texts, is_aside=False):
            each.cells.update({r: min(each.cells[r], row.cells[r]) for r in each.texts})
    return fields


def _rows_of_part(
    ours: str, theirs: Mapping[str, str], counts: Counter[str], whole: Texts, *, is_aside: bool
) -> list[Row]:
    """The claims of some words in a structured reply, against each reply's words in their place."""
    columns = Counter(theirs[reply] for reply in counts.elements() if theirs.get(reply))
    texts = whole.of([ours, *columns])
    if texts.worded.get(ours) != ours:
        return []
    evidence = Evidence(
        ours, Counter({t: n for t, n in columns.items() if t in texts.worded}), texts
    )
    claims = read_claims(evidence.answer.places, texts.question)
    # A figure that is only in the words, and not in the calls too, needs a reply that has it.
    figures = re.findall(r"[\d.]*\d", next(iter(whole.said.values())))
    is_in_calls = all(each.text in figures for each in _values(ours, texts))
    rows, lacking = [], OMITTED if is_aside and is_in_calls else SILENCE
    for row in claim_rows(ours, claims, evidence, texts, is_aside=is_aside):
        cells = {text: cell._replace(quote="") for text, cell in row.cells.items()}
        if not claims[1:]:  # A lone sentence has no neighbours to place its figure by.
            rivals = {
                text: rival_value(_values(ours, texts), _values(text, texts)) for text in cells
            }
            cells |= {text: conflict("value", each.text) for text, each in rivals.items() if each}
        rows.append(row._replace(cells={r: cells.get(theirs.get(r, ""), lacking) for r in counts}))
    return rows


def _values(text: str, texts: Texts) -> list[Value]:
    return [term.value for each in texts.sentences[text] for term in each.terms if term.value]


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


def with_thresholds(table: Table, thresholds: Thresholds) -> Table:
    patterns = [pattern_for(thresholds, row.tool, row.path) for row in table.rows]
    rows = [
        row if pattern is None else row._replace(threshold=thresholds[pattern])
        for row, pattern in zip(table.rows, patterns, strict=True)
        if pattern is None or thresholds[pattern] is not None
    ]
    if not rows:
        raise LeftOutError
    return replace(table, rows=rows)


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
