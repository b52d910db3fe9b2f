"""Rivals whose place is sure: by a row's key, by being the one parameter, or by an amount."""

from collections.abc import Iterator, Sequence

from rds_guard.scoring.evidence import Evidence
from rds_guard.scoring.places import Mention, Place
from rds_guard.scoring.rivals import Dispute, Matches, Rival
from rds_guard.scoring.rivals.mentions import can_rival, is_same
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.sentences import is_label
from rds_guard.scoring.text.types import FILLER, NAME, VALUE, Phrase, Quantity, Term

_SHORT_CELL = 3  # Terms.
_FEW_PARAMETERS, _FEW_PLACES = 3, 30


def other_cell(place: Place, matches: Matches, evidence: Evidence) -> Iterator[Dispute]:
    """A row with the same key has something else in the same column."""
    if not place.key or len(evidence.answer.by_key[place.key]) > 1 or is_label(place.sentence):
        return
    rows = [source.by_key.get(place.key, []) for source in evidence.sources]
    for column, cell in enumerate(place.cells if any(rows) else ()):
        if (ours := _as_mention(cell, evidence)) is None:
            continue
        support, rivals = [], []
        for found in rows:
            cells = ((_as_mention(_cell_under(place, column, row), evidence), row) for row in found)
            theirs = [Rival(1.0, mention, row) for mention, row in cells if mention]
            support.append(float(any(is_same(ours, each.mention) for each in theirs)))
            rivals.append([r for r in theirs if can_rival(ours, r.mention) and not support[-1]])
        if any(rivals):
            yield Dispute("value" if ours.kind == VALUE else "item", ours, support, rivals, True)


def other_parameter(place: Place, matches: Matches, evidence: Evidence) -> Iterator[Dispute]:
    """The answer turns on a few parameters, and most replies have another in the stead of one."""
    ours = evidence.answer.parameters
    is_brief = len(ours) <= _FEW_PARAMETERS and len(evidence.answer.places) <= _FEW_PLACES
    for term, where in ours.values() if is_brief else ():
        written = term.written if term.written.startswith("--") else f"{term.written}="
        if where is not place or written in evidence.question.context:
            continue
        rivals = [
            [
                Rival(1.0, _mention([other], NAME), at)
                for other, at in source.parameters.values()
                if term.text not in source.names
                and other.text not in evidence.answer.names
                and evidence.share_with([other]) > 0.5
            ]
            for source in evidence.sources
        ]
        if any(rivals):
            yield Dispute("name", _mention([term], NAME), [0.0] * len(rivals), rivals, True)


def other_sign(place: Place, matches: Matches, evidence: Evidence) -> Iterator[Dispute]:
    """The same amount is a gain in one reply, and a loss in the other."""
    for mention in place.mentions:
        if not (ours := _signed(mention)):
            continue
        found = [
            [(_signed(each), each, other) for _, other in nearest for each in other.mentions]
            for nearest in matches
        ]
        support = [float(any(amount == ours for amount, *_ in each)) for each in found]
        rivals = [
            [Rival(1.0, m, at) for amount, m, at in each if amount == -ours and not has_it]
            for each, has_it in zip(found, support, strict=True)
        ]
        if any(rivals):
            yield Dispute("sign", mention, support, rivals, True)


def _signed(mention: Mention) -> float:
    """The amount, if a minus or a word gives it a sign. Else 0."""
    value = mention.terms[0].value
    if not isinstance(value, Quantity):
        return 0.0
    return value.amount if value.amount < 0 else value.amount * value.trend


def _cell_under(place: Place, column: int, row: Place) -> Phrase:
    """The row's cell in the column that has the same heading, or else the same position."""
    if place.header[column:] and row.header:
        wanted = phrases.texts(place.header[column])
        shared = [len(wanted & phrases.texts(each)) for each in row.header]
        if max(shared) and shared[column : column + 1] != [max(shared)]:
            column = shared.index(max(shared))
        elif not max(shared) and len(row.header) != len(place.header):
            return ()
    elif len(row.cells) != len(place.cells):
        return ()
    return row.cells[column] if column < len(row.cells) else ()


def _as_mention(cell: Phrase, evidence: Evidence) -> Mention | None:
    """A cell that is just a value, a name, a yes or no, or a word that labels several rows."""
    terms = [term for term in cell if term.kind != FILLER or term.text == "no"]
    if len(terms) == 1 and terms[0].value:
        return _mention(terms, VALUE)
    mention = _mention(terms, NAME)
    is_repeated = mention.texts in evidence.labels or mention.texts in ({"yes"}, {"no"})
    is_name = all(term.kind == NAME for term in cell)
    return mention if 0 < len(terms) <= _SHORT_CELL and (is_repeated or is_name) else None


def _mention(terms: Sequence[Term], kind: str) -> Mention:
    return Mention(kind, 0, 0, tuple(terms), frozenset(term.text for term in terms))
