"""Read lists, whose order doesn't usually matter, and steps, whose order does."""

from collections.abc import Iterator, Sequence
from itertools import groupby, takewhile

from rds_guard.scoring.languages import english
from rds_guard.scoring.readers import phrases
from rds_guard.scoring.readers.patterns import pattern
from rds_guard.scoring.readers.prose import read_prose, terms_of
from rds_guard.scoring.readers.question import Question
from rds_guard.scoring.readers.reading import CODE, FILLER, NAME, Items, Phrase, Steps, Term
from rds_guard.scoring.readers.reply import Reply, Sentence
from rds_guard.scoring.readers.text import BOLD, TITLE

_MAX_ITEMS = 60
_LONGEST_INLINE = 5  # Terms. Anything longer between commas is a clause.
_HEAD_ENDS = (":", "(", "—", "-", ",", ".")
_AND = ("and", "or", "y", "et", "und", "e", "и", "、")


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
