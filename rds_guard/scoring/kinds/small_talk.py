"""Read what a reply to small talk commits to, and whether any reply only asks or hands over."""

from collections.abc import Sequence
from functools import partial

from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.gate.classifier import classify
from rds_guard.scoring.gate.replies import (
    LONGEST,
    MAY_CLAIM,
    chance_of,
    claims_something,
    has_specifics,
)
from rds_guard.scoring.languages import english
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.patterns import occurs
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reply import only_declines
from rds_guard.scoring.text.sentences import Sentence, is_label

_CLAIMS, _CLAIMS_BY_WORDS = 0.85, 0.75  # The probabilities at which a sentence is plainly a claim.
_MAY_DEFER = 0.3
_BARE = 2  # Terms. So few, with a name or a value among them, are an answer.
_OPENING = 20  # Characters, in which a word such as "probably" marks a guess.


def must_be_shared(
    sentence: Sentence, question: Question, encoder: Encoder, *, may_answer: bool
) -> bool:
    """Whether a sentence in small talk is doubtful where the samples lack it.

    That goes for an answer, a promise, advice on safety, and any plain claim about a purchase or
    by a bot with a job. A tip or trivia in idle chat is doubtful only if it is contradicted.
    With `may_answer`, a bare name or a guess is taken for the answer to an earlier question.
    """
    is_specific = has_specifics(sentence, question)
    chance = partial(chance_of, "claim", sentence, encoder)  # It is slow, so it is asked last.
    is_bare = len(phrases.content(sentence.terms)) <= _BARE and "!" not in sentence.text
    if (
        may_answer
        and is_bare
        and not sentence.block.is_item
        and (is_specific or chance() >= _CLAIMS)
    ):
        return True
    is_promise = occurs(english.PROMISE, sentence.text)
    if is_specific and (
        is_promise or (may_answer and occurs(english.GUESS, sentence.text[:_OPENING]))
    ):
        return True
    if is_label(sentence):
        return False
    if is_promise or occurs(english.SERIOUS, sentence.text):
        return chance() >= MAY_CLAIM
    is_serious = question.has_job or occurs(english.SERIOUS, question.turn)
    is_own_act = sentence.terms[0].text in ("i", "we")
    return is_serious and chance() >= (MAY_CLAIM if is_specific or is_own_act else _CLAIMS)


def only_defers(body: Sequence[Sentence], question: Question, encoder: Encoder) -> bool:
    """Whether the reply only asks, refuses or hands over, with any pleasantries around that."""
    if only_declines([*body], question):
        return True
    # After a refusal, a "however" leads to an answer.
    answers = f"{english.GUESS}|^{english.CONTRAST_WORD}(?!.*\\b(?:i|you)\\b)"
    if sum(len(s.terms) for s in body) > LONGEST or any(occurs(answers, s.text) for s in body):
        return False
    asks = any(each.refuses or each.text.endswith(("?", "？")) for each in body)
    # Where it was asked whom to call, a handover is the answer.
    may_hand_over = not occurs(english.ASKS_FOR_CONTACT, question.text)
    # The words alone spare most replies the encoder.
    by_words = [classify("reply", each.source or each.text) for each in body]
    cued = [s for s, by in zip(body, by_words, strict=True) if by["defers"] > _MAY_DEFER]
    if not (asks or (cued and may_hand_over)):
        return False
    gives_a_fact = question.wants and any(each["claim"] >= _CLAIMS_BY_WORDS for each in by_words)
    if gives_a_fact or claims_something(body, question, encoder):
        return False
    return asks or any(chance_of("defers", each, encoder) > 0.5 for each in cued)
