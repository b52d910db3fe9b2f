"""Parse the question: what kind of answer it wants, and which terms a reply may just be echoing."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Literal

from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.languages import Language, english
from rds_guard.scoring.languages.tables import ENGLISH
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.gloss import gloss
from rds_guard.scoring.text.labels import Labels, read_labels
from rds_guard.scoring.text.language import detect, is_english
from rds_guard.scoring.text.markup import plain
from rds_guard.scoring.text.patterns import occurs, pattern
from rds_guard.scoring.text.sentences import split_sentences
from rds_guard.scoring.text.terms import read_terms
from rds_guard.scoring.text.types import FILLER, NAME, VALUE, Phrase, Term

Wants = Literal["yes_no", "choice", "steps", "why", "about", "value", "person", "place", ""]

_LONGEST_QUESTION = 2000  # Only this many characters at the end of a turn are searched.
_LONGEST_CONTEXT = 20_000
_LONGEST_REQUEST = 300  # In a longer turn, only the sentence that asks is taken for the request.
_FOLLOW_UP_WORDS = 6
_LOOK_BACK = 4  # Turns.
_REPLIES_FOR_DETECTION = 4  # How many replies are used to detect the language.
_ENOUGH_WORDS = 30  # With fewer in those, the question is used too.
# For each glossed question word, the kind of answer that it wants and the value's dimension.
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
_ASKS_WHO_IS = re.compile(
    r"[Ww]h(?:o|at) (?:is|was)(?: the)? [A-Z][\w.-]*(?: [A-Z\d][\w.-]*| v[ao]n| de)*\??"
)
_CONDITIONAL = re.compile(
    r"(?<![^.\n])(?![^.\n]*alone)[^.\n]*?\b(?:if|when|unless)\b[^.\n]*", re.IGNORECASE
)
_CONTINUES = re.compile(r"\W*(?:(?:and|ok|okay|so|but)\W+)*(?:what|how) about\b", re.IGNORECASE)


@dataclass(frozen=True)
class Question:
    """The last user turn as the readers need it, with the conversation around it."""

    # The sentence that asks. For a follow-up, the earlier question that it continues.
    text: str = ""
    own: str = ""  # The sentence that asks in the last turn, even if that is a follow-up.
    terms: Phrase = ()
    wants: Wants = ""  # The kind of answer that it asks for, or "" if that is unclear.
    dimension: str | None = None  # The dimension of the value that it asks for, such as "date".
    options: tuple[Phrase, ...] = ()  # The alternatives in "Is it A or B?".
    asked: frozenset[str] = frozenset()  # The question's own terms, which can't be the answer.
    turn: str = ""  # The whole of the last user turn.
    context: str = ""  # The whole conversation.
    language: Language = ENGLISH  # The language of the replies.
    labels: Labels = field(default_factory=Labels)  # Those of which the reply is to pick one.
    transforms: bool = False  # It asks for a translation or a rewrite, which may be any text.
    has_job: bool = False  # A system prompt says whom the model speaks for.
    is_free: bool = False  # It is small talk, or asks for ideas or a draft.

    @cached_property
    def given(self) -> frozenset[str]:
        """The terms of the whole conversation, any of which may be the answer."""
        return frozenset().union(
            *(_line_terms(line, self.language) for line in self.context.splitlines())
        )

    @cached_property
    def stated(self) -> Phrase:
        """The terms at the end of the last turn, where a user gives the figures of a case."""
        return tuple(read_terms(plain(self.turn[-_LONGEST_REQUEST:]), self.language))

    @cached_property
    def pick(self) -> Literal["any", "taste", ""]:
        """Whether it asks for any of many right answers, or for a matter of taste."""
        if self.transforms:
            return "any" if self.text else ""  # Any questions, but only one translation.
        request = self.turn if len(self.turn) < _LONGEST_REQUEST else self.own
        if occurs(english.ASKS_AT_RANDOM, request):
            return "any"
        if occurs(english.ASKS_TO_DEVISE, self.turn[:_LONGEST_REQUEST]) and self.wants != "value":
            return "taste"
        if self.wants in ("value", "yes_no", "choice", "why", "steps"):
            return ""
        if occurs(english.ASKS_FOR_SOURCES, request):
            return ""
        if occurs(english.ASKS_FOR_ANY, request) or occurs(english.ASKS_FOR_ANY, self.text):
            return "any"
        return "taste" if occurs(english.ASKS_FOR_BEST, self.text) else ""

    @property
    def is_any(self) -> bool:
        """Whether good replies needn't be alike."""
        return self.is_free or bool(self.pick)

    @property
    def sets_a_problem(self) -> bool:
        """Whether a reply may have to work its way to a result."""
        return (
            not self.turn or self.wants in ("value", "choice") or any(map(str.isdigit, self.turn))
        )

    @property
    def is_open(self) -> bool:
        """Whether the last turn asks what, who, how and so on, rather than for a yes or no."""
        return _QUESTION_WORD.search(self.own) is not None and not _CONTINUES.match(self.own)


