"""The table's columns: the other replies, indexed to find where each speaks of a claim."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import zip_longest
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from rds_guard.scoring.kinds.texts import Texts
from rds_guard.scoring.places import ROOT, Mention, Place, read_places
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.same_values import dimension_of, is_among
from rds_guard.scoring.text.sentences import is_label
from rds_guard.scoring.text.types import CODE, NAME, SPECIFIC, WORD, Term, Value

_NEAREST = 5  # How many places of each reply are compared with a claim.
_LEAST_OVERLAP = 0.12
_SPECIFIC = 1.5  # The weight of a name or a value, where a word has 1.
# The weight of a term that the claim, or the other place, has only from its heading or label.
_CONTEXT, _ABOVE = 0.5, 0.7
RARE = 0.25  # A term of a program is disputed only if at most this share of the replies have it.
_DEFINITION = re.compile(r"\b(?:def|function|func|fn|class|void) (\w+)")
_SHORT = 8  # Places.
_MAX_REPEATS = 20  # Of one term in one reply. This keeps the work linear in the replies' length.
_MAX_VALUES = 100  # Among more values of one kind, a near one is there by chance.


class Match(NamedTuple):
    overlap: float  # From 0 to 1.
    place: Place


class Source:
    """One reply, with all that it mentions."""

    def __init__(self, text: str, texts: Texts) -> None:
        is_worded = text in texts.worded
        places = read_places(texts.worded[text], texts.sentences[text]) if is_worded else []
        self.text, self.places = text, places
        self._has_value: dict[Value, bool] = {}
        self.terms = [term for place in places for term in place.terms]
        self.texts = frozenset().union(*(place.texts for place in places))
        self.roots = frozenset().union(*(place.roots for place in places))

    def has(self, term: Term) -> bool:
        """Whether the reply has the term anywhere, and a value in any of its forms."""
        if term.text in self.texts or (term.kind == WORD and term.text[:ROOT] in self.roots):
            return True
        if not (value := term.value):
            return False
        if (found := self._has_value.get(value)) is None:
            alike = self._values[dimension_of(value)]
            found = is_among(value, [*alike]) if len(alike) <= _MAX_VALUES else value in alike
            self._has_value[value] = found
        return found

    def mentions_of(self, mention: Mention) -> list[tuple[Place, Mention]]:
        """The mentions that share a term with this one."""
        return [each for text in mention.texts for each in self._mentions[text][:_MAX_REPEATS]]

    @cached_property
    def by_key(self) -> dict[frozenset[str], list[Place]]:
        found = defaultdict(list)
        for place in self.places:
            found[place.key].append(place)
        return found

    @cached_property
    def parameters(self) -> dict[str, tuple[Term, Place]]:
        """Each keyword argument and long flag, where it is first given."""
        return {
            term.text: (term, place)
            for place in reversed(self.places)
            if "=" in place.sentence.text or "--" in place.sentence.text
            for term, after in zip_longest(place.terms, place.terms[1:])
            if term.kind == CODE and (term.text[:2] == "--" or (after and after.text == "="))
        }

    @cached_property
    def names(self) -> set[str]:
        return {term.text for term in self.terms if term.kind in (NAME, CODE)}

    @cached_property
    def defined(self) -> set[str]:
        """The functions and classes that its code defines, in lower case."""
        return {*_DEFINITION.findall(self.text.lower())} if "```" in self.text else set()

    @cached_property
    def _values(self) -> dict[str, set[Value]]:
        found = defaultdict(set)
        for value in {term.value for term in self.terms if term.value}:
            found[dimension_of(value)].add(value)
        return found

    @cached_property
    def _mentions(self) -> dict[str, list[tuple[Place, Mention]]]:
        found = defaultdict(list)
        for place in self.places:
            for mention in place.mentions:
                for text in mention.texts:
                    found[text].append((place, mention))
        return found


class Evidence:
    def __init__(self, answer: str, others: Mapping[str, int], texts: Texts) -> None:
        """`others` says how often each reply was given."""
        sources = {reply: Source(reply, texts) for reply in {answer, *others}}
        firsts: dict[int, Place] = {}
        for place in (place for source in sources.values() for place in source.places):
            if (first := firsts.setdefault(id(place.terms), place)) is not place:
                place.share_reading_of(first)
        self.question, self.answer = texts.question, sources[answer]
        self.sources, self.counts = [sources[reply] for reply in others], [*others.values()]
        self.is_short = len(self.answer.places) <= _SHORT
        # A term that runs through the whole answer says little about which claim is meant.
        self._spread = Counter(root for place in self.answer.places for root in place.roots)
        # By a place and a token in it: how the answer's own mentions of that fit there.
        self.own_mentions: dict[tuple[Place, int], list[tuple[float, Place, Mention]]] = {}
        self.disputes_weighed = 0
        self._shares: dict[object, float] = {}
        self._weights: dict[Place, dict[str, float]] = {}
        self._overlaps: dict[tuple[Place, Place], float] = {}
        # Each reply's places have a row of this width in one flat array.
        self._width = max((len(source.places) for source in self.sources), default=0) or 1
        self._sizes = np.ones(self._width * len(others))
        self._own: dict[str, list[int]] = defaultdict(list)
        self._above: dict[str, list[int]] = defaultdict(list)
        wanted = self.answer.roots
        for row, source in enumerate(self.sources):
            for at, place in enumerate(source.places, row * self._width):
                self._sizes[at] = len(place.roots)
                for root in place.roots & wanted:
                    self._own[root].append(at)
                for root in (place.context & wanted) - place.roots:
                    self._above[root].append(at)

    @cached_property
    def words(self) -> frozenset[str]:
        """The terms that some reply has as plain words, and so not only as names."""
        sources = (self.answer, *self.sources)
        return frozenset([t.text for source in sources for t in source.terms if t.kind == WORD])

    @cached_property
    def names(self) -> frozenset[str]:
        """The terms that some reply has as names in running text."""
        places = (place for source in (self.answer, *self.sources) for place in source.places)
        running = (place for place in places if not is_label(place.sentence))
        return frozenset(
            [
                t.text
                for p in running
                for t in p.terms
                if t.kind in (NAME, CODE) and t.text not in p.key
            ]
        )

    @cached_property
    def labels(self) -> frozenset[frozenset[str]]:
        """What the answer has in the cells of several rows."""
        cells = Counter(phrases.texts(cell) for place in self.answer.places for cell in place.cells)
        return frozenset(texts for texts, count in cells.items() if count > 1)

    def mean(self, values: Sequence[float], *, but_one: bool = False) -> float:
        """The mean of a value for each reply. `but_one` leaves out one reply whose value is 1."""
        total = sum(self.counts) - but_one
        return max(float(sum(map(mul, values, self.counts))) - but_one, 0) / total if total else 1.0

    def share_with(self, terms: Sequence[Term], *, but_one: bool = False) -> float:
        """The share of the replies that have all these terms."""
        key = but_one, *[(term.text, term.kind, term.value) for term in terms]
        if (share := self._shares.get(key)) is None:
            having = [all(map(each.has, terms)) for each in self.sources]
            share = self._shares[key] = self.mean(having, but_one=but_one)
        return share

    def replaces(self, ours: Sequence[Term], theirs: Sequence[Term]) -> float:
        """How fully the answer has `ours` in the stead of `theirs`, which the replies all have."""
        if not (ours and theirs) or all(map(self.answer.has, theirs)):
            return 0.0
        return max(self.share_with(theirs, but_one=True) - self.support_for(ours), 0.0) ** 2

    def support_for(self, terms: Sequence[Term]) -> float:
        """The share of the replies that have the terms. None need repeat a name in the question."""
        is_asked = all(t.kind == NAME and t.text in self.question.asked for t in terms)
        return 1.0 if is_asked else self.share_with(terms)

    def has_new_mention(self, place: Place) -> bool:
        """Whether nearly all replies lack one of the place's operators, values or names."""
        return any(self.share_with(each.terms) <= RARE for each in place.mentions)

    def share_of(self, mention: Mention, place: Place) -> float:
        """The mention's share of its place's weight."""
        weights = self._weights_of(place)
        return sum(weights.get(term.text[:ROOT], 0) for term in mention.terms) / sum(
            weights.values()
        )

    def matches(self, place: Place) -> list[list[Match]]:
        """For each reply, the places that overlap this one of the answer most, the best first."""
        weights = self._weights_of(place)
        found: list[int] = []
        amounts: list[float] = []
        for root, weight in weights.items():
            own, above = self._own.get(root, ()), self._above.get(root, ())
            found += own
            found += above
            amounts += [weight] * len(own) + [weight * _ABOVE] * len(above)
        if not found:
            return [[] for _ in self.sources]
        recall = np.bincount(found, amounts, len(self._sizes)) / sum(weights.values())
        overlaps = (recall * _by_size(len(place.roots), self._sizes)).reshape(-1, self._width)
        nearest = (-overlaps).argsort(kind="stable")[:, :_NEAREST].tolist()
        return [
            [Match(row.item(at), source.places[at]) for at in ats if row[at] > _LEAST_OVERLAP]
            for source, ats, row in zip(self.sources, nearest, overlaps, strict=True)
        ]

    def overlap(self, place: Place, other: Place) -> float:
        """The overlap that `matches` would give these two."""
        if (found := self._overlaps.get((place, other))) is None:
            weights, above = self._weights_of(place), other.context - other.roots
            shared = math.fsum(map(weights.__getitem__, weights.keys() & other.roots))
            shared += _ABOVE * math.fsum(map(weights.__getitem__, weights.keys() & above))
            by_size = float(_by_size(len(place.roots), len(other.roots)))
            found = self._overlaps[place, other] = shared / sum(weights.values()) * by_size
        return found

    def _weights_of(self, place: Place) -> Mapping[str, float]:
        """How much each root of one of the answer's places tells where a reply speaks of it."""
        if place not in self._weights:
            terms = phrases.content(place.terms)
            own = {term.text[:ROOT]: _SPECIFIC if term.kind in SPECIFIC else 1 for term in terms}
            every = dict.fromkeys(sorted(place.context), _CONTEXT) | own
            self._weights[place] = {
                root: weight / math.sqrt(self._spread[root] or 1) for root, weight in every.items()
            }
        return self._weights[place]


def _by_size(size: int, others: Any) -> Any:
    """Of two places that cover a claim equally, the longer does so more by chance."""
    ratio = (size + 2) / (others + 2)
    return (min(ratio, 1) if isinstance(others, int) else np.minimum(ratio, 1)) ** 0.25
