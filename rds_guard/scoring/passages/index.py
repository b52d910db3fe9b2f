"""The facts of a conversation, indexed to find the few that bear on a claim."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.dispersion import Array
from rds_guard.scoring.languages import Language, english
from rds_guard.scoring.passages.facts import Fact, passages_in, read_facts
from rds_guard.scoring.passages.figures import Figures
from rds_guard.scoring.passages.words import vectors_of
from rds_guard.scoring.places import ROOT
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.types import Phrase

NEAREST = 6  # How many facts are compared with a claim.

_IN_CONTEXT, _BESIDE = 0.7, 0.3  # What a term counts in a fact's heading, and in the one before it.
_IN_ROW = 0.95  # And in a cell's row or record.
_MANY_CELLS = 10
_indexed: "WeakKeyDictionary[Conversation, dict[Language, Passages]]" = WeakKeyDictionary()


class Passages:
    def __init__(self, facts: Sequence[Fact]) -> None:
        self.facts = facts
        postings: dict[str, dict[int, float]] = defaultdict(dict)
        before: frozenset[str] = frozenset()
        for at, fact in enumerate(facts):
            above = _IN_ROW if fact.is_cell else _IN_CONTEXT
            for roots, weight in ((before, _BESIDE), (fact.context, above), (fact.roots, 1.0)):
                for root in roots:
                    postings[root][at] = weight
            before = frozenset() if fact.is_cell else fact.roots
        self._postings = dict(postings)
        self._sizes = np.array([len(fact.roots) for fact in facts], dtype=float)
        self._has_value = np.array([any(t.value for t in fact.terms) for fact in facts], dtype=bool)
        # The key of a false or a null is not something that the passages say.
        stating = [fact for fact in facts if fact.state not in ("no", "null")]
        self.texts = frozenset().union(*(fact.texts for fact in stating))
        self.roots = frozenset().union(*(f.roots for f in stating), *{f.context for f in stating})
        self.unflagged = frozenset().union(*(fact.texts for fact in facts if not fact.state))
        self.prefixes = {text[:4] for text in self.texts}
        self.written = {term.written for fact in stating for term in fact.terms}
        self.flags = _flags_by_key(facts)
        self.flag_keys: dict[str, list[Phrase]] = {}  # By each word that may open the key.
        for key in self.flags:
            for text in {key[0].text, key[0].written, "".join(term.written for term in key)}:
                self.flag_keys.setdefault(text, []).append(key)
        self.is_data = sum(fact.is_cell for fact in facts) > max(_MANY_CELLS, len(facts) / 4)
        self.figures = Figures(facts)

    @classmethod
    def of(cls, conversation: Conversation, language: Language) -> "Passages":
        """They are indexed once for a call, however often it is scored."""
        known = _indexed.setdefault(conversation, {})
        if language not in known:
            read = (read_facts(text, language) for text in passages_in(conversation))
            known[language] = cls([fact for facts in read for fact in facts])
        return known[language]

    def distinctness(self, root: str) -> float:
        """Near 1 for a term that few facts have, and near 0 for one that most have."""
        count = len(self._postings.get(root, ()))
        return math.log((len(self.facts) + 2) / (count + 1)) / math.log(len(self.facts) + 2)

    def presence(self, root: str, at: int) -> float:
        return self._postings.get(root, {}).get(at, 0.0)

    def nearest(self, weights: Mapping[str, float], *, with_values: bool = False) -> list[int]:
        """The indices of the facts that have most of these roots, the best first."""
        scores = np.zeros(len(self.facts))
        for root, weight in weights.items():
            if posting := self._postings.get(root):
                scores[[*posting]] += weight * np.fromiter(posting.values(), float)
        scores *= np.minimum((len(weights) + 2) / (self._sizes + 2), 1) ** 0.1
        scores *= self._has_value if with_values else 1
        best = (-scores).argsort(kind="stable")[:NEAREST].tolist()
        return [at for at in best if scores[at]]

    @cached_property
    def vectors(self) -> Array:
        return vectors_of(sorted(self.texts))

    @cached_property
    def initials(self) -> str:
        """The first letter of each word, in which to look for an acronym."""
        return "".join(t.written[0] for f in self.facts for t in f.terms if t.text in f.texts)

    @cached_property
    def letters(self) -> str:
        """All the words run together, in which "Wi-Fi" is "WiFi"."""
        stating = (fact for fact in self.facts if fact.state not in ("no", "null"))
        return "".join(t.written for f in stating for t in f.terms if t.written.isalnum())

    def has_root(self, root: str) -> bool:
        return root in self._postings

    def has_word(self, text: str) -> bool:
        return text in self.texts or text[:ROOT] in self.roots


def _flags_by_key(facts: Sequence[Fact]) -> dict[Phrase, list[Fact]]:
    """A key goes without the words that other keys have too, as in "is_paid" and "is_late"."""
    keys = {tuple(fact.terms) for fact in facts if fact.state}
    counts = Counter(term.text for key in keys for term in key)
    short = {}
    for key in keys:
        words = [t for t in key if t.written.isalnum() and t.written not in english.IN_ANY_FLAG]
        own = [term for term in words if counts[term.text] == 1] or words
        short[key] = tuple(own if len(own) == 2 else phrases.content(own))
    found = defaultdict(list)
    for fact in facts:
        if fact.state and (key := short[tuple(fact.terms)]):
            found[key].append(fact)
    return dict(found)
