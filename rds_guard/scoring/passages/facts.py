"""Read a conversation's passages as facts: each a sentence, or a value with its key."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import Literal

from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.languages import Language, english
from rds_guard.scoring.passages.data import Cell, split_data
from rds_guard.scoring.places import ROOT, read_places
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.gloss import gloss
from rds_guard.scoring.text.markup import marked
from rds_guard.scoring.text.patterns import occurs
from rds_guard.scoring.text.sentences import read_sentences, sentence_spans
from rds_guard.scoring.text.terms import read_terms
from rds_guard.scoring.text.types import FILLER, Term

_NO = ("no", "none", "false", "n", "✗", "❌")
_NULL = ("null", "n/a", "unknown", "-", "—")
_YES = ("yes", "true", "y", "✓", "✔", "✅")
_LONGEST_REQUEST = 40  # Words.
_LONGEST_REMEMBERED = 20_000  # Characters.
_ANSWERS = re.compile(r"\W*(?:a|answer)\W*:|\W*(?:yes|no)\b", re.IGNORECASE)

State = Literal["", "yes", "no", "null"]


@dataclass(eq=False)
class Fact:
    text: str  # As a judge is shown it.
    terms: Sequence[Term]
    context: frozenset[str]  # The terms of its heading, its row or its record.
    is_cell: bool = False
    state: State = ""  # For a cell that only says whether its key holds.
    texts: frozenset[str] = field(init=False)
    roots: frozenset[str] = field(init=False)

    def __post_init__(self) -> None:
        self.texts = phrases.texts(self.terms)
        self.roots = frozenset([text[:ROOT] for text in self.texts])

    @cached_property
    def ranks(self) -> list[int]:
        """Each term's place among those that aren't filler."""
        return [*accumulate(term.kind != FILLER for term in self.terms)]

    @cached_property
    def positions(self) -> dict[str, list[int]]:
        """The places of each root."""
        found: dict[str, list[int]] = {}
        for rank, term in enumerate(phrases.content(self.terms), 1):
            found.setdefault(term.text[:ROOT], []).append(rank)
        return found


def passages_in(conversation: Conversation) -> list[str]:
    """What the model was shown and didn't write, less what the user only asks."""
    turns = [turn for turn in conversation.turns if turn.role != "assistant"]
    last = next((turn for turn in reversed(turns) if turn.role == "user"), None)
    texts = (
        text
        for turn in turns
        for text in (
            _without_requests(turn.text, is_last=turn is last)
            if turn.role == "user"
            else turn.text,
            *turn.documents,
        )
    )
    return [text for text in texts if any(map(str.isalnum, text))]


def _without_requests(text: str, *, is_last: bool) -> str:
    spans = sentence_spans(text)
    sentences = [text[start:end] for start, end in spans]
    if is_last and len(sentences) == 1 and len(text.split()) < _LONGEST_REQUEST and "{" not in text:
        return ""  # It asks, even if it is only a few words to search for.
    kept, at = [], 0
    for index, (start, end) in enumerate(spans):
        is_at_an_end = index < 2 or index >= len(spans) - 3  # A long middle is a pasted passage.
        is_answered = any(map(_ANSWERS.match, sentences[index + 1 : index + 2]))
        asks = sentences[index].rstrip("\"')*").endswith(("?", "？")) and not is_answered
        if asks or (is_at_an_end and occurs(english.REQUEST, sentences[index].partition(":")[0])):
            kept.append(text[at:start])
            at = end if asks or ":" not in sentences[index] else text.index(":", start) + 1
    return "".join([*kept, text[at:]])


def read_facts(passage: str, language: Language) -> tuple[Fact, ...]:
    """A system prompt and a chat's earlier turns recur, so the shorter ones are remembered."""
    return (_remembered if len(passage) < _LONGEST_REMEMBERED else _read)(passage, language)


def _read(passage: str, language: Language) -> tuple[Fact, ...]:
    facts: list[Fact] = []
    for part in split_data(passage):
        facts += _of_prose(part, language) if isinstance(part, str) else _of_cell(part, language)
    return tuple(facts)


_remembered = lru_cache(maxsize=32)(_read)


def _of_prose(text: str, language: Language) -> Iterator[Fact]:
    label: frozenset[str] = frozenset()
    places = read_places(text, read_sentences([text], language)[0]) if text.strip() else []
    for place in places:
        sentence = place.sentence
        is_code = sentence.block.kind == "code"
        said = phrases.written(place.terms) if is_code else sentence.source or sentence.text
        fact = Fact(said, place.terms, place.context)
        if all(term.value for term in phrases.content(place.terms)):
            fact.context |= label  # A table from a PDF has each figure on a line of its own.
        else:
            label = place.roots
        yield fact


def _of_cell(cell: Cell, language: Language) -> Iterator[Fact]:
    key, context = _terms(cell.key, language), _roots(cell.owner, language)
    shown = f"{cell.owner.strip()}, {cell.key}: ".lstrip(", ")
    word = "null" if cell.value is None else str(cell.value).strip().lower()
    state: State = (
        "no" if word in _NO else "null" if word in _NULL else "yes" if word in _YES else ""
    )
    if state or not isinstance(cell.value, str):
        yield Fact(shown + word, key, context, is_cell=True, state=state)
    elif len(cell.value) < 80:
        yield Fact(shown + cell.value, [*key, *_terms(cell.value, language)], context, is_cell=True)
    else:
        for fact in _of_prose(cell.value, language):
            fact.context |= context | _roots(cell.key, language)
            yield fact


@lru_cache(maxsize=4096)  # Records repeat their keys.
def _terms(text: str, language: Language) -> tuple[Term, ...]:
    return tuple(read_terms(gloss(marked(f", {text} ,"), language), language)[1:-1])


def _roots(text: str, language: Language) -> frozenset[str]:
    return frozenset(each[:ROOT] for each in phrases.texts(_terms(text, language)))
