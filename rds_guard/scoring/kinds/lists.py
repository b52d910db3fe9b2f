"""Read lists, whose order doesn't usually matter, and steps, whose order does."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, groupby, takewhile

import numpy as np

from rds_guard.scoring.kinds.commands import compare_commands
from rds_guard.scoring.kinds.meaning import Meaning
from rds_guard.scoring.kinds.prose import (
    compare_prose,
    has_what_is_stressed,
    read_prose,
    rival_in_bold,
    terms_of,
)
from rds_guard.scoring.kinds.reading import Items, Steps
from rds_guard.scoring.kinds.relation import AGREEMENT, SILENT, Relation, conflict, loosely, ramp
from rds_guard.scoring.kinds.statement import SAME_TOKENS
from rds_guard.scoring.languages import english
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.markup import BOLD, TITLE
from rds_guard.scoring.text.patterns import pattern
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reply import Reply, Sentence
from rds_guard.scoring.text.same_phrases import contains_phrase, share_in
from rds_guard.scoring.text.same_values import rival_value
from rds_guard.scoring.text.types import CODE, FILLER, NAME, WORD, Phrase, Term

_MAX_ITEMS = 60
_LONGEST_INLINE = 5  # Terms. Anything longer between commas is a clause.
_HEAD_ENDS = (":", "(", "—", "-", ",", ".")
_AND = ("and", "or", "y", "et", "und", "e", "и", "、")

# The cosines above which two items are the same: for ordinary words, and for names.
_SAME_ITEM, _SAME_NAME = 0.66, 0.88
_ALIKE = 0.25, 0.55  # The cosines at which instructions count as unrelated, and as agreeing.
_ROOT = 6  # Words in items are matched by this many leading letters.
_SAME_PATH = 0.7  # Instructions conflict if they share less than this much of their UI labels.


def read_items(reply: Reply, question: Question) -> Items:
    is_open = pattern(english.ASKS_FOR_EXAMPLES).search(question.text) is not None
    items = items_of(reply, question)
    clauses = (each for sentence in reply.sentences for each in phrases.clauses(sentence.terms))
    aliases = (clause.terms for clause in clauses if clause.is_aside and len(clause.terms) <= 3)
    listed = frozenset().union(*map(phrases.texts, (*items, *aliases)))
    return Items(read_prose(reply, question), items, listed, is_ranking(question), is_open)


def items_of(reply: Reply, question: Question) -> tuple[Phrase, ...]:
    """Return the bulleted or numbered items, or else an "A, B and C" in the first two sentences."""
    found = [_head(sentence.terms) for sentence in reply.sentences if sentence.opens_item]
    if len(found) < 2:
        rows = (_series(sentence.terms, question) for sentence in reply.sentences[:2])
        found = next((row for row in rows if len(row) > 1), [])
    known = frozenset() if is_ranking(question) else question.asked
    items = [phrases.without(item, known) for item in found[:_MAX_ITEMS]]
    return tuple(item for item in items if item)


def is_ranking(question: Question) -> bool:
    return pattern(english.ASKS_FOR_ORDER).search(question.text) is not None


def read_steps(reply: Reply, question: Question) -> Steps:
    terms = terms_of(reply.sentences)
    steps = [each.terms for each in reply.sentences if each.opens_item and each.is_numbered]
    if not steps:
        steps = [
            list(run) for is_link, run in groupby(terms, lambda t: t.text == "then") if not is_link
        ]
    return Steps(
        read_prose(reply, question),
        steps=tuple(phrases.content(each) for each in steps[:_MAX_ITEMS]),
        commands=tuple(dict.fromkeys(t.text for t in terms if t.kind == CODE))[:_MAX_ITEMS],
        labels=tuple(_labels(reply.sentences, question))[:_MAX_ITEMS],
    )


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


def _has_ui_cue(terms: Sequence[Term], start: int, name: Phrase) -> bool:
    """Whether a word such as "click" or "menu" near the name marks it as a UI label."""
    around = terms[max(start - 3, 0) : start + len(name) + 1]
    return any(term.written in english.UI_CUES for term in around)


def _labels(sentences: Sequence[Sentence], question: Question) -> Iterator[Phrase]:
    """Yield each distinct menu, button or key that the instructions name."""
    seen = set()
    for sentence in sentences:
        terms = sentence.terms
        for start, name in phrases.names(terms):
            if not (name[0].mark or _has_ui_cue(terms, start, name)):
                continue
            if start == 0 and not name[0].mark:
                name = name[1:]  # Drop the capitalised verb of "Open Settings".
            label = tuple(
                term for term in phrases.without(name, question.asked) if term.kind == NAME
            )
            is_heading = start == 0 and name[:1] and name[0].mark == BOLD and sentence.opens_item
            if label and not is_heading and phrases.texts(label) not in seen:
                seen.add(phrases.texts(label))
                yield label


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
