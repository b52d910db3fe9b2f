"""Read replies whose point is one value, one name or one of the question's options.

Each candidate mention is ranked by its position and emphasis. The best is the reply's key.
"""

from collections.abc import Callable, Iterator, Sequence, Set
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from rds_guard.scoring.kinds.meaning import Meaning
from rds_guard.scoring.kinds.prose import compare_prose, read_prose, terms_of
from rds_guard.scoring.kinds.reading import Point, Span, Worded
from rds_guard.scoring.kinds.relation import AGREEMENT, SILENT, Relation, conflict, loosely
from rds_guard.scoring.kinds.statement import SYNONYM
from rds_guard.scoring.languages import english
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.markup import BOLD, TITLE
from rds_guard.scoring.text.phrases import Clause
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reply import Reply, says_something
from rds_guard.scoring.text.same_phrases import contains_phrase
from rds_guard.scoring.text.same_values import rival_value
from rds_guard.scoring.text.terms import stem
from rds_guard.scoring.text.types import (
    CODE,
    FOREIGN,
    LETTER,
    SPECIFIC,
    SYMBOL,
    WORD,
    Phrase,
    Quantity,
    Term,
    Value,
)

_MAX_SENTENCES = 24
_MAX_CLAUSES = 200
_LONGEST_KEY = 12  # Terms. A longer bold span is a statement.
_LONGEST_FIELD = 4  # Terms. More after a label are a description of it.
_RANGE_LINKS = ("-", "to", "and", "or", "until", "x", "×")

# Bonuses to a mention's rank: it is bold, has the dimension that was asked for, is bold in any
# reply, or follows "=".
_BOLD, _FITS, _BOLD_ELSEWHERE, _RESULT = 3.0, 2.5, 1.5, 1.5
# Penalties: it is in a later sentence, is in brackets, repeats the conversation, is denied or
# contrasted, or repeats the question.
_LATER_SENTENCE, _ASIDE, _GIVEN, _CONTRAST, _ASKED = -1.2, -1.0, -2.0, -4.0, -6.0

# A function that yields a clause's candidate mentions, each with a bonus to its rank.
Mentions: TypeAlias = Callable[[Phrase, Question, Set[str]], Iterator[tuple[float, Phrase]]]
_Clauses: TypeAlias = list[tuple[int, Clause]]

_MENTIONS_BOTH_KEYS = 0.52  # The agreement if the keys differ but one reply mentions both.
_IN_PASSING = 0.85  # The agreement if a reply mentions the other's key and has no rival to it.


class Ranked(NamedTuple):
    rank: float
    key: Phrase
    sentence: int
    clause: Clause


def read_point(reply: Reply, question: Question, mentions: Mentions, stressed: Set[str]) -> Point:
    """Find the reply's key among `mentions`. `stressed` has the terms in bold in any reply."""
    prose = read_prose(reply, question)
    clauses = _clauses(reply, question)
    best = find_key(reply.opening, question, mentions, stressed) if reply.is_long else None
    best = best or _best_mention(clauses, reply, question, mentions, stressed)
    if best is None or best.clause.is_contrast:
        spans = (
            Span(0.6 if at else 0.9, clause.terms)
            for at, clause in clauses
            if not clause.is_contrast
        )
        return Point(prose, (), tuple(spans))
    key = best.key
    is_firm = any(term.mark == BOLD for term in key) or bool(reply.is_conclusion and key[0].value)
    holding = (s for s in reply.sentences if any(term.text == key[0].text for term in s.terms))
    return Point(
        replace(prose, sentence=next(holding, prose.sentence)),
        key,
        spans=(Span(1.0, key), *_spans(clauses, question, best, 0.5 if is_firm else 1.0)),
        is_long=reply.is_long,
        is_sure=is_firm or bool(question.wants) or len(prose.claim.new) <= 2 * len(key) + 2,
        is_result=reply.is_conclusion,
    )


def _spans(clauses: _Clauses, question: Question, best: Ranked, most: float) -> Iterator[Span]:
    """Yield each clause as a span, whose salience falls with its distance from the key."""
    # Values and words echoed from the conversation are left out, unless the key is an echo too.
    repeated = frozenset() if phrases.texts(best.key) <= question.asked else question.asked
    named = question.given if question.given.isdisjoint(phrases.texts(best.key)) else frozenset()
    for at, clause in clauses:
        nearness = 0.0 if clause.is_contrast else 0.6 if at == best.sentence else 0.3
        terms = tuple(t for t in clause.terms if t.text not in (repeated if t.value else named))
        yield Span(most * (1.0 if clause == best.clause else nearness), terms)


