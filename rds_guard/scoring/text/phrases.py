"""Helpers for sequences of terms: filter them, and split them into clauses, names and emphasis."""

from collections.abc import Iterable, Iterator, Sequence, Set
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from rds_guard.scoring.languages import english
from rds_guard.scoring.text.types import CODE, FILLER, NAME, Phrase, Term

_BREAKS = frozenset(",;:—、|") | english.CLAUSE_OPENERS | {"which", "who", "where"}
_LONGEST_QUOTED, _LONGEST_GAP = 80, 8  # Characters: in all, and between two of the words.
_TRIES = 4
_mark_of = attrgetter("mark")


class Clause(NamedTuple):
    terms: Phrase
    is_aside: bool  # It is in brackets.
    is_contrast: bool  # It says what the answer is not, or what it is compared with.


def content(terms: Iterable[Term]) -> Phrase:
    """Return the terms that aren't filler (stop words and punctuation)."""
    return tuple([term for term in terms if term.kind != FILLER])


def texts(terms: Iterable[Term]) -> frozenset[str]:
    """Return the normalised forms of the terms that aren't filler."""
    return frozenset([term.text for term in terms if term.kind != FILLER])


def written(terms: Iterable[Term]) -> str:
    """Join the terms as they were written, in lower case."""
    return " ".join([term.written for term in terms])


def as_written(terms: str, source: str) -> str:
    """Recover the terms' spelling from their source, since the readers lowercase and drop words."""
    words, text = terms[:_LONGEST_QUOTED].split(), source.lower()
    start = -1
    for _ in range(_TRIES if words and len(text) == len(source) else 0):
        start = end = text.find(words[0], start + 1)
        for word in words:
            found = text.find(word, end, end + len(word) + _LONGEST_GAP) if end >= 0 else -1
            end = found + len(word) if found >= 0 else -1
        if end >= 0:
            return " ".join(source[start:end].split())
    return terms[:_LONGEST_QUOTED]


def without(terms: Iterable[Term], known: Set[str]) -> Phrase:
    """Return the terms that are neither filler nor in `known`."""
    return tuple([term for term in terms if term.kind != FILLER and term.text not in known])


def clauses(terms: Sequence[Term]) -> list[Clause]:
    """Split terms into clauses at punctuation, brackets and conjunctions."""
    found: list[Clause] = []
    run: list[Term] = []
    depth, is_contrast = 0, False
    for term in (*terms, Term(";", FILLER, ";")):
        word = term.written
        contrasts = word in english.CONTRASTING or word == "not"
        if word in ("(", ")") or (not term.mark and (contrasts or word in _BREAKS)):
            if run:
                is_rejected = word == "but" and _is_hearsay(run)
                found.append(Clause(tuple(run), depth > 0, is_contrast or is_rejected))
            elif word == "but" and found and _is_hearsay(found[-1].terms):
                found[-1] = found[-1]._replace(is_contrast=True)
            run, is_contrast = [], contrasts
            depth = max(depth + (word == "(") - (word == ")"), 0)
        if word not in ("(", ")", ",", ";"):
            run.append(term)
    return found


def _is_hearsay(terms: Iterable[Term]) -> bool:
    """Whether the clause reports what others believe, as in "Many think it is Sydney"."""
    words = {term.written for term in terms}
    return bool(words & english.HEARSAY) and "i" not in words


def emphasised(terms: Sequence[Term], mark: str) -> Iterator[tuple[int, Phrase]]:
    """Yield each span that has the emphasis `mark`, with the index of its first term."""
    if mark not in map(_mark_of, terms):
        return
    for is_marked, group in groupby(enumerate(terms), lambda pair: pair[1].mark == mark):
        if is_marked:
            indices, span = zip(*group, strict=True)
            yield indices[0], span


def names(terms: Sequence[Term]) -> Iterator[tuple[int, Phrase]]:
    """Each name as its words, with the index of its first term."""
    run: list[Term] = []
    start = end = 0
    for index, term in enumerate(terms):
        if term.kind not in (NAME, CODE):
            continue
        if run and not (
            term.mark == run[-1].mark
            and (index == end or _continues(run, terms[end : min(index, end + 8)]))
        ):
            yield start, tuple(run)
            run = []
        start, end = start if run else index, index + 1
        run.append(term)
    if run:
        yield start, tuple(run)


def _continues(name: Sequence[Term], between: Sequence[Term]) -> bool:
    """Whether a name continues across the terms `between`, such as an initial or "van".

    "of" continues only a one-word name: "Bank of England", but not "Babe Ruth of the Yankees".
    """
    words = [term.written for term in between]
    if "of" in words and len(name) > 1:
        return False
    if words == ["."]:
        return name[-1].written in english.ABBREVIATIONS
    if words[:1] != ["."] and all(
        len(word) == 1 and (word.isalpha() or word in ".'") for word in words
    ):
        return words != ["a"] and len(words) < 8
    return len(words) <= 2 and english.NAME_LINKS.issuperset(words)
