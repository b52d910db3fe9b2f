"""The table's rows: the claims of an answer, each with its offsets."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from rds_guard.scoring.places import Place
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reply import is_polite, says_something
from rds_guard.scoring.text.sentences import is_label


class WordedClaim(NamedTuple):
    """A sentence, a list item, a row of a table or a block of code."""

    start: int
    end: int
    places: Sequence[Place]
    is_label: bool  # A heading or the like, which is a claim only if the samples contradict it.


def read_claims(places: Sequence[Place], question: Question) -> list[WordedClaim]:
    claims = []
    for (start, end), group in groupby(places, lambda p: (p.sentence.start, p.sentence.end)):
        if stating := [place for place in group if _states(place, question)]:
            claims.append(WordedClaim(start, end, stating, all(map(_only_labels, stating))))
    return claims


def _only_labels(place: Place) -> bool:
    """A number that only counts the headings, as in "Day 2", states nothing either."""
    values = [term for term in place.terms[2:] if term.value]
    introduces = is_label(place.sentence) or place.sentence.text.startswith(("Here is", "Here are"))
    return place.sentence.block.kind != "code" and introduces and not values


def _states(place: Place, question: Question) -> bool:
    sentence = place.sentence
    if sentence.block.kind == "code":
        return True
    return not (sentence.refuses or is_polite(sentence, question)) and says_something(
        sentence, frozenset()
    )