def find_key(
    reply: Reply, question: Question, mentions: Mentions, stressed: Set[str]
) -> Ranked | None:
    """Return the highest-ranked mention in the reply, or None if it has none."""
    return _best_mention(_clauses(reply, question), reply, question, mentions, stressed)


def _best_mention(
    clauses: _Clauses, reply: Reply, question: Question, mentions: Mentions, stressed: Set[str]
) -> Ranked | None:
    # In a list of fields, "**Artist:** Vermeer", the label is no answer.
    fields = [s.terms for s in reply.sentences if s.opens_item and _is_field(s.terms)]
    labels = {phrases.clauses(terms)[0].terms for terms in fields} if mentions is names else ()
    ranked = []
    for at, clause in clauses:
        if clause.terms in labels:
            continue
        for bonus, key in mentions(clause.terms, question, stressed):
            texts = phrases.texts(key)
            rank = (
                bonus
                + _BOLD * any(term.mark == BOLD for term in key)
                + _BOLD_ELSEWHERE * (texts <= stressed)
                + _LATER_SENTENCE * min(at, 2)
                + _ASIDE * clause.is_aside
                + _CONTRAST * (clause.is_contrast or key[0].denied)
                + _GIVEN * (texts <= question.given and not question.options)
                + _ASKED * (texts <= question.asked)
            )
            ranked.append(Ranked(rank, key, at, clause))
    if reply.is_conclusion and mentions is values:
        # In a calculation, a tie goes to the last mention. Elsewhere it goes to the first.
        ranked.reverse()
    return max(ranked, key=lambda each: each.rank, default=None)


def _is_field(terms: Sequence[Term]) -> bool:
    """Whether it is a label, a colon, and a name or a value with little else."""
    colon = next((at for at, term in enumerate(terms) if term.text == ":"), 0)
    rest = phrases.content(terms[colon:])
    is_brief = colon > 0 and 0 < len(rest) <= _LONGEST_FIELD
    return is_brief and rest[0].kind in (*SPECIFIC, FOREIGN)


def stressed_terms(replies: Sequence[Reply]) -> frozenset[str]:
    """The terms of each reply's first bold span."""
    spans = (next(phrases.emphasised(terms_of(reply.sentences), BOLD), None) for reply in replies)
    short = (span[1] for span in spans if span and len(span[1]) <= _LONGEST_KEY)
    return frozenset().union(*map(phrases.texts, short))


def values(terms: Phrase, question: Question, stressed: Set[str]) -> Iterator[tuple[float, Phrase]]:
    """Yield each value with its bonus. A range or a pair, such as "3 to 5", is one mention."""
    index = 0
    while index < len(terms):
        start, value = index, terms[index].value
        index += 1
        if value is None:
            continue
        while (
            index + 1 < len(terms)
            and terms[index].written in _RANGE_LINKS
            and (other := terms[index + 1].value)
            and (other.dimension == value.dimension or not value.dimension)
        ):
            index += 2
        is_result = start > 0 and terms[start - 1].text in ("=", "≈")
        is_result = is_result and not any(term.kind == SYMBOL for term in terms[index : index + 1])
        key = terms[start:index:2]
        yield _FITS * _fit(key[-1].value or value, question.dimension) + _RESULT * is_result, key


def names(terms: Phrase, question: Question, stressed: Set[str]) -> Iterator[tuple[float, Phrase]]:
    """Yield emphasised spans, names, single letters and words that any reply puts in bold."""
    for mark in (BOLD, TITLE):
        for _, span in phrases.emphasised(terms, mark):
            opening = [term for clause in phrases.clauses(span)[:1] for term in clause.terms]
            key = phrases.without(opening, question.asked)
            is_heading = span[-1].text == ":"
            if len(key) <= _LONGEST_KEY and any(not t.value for t in key) and not is_heading:
                yield 0.1, key
    for start, name in phrases.names(terms):
        # The question may spell the name as one word: "Castaway" for "Cast Away".
        is_asked = stem("".join(term.written for term in name)) in question.asked
        if not is_asked and (key := phrases.without(name, question.asked)):
            after = terms[start + len(name) :][:1]  # The 11 of "Apollo 11" is a part of it.
            yield 0.0, (*key, *(t for t in after if t.value and t.value.dimension in ("", "id")))
    for index, term in enumerate(terms):
        if term.text in question.asked:
            continue
        if term.kind == LETTER:
            is_initial = 0 < index < len(terms) - 2 and terms[index + 1].text == "."
            if not is_initial:
                yield -0.1, (term,)
        elif term.kind in (WORD, FOREIGN) and term.text in stressed and len(term.text) > 1:
            yield -1.0, (term,)


