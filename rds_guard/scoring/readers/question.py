"""What a conversation asks for, and which terms a reply could merely be repeating from it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.languages import Language, english
from rds_guard.scoring.languages.tables import ENGLISH
from rds_guard.scoring.readers import phrases
from rds_guard.scoring.readers.gloss import gloss
from rds_guard.scoring.readers.language import detect, is_english
from rds_guard.scoring.readers.patterns import pattern
from rds_guard.scoring.readers.reading import FILLER, NAME, VALUE, Phrase, Term
from rds_guard.scoring.readers.terms import read_terms
from rds_guard.scoring.readers.text import plain, split_sentences

Wants = Literal["yes_no", "choice", "steps", "why", "about", "value", "person", "place", ""]

_LONGEST_QUESTION = 2000  # Characters, from its end.
_LONGEST_CONTEXT = 20_000
_FOLLOW_UP_WORDS = 6
_LOOK_BACK = 4  # Turns.
_TELLING_REPLIES = 4
_WANTED: dict[str, tuple[Wants, str | None]] = {
    "whether": ("yes_no", None),
    "when": ("value", "date"),
    "who": ("person", None),
    "where": ("place", None),
    "why": ("why", None),
    "how": ("why", None),
    "what": ("", None),
}
_GLOSSED_QUESTION_WORD = re.compile(rf"\b(?:how many|{'|'.join(_WANTED)})\b")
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
    turn: str = ""  # The whole of the last user turn.
    context: str = ""  # The whole conversation.
    language: Language = ENGLISH  # That of the replies.

    @cached_property
    def given(self) -> frozenset[str]:
        """The terms of the whole conversation, any of which may be the answer."""
        return frozenset().union(
            *(_line_terms(line, self.language) for line in self.context.splitlines())
        )

    @property
    def is_open(self) -> bool:
        """Whether the last turn itself asks what, who or how, so that yes is no answer to it."""
        return _QUESTION_WORD.search(self.own) is not None and not _CONTINUES.match(self.own)


def read_question(conversation: Conversation, replies: Sequence[str] = ()) -> Question:
    """The replies help to tell the language, which a short question may not show."""
    turns = conversation.texts("user")[-_LOOK_BACK:]
    context = "\n".join(turn.text[-_LONGEST_CONTEXT:] for turn in conversation.turns[-50:])
    context = context[-_LONGEST_CONTEXT:]
    language = detect([*turns[-1:], *replies[:_TELLING_REPLIES]])
    if not turns:
        return Question(context=context, language=language)
    asked_in = ENGLISH if language is ENGLISH or is_english(turns[-1]) else language
    own = text = _asking_sentence(turns[-1], asked_in)
    wants, dimension = _wants(text, asked_in)
    for earlier in reversed(turns[:-1]):
        if (wants and (asked_in is ENGLISH or wants != "yes_no")) or not _is_follow_up(text):
            break
        text = _asking_sentence(earlier, asked_in)
        wants, dimension = _wants(text, asked_in)
    terms = tuple(read_terms(own, language))
    options = () if _OPTION_LINE.search(turns[-1]) else _options(own, terms, wants)
    if options:
        wants = "choice"
    if text != own:
        terms += tuple(read_terms(text, language))
    asked = phrases.texts(terms).difference(*map(phrases.texts, options))
    if asked_in is not ENGLISH and " or " in own and not options:
        asked = frozenset()  # Any of its words may be the answer.
    return Question(
        text, own, terms, wants, dimension, options, asked, turns[-1], context, language
    )


@lru_cache(maxsize=1024)
def _line_terms(line: str, language: Language) -> frozenset[str]:
    """A system prompt and the history come again with each turn, so they are read once."""
    return phrases.texts(read_terms(gloss(plain(line), language), language))


def _asking_sentence(turn: str, language: Language) -> str:
    """A passage or options around the question may hold the answer."""
    sentences = split_sentences(plain(turn[-_LONGEST_QUESTION:]))
    asking = [gloss(each, language) for each in sentences if "?" in each or "؟" in each]
    if not asking:
        ends = [gloss(each, language) for each in sentences[:1] + sentences[1:][-1:]]
        asking = [sentence for sentence in ends if _wants(sentence, language)[0]][:1] or ends[:1]
        asking = [sentence for sentence in asking if len(sentence.split()) < 40]
    return asking[-1] if asking else ""


def _is_follow_up(text: str) -> bool:
    if _CONTINUES.match(text):
        return True
    return len(text.split()) <= _FOLLOW_UP_WORDS and not _QUESTION_WORD.search(text)


def _wants(sentence: str, language: Language) -> tuple[Wants, str | None]:
    if language is not ENGLISH:
        return _wants_by_gloss(sentence, language)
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
    return "about" if pattern(english.ASKS_ABOUT).search(text) else "", None


def _wants_by_gloss(sentence: str, language: Language) -> tuple[Wants, str | None]:
    """Word order tells nothing across languages, so the question word alone decides."""
    found = _GLOSSED_QUESTION_WORD.findall(sentence)
    if "how many" in found or (found[:1] == ["what"] and " price" in f" {sentence}"):
        return "value", ""
    if found:
        return _WANTED["whether" if "whether" in found and "why" not in found else found[0]]
    # Many languages ask for a yes or no by word order or tone, which the gloss doesn't show.
    is_unmarked = language.glossary and not language.script and sentence.endswith("?")
    return "yes_no" if is_unmarked else "", None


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
