"""A reply to a reading. The question and the answer choose the reader for all the replies."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from rds_guard.scoring.languages import english
from rds_guard.scoring.readers import phrases, point
from rds_guard.scoring.readers.code import has_program, read_programs
from rds_guard.scoring.readers.lists import items_of, read_items, read_steps
from rds_guard.scoring.readers.patterns import pattern
from rds_guard.scoring.readers.polarity import read_polarity, stated_polarity
from rds_guard.scoring.readers.prose import (
    facts_of,
    main_sentences,
    quotes_its_answer,
    read_essay,
    read_prose,
    terms_of,
)
from rds_guard.scoring.readers.question import Question
from rds_guard.scoring.readers.reading import CODE, FOREIGN, NAME, SPECIFIC, Courtesy, Reading, Term
from rds_guard.scoring.readers.reply import Reply, is_courtesy, only_refers, read_answers
from rds_guard.scoring.readers.sql import read_query
from rds_guard.scoring.readers.structured import parse_json, read_structure
from rds_guard.scoring.readers.text import BOLD, without_reasoning

_ESSAY_FACTS = 8
_SHORT = 4  # New words. With no more than these beside it, a name or a value is the point.


@dataclass(frozen=True)
class Readings:
    kind: str | None  # How the answer was read. None where it gives no answer.
    by_reply: dict[str, Reading]  # A reply that is empty or declines has no entry.
    guesses: frozenset[str]  # The replies that answer after saying that they don't know.


def read_replies(replies: Sequence[str], question: Question, *, first_is_answer: bool) -> Readings:
    texts = {reply: without_reasoning(reply) for reply in replies}
    found: dict[str, Reading] = {}
    kinds: dict[str, str] = {}
    worded = {}
    for reply, text in texts.items():
        if (data := parse_json(text)) is not None:
            if structure := read_structure(data):
                found[reply], kinds[reply] = structure, "json"
        elif query := read_query(text):
            found[reply], kinds[reply] = query, "sql"
        else:
            worded[reply] = text
    voters = [replies[0]] if first_is_answer else list(replies)
    if question.wants != "yes_no" and 2 * sum(
        has_program(texts[r]) for r in voters if r in worded
    ) > len(voters):
        for reply, program in read_programs(worded, Counter(replies), question).items():
            found[reply], kinds[reply] = program, "code"
            del worded[reply]
    read = zip(worded, read_answers(list(worded.values()), question), strict=True)
    answering = {reply: each for reply, each in read if each.sentences}
    if first_is_answer and replies[0] in worded and replies[0] not in answering:
        answering = {r: each for r, each in answering.items() if not only_refers(each, question)}
    for reply in [reply for reply, each in answering.items() if is_courtesy(each, question)]:
        found[reply], kinds[reply] = Courtesy(), "small_talk"
        del answering[reply]
    if answering:
        leads = [reply for reply in voters if reply in answering] or list(answering)
        votes = {
            reply: _kind(answering[reply], list(answering.values()), question) for reply in leads
        }
        kind = Counter(votes[reply] for reply in leads).most_common(1)[0][0]
        lead = next(answering[reply] for reply in leads if votes[reply] == kind)
        reader = _reader(kind, lead, list(answering.values()), question)
        for reply, each in answering.items():
            found[reply], kinds[reply] = reader(each, question), kind
    named = Counter(kinds[reply] for reply in voters if reply in kinds).most_common(1)
    guesses = frozenset(reply for reply, each in answering.items() if each.is_guess)
    return Readings(named[0][0] if named else None, found, guesses)


def _reader(
    kind: str, lead: Reply, replies: Sequence[Reply], question: Question
) -> Callable[[Reply, Question], Reading]:
    mentions = {"value": point.values, "name": point.names, "choice": point.options}
    if kind in mentions:
        stressed = point.stressed_terms(replies)
        return partial(point.read_point, mentions=mentions[kind], stressed=stressed)
    readers: dict[str, Callable[[Reply, Question], Reading]] = {
        "yes_no": read_polarity,
        "list": read_items,
        "steps": read_steps,
        "essay": read_essay,
    }
    return readers.get(kind) or partial(read_prose, quotes=quotes_its_answer(lead, question))


def _kind(reply: Reply, replies: Sequence[Reply], question: Question) -> str:
    def has(mentions: point.Mentions) -> bool:
        return point.find_key(reply, question, mentions, frozenset()) is not None

    wants = question.wants
    if wants == "choice" and has(point.options):
        return "choice"
    if wants == "yes_no" or (_is_yes_or_no(reply, replies) and not question.is_open):
        return "yes_no"
    if wants in ("steps", "why"):
        return "steps" if wants == "steps" else "prose"
    if wants == "value" and has(point.values) and not _stresses_a_word(reply, question):
        return "value"
    if (wants == "about" or not question.text) and len(facts_of(reply, question)) >= _ESSAY_FACTS:
        return "essay"
    return _kind_by_shape(reply, question)


def _is_yes_or_no(reply: Reply, replies: Sequence[Reply]) -> bool:
    """The answer opens with a yes or a no, or many of the others do."""

    def states(each: Reply) -> bool:
        first = each.sentences[0]
        is_courtesy = pattern(english.COURTESY).match(first.text)
        return stated_polarity(first) is not None and not is_courtesy

    return states(reply) or 5 * sum(map(states, replies)) >= 2 * len(replies)


def _stresses_a_word(reply: Reply, question: Question) -> bool:
    """Asked when, a reply may stress "autumn", and give figures only in passing."""
    bold = [t for t in phrases.without(terms_of(reply.sentences), question.asked) if t.mark == BOLD]
    return bool(bold) and not any(term.value for term in bold) and not reply.sentences[0].in_item


def _kind_by_shape(reply: Reply, question: Question) -> str:
    """Where the question doesn't say what it wants, the answer shows it."""
    main = main_sentences(reply, question.asked)
    new = phrases.without(terms_of(main), question.asked)
    bold = [term for term in new if term.mark == BOLD]
    if kind := _kind_of_list(reply, question, bold or new):
        return kind
    if not bold and any(term.kind == CODE and " " in term.text for term in new):
        return "steps"
    focus = bold or [term for term in new if term.text not in question.given] or new
    specific = [term for term in focus if term.kind in SPECIFIC]
    has_name = any(not term.value for term in specific)
    if question.wants in ("person", "place") and (has_name or bold):
        return "name"
    if bold and not specific:
        return "name" if len(bold) <= 2 or bold[0].kind == FOREIGN else "prose"
    if not specific or (
        not bold and (question.wants == "about" or focus.index(specific[0]) > _SHORT)
    ):
        return "prose"
    # In "1928's Steamboat Willie" the year only introduces the name.
    first = phrases.clauses(terms_of(main))[0].terms
    is_dated = not bold and any(term.kind == NAME for term in first if term in specific)
    if specific[0].value and not bold and pattern(english.ASKS_WHICH).search(question.text):
        return "name" if has_name else "prose" if len(specific) < len(focus) else "value"
    return "value" if specific[0].value and not is_dated else "name"


