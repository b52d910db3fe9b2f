"""Compare a claim's words with the passages: those that they lack, replace or deny."""

import re
from collections.abc import Iterator, Sequence, Set
from itertools import pairwise, takewhile
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from rds_guard.scoring.dispersion import Array
from rds_guard.scoring.languages import english
from rds_guard.scoring.passages.index import Passages
from rds_guard.scoring.passages.placing import Spot, Statement
from rds_guard.scoring.passages.words import SIZE, rarity, vectors_of
from rds_guard.scoring.places import ROOT
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.types import CODE, FOREIGN, LETTER, NAME, Term

_THERE = 0.7  # The presence of a term that a fact has itself, or in its heading.
_DENYING, _SUPPOSING = ("not", "no", "never", "without"), ("if", "unless", "or", "whether")
_LISTING = (",", "and", "or")
_SCOPE = 7  # Terms.
_MAX_PLACED = 60  # Terms of one claim.


class WordSigns(NamedTuple):
    """What tells a word that adds something from one that rewords. Each is from 0 to 1."""

    bias: float
    likeness: float  # To the likest word of the passages.
    prefix: float  # One of theirs begins in the same way.
    rarity: float
    name: float  # Outside a heading and bold text, where any word may have a capital.
    acronym: float  # It is the initials of some of their words.
    code: float
    asked: float
    stressed: float
    label: float
    adverb: float
    participle: float
    run: float  # The share of its two neighbours that they lack too.
    listed: float  # It is one more item after some that they have.


def new_words(claim: Statement, excused: Set[str]) -> list[int]:
    """The indices of the claim's words that the passages have in no form."""
    passages, spelled = claim.passages, [t for t in claim.terms if t.written.isalnum()]
    pairs = (pair for pair in pairwise(spelled) if _joined(*pair) in passages.written)
    known = {*excused, *(term.text for pair in pairs for term in pair)}
    return [
        at
        for at, term in enumerate(claim.content)
        if not (term.value or term.text in known or _is_in(term, passages))
    ]


def _joined(first: Term, second: Term) -> str:
    return first.written + second.written


def _is_in(term: Term, passages: Passages) -> bool:
    if passages.has_word(term.text) or term.kind == LETTER or term.written in passages.written:
        return True
    is_unusual = len(term.written) > 4 and term.kind in (NAME, CODE, FOREIGN)
    return is_unusual and re.sub(r"\W|_", "", term.written) in passages.letters


def signs_of_words(claim: Statement, new: Sequence[int], asked: Set[str]) -> Array:
    """A row for each new word: its `WordSigns`, and then its vector."""
    if not new:
        return np.zeros((0, len(WordSigns._fields) + SIZE))
    passages, terms, places = claim.passages, [claim.content[at] for at in new], {*new}
    vectors = vectors_of(term.text for term in terms)
    likest = (vectors @ passages.vectors.T).max(axis=1, initial=0).tolist()
    triples = zip(claim.terms, claim.terms[1:], [*claim.terms[2:], claim.terms[0]], strict=False)
    listed = {b for a, b, c in triples if a.written in _LISTING and c.written in (*_LISTING, ".")}
    signs = [
        WordSigns(
            bias=1.0,
            likeness=likeness,
            prefix=term.text[:4] in passages.prefixes,
            rarity=rarity(term.text),
            name=term.kind == NAME and not (term.mark or claim.is_label),
            acronym=is_acronym(term, passages),
            code=term.kind == CODE,
            asked=term.text in asked,
            stressed=bool(term.mark),
            label=claim.is_label,
            adverb=term.written.endswith("ly"),
            participle=term.written.endswith(("ing", "ed")),
            run=((at - 1 in places) + (at + 1 in places)) / 2,
            listed=term in listed and at > 0 and at - 1 not in places,
        )
        for at, term, likeness in zip(new, terms, likest, strict=True)
    ]
    return np.hstack([np.array(signs, dtype=float), vectors])


def is_acronym(term: Term, passages: Passages) -> bool:
    return term.kind == NAME and len(term.written) < 6 and term.written in passages.initials


def rival_to_word(claim: Statement, at: int) -> Spot:
    """Another name in a name's place, or a word's opposite. Its fit is its lead over the word's."""
    term, passages = claim.content[at], claim.passages
    root, own, best = term.text[:ROOT], 0.0, Spot()
    if at > _MAX_PLACED or any(passages.presence(root, f) >= _THERE for f in claim.nearest[:1]):
        return best
    said = {each.text for each in claim.content}
    for spot, fact, index in claim.around(at).spots(lambda other: other.kind == term.kind):
        theirs = passages.facts[fact].terms[index]
        if passages.presence(root, fact) >= _THERE or _abbreviates(theirs.written, term.written):
            own = max(own, spot.fit)
        elif theirs.text not in said:
            best = max(best, spot)
    return best._replace(fit=max(best.fit - own, 0.0))


def _abbreviates(short: str, long: str) -> bool:
    """As "CA" does "California"."""
    letters = iter(long)
    return len(short) <= 4 and short[:1] == long[:1] and all(each in letters for each in short)


def denial(claim: Statement, *, is_brief: bool = False) -> Spot:
    """A fact that denies what the claim affirms, or the other way round, with none that agrees."""
    facts = [fact for fact in claim.facts if not fact.state]
    affirming = [fact for fact in facts if not _is_negative(fact.terms)]
    found, size = [], 1 if is_brief and len(claim.content) <= 2 else 2
    for phrase in _denied_phrases(claim.terms, size):
        if not any(phrase <= fact.texts for fact in facts if fact not in affirming):
            found += [fact for fact in affirming if phrase <= fact.texts]
    said = phrases.texts(claim.terms)
    for fact in () if _is_negative(claim.terms) else facts:
        for phrase in _denied_phrases(fact.terms, size):
            if phrase <= said and not any(phrase <= each.texts for each in affirming):
                found.append(fact)
    return max((Spot(claim.share_in(fact), fact.text) for fact in found), default=Spot())


def _is_negative(terms: Sequence[Term]) -> bool:
    return any(term.denied or term.written in english.LACKING for term in terms)


def _denied_phrases(terms: Sequence[Term], size: int) -> Iterator[frozenset[str]]:
    """The `size` words after each negation, or else those before it too, outside a condition."""
    for at, term in enumerate(terms):
        if term.denied and term.written in _DENYING:
            before = terms[max(at - _SCOPE, 0) : at]
            after = phrases.content(takewhile(attrgetter("denied"), terms[at : at + _SCOPE]))
            words = [*after[:2], *phrases.content(before)[::-1]][:size]
            if after and len(words) == size and not any(t.written in _SUPPOSING for t in before):
                yield phrases.texts(words)
