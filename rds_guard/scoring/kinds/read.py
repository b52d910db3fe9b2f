"""Parse replies into readings: the structures, defined in `reading.py`, that `compare` takes.

A reader is a parser for one kind of reply, such as a value, a list or SQL. The question and the
answer decide which reader is used for all the replies.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

from rds_guard.scoring.kinds import point
from rds_guard.scoring.kinds.formal import read_formal
from rds_guard.scoring.kinds.json.read import answer_field
from rds_guard.scoring.kinds.lists import read_items, read_steps
from rds_guard.scoring.kinds.polarity import read_polarity
from rds_guard.scoring.kinds.prose import quotes_its_answer, read_essay, read_prose
from rds_guard.scoring.kinds.reading import Courtesy, Found, Reading
from rds_guard.scoring.kinds.worded import kind_of
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reasoning import without_reasoning
from rds_guard.scoring.text.reply import Reply, is_courtesy, only_refers, parse_replies

Reader: TypeAlias = Callable[[Reply, Question], Reading]

_READERS: dict[str, Reader] = {
    "yes_no": read_polarity,
    "list": read_items,
    "steps": read_steps,
    "essay": read_essay,
}
_MAX_VOTERS = 20  # The most replies that get a vote on which reader to use.
_MENTIONS = {"value": point.values, "name": point.names, "choice": point.options}


@dataclass(frozen=True)
class Readings:
    kind: str | None  # How the answer was read. None where it gives no answer.
    by_reply: dict[str, Reading]  # A reply that is empty or declines has no entry.
    guesses: frozenset[str]  # The replies that answer after saying that they don't know.


def read_replies(replies: Sequence[str], question: Question, *, first_is_answer: bool) -> Readings:
    """Parse every reply. The answer decides the reader, or without one, a majority vote does."""
    voters = replies[:1] if first_is_answer else replies
    whole = {reply: without_reasoning(reply) for reply in replies}
    fields = {reply: field for reply in whole if (field := answer_field(whole[reply])) is not None}
    found, worded = read_formal(whole | fields, replies, voters, question)
    read = zip(worded, parse_replies(list(worded.values()), question), strict=True)
    answering = {reply: each for reply, each in read if each.sentences}
    if first_is_answer and replies[0] in worded.keys() - answering.keys():
        answering = {r: each for r, each in answering.items() if not only_refers(each, question)}
    found |= _read_worded(answering, voters, question)
    kinds = Counter(
        "json" if reply in fields else found[reply][0] for reply in voters if reply in found
    ).most_common(1)
    return Readings(
        kind=kinds[0][0] if kinds else None,
        by_reply={reply: reading for reply, (_, reading) in found.items()},
        guesses=frozenset(reply for reply, each in answering.items() if each.is_guess),
    )


def _read_worded(replies: Mapping[str, Reply], voters: Sequence[str], question: Question) -> Found:
    """Parse natural-language replies, using the reader that suits most of `voters`."""
    found: Found = {
        text: ("small_talk", Courtesy())
        for text, reply in replies.items()
        if is_courtesy(reply, question)
    }
    rest = {text: reply for text, reply in replies.items() if text not in found}
    if not rest:
        return found
    leads = [text for text in voters if text in rest] or list(rest)
    every = list(rest.values())
    kinds = {text: kind_of(rest[text], every, question) for text in leads[:_MAX_VOTERS]}
    kind = Counter(kinds[text] for text in leads if text in kinds).most_common(1)[0][0]
    if kind in _MENTIONS:
        stressed = point.stressed_terms(every)
        reader: Reader = partial(point.read_point, mentions=_MENTIONS[kind], stressed=stressed)
    elif kind in _READERS:
        reader = _READERS[kind]
    else:
        lead = next(rest[text] for text in kinds if kinds[text] == kind)
        reader = partial(read_prose, quotes=quotes_its_answer(lead, question))
    return found | {text: (kind, reader(reply, question)) for text, reply in rest.items()}
