"""Choose the reader for a natural-language reply, from the question or else the reply's form."""

from collections.abc import Sequence

from rds_guard.scoring.kinds import point
from rds_guard.scoring.kinds.lists import is_batch, is_ranking, items_of
from rds_guard.scoring.kinds.polarity import stated_polarity
from rds_guard.scoring.kinds.prose import main_sentences, terms_of
from rds_guard.scoring.languages import english
from rds_guard.scoring.languages.tables import ENGLISH
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.markup import BOLD
from rds_guard.scoring.text.patterns import occurs, pattern
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reply import Reply, is_specific
from rds_guard.scoring.text.types import CODE, FOREIGN, NAME, SPECIFIC, Phrase, Term

_MANY_FACTS = 8  # With this many names and values, even a short reply has no single point.
_OVERVIEW_FACTS = 5  # The same, where an overview was asked for.
_SHORT = 4  # A name or a value is the point only if at most this many new words precede it.


def kind_of(reply: Reply, question: Question) -> str | None:
    """Name the reader of the reply's direct answer, such as "value". None if it has none."""
    if is_batch(reply, question):
        return "list"
    if any(sentence.block.kind == "header" for sentence in reply.sentences[:2]):
        return None  # A table's rows are compared by their keys.
    if reply.is_long:
        return None if question.pick else _reader_for_long(reply.opening, question)
    is_list = any(sentence.opens_item for sentence in reply.sentences)
    if question.wants == "about" and (is_list or len(_facts(reply, question)) >= _OVERVIEW_FACTS):
        return None
    kind = _reader_for(reply, question)
    is_overview = kind == "prose" and len(_facts(reply, question)) >= _MANY_FACTS
    is_pick = question.pick == "any" and kind != "yes_no"
    return None if is_pick or (is_overview and not _is_closed(question)) else kind


def _reader_for_long(opening: Reply, question: Question) -> str | None:
    """A long reply answers directly only in its opening, and only a question that is closed."""
    first = opening.sentences[0]
    if question.wants == "yes_no":
        return "yes_no" if stated_polarity(first) is not None else None
    kind = _reader_for(opening, question) if _is_closed(question) else None
    return kind if kind in ("value", "name", "choice") and not first.block.is_item else None


def _is_closed(question: Question) -> bool:
    if question.wants:
        return question.wants not in ("steps", "why", "about")
    return pattern(english.ASKS_FOR_ONE).search(question.text) is not None


def _facts(reply: Reply, question: Question) -> set[str]:
    terms = phrases.without(terms_of(reply.sentences), question.asked)
    return {term.text for term in terms if term.kind in SPECIFIC}


def _reader_for(reply: Reply, question: Question) -> str:
    def has(mentions: point.Mentions) -> bool:
        return point.find_key(reply, question, mentions, frozenset()) is not None

    wants = question.wants
    if wants == "choice" and has(point.options):
        return "choice"
    # In another language a question is taken for one of yes or no if no question word is found.
    is_unmarked = question.language is not ENGLISH and "whether" not in question.text
    first = reply.sentences[0]
    if wants == "yes_no" and is_unmarked and stated_polarity(first) is None:
        wants = "" if is_specific(first, question.asked) else wants
    if wants == "yes_no" or (_opens_with_yes_or_no(reply) and not question.is_open):
        return "yes_no"
    if wants in ("steps", "why"):
        return "steps" if wants == "steps" else "prose"
    if wants == "value" and has(point.values):
        return "value"
    return _kind_by_shape(reply, question)


def _opens_with_yes_or_no(reply: Reply) -> bool:
    first = reply.sentences[0]
    return stated_polarity(first) is not None and not pattern(english.COURTESY).match(first.text)


def _kind_by_shape(reply: Reply, question: Question) -> str:
    """Choose the reader from the reply's own form, where the question doesn't decide it."""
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
    if not specific:
        return "prose"
    if bold:
        return "value" if specific[0].value else "name"
    if question.wants == "about" or focus.index(specific[0]) > _SHORT:
        return "prose"
    if not specific[0].value:
        return "name"
    # A value may only introduce the answer, as in "1928's Steamboat Willie".
    if pattern(english.ASKS_WHICH).search(question.text):
        return "name" if has_name else "prose" if len(specific) < len(focus) else "value"
    first = phrases.without(phrases.clauses(terms_of(main))[0].terms, question.given)
    return "name" if any(term.kind == NAME for term in first) else "value"


def _kind_of_list(reply: Reply, question: Question, point: Sequence[Term]) -> str | None:
    """Return "list" or "steps" if the reply's answer is several items, else None."""
    items = items_of(reply, question)
    if len(items) < 2:
        return None
    # A series in a later sentence is only an aside.
    is_main = not phrases.texts(items[0]).isdisjoint(phrases.texts(point))
    is_given = is_main or any(each.opens_item for each in reply.sentences)
    if is_ranking(question) or (is_given and occurs(english.ASKS_FOR_SEVERAL, question.text)):
        return "list"
    if question.wants == "person" or pattern(english.ASKS_FOR_ONE).search(question.text):
        return None  # One thing was asked for, so the first item is the answer.
    is_marked = any(each.opens_item for each in reply.sentences[:2])
    if is_marked and not any(term.mark for term in reply.sentences[0].terms):
        return "list"
    # "Cincinnati, Ohio, USA" is one place.
    return "list" if question.wants != "place" and _is_all_items(point, items) else None


def _is_all_items(point: Sequence[Term], items: Sequence[Phrase]) -> bool:
    """Whether the terms in `point` are a series of short items and little else."""
    said, listed = phrases.texts(point), [phrases.texts(item) for item in items]
    if len(said.difference(*listed)) > 1 or not all(said & each for each in listed):
        return False
    is_row = len(items) > 2 or all(item[0].kind == NAME for item in items)
    return is_row and all(len(item) <= 3 for item in items)
