"""A place is a sentence, a row or a line of code, with the specifics that it mentions."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple, TypeAlias

from rds_guard.scoring.deadline import check_deadline
from rds_guard.scoring.languages import english, words
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.code_terms import code_terms, with_code_terms
from rds_guard.scoring.text.sentences import Sentence, is_label
from rds_guard.scoring.text.types import (
    CODE,
    FILLER,
    FOREIGN,
    NAME,
    WORD,
    Phrase,
    Term,
)

FLAG = "flag"  # A kind of mention. Any other code is a name.
ROOT = 6  # Places are matched by this many letters of each term: "reunified", "reunification".
_NEGATED = re.compile(
    r"un(?!der|i)\w{3,}|i(?:ll|rr|m[mp]|n[cev])\w+(?:bl|al|iv|ct|id)"
)  # "Unsafe".
_MAY_NEGATE = re.compile(r"\b(?:[Nn][oe]|[Uu]n|[Ii][lrmn]\w)|NO|NE")  # A quick test.
_NEGATIONS = ("not", "never", "no")
_SUPPOSING, _HEDGES = ("if", "unless"), ("or", "may", "might")  # After these, "not" denies nothing.
_NO_DENIAL = words("only just but") | english.CLAUSE_OPENERS
_UNSEEN = words("the a an * \" . '")  # These say nothing about where in a sentence a term stands.
_LONGEST_KEY = 6  # Terms.
_KEY_ENDS = (":", "|", "-", "—", "=", "→")
_REACH = 4  # Terms.
_MOST_MENTIONS, _IN_A_PART = 48, 4
_MOST_NEGATED = 24  # In one place. It keeps the work linear in the place's length.

# The first letters of the terms before a span and after it, nearest first. Filler has a space.
Neighbours: TypeAlias = tuple[tuple[str, ...], tuple[str, ...]]


class Mention(NamedTuple):
    """A run of a place's terms that gives one value, one name, one sign and so on."""

    kind: str
    start: int
    end: int
    terms: Phrase
    texts: frozenset[str]


class Negated(NamedTuple):
    text: str
    tokens: Sequence[Term]  # Those of its place, but for the negation.
    at: int
    is_second: bool = False  # Its clause has an earlier negation.


@dataclass(eq=False)
class Place:
    sentence: Sentence
    terms: Sequence[Term]
    context: frozenset[str]  # The roots of the heading, the label or the item that it is under.
    header: Sequence[Phrase] = ()  # Of its table.
    key: frozenset[str] = frozenset()  # What it gives a value for, as the year in "2001: Oslo".
    cells: Sequence[Phrase] = ()  # What follows the key.
    texts: frozenset[str] = field(init=False)
    roots: frozenset[str] = field(init=False)
    twin: "Place | None" = None  # An earlier place with the same terms, as samples often have.
    _neighbours: dict[int, Neighbours] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.texts = phrases.texts(self.terms)
        self.roots = _roots(self.texts)

    def neighbours_of(self, mention: Mention) -> Neighbours:
        if (found := self._neighbours.get(mention.start)) is None:
            found = neighbours(self.tokens, mention.start, mention.end)
            self._neighbours[mention.start] = found
        return found

    def share_reading_of(self, twin: "Place") -> None:
        self.twin, self._neighbours = twin, twin._neighbours

    @cached_property
    def tokens(self) -> list[Term]:
        if self.twin:
            return self.twin.tokens
        return [term for term in self.terms if term.text not in _UNSEEN]

    @cached_property
    def mentions(self) -> list[Mention]:
        if self.twin:
            return self.twin.mentions
        found: list[Mention] = []
        for at, term in enumerate(self.tokens):
            if term.kind in (FILLER, WORD, FOREIGN):
                continue
            start = at
            run: Phrase = (term,)
            if (
                term.kind == NAME
                and found
                and found[-1].end == at
                and found[-1].terms[0].kind == NAME
            ):
                start, run = found[-1].start, (*found.pop().terms, term)
            kind = term.kind if term.kind != CODE else FLAG if term.text[0] == "-" else NAME
            found.append(Mention(kind, start, at + 1, run, frozenset([t.text for t in run])))
        return found

    @cached_property
    def negated(self) -> list[Negated]:
        found: list[Negated] = []
        may_negate = self.sentence.block.kind != "code" and _MAY_NEGATE.search(self.sentence.text)
        tokens = self.tokens if may_negate else []
        is_supposed = False
        for at, term in enumerate(tokens):
            is_supposed = term.text in _SUPPOSING or (is_supposed and term.text != ",")
            if is_supposed or len(found) >= _MOST_NEGATED:
                continue
            if term.written in _NEGATIONS and tokens[at - 1].text not in _HEDGES:
                rest = [*tokens[:at], *tokens[at + 1 :]]
                found += (Negated(rest[i].text, rest, i, not term.denied) for i in _heads(rest, at))
            elif _NEGATED.fullmatch(term.text) and not term.denied:
                found.append(Negated(term.text[2:], tokens, at))
        return found


