"""What a stretch of text asserts, in a form that can be compared with another."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from rds_guard.scoring import english
from rds_guard.scoring.terms import FILLER, FOREIGN, NAME, NUMBER, WORD, Term


@dataclass(frozen=True, eq=False)
class Claim:
    text: str
    gist: str  # What the encoder reads. The question's words would make any two replies alike.
    yes: bool | None  # Set where the text opens with a bare yes or no.
    terms: frozenset[str]
    new: frozenset[str]  # The terms that the question doesn't have.
    words: frozenset[str]  # The new terms that are plain words.
    filler: frozenset[str]
    values: dict[str, frozenset[str]]  # The new terms that must match exactly, by kind.
    names: tuple[frozenset[str], ...]  # Each new name, as its words.
    asserted: frozenset[str]
    denied: frozenset[str]
    negated: bool
    opposites: tuple[tuple[str, str], ...]  # Terms such as "unsafe", each with its "safe".
    foreign: bool


def read_claim(text: str, terms: Sequence[Term], asked: frozenset[str]) -> Claim:
    """`asked` holds the question's terms, which a reply may repeat without saying anything."""
    yes = yes_or_no(terms)
    if yes is not None:
        opening = next(index for index, term in enumerate(terms) if term.text.isalpha())
        terms = terms[opening + 1 :]
    content = [term for term in terms if term.kind != FILLER]
    if not content and yes is None:
        # Nothing but small words or symbols, as in "The Who" or an emoji: they are the answer.
        spelled = [term for term in terms if term.text.isalpha()]
        content = [term._replace(kind=WORD if spelled else NAME) for term in spelled or terms]
    new = [term for term in content if term.text not in asked]
    if not any(term.kind == NUMBER for term in new) and all(term.kind != NAME for term in new):
        # The right number may happen to be one that the question has.
        new += [term for term in content if term.kind == NUMBER and yes is None]
    values: dict[str, set[str]] = {}
    for term in new:
        if term.kind != WORD:
            values.setdefault(term.kind, set()).add(term.text)
    asserted = frozenset(term.text for term in content if not term.denied)
    foreign = any(term.kind == FOREIGN for term in content)
    gist = " ".join(term.written if term.kind != NUMBER else term.text for term in new or content)
    return Claim(
        text=text,
        gist=text if foreign else gist or text,
        yes=yes,
        terms=frozenset(term.text for term in content),
        new=frozenset(term.text for term in new),
        words=frozenset(term.text for term in new if term.kind == WORD),
        filler=frozenset(term.text for term in terms if term.kind == FILLER),
        values={kind: frozenset(found) for kind, found in values.items()},
        names=_names(terms, asked),
        asserted=asserted,
        denied=frozenset(term.text for term in content) - asserted,
        opposites=tuple(pair for term in content for pair in _opposites(term.text)),
        negated=any(term.denied for term in terms),
        foreign=foreign,
    )


def yes_or_no(terms: Sequence[Term]) -> bool | None:
    for index, term in enumerate(terms):
        if term.text.isalnum():
            bare = index + 1 == len(terms) or not terms[index + 1].text.isalnum()
            if term.text == "yes" or (bare and term.text in english.YES):
                return True
            return False if bare and term.text in english.NO else None
    return None


@lru_cache(maxsize=20_000)
def _opposites(term: str) -> tuple[tuple[str, str], ...]:
    bases = (term.removeprefix(prefix) for prefix in english.NEGATING_PREFIXES)
    return tuple((term, base) for base in bases if 2 < len(base) < len(term))


def _names(terms: Sequence[Term], asked: frozenset[str]) -> tuple[frozenset[str], ...]:
    names: list[set[str]] = [set()]
    for term in terms:
        if term.kind == NAME:
            if term.text not in asked:
                names[-1].add(term.text)
        elif names[-1] and term.text not in ("of", "-"):
            names.append(set())
    return tuple(dict.fromkeys(frozenset(name) for name in names if name))