def options(
    terms: Phrase, question: Question, stressed: Set[str]
) -> Iterator[tuple[float, Phrase]]:
    """Yield each of the question's options that the terms mention."""
    for term in terms:
        for option in question.options:
            if term.text in phrases.texts(option):
                as_put = (each._replace(mark=term.mark, denied=term.denied) for each in option)
                yield 0.0, tuple(as_put)


def _clauses(reply: Reply, question: Question) -> _Clauses:
    """Each clause, with the number of sentences before it that say something."""
    found, at = [], 0
    for sentence in reply.sentences[:_MAX_SENTENCES]:
        found += [(at, clause) for clause in phrases.clauses(sentence.terms)]
        at += says_something(sentence, question.asked) and not sentence.text.endswith(":")
    return found[:_MAX_CLAUSES]


def _fit(value: Value, wanted: str | None) -> float:
    """Score from -0.5 to 1 how well the value's dimension matches the one that was asked for."""
    is_year = isinstance(value, Quantity) and value.is_year
    dimension = "date" if is_year else value.dimension
    if wanted is None:
        return 0.0
    if wanted == "":
        return -0.5 * (dimension in ("date", "time"))
    related = {("date", "time"), ("date", "century"), ("duration", "length"), ("time", "date")}
    return 1.0 if dimension == wanted else 0.8 * ((wanted, dimension) in related)


def same_or_other_key(a: Worded, b: Worded, meaning: Meaning) -> Relation | None:
    if not (isinstance(a, Point) and isinstance(b, Point)):
        return None
    salience = _salience(a.key, b)
    salience = salience if salience == 1 else max(salience, _salience(b.key, a))
    if not _can_be_rivals(a.key, b.key):
        if salience:
            return Relation(max(salience, _IN_PASSING))
        keyed = a if a.key else b
        is_exact = keyed.is_sure and any(term.kind in SPECIFIC for term in keyed.key)
        if not is_exact:
            return None
        # The reply without the key is silent. Word overlap is enough to grade that.
        return Relation(
            SILENT * compare_prose(a.prose, b.prose, meaning.without_encoder()).agreement
        )
    point, rival = "value" if a.key[0].value else "name", phrases.written(b.key)
    if salience == 1:
        if _is_qualified(a, b) or _is_qualified(b, a) or _is_reversed(a.key, b.key):
            return conflict(point, rival)
        return AGREEMENT if a.is_sure else loosely(1.0)
    if a.is_long and b.is_long and _salience(a.key, b):
        return Relation(_IN_PASSING)  # Long replies may take up the same things in another order.
    is_word = not any(term.kind in (*SPECIFIC, FOREIGN) for term in a.key + b.key)
    if is_word and meaning.cosines([phrases.written(a.key)], [rival])[0, 0] > SYNONYM:
        return AGREEMENT
    if point == "value" and not _are_rivals(a.key, b.key):
        # The values have different dimensions, so they needn't contradict each other.
        return Relation(_IN_PASSING) if salience else conflict(point, rival)
    return (
        conflict(point, rival, salience / 4) if salience <= 0.5 else Relation(_MENTIONS_BOTH_KEYS)
    )


def _can_be_rivals(a: Phrase, b: Phrase) -> bool:
    """Whether two keys can conflict. Code rivals only code, and a plain name no plain word."""
    if not (a and b) or (b[0].kind == CODE and a[0].kind != CODE):
        return False
    is_word = all(term.kind not in (*SPECIFIC, FOREIGN) for term in a)
    return not is_word or bool(b[0].mark) or b[0].kind not in SPECIFIC


def _is_qualified(a: Point, b: Point) -> bool:
    """Whether `a`'s key has a qualifier that `b` lacks, such as the "West" of "West Virginia"."""
    added = [term for term in a.key if term.text not in b.prose.whole.terms]
    return len(a.key) > 1 and any(term.written in english.QUALIFIERS for term in added)


def _is_reversed(a: Phrase, b: Phrase) -> bool:
    """Whether the keys have the same values in reverse order, as the scores 3-1 and 1-3 do."""
    ours, theirs = ([term.text for term in key if term.value] for key in (a, b))
    return ours != theirs and ours == theirs[::-1]


def _salience(key: Phrase, other: Point) -> float:
    """Return how prominent `key` is in the other reply, from 0 (absent) to 1."""
    if not key:
        return 0.0
    if key == other.key:
        return 1.0
    spans = sorted(other.spans, key=lambda span: -span.salience)
    return next((span.salience for span in spans if contains_phrase(span.terms, key)), 0.0)


def _are_rivals(a: Phrase, b: Phrase) -> bool:
    return bool(rival_value(*([term.value for term in key if term.value] for key in (a, b))))