def _kind_of_list(reply: Reply, question: Question, point: Sequence[Term]) -> str | None:
    items = items_of(reply, question)
    if len(items) < 2:
        return None
    if pattern(english.ASKS_FOR_SEVERAL).search(question.text):
        return "list"
    if question.wants == "person" or pattern(english.ASKS_FOR_ONE).search(question.text):
        return None  # One thing was asked for, so the first item is the answer.
    marked = [each for each in reply.sentences if each.opens_item]
    if (
        marked
        and (marked[0] in reply.sentences[:2])
        and not any(
            t.mark == BOLD for t in reply.sentences[0].terms if not reply.sentences[0].in_item
        )
    ):
        is_wordy = sum(len(each.terms) for each in marked) > 6 * len(marked)
        is_plain = not any(each.terms[0].mark or each.terms[0].kind == NAME for each in marked)
        return "steps" if marked[0].is_numbered and is_wordy and is_plain else "list"
    listed = frozenset().union(*map(phrases.texts, items))
    is_all = len(phrases.texts(point) - listed) <= 1 and all(
        phrases.texts(item) & phrases.texts(point) for item in items
    )
    is_short = all(len(item) <= 3 for item in items)
    is_alike = len(items) > 2 or all(item[0].kind == NAME for item in items)
    is_place = question.wants == "place"  # "Cincinnati, Ohio, USA" is one.
    return "list" if is_all and is_short and is_alike and not is_place else None
