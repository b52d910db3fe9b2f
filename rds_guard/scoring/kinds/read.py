"""Read the answer's direct answer to the question, and each other reply's in the same way.

A reader is a parser for one kind of answer, such as a value, a list or SQL. A long reply to an open
question has no direct answer, and only its claims are compared.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

from rds_guard.scoring.deadline import check_deadline
from rds_guard.scoring.kinds import point
from rds_guard.scoring.kinds.formal import read_formal
from rds_guard.scoring.kinds.lists import read_items
from rds_guard.scoring.kinds.polarity import read_polarity
from rds_guard.scoring.kinds.prose import read_prose
from rds_guard.scoring.kinds.reading import Courtesy, Reading
from rds_guard.scoring.kinds.steps import read_steps
from rds_guard.scoring.kinds.texts import Texts
from rds_guard.scoring.kinds.worded import kind_of
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reply import Reply, is_courtesy, only_refers

Reader: TypeAlias = Callable[[Reply, Question], Reading]

_READERS: dict[str, Reader] = {"yes_no": read_polarity, "list": read_items, "steps": read_steps}
_MENTIONS = {"value": point.values, "name": point.names, "choice": point.options}


class Readings(NamedTuple):
    kind: str | None  # How the answer was read. None where it declines.
    by_reply: dict[str, Reading]  # Empty where the answer has no direct answer.
    declining: frozenset[str]  # The replies that are empty or give no answer.
    guesses: frozenset[str] = frozenset()  # Those that answer after saying that they don't know.


def read_answers(answer: str, others: Sequence[str], texts: Texts) -> Readings:
    """The answer decides which reader is used. `others` has a reply as often as it was given."""
    question = texts.question
    formal, found = read_formal(answer, others, texts)
    rest = [reply for reply in dict.fromkeys([answer, *others]) if reply not in found]
    declining = {r for r in rest if r in texts.data or texts.gives_no_answer(r)}
    may_answer = answer in rest and answer not in declining
    if may_answer and (not texts.reply(answer).sentences or texts.defers(answer)):
        declining.add(answer)
    worded = [reply for reply in rest if reply not in declining]
    if answer in declining:
        declining |= {reply for reply in worded if only_refers(texts.reply(reply), question)}
        return Readings(None, {}, frozenset(declining))
    if answer in found:
        found |= {reply: _read_as_point(texts.reply(reply), question) for reply in worded}
        return Readings("json" if answer in texts.fields else formal, found, frozenset(declining))
    is_social = is_courtesy(texts.reply(answer), question)
    if not (lead := texts.reply(answer) if is_social else texts.lead(answer)).sentences:
        return Readings("prose", {}, frozenset())
    kind = "small_talk" if is_social else kind_of(lead, question)
    if kind is None:
        return Readings("steps" if question.wants == "steps" else "prose", {}, frozenset(declining))
    replies = {reply: texts.reply(reply) for reply in worded if reply not in found}
    if question.is_free and not is_social:
        leads = {reply: texts.lead(reply) for reply in replies}
        replies |= {reply: each for reply, each in leads.items() if each.sentences}
    if kind in _MENTIONS:
        stressed = point.stressed_terms([*replies.values()])
        reader: Reader = partial(point.read_point, mentions=_MENTIONS[kind], stressed=stressed)
    else:
        reader = _READERS.get(kind, read_prose)
    declining |= {reply for reply, each in replies.items() if not each.sentences}
    for reply, each in replies.items():
        check_deadline()
        if each.sentences:
            is_alike = is_courtesy(each, question) or (is_social and question.is_free)
            found[reply] = Courtesy() if is_alike else reader(each, question)
    guesses = frozenset(reply for reply, each in replies.items() if each.is_guess)
    return Readings(
        "json" if answer in texts.fields else kind, found, frozenset(declining), guesses
    )


def _read_as_point(reply: Reply, question: Question) -> Reading:
    """Beside a formula, a reply in words may have the same result as a plain number."""
    if not reply.sentences:
        return Courtesy()
    return point.read_point(reply, question, point.values, frozenset())
