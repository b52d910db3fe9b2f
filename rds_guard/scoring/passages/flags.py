"""Compare a claim with the cells that only say yes, no or nothing. A null or a false is no yes."""

import re
from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from rds_guard.scoring.languages import english
from rds_guard.scoring.passages.facts import Fact
from rds_guard.scoring.passages.index import Passages
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.patterns import occurs
from rds_guard.scoring.text.types import Term

_TURNS = english.CLAUSE_OPENERS | {";", "yet", "—"}
_MAX_RECORDS = 200


class Flag(NamedTuple):
    fact: Fact
    terms: Sequence[Term]  # Those of the claim that name it.
    is_denied: bool


def flags_in(terms: Sequence[Term], weights: Mapping[str, float], passages: Passages) -> list[Flag]:
    """The flags that a claim names. Of those with one key, it is the one whose record fits best."""
    found = []
    for is_turn, run in groupby(terms, lambda term: term.written in _TURNS):
        clause = [] if is_turn else [*run]
        words = [term for term in clause if term.written.isalnum()]
        named = {text: [term] for term in words for text in (term.text, term.written)}
        named |= {a.written + b.written: [a, b] for a, b in pairwise(words)}
        for key in {key for text in named for key in passages.flag_keys.get(text, ())}:
            parts = [named.get(term.text) or named.get(term.written) for term in key]
            whole = named.get("".join(term.written for term in key))
            if said := whole or (all(parts) and [t for part in parts for t in part or ()]):
                fact = max(passages.flags[key][:_MAX_RECORDS], key=lambda f: _fit(f, weights))
                if not _is_in_phrase(said, words, passages):
                    found.append(Flag(fact, said, _is_denied(clause, said, fact)))
    return sorted(found, key=lambda flag: flag.fact.text)


def _fit(fact: Fact, weights: Mapping[str, float]) -> float:
    return sum(weights.get(root, 0) for root in fact.context)


def _is_in_phrase(said: Sequence[Term], words: Sequence[Term], passages: Passages) -> bool:
    """The key "street" isn't meant in "Vine Street", or in any pair that the passages have."""
    start, end = words.index(said[0]), words.index(said[-1])
    pairs = (words[max(start - 1, 0) : start + 1], words[end : end + 2])
    return any(
        len(phrases.content(pair)) == 2
        and f"{pair[0].written}{pair[1].written}" in passages.letters
        for pair in pairs
    )


def _is_denied(clause: Sequence[Term], said: Sequence[Term], fact: Fact) -> bool:
    """A negation reaches through a list, and back from its verb: "X and Y are not offered"."""
    start, words = clause.index(said[0]), [term.written for term in clause]
    if fact.state == "yes":  # To contradict it, the negation must be plainly its own.
        end = clause.index(said[-1]) + 1
        is_next = not english.NEGATIONS.isdisjoint(words[max(start - 3, 0) : start])
        return (is_next and said[0].denied) or "not" in words[end : end + 2]
    before = {*words[:start]} & (english.NEGATIONS | english.LACKING)
    rest = re.split(r", and (?:it|they|there|the)\b", " ".join(words[start:]))[0]
    return bool(before) or said[0].denied or occurs(english.IS_LACKING, rest)
