"""Read and compare lists, whose order doesn't usually matter."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import compress, groupby, takewhile

import numpy as np

from rds_guard.scoring.kinds.meaning import Meaning
from rds_guard.scoring.kinds.prose import (
    read_prose,
)
from rds_guard.scoring.kinds.reading import Items, Worded
from rds_guard.scoring.kinds.relation import AGREEMENT, SILENT, Relation, conflict, loosely, ramp
from rds_guard.scoring.kinds.statement import SAME_TOKENS
from rds_guard.scoring.languages import english
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.markup import TITLE
from rds_guard.scoring.text.patterns import occurs, pattern
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reply import Reply
from rds_guard.scoring.text.same_phrases import contains_phrase
from rds_guard.scoring.text.sentences import is_label
from rds_guard.scoring.text.types import FILLER, NAME, WORD, Phrase, Term

_MAX_ITEMS = 60
_LONGEST_LABEL = 2  # Terms.
_LONGEST_INLINE = 5  # Terms. Anything longer between commas is a clause.
_HEAD_ENDS = (":", "(", "—", "-", ",", ".")
_AND = ("and", "or", "y", "et", "und", "e", "и", "、")

# The cosines above which two items are the same: for ordinary words, and for names.
_SAME_ITEM, _SAME_NAME = 0.66, 0.88
_ROOT = 6  # Words in items are matched by this many leading letters.


def read_items(reply: Reply, question: Question) -> Items:
    is_open = pattern(english.ASKS_FOR_EXAMPLES).search(question.text) is not None
    items = items_of(reply, question)
    clauses = (each for sentence in reply.sentences for each in phrases.clauses(sentence.terms))
    aliases = (clause.terms for clause in clauses if clause.is_aside and len(clause.terms) <= 3)
    listed = frozenset().union(*map(phrases.texts, (*items, *aliases)))
    labels, batch = _labels(reply), is_batch(reply, question)
    return Items(
        read_prose(reply, question), items, listed, labels, batch, is_ranking(question), is_open
    )


def items_of(reply: Reply, question: Question) -> tuple[Phrase, ...]:
    """Return the bulleted or numbered items, or else an "A, B and C" in the first two sentences."""
    found = [_head(sentence.terms) for sentence in reply.sentences if sentence.opens_item]
    if len(found) < 2:
        rows = (_series(sentence.terms, question) for sentence in reply.sentences[:2])
        found = next((row for row in rows if len(row) > 1), [])
    known = frozenset() if is_ranking(question) else question.asked
    items = [phrases.without(item, known) for item in found[:_MAX_ITEMS]]
    return tuple(item for item in items if item)


def is_batch(reply: Reply, question: Question) -> bool:
    """Whether the reply is just one label for each of several inputs, so that places count."""
    labels = _labels(reply)
    if len(labels) < 3 or not all(0 < len(label) <= _LONGEST_LABEL for label in labels):
        return False
    repeats = len({*map(phrases.written, labels)}) < len(labels)
    return repeats or occurs(english.LABELS_EACH, question.turn[:300])


def _labels(reply: Reply) -> tuple[Phrase, ...]:
    lines = [s for s in reply.sentences if s.opens_item or s.block.kind == "row"]
    parts = [s.terms for s in lines or reply.sentences if not is_label(s) or s in lines]
    if len(parts) == 1:
        parts = [
            [*run] for is_comma, run in groupby(parts[0], lambda t: t.text == ",") if not is_comma
        ]
    return tuple(tuple(t for t in part if t.kind != FILLER or t.text == "no") for part in parts)


def _differ(ours: Phrase, theirs: Phrase) -> bool:
    """Whether two items give different labels. One may also repeat its input, or a reason."""
    own, other = ({term.text for term in each} for each in (ours, theirs))
    return not (own <= other or other <= own)


def is_ranking(question: Question) -> bool:
    return pattern(english.ASKS_FOR_ORDER).search(question.text) is not None


def _head(terms: Sequence[Term]) -> Phrase:
    """An item without the explanation after it."""
    terms = terms[
        next((i for i, term in enumerate(terms) if term.text.isalnum() or term.value), 0) :
    ]
    if terms[0].mark:
        return tuple(takewhile(lambda term: term.mark == terms[0].mark, terms))
    head = tuple(takewhile(lambda term: term.text not in _HEAD_ENDS, terms))
    return head if len(phrases.written(phrases.content(head))) > 1 else tuple(terms)


def _series(terms: Sequence[Term], question: Question) -> list[Phrase]:
    """The items of "A, B and C"."""
    parts: list[list[Term]] = [[]]
    depth, joined = 0, 0
    for term in terms:
        depth += (term.text == "(") - (term.text == ")")
        if depth or term.text == ")":
            continue
        if term.written in (",", ";", *_AND) and term.mark != TITLE:
            if joined and parts[-1]:
                break
            joined = len(parts) if term.written in _AND[:-1] else joined
            parts += [[]] if parts[-1] else []
        elif term.text == ":" and not joined:
            parts = [[]]
        else:
            parts[-1].append(term)
    if not joined and len(parts) < 3:
        return []
    items = [_nearest(parts[-1])]
    for part in reversed(parts[:-1]):
        item = _nearest(part[::-1])[::-1]
        items.insert(0, item)
        if phrases.content(item) != phrases.content(part) or not item:
            break  # This part has the sentence's opening words, so its item is the first.
    items = [
        item for item in items if is_ranking(question) or phrases.without(item, question.asked)
    ]
    return items if all(len(phrases.content(item)) <= _LONGEST_INLINE for item in items) else []


def _nearest(terms: Sequence[Term]) -> Phrase:
    """The emphasised span, name or run of words that these terms begin with."""
    start = next((index for index, term in enumerate(terms) if term.kind != FILLER), len(terms))
    rest = terms[start:]
    if rest and rest[0].mark == TITLE:
        return tuple(takewhile(lambda term: term.mark == TITLE, rest))
    if rest and rest[0].kind == NAME:
        return tuple(takewhile(lambda t: t.kind == NAME or t.written in english.NAME_LINKS, rest))
    return tuple(takewhile(lambda term: term.kind != FILLER or term.text == "-", rest))


def other_label(a: Worded, b: Worded, meaning: Meaning) -> Relation | None:
    if not (isinstance(a, Items) and isinstance(b, Items) and a.is_batch):
        return None
    if len(a.labels) != len(b.labels):
        return None
    rival = next((y for x, y in zip(a.labels, b.labels, strict=True) if _differ(x, y)), None)
    return AGREEMENT if rival is None else conflict("item", phrases.written(rival))


def other_item(a: Worded, b: Worded, meaning: Meaning) -> Relation | None:
    if not (isinstance(a, Items) and isinstance(b, Items) and (a.items or b.items)):
        return None
    if a.is_ranking and is_reordered(a.items, b.items):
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


def weakest_item(ours: Items, others: Sequence[Items]) -> int:
    """The index of the item or label that the most other lists lack."""
    if ours.is_batch:
        lists = [other.labels for other in others if len(other.labels) == len(ours.labels)]
        rows = (zip(ours.labels, labels, strict=True) for labels in lists)
        lacking = Counter(at for row in rows for at, pair in enumerate(row) if _differ(*pair))
    else:
        lacking = Counter(ours.items.index(i) for other in others for i in _unmatched(ours, other))
    return max(sorted(lacking), key=lacking.__getitem__, default=0)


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
    """Most of it is, or half with its first word: "government spending" may be "purchases"."""
    own = _roots(term.text for term in item)
    has_modifier = item[0].kind == WORD and item[0].text[:_ROOT] in roots
    return 2 * len(own & roots) + has_modifier > len(own)


def is_reordered(ours: Sequence[Phrase], theirs: Sequence[Phrase]) -> bool:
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