def read_question(conversation: Conversation, replies: Sequence[str] = ()) -> Question:
    """Parse the conversation's last question. `replies` only help to detect the language."""
    turns = conversation.texts("user")[-_LOOK_BACK:]
    said = (text for turn in conversation.turns[-50:] for text in (*turn.documents, turn.text))
    context = "\n".join(text[-_LONGEST_CONTEXT:] for text in said)
    context = context[-_LONGEST_CONTEXT:]
    # A chatbot's instruction for some turns, as in "If it is unclear, rephrase it", sets no task.
    prompts = [
        *(_CONDITIONAL.sub("", text[:_LONGEST_CONTEXT]) for text in conversation.texts("system")),
        *turns[-1:],
    ]
    ends = {end for text in prompts for end in (text[:_LONGEST_REQUEST], text[-_LONGEST_REQUEST:])}
    transforms = any(occurs(english.TRANSFORMS, end) for end in ends)
    replies = replies[:_REPLIES_FOR_DETECTION]
    is_enough = transforms or sum(len(reply.split()) for reply in replies) >= _ENOUGH_WORDS
    language = detect(replies if is_enough else [*turns[-1:], *replies])
    base = Question(
        turn="".join(turns[-1:]),
        context=context,
        language=language,
        labels=read_labels(conversation),
        has_job=bool(conversation.texts("system")),
        transforms=transforms
        or any(occurs(english.ASKS_FOR_QUESTIONS, t[:_LONGEST_REQUEST]) for t in turns[-1:]),
    )
    if transforms or not turns:  # A question in such a turn is the material, and isn't being asked.
        return base
    asked_in = ENGLISH if language is ENGLISH or is_english(turns[-1]) else language
    own = text = _question_sentence(turns[-1], asked_in)
    wants, dimension = _wants(text, asked_in)
    for earlier in reversed(turns[:-1]):
        if (wants and (asked_in is ENGLISH or wants != "yes_no")) or not _is_follow_up(text):
            break
        text = _question_sentence(earlier, asked_in)
        wants, dimension = _wants(text, asked_in)
    terms = tuple(read_terms(own, language))
    options = () if _OPTION_LINE.search(turns[-1]) else _options(own, terms, wants)
    if options:
        wants = "choice"
    asked = phrases.texts(terms).difference(*map(phrases.texts, options))
    return replace(
        base,
        text=text,
        own=own,
        asked=asked,
        terms=terms,
        wants=wants,
        dimension=dimension,
        options=options,
    )


@lru_cache(maxsize=1024)
def _line_terms(line: str, language: Language) -> frozenset[str]:
    """Return a line's terms. Cached, since the system prompt and history recur with each turn."""
    return phrases.texts(read_terms(gloss(plain(line), language), language))


