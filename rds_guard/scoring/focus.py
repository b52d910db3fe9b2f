"""Find the part of each reply that answers the question."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rds_guard.scoring import english
from rds_guard.scoring.claim import Claim, read_claim, yes_or_no
from rds_guard.scoring.terms import (
    FILLER,
    LETTER,
    NAME,
    NUMBER,
    WORD,
    Term,
    forms,
    read_terms,
    with_names,
)
from rds_guard.scoring.text import plain, split_sentences

_STATED, _STEP, _CONCLUSION, _TURN, _INTRODUCTION, _REFUSAL, _REFERRAL = (
    re.compile(pattern, re.IGNORECASE | re.VERBOSE)
    for pattern in (
        english.STATED_ANSWER,
        english.STEP_LABEL,
        english.CONCLUSION,
        english.TURN,
        english.SELF_INTRODUCTION,
        english.REFUSAL,
        english.REFERRAL,
    )
)
_BEFORE_TURN = re.compile(rf"(?<=[,;]) (?={english.TURN})|(?<=\w) (?=but )", re.IGNORECASE)
_RESULT = re.compile(r"=(?= ?[-$]?\d[^=]*$)")
_SPECIFIC = (NAME, NUMBER, LETTER)
_LONG_SHARED_TEXT = 40  # Words. Past this, what all replies repeat is a frame and no answer.

_WORD_WEIGHT = 0.25  # Of a plain word, against a name or a number.
_ASKED_WEIGHT = 0.25  # Of a term that the question has, against a new one.

Slot = tuple[str, ...]


class Sentence(NamedTuple):
    text: str
    terms: list[Term]


@dataclass(frozen=True, eq=False)
class Prose:
    """A reply in words."""

    answer: Claim
    all_matters: bool  # No direct question was asked and no conclusion drawn, as in an essay.
    specifics: frozenset[str]  # The names and numbers of the whole reply.
    weights: dict[str, float]  # The terms of the whole reply, by how much each says.
    slots: dict[Slot, frozenset[str]]  # The numbers and names in it, by the words around them.


def question_terms(question: str | None) -> frozenset[str]:
    """The terms of the asking sentence. A passage or options around it may hold the answer."""
    sentences = split_sentences(plain((question or "")[-2000:]))
    asking = [sentence for sentence in sentences if "?" in sentence or "？" in sentence]
    if not asking and len(sentences) != 1:
        return frozenset()
    terms = read_terms((asking or sentences)[-1])
    if any(term.text == "or" for term in terms) or not (asking or len(terms) < 25):
        return frozenset()  # It offers the answers to choose from, or is itself a passage.
    return frozenset(form for term in terms for form in forms(term))


def read_sentences(texts: Sequence[Sequence[str]]) -> list[list[Sentence]]:
    """Read the plain sentences of several replies, so that a name in one is a name in all."""
    terms = {text: read_terms(text) for text in {text for each in texts for text in each}}
    names = {term.text for each in terms.values() for term in each if term.kind == NAME}
    read = {text: Sentence(text, with_names(each, names)) for text, each in terms.items()}
    return [[read[text] for text in each] for each in texts]


def read_prose(replies: Sequence[str], asked: frozenset[str]) -> list[Prose | None]:
    """Read replies to one question. None stands for a reply that gives no answer."""
    bodies = read_sentences([_clauses(reply) for reply in replies])
    frame = _shared_frame(bodies)
    return [_prose(body, frame, asked) for body in bodies]


def is_refusal(sentence: str) -> bool:
    """Whether a plain sentence declines to answer, with no "but" that goes on to an answer."""
    return all(_REFUSAL.search(clause) for clause in _BEFORE_TURN.split(sentence))


def term_weights(terms: Iterable[Term], asked: frozenset[str]) -> dict[str, float]:
    return {
        term.text: (1.0 if term.kind in _SPECIFIC else _WORD_WEIGHT)
        * (_ASKED_WEIGHT if term.text in asked else 1.0)
        for term in terms
        if term.kind != FILLER
    }


def _clauses(reply: str) -> list[str]:
    sentences = split_sentences(_INTRODUCTION.sub("", plain(reply)))
    return [
        clause
        for sentence in sentences
        for clause in (_BEFORE_TURN.split(sentence) if _REFUSAL.search(sentence) else [sentence])
    ]


def _shared_frame(bodies: list[list[Sentence]]) -> set[str]:
    """Long text that every reply repeats, where each also has something of its own."""
    texts = [{sentence.text for sentence in body} for body in bodies]
    shared = set.intersection(*texts) if texts else set()
    repeated = sum(len(s.terms) for s in bodies[0] if s.text in shared) if shared else 0
    if repeated < _LONG_SHARED_TEXT:
        return set()
    differ = all(
        any(s.text not in shared and _says_something(s, frozenset()) for s in body)
        for body in bodies
    )
    return shared if differ else set()


def _prose(body: list[Sentence], frame: set[str], asked: frozenset[str]) -> Prose | None:
    conclusion = _conclusion(body, asked)
    part = (
        _lead([s for s in body if s.text not in frame], asked) if conclusion is None else conclusion
    )
    terms = [term for sentence in part for term in sentence.terms]
    if not any(term.text.isalnum() or not term.text.isascii() for term in terms):
        return None
    return Prose(
        answer=read_claim(" ".join(sentence.text for sentence in part), terms, asked),
        all_matters=conclusion is None and asked.isdisjoint(english.QUESTION_MARKS),
        specifics=frozenset(t.text for s in body for t in s.terms if t.kind in _SPECIFIC),
        weights=term_weights((term for sentence in body for term in sentence.terms), asked),
        slots=_slots(body) if conclusion is None else {},
    )


def _conclusion(body: list[Sentence], asked: frozenset[str]) -> list[Sentence] | None:
    """The stated answer, or the end of worked steps. Empty where that is a refusal."""
    for index in reversed(range(len(body))):
        if stated := [*_STATED.finditer(body[index].text)]:
            rest = body[index].text[stated[-1].end() :].strip()
            if any(char.isalnum() for char in rest):
                return [] if _REFUSAL.search(body[index].text) else _result(rest)
            if body[index + 1 :]:
                return _result(body[index + 1].text)
    specific = [sentence for sentence in body if _is_specific(sentence, asked)]
    if sum(bool(_STEP.search(s.text) or _RESULT.search(s.text)) for s in body) >= 2:
        if _REFUSAL.search(body[-1].text):
            return []
        last = (specific or body)[-1].text
        # Steps that end in one more step are instructions, and each of them matters.
        if "=" in last or not _STEP.search(last):
            return _result(last)
    if (
        len(body) > 1
        and _CONCLUSION.match(body[-1].text)
        and (body[-1] in specific or not specific)
    ):
        return _result(body[-1].text)
    return None


def _result(text: str) -> list[Sentence]:
    result = _RESULT.split(text)[-1].strip()
    return [] if _REFUSAL.search(result) else [Sentence(result, read_terms(result))]


def _lead(body: list[Sentence], asked: frozenset[str]) -> list[Sentence]:
    """From the first sentence that says something to the first that is specific."""
    part: list[Sentence] = []
    refused = False
    for sentence in body:
        if _REFUSAL.search(sentence.text):
            refused = refused or not part
            continue
        if refused and _REFERRAL.search(sentence.text):
            continue
        if not part and yes_or_no(sentence.terms) is not None:
            return [sentence]
        if not _says_something(sentence, asked) or sentence.text.endswith("?"):
            continue
        part.append(sentence)
        if _is_specific(sentence, asked) and not part[0].text.endswith(":"):
            return part
    if refused:
        return part if part and _TURN.match(part[0].text) else []
    return part or body


def _says_something(sentence: Sentence, asked: frozenset[str]) -> bool:
    return sentence.text.endswith(":") or any(
        term.denied or (term.kind != FILLER and term.text not in asked) for term in sentence.terms
    )


def _is_specific(sentence: Sentence, asked: frozenset[str]) -> bool:
    return any(term.kind in _SPECIFIC and term.text not in asked for term in sentence.terms)


def _slots(body: list[Sentence]) -> dict[Slot, frozenset[str]]:
    """Each run of exact terms by the two terms on either side, and whether each sentence denies."""
    slots: dict[Slot, frozenset[str]] = {}

    def add(slot: Slot, values: Iterable[str]) -> None:
        slots[slot] = slots.get(slot, frozenset()).union(values)

    for sentence in body:
        content = [term for term in sentence.terms if term.kind != FILLER]
        if content:
            stance = "denied" if any(term.denied for term in content) else "asserted"
            add(("", *(term.text for term in content)), [stance])
        texts = ["", "", *("_" if t.kind in _SPECIFIC else t.text for t in sentence.terms), "", ""]
        start = end = -1
        for index, term in enumerate([*sentence.terms, Term("", WORD)]):
            if term.kind not in (WORD, FILLER):
                start, end = index if start < 0 else start, index + 1
            elif start >= 0 and term.text not in (",", "and", "or"):
                slot = (*texts[start : start + 2], *texts[end + 2 : end + 4])
                if sum(text.isalpha() for text in slot) >= 2:
                    add(slot, (t.text for t in sentence.terms[start:end] if t.kind != FILLER))
                start = -1
    return slots
