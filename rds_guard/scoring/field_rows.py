"""The rows of JSON and of tool calls, and of the words in and beside them."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from rds_guard.scoring.claim_rows import claim_rows
from rds_guard.scoring.claims import read_claims
from rds_guard.scoring.evidence import Evidence
from rds_guard.scoring.kinds.json.compare import OMITTED
from rds_guard.scoring.kinds.json.fields import Field, read_fields
from rds_guard.scoring.kinds.json.free_text import body_of, compare_texts, is_long
from rds_guard.scoring.kinds.json.spans import value_spans
from rds_guard.scoring.kinds.meaning import Meaning
from rds_guard.scoring.kinds.reading import Reading, Structure
from rds_guard.scoring.kinds.relation import AGREEMENT, SILENCE, conflict
from rds_guard.scoring.kinds.texts import Texts
from rds_guard.scoring.rows import Row
from rds_guard.scoring.text.same_values import rival_value
from rds_guard.scoring.text.types import Value
from rds_guard.scoring.tool_calls import tool_calls_in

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
        misfit = None if answer in texts.sections else each.misfit  # Those values have no types.
        yield Row(cells, span, each.path, each.tool, each.text, value=each.value, misfit=misfit)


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