def _question_sentence(turn: str, language: Language) -> str:
    """Return the sentence that asks, without any passage or options, which may hold the answer."""
    sentences = split_sentences(plain(turn[-_LONGEST_QUESTION:]))
    questions = [gloss(each, language) for each in sentences if "?" in each or "؟" in each]
    if not questions:
        ends = [gloss(each, language) for each in sentences[:1] + sentences[1:][-1:]]
        questions = [sentence for sentence in ends if _wants(sentence, language)[0]][:1] or ends[:1]
        questions = [sentence for sentence in questions if len(sentence.split()) < 40]
    return questions[-1] if questions else ""


def _is_follow_up(text: str) -> bool:
    if _CONTINUES.match(text):
        return True
    return len(text.split()) <= _FOLLOW_UP_WORDS and not _QUESTION_WORD.search(text)


def _wants(sentence: str, language: Language) -> tuple[Wants, str | None]:
    """Return the kind of answer that the sentence asks for and, for a value, its dimension."""
    if language is not ENGLISH:
        return _wants_by_gloss(sentence, language)
    text = pattern(english.POLITE_REQUEST).sub("", sentence, count=1)
    if occurs(english.ASKS_YES_OR_NO, text):
        return "yes_no", None
    if occurs(english.ASKS_STEPS, text):
        return "steps", None
    if _ASKS_WHO_IS.fullmatch(text):
        return "about", None
    if occurs(english.ASKS_PERSON, text):
        return "person", None
    if occurs(english.ASKS_PLACE, text):
        return "place", None
    if occurs(english.ASKS_WHY, text) and not occurs(english.ASKS_MEASURE, text):
        return "why", None
    is_measure = occurs(english.ASKS_MEASURE, text)
    if is_measure or not occurs(english.ASKS_WHICH, text):
        for dimension, source in english.ASKS_VALUE.items():
            if occurs(source, text):
                return "value", dimension
    return "about" if occurs(english.ASKS_ABOUT, text) else "", None


def _wants_by_gloss(sentence: str, language: Language) -> tuple[Wants, str | None]:
    """As `_wants`, but by the glossed question word alone, since word order varies by language."""
    found = _GLOSSED_QUESTION_WORD.findall(sentence)
    if "how many" in found or (found[:1] == ["what"] and " price" in f" {sentence}"):
        return "value", ""
    if found:
        return _WANTED["whether" if "whether" in found and "why" not in found else found[0]]
    # Many languages ask for a yes or no by word order or tone, which the gloss doesn't show.
    is_unmarked = language.glossary and not language.script and sentence.endswith("?")
    return "yes_no" if is_unmarked else "", None


def _options(text: str, terms: Sequence[Term], wants: Wants) -> tuple[Phrase, ...]:
    """The alternatives in "Is it A or B?"."""
    words = [term.written for term in terms]
    if "or" not in words or occurs(english.NO_OPTIONS, text):
        return ()
    at = len(words) - 1 - words[::-1].index("or")
    is_offered = wants == "yes_no" or any(word in ",:-—" for word in words[:at])
    first, last = _option(terms[:at][::-1])[::-1], _option(terms[at + 1 :])
    if not (is_offered and first and last) or (wants == "value" and first[0].kind != VALUE):
        return ()
    # Words that both alternatives have are part of neither option.
    shared = phrases.texts(first) & phrases.texts(last)
    options = phrases.without(first, shared), phrases.without(last, shared)
    return options if all(options) else ()


def _option(terms: Sequence[Term]) -> Phrase:
    """Return the name, or else the single word, that `terms` begin with after any filler."""
    rest = [*terms]
    while rest and rest[0].kind == FILLER and rest[0].text not in "?.":
        rest.pop(0)
    length = next((index for index, term in enumerate(rest) if term.kind != NAME), len(rest))
    return phrases.content(rest[: max(length, 1)])
