"""Whether the passages have a claim's value or name in the same place, or a rival there."""

from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from functools import cached_property
from typing import NamedTuple

from rds_guard.scoring.languages import english
from rds_guard.scoring.passages.facts import Fact
from rds_guard.scoring.passages.index import Passages
from rds_guard.scoring.places import ROOT
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.patterns import occurs
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.types import SPECIFIC, Term, Value

_REACH = 8  # Terms on each side.
_UNSEEN = 0.4  # The weight of a neighbour that the passages lack, which may be only reworded.
_FAR, _SUBJECT = 0.4, 0.9  # What a neighbour counts at least, wherever in the fact it is.
_PRIOR = 0.15  # So that one weak neighbour isn't a perfect fit.
_SPECIFIC, _CONTEXT = 1.3, 0.4  # The weights of a name or a value, and of a term of the heading.
_SEARCHED = 4  # Facts.


class Spot(NamedTuple):
    fit: float = 0.0  # The share of the term's neighbours that are around this one too.
    written: str = ""
    source: str = ""  # The fact that it is in, if it is only a term.


class Statement:
    """A claim's terms, and the facts that bear on it."""

    def __init__(
        self,
        terms: Sequence[Term],
        text: str,
        passages: Passages,
        context: Set[str],  # The roots of its heading, or of the question that it answers.
        question: Question,
        *,
        is_label: bool = False,
    ) -> None:
        self.terms, self.text, self.passages, self.is_label = terms, text, passages, is_label
        self.content = phrases.content(terms)
        self.weights = {
            (root := term.text[:ROOT]): passages.distinctness(root)
            * (_SPECIFIC if term.kind in SPECIFIC else 1)
            for term in self.content
        }
        self._context = {root: _CONTEXT * passages.distinctness(root) for root in sorted(context)}
        self.nearest = passages.nearest(self._context | self.weights)
        self.facts = [passages.facts[at] for at in self.nearest]
        self._question, self._around = question, dict[int, Surroundings]()

    @property
    def anchored(self) -> float:
        """The share of its weight that the nearest fact has."""
        return self.share_in(self.facts[0]) if self.facts else 0.0

    def share_in(self, fact: Fact) -> float:
        at = self.nearest[self.facts.index(fact)]
        shared = sum(each * self.passages.presence(root, at) for root, each in self.weights.items())
        return shared / (sum(self.weights.values()) + 0.5)

    @property
    def may_calculate(self) -> bool:
        has_figures = any(term.value for term in self._question.stated)
        return has_figures or occurs(english.CALCULATES, f"{self.text} {self._question.text}")

    @cached_property
    def figures_nearby(self) -> list[Value]:
        nearest = self.passages.nearest(self._context | self.weights, with_values=True)
        return [t.value for at in nearest for t in self.passages.facts[at].terms if t.value]

    def around(self, index: int) -> "Surroundings":
        if index not in self._around:
            self._around[index] = Surroundings(self.content, index, self._context, self.passages)
        return self._around[index]


class Surroundings:
    """The neighbours of one term of a claim, each weighted by how much it says of its place."""

    def __init__(
        self, content: Sequence[Term], index: int, context: Mapping[str, float], passages: Passages
    ) -> None:
        self._passages = passages
        self._weights = {root: each for root, each in context.items() if passages.has_root(root)}
        for at in range(max(index - _REACH, 0), min(index + _REACH + 1, len(content))):
            root = content[at].text[:ROOT]
            weight = _closeness(abs(at - index)) * passages.distinctness(root)
            weight *= 1 if passages.has_root(root) else _UNSEEN
            self._weights[root] = max(weight, self._weights.get(root, 0))
        del self._weights[content[index].text[:ROOT]]
        self._total = sum(self._weights.values()) + _PRIOR

    def fit(self, at: int, index: int) -> float:
        """To the term at `index` in the fact at `at`."""
        fact, shared = self._passages.facts[at], 0.0
        for root, weight in self._weights.items():
            if root in fact.roots and not fact.is_cell:
                distance = min(abs(rank - fact.ranks[index]) for rank in fact.positions[root])
                is_subject = fact.positions[root][0] == 1  # It bears on the whole sentence.
                shared += weight * max(_closeness(distance), _SUBJECT if is_subject else _FAR)
            else:
                shared += weight * self._passages.presence(root, at)
        return shared / self._total

    def spots(self, is_wanted: Callable[[Term], bool]) -> Iterator[tuple[Spot, int, int]]:
        """The wanted terms in the facts that have most of these neighbours."""
        for at in self._passages.nearest(self._weights)[:_SEARCHED]:
            fact = self._passages.facts[at]
            for index, term in enumerate(fact.terms):
                if is_wanted(term):
                    yield Spot(self.fit(at, index), term.written, fact.text), at, index


def _closeness(distance: int) -> float:
    return 1 / (1 + max(distance - 1, 0) / 3)