def _heads(tokens: Sequence[Term], start: int) -> Iterator[int]:
    """What a negation before `start` bears on: the first content term, and light words."""
    for at in range(start, len(tokens)):
        text = tokens[at].text
        if text in _NO_DENIAL or (tokens[at].kind == FILLER and not text.isalpha() and text != "-"):
            return
        if tokens[at].kind != FILLER:
            yield at
            return
        if text in english.LIGHT_WORDS:
            yield at


def neighbours(tokens: Sequence[Term], start: int, end: int) -> Neighbours:
    left, right = tokens[max(start - _REACH, 0) : start][::-1], tokens[end : end + _REACH]
    roots = [" " + t.text[:5] if t.kind == FILLER else t.text[:5] or "?" for t in (*left, *right)]
    return tuple(roots[: len(left)]), tuple(roots[len(left) :])


def read_places(reply: str, sentences: Sequence[Sentence]) -> list[Place]:
    places: list[Place] = []
    heading: frozenset[str] = frozenset()
    items: list[tuple[int, frozenset[str]]] = []  # The indent and the terms of each open item.
    header: Sequence[Phrase] = ()
    for block, group in groupby(sentences, lambda sentence: sentence.block):
        check_deadline()
        first, *rest = group
        if block.kind == "code":
            lines = reply[block.start : block.end].splitlines()
            places += [
                Place(first, terms, frozenset()) for terms in map(code_terms, lines) if terms
            ]
            continue
        items = [item for item in items if item[0] < block.indent]
        above = items[-1][1] if items else heading
        place = Place(first, with_code_terms(first.terms), above)
        if block.kind == "header":
            header = _cells(place.terms)
        elif block.kind == "row" or block.is_item or ":" in first.text:
            _set_key(place, header if block.kind == "row" else ())
        own = _roots(place.key) or place.roots
        if is_label(first) and not rest and not block.is_item:
            heading, place.context = own, frozenset()
        elif block.is_item:
            items.append((block.indent, own))
        context = own if block.is_item or place.key else above
        places += [place, *(Place(each, with_code_terms(each.terms), context) for each in rest)]
    _key_by_number(places)
    return [part for place in places for part in _parts(place)]


def _parts(place: Place) -> list[Place]:
    """Each mention meets each of the other place's, so a place with very many is cut up."""
    if len(place.terms) <= _MOST_MENTIONS or len(place.mentions) <= _MOST_MENTIONS:
        return [place]
    starts = [0, *(mention.start for mention in place.mentions[_IN_A_PART::_IN_A_PART]), None]
    parts = (place.tokens[start:end] for start, end in pairwise(starts))
    return [
        Place(place.sentence._replace(text=phrases.written(each), terms=each), each, place.context)
        for each in parts
    ]


def _roots(texts: frozenset[str]) -> frozenset[str]:
    return frozenset([text[:ROOT] for text in texts])


def _cells(terms: Sequence[Term]) -> list[Phrase]:
    return [tuple(run) for is_bar, run in groupby(terms, lambda t: t.text == "|") if not is_bar]


def _set_key(place: Place, header: Sequence[Phrase]) -> None:
    if header:
        key, *cells = _cells(place.terms) or [()]
    else:
        opening = enumerate(place.terms[: _LONGEST_KEY + 1])
        end = next((at for at, term in opening if term.text in _KEY_ENDS), 0)
        key, cells = tuple(place.terms[:end]), [tuple(place.terms[end + 1 :])]
    place.key, place.cells, place.header = phrases.texts(key), cells, header[1:]


def _key_by_number(places: Sequence[Place]) -> None:
    """Where a numbered list's items repeat, each is the label of its number."""
    items = [p for p in places if p.sentence.opens_item and p.sentence.block.number]
    labels = Counter(place.key or phrases.written(place.tokens) for place in items)
    if 0 < len(labels) <= 0.75 * len(items):
        for place in items:
            label = place.terms[: len(place.terms) - (len(place.cells[0]) + 1) * bool(place.key)]
            place.key, place.cells = frozenset([place.sentence.block.number]), [tuple(label)]
