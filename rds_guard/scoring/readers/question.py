"""What a conversation asks for, and which terms a reply could merely be repeating from it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.languages import english, others
from rds_guard.scoring.readers import phrases
from rds_guard.scoring.readers.patterns import pattern
from rds_guard.scoring.readers.reading import FILLER, NAME, VALUE, Phrase, Term
from rds_guard.scoring.readers.terms import read_terms
from rds_guard.scoring.readers.text import plain, split_sentences

Wants = Literal["yes_no", "choice", "steps", "why", "about", "value", "person", "place", ""]

_LONGEST_QUESTION = 2000  # Characters, from its end.
_LONGEST_CONTEXT = 20_000
_FOLLOW_UP_WORDS = 6
_LOOK_BACK = 4  # Turns.
_OPTION_LINE = re.compile(r"^[^\w\n]{0,4}[A-E][).:] \S", re.MULTILINE)
_QUESTION_WORD = re.compile(r"\b(?:who|whom|whose|what|when|where|which|why|how)\b", re.IGNORECASE)
_CONTINUES = re.compile(r"\W*(?:(?:and|ok|okay|so|but)\W+)*(?:what|how) about\b", re.IGNORECASE)


@dataclass(frozen=True)
class Question:
    text: str = ""  # The asking sentence, or the one that a follow-up continues.
    own: str = ""  # The last turn's own asking sentence.
    terms: Phrase = ()
    wants: Wants = ""
    dimension: str | None = None  # Of the value that it wants.
    options: tuple[Phrase, ...] = ()
    asked: frozenset[str] = frozenset()  # Its own terms, which are no answer to it.
    given: frozenset[str] = frozenset()  # Those of the whole conversation, which may be.

    @property
    def is_open(self) -> bool:
        """Whether the last turn itself asks what, who or how, so that yes is no answer to it."""
        return _QUESTION_WORD.search(self.own) is not None and not _CONTINUES.match(self.own)


def read_question(conversation: Conversation) -> Question:
    turns = conversation.texts("user")[-_LOOK_BACK:]
    context = "\n".join(turn.text[-_LONGEST_CONTEXT:] for turn in conversation.turns[-50:])
    given = frozenset().union(*map(_line_terms, context[-_LONGEST_CONTEXT:].splitlines()))
    if not turns:
        return Question(given=given)
    own = text = _asking_sentence(turns[-1])
    wants, dimension = _wants(text)
    for earlier in reversed(turns[:-1]):
        if wants or not _is_follow_up(text):
            break
        text = _asking_sentence(earlier)
        wants, dimension = _wants(text)
    terms = tuple(read_terms(own))
    options = () if _OPTION_LINE.search(turns[-1]) else _options(own, terms, wants)
    if options:
        wants = "choice"
    if text != own:
        terms += tuple(read_terms(text))
    asked = phrases.texts(terms).difference(*map(phrases.texts, options))
    if pattern(others.OFFERS_OPTIONS).search(own):
        asked = frozenset()  # Any of its words may be the answer.
    return Question(text, own, terms, wants, dimension, options, asked, given)


@lru_cache(maxsize=1024)
def _line_terms(line: str) -> frozenset[str]:
    """A system prompt and the history come again with each turn, so they are read once."""
    return phrases.texts(read_terms(plain(line)))


def _asking_sentence(turn: str) -> str:
    """A passage or options around the question may hold the answer."""
    sentences = split_sentences(plain(turn[-_LONGEST_QUESTION:]))
    asking = [sentence for sentence in sentences if "?" in sentence]
    if not asking:
        ends = sentences[:1] + sentences[1:][-1:]
        asking = [sentence for sentence in ends if _wants(sentence)[0]][:1] or ends[:1]
        asking = [sentence for sentence in asking if len(sentence.split()) < 40]
    return asking[-1] if asking else ""


def _is_follow_up(text: str) -> bool:
    if _CONTINUES.match(text):
        return True
    return len(text.split()) <= _FOLLOW_UP_WORDS and not _QUESTION_WORD.search(text)


def _wants(sentence: str) -> tuple[Wants, str | None]:
    text = pattern(english.POLITE_REQUEST).sub("", sentence, count=1)
    if pattern(english.ASKS_YES_OR_NO).search(text):
        return "yes_no", None
    if pattern(english.ASKS_STEPS).search(text):
        return "steps", None
    if pattern(english.ASKS_PERSON).search(text):
        return "person", None
    if pattern(english.ASKS_PLACE).search(text):
        return "place", None
    if pattern(english.ASKS_WHY).search(text) and not pattern(english.ASKS_MEASURE).search(text):
        return "why", None
    is_measure = pattern(english.ASKS_MEASURE).search(text)
    if is_measure or not pattern(english.ASKS_WHICH).search(text):
        for dimension, source in english.ASKS_VALUE.items():
            if pattern(source).search(text):
                return "value", dimension
    if pattern(others.ASKS_WHEN).search(text):
        return "value", "date"
    if pattern(others.ASKS_QUANTITY).search(text):
        return "value", ""
    return "about" if pattern(english.ASKS_ABOUT).search(text) else "", None


def _options(text: str, terms: Sequence[Term], wants: Wants) -> tuple[Phrase, ...]:
    """The alternatives in "Is it A or B?" and "Of A, B and C, which is ...?"."""
    words = [term.written for term in terms]
    asks = next((at for at, word in enumerate(words) if word in ("which", "who")), 0)
    if words[:1] in (["of"], ["between"], ["among"]) and "and" in words[:asks]:
        listed = tuple(name for _, name in phrases.names(terms[:asks]))
        return listed if listed[1:] else ()
    if "or" not in words or pattern(english.NO_OPTIONS).search(text):
        return ()
    at = len(words) - 1 - words[::-1].index("or")
    is_offered = wants == "yes_no" or any(word in ",:-—" for word in words[:at])
    first, last = _option(terms[:at][::-1])[::-1], _option(terms[at + 1 :])
    if not (is_offered and first and last) or (wants == "value" and first[0].kind != VALUE):
        return ()
    # "A red or a white wine": what they share is no option.
    shared = phrases.texts(first) & phrases.texts(last)
    options = phrases.without(first, shared), phrases.without(last, shared)
    return options if all(options) else ()


def _option(terms: Sequence[Term]) -> Phrase:
    """The name, or else the one word, that is nearest the "or"."""
    rest = [*terms]
    while rest and rest[0].kind == FILLER and rest[0].text not in "?.":
        rest.pop(0)
    length = next((index for index, term in enumerate(rest) if term.kind != NAME), len(rest))
    return phrases.content(rest[: max(length, 1)])
