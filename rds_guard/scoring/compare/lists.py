"""Compare lists as sets, and steps in order."""

from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np

from rds_guard.scoring.compare.claims import SAME_TOKENS
from rds_guard.scoring.compare.commands import compare_commands
from rds_guard.scoring.compare.meaning import Meaning
from rds_guard.scoring.compare.phrases import contains_phrase, share_in
from rds_guard.scoring.compare.prose import (
    compare_prose,
    has_what_is_stressed,
    rival_in_bold,
)
from rds_guard.scoring.compare.relation import AGREEMENT, SILENT, Relation, conflict, loosely, ramp
from rds_guard.scoring.compare.values import rival_value
from rds_guard.scoring.readers import phrases
from rds_guard.scoring.readers.reading import WORD, Items, Phrase, Steps

# The cosines above which two items are the same: for ordinary words, and for names.
_SAME_ITEM, _SAME_NAME = 0.66, 0.88
_ALIKE = 0.25, 0.55  # The cosines at which instructions count as unrelated, and as agreeing.
_ROOT = 6  # Words in items are matched by this many leading letters.
_SAME_PATH = 0.7  # Instructions conflict if they share less than this much of their UI labels.


def compare_items(a: Items, b: Items, meaning: Meaning) -> Relation:
    if not (a.items or b.items):
        return compare_prose(a.prose, b.prose, meaning)
    if a.is_ranking and _is_reordered(a.items, b.items):
        return conflict("order")
    ours, theirs = _unmatched(a, b), _unmatched(b, a)
    if ours and theirs:
        ours, theirs = _without_synonyms(ours, theirs, meaning)
    shares = [
        1 - len(own) / len(each.items) for own, each in ((ours, a), (theirs, b)) if each.items
    ]
    if not ours and a.items:
        return AGREEMENT if not theirs or len(b.items) <= len(a.items) + 1 else loosely(1.0)
    if not (ours and theirs):
        return loosely(ramp(shares[0], 0.2, 0.8))
    # Lists of examples need little overlap. Lists of equal length need the most, since an item that
    # differs has replaced another.
    low, high = (
        (0.0, 0.6) if a.is_open else (0.9, 1.0) if len(a.items) == len(b.items) else (0.5, 0.9)
    )
    agreement = ramp(max(shares), low, high)
    if agreement < SILENT:
        return conflict("item", phrases.written(theirs[0]), agreement)
    return loosely(agreement)


def compare_steps(a: Steps, b: Steps, meaning: Meaning) -> Relation:
    ours, theirs = a.prose.whole, b.prose.whole
    if ours.text == theirs.text:
        return AGREEMENT
    if found := compare_commands(a.commands, b.commands):
        return found
    measured = [[value for value in each.values if value.dimension] for each in (ours, theirs)]
    if rival := rival_value(measured[0], measured[1], ours.values, theirs.values):
        return conflict("value", rival.text)
    is_shuffled = ours.terms == theirs.terms and len(a.steps) == len(b.steps) > 1
    is_shuffled = is_shuffled and [*map(phrases.texts, a.steps)] != [*map(phrases.texts, b.steps)]
    if is_shuffled or _is_reordered(a.steps, b.steps):
        return conflict("order")
    if found := _by_labels(a, b) or rival_in_bold(a.prose, b.prose):
        return found
    if has_what_is_stressed(a.prose, b.prose):
        return AGREEMENT
    if a.prose.is_brief and b.prose.is_brief:
        return compare_prose(a.prose, b.prose, meaning)
    return loosely(ramp(float(meaning.cosines([ours.gist], [theirs.gist])[0, 0]), *_ALIKE))


def _by_labels(a: Steps, b: Steps) -> Relation | None:
    """Compare instructions by the menus, buttons and keys they name. None if those don't decide."""
    if min(len(a.labels), len(b.labels)) < 2:
        return None
    ours, theirs = (
        [label for label in one.labels if share_in(label, other.prose.whole.terms) <= 0.5]
        for one, other in ((a, b), (b, a))
    )
    shared = max(1 - len(ours) / len(a.labels), 1 - len(theirs) / len(b.labels))
    if shared < _SAME_PATH:
        return conflict("step", phrases.written(theirs[0]))
    return AGREEMENT if shared == 1 else None


def _unmatched(a: Items, b: Items) -> list[Phrase]:
    """Return the items of `a` that `b` lacks.

    A mention anywhere in `b` counts, unless the lists are equally long and differ in just one item.
    """
    common = frozenset.intersection(*map(phrases.texts, a.items)) if a.items[1:] else frozenset()
    listed = _roots(b.listed)
    shared = sum(_is_in(item, listed) for item in a.items)
    is_full = len(b.items) == len(a.items) == shared + 1 > 3
    mentioned = listed if is_full else _roots(b.prose.whole.terms)
    return [
        item
        for item in a.items
        if not _is_in(phrases.without(item, common) or item, mentioned)
        and not any(_is_same_item(item, other) for other in b.items)
    ]


def _without_synonyms(
    ours: list[Phrase], theirs: list[Phrase], meaning: Meaning
) -> tuple[list[Phrase], list[Phrase]]:
    """Drop the items that have a synonym in the other list.

    Names need a higher cosine, since the encoder puts two countries as close as two synonyms.
    """
    cosines = meaning.cosines([*map(phrases.written, ours)], [*map(phrases.written, theirs)])
    in_words = [
        [all(t.kind == WORD for t in item) or len(item) > 3 for item in each]
        for each in (ours, theirs)
    ]
    alike = (cosines > np.where(np.logical_or.outer(*in_words), _SAME_ITEM, _SAME_NAME)) & (
        cosines < SAME_TOKENS
    )
    return (
        [*compress(ours, (not row.any() for row in alike))],
        [*compress(theirs, (not row.any() for row in alike.T))],
    )


def _roots(texts: Iterable[str]) -> set[str]:
    """Cut words to a prefix, so that "gravity" matches "gravitation"."""
    return {text[:_ROOT] if text.isalpha() else text for text in texts}


def _is_same_item(a: Phrase, b: Phrase) -> bool:
    """Whether one item is the other or a longer form of it, as "Russian Empire" is of "Russia"."""
    ours, theirs = (_roots(term.text for term in item) for item in (a, b))
    return ours <= theirs or theirs <= ours or contains_phrase(a, b) or contains_phrase(b, a)


def _is_in(item: Phrase, roots: set[str]) -> bool:
    own = _roots(term.text for term in item)
    return 2 * len(own & roots) > len(own)


def _is_reordered(ours: Sequence[Phrase], theirs: Sequence[Phrase]) -> bool:
    """Whether steps that are nearly word for word the same come in another order."""
    places = []
    for step in map(phrases.texts, ours):
        alike = [
            len(step & other) / len(step | other) if step else 0.0
            for other in map(phrases.texts, theirs)
        ]
        if alike and max(alike) >= 0.5 and alike.count(max(alike)) == 1:
            places.append(alike.index(max(alike)))
    return places != sorted(places)
