"""Rivals that have the claim's own words: a denial, or the same terms in other roles."""

import math
from collections.abc import Iterator
from itertools import pairwise, takewhile

from rds_guard.scoring.evidence import Evidence
from rds_guard.scoring.languages import english
from rds_guard.scoring.places import Place, neighbours
from rds_guard.scoring.rivals import WHOLE, Dispute, Matches, Rival
from rds_guard.scoring.rivals.mentions import shared_neighbours
from rds_guard.scoring.text.comparisons import same_comparison
from rds_guard.scoring.text.terms import CLAUSE_ENDS
from rds_guard.scoring.text.types import FILLER, NAME

_SUPPORT = 0.8  # The factor on the overlap of a place that has the same polarity.
_SAME_WORDS = 0.5  # The least overlap at which roles are compared.
_LONGEST = 80  # Terms of a sentence in which they are.
_NEAR = 6  # Terms from a subject to its negation.


def denial(place: Place, matches: Matches, evidence: Evidence) -> Iterator[Dispute]:
    """One of two places negates what the other asserts."""
    nearest = [found[:2] for found in matches]
    if not (place.negated or any(other.negated for each in nearest for _, other in each)):
        return
    fits = [[(*_denial_fit(place, other), o, other) for o, other in found] for found in nearest]
    disputed = {text for each in fits for fit, text, *_ in each if fit}
    support, rivals = [], []
    for each in fits:
        # A place of the same polarity that lacks the disputed term may deny it in other words.
        alike = (o for fit, _, o, other in each if fit is None and disputed & other.texts)
        support.append(_SUPPORT * max(alike, default=0.0))
        against = (Rival(math.sqrt(fit * o), WHOLE, other) for fit, _, o, other in each if fit)
        rivals.append([rival for rival in against if rival.fit > support[-1]])
    if any(rivals):
        yield Dispute("polarity", WHOLE, support, rivals)


def exchanged_roles(place: Place, matches: Matches, evidence: Evidence) -> Iterator[Dispute]:
    best = [next((each for each in found if each.overlap > _SAME_WORDS), None) for found in matches]
    rivals = [
        [Rival(math.sqrt(each.overlap), WHOLE, each.place)]
        if each and _is_exchanged(place, each.place)
        else []
        for each in best
    ]
    if any(rivals):
        support = [float(bool(each and not own)) for each, own in zip(best, rivals, strict=True)]
        yield Dispute("order", WHOLE, support, rivals)


def _denial_fit(a: Place, b: Place) -> tuple[float | None, str]:
    """How well a negated term's place fits where the other asserts it, and that term.

    The fit is None if the two have the same polarity.
    """
    best: float | None = None if bool(a.negated) == bool(b.negated) else 0.0
    head = ""
    if a.negated and b.negated and a.sentence.source:
        return None, head  # The gloss may move a negation, so what it denies is unknown.
    for one, other in ((a, b), (b, a)):
        for text, tokens, at, is_second in one.negated:
            if any(text == each.text for each in other.negated):
                continue
            found = [index for index, term in enumerate(other.tokens) if term.text == text]
            # The other place must have all the negations but this one.
            differs = all(_is_denied(other, each) == is_second for each in found)
            for index in found if differs else ():
                theirs = neighbours(other.tokens, index, index + 1)
                shared, total = shared_neighbours(neighbours(tokens, at, at + 1), theirs)
                if shared / total >= (best or 0.0):
                    best, head = shared / total, text
    return best, head


def _is_denied(place: Place, at: int) -> bool:
    """A negation bears on its subject too: "no parking" is "parking is not available"."""
    clause = takewhile(lambda term: term.written not in CLAUSE_ENDS, place.tokens[at : at + _NEAR])
    return any(term.denied for term in clause)


def _is_exchanged(a: Place, b: Place) -> bool:
    if a.terms == b.terms:
        return False
    shared = a.texts & b.texts
    ours, theirs = ([t.text for t in each.tokens[:_LONGEST] if t.text in shared] for each in (a, b))
    if (is_same := same_comparison(a.terms, b.terms)) is not None:
        return not is_same
    once = [text for text in ours if ours.count(text) == theirs.count(text) == 1]
    if once == sorted(once, key=theirs.index):
        return False
    return _across_a_word(once, a, b) or _crossed(once, a, b)


def _across_a_word(once: list[str], a: Place, b: Place) -> bool:
    """Whether two terms change sides of a word such as "beat", "minus" or "into"."""
    ours, theirs = ([term.text for term in each.tokens] for each in (a, b))
    shared, names = a.texts & b.texts, {term.text for term in a.terms if term.kind == NAME}
    for first, left in enumerate(once):
        for right in once[first + 1 : first + 5]:
            between = {*ours[ours.index(left) + 1 : ours.index(right)]}
            other = {*theirs[theirs.index(right) + 1 : theirs.index(left)]}
            pivot = between & other
            # The rest of a name may stand between them on one side only.
            if not pivot or pivot & english.EITHER_WAY or not between ^ other <= shared:
                continue
            if pivot & english.ORDERING or ({left, right} <= names and pivot & shared - names):
                return True
    return False


def _crossed(once: list[str], a: Place, b: Place) -> bool:
    """Whether two terms exchange what follows them: "A is X and B is Y", "A is Y and B is X"."""
    ours, theirs = (_followers(each) for each in (a, b))
    moved = [(x, ours[x], theirs[x]) for x in once if x in ours and x in theirs]
    changes = {(was, now) for _, was, now in moved if was != now and {was, now} <= {*once}}
    return any((now, was) in changes for was, now in changes)


def _followers(place: Place) -> dict[str, str]:
    """The next content term after each one, unless a comma or an "and" comes between."""
    breaks = english.EITHER_WAY - {":", "|", "-", "="}
    kept = [term.text for term in place.tokens if term.kind != FILLER or term.text in breaks]
    return {first: second for first, second in pairwise(kept) if not {first, second} & breaks}
