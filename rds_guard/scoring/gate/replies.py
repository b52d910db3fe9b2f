"""Whether a reply states anything that could be wrong."""

from collections.abc import Sequence
from functools import lru_cache

from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.gate.classifier import classify, is_clear_from_words
from rds_guard.scoring.languages import english
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.patterns import occurs
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reply import has_new_value_or_name, only_declines
from rds_guard.scoring.text.sentences import Sentence, is_label

# The probabilities at which a sentence gets its reply checked, and at which it is plainly a claim.
_MAY_CLAIM, _CLAIMS = 0.35, 0.85
_CLAIMS_BY_WORDS = 0.75
_BARE = 2  # Terms. So few, with a name or a value among them, are an answer.
_OPENING = 20  # Characters, in which a word such as "probably" marks a guess.
_LONGEST = 100  # Terms. A longer reply is taken to claim something.


def must_be_shared(
    sentence: Sentence, question: Question, encoder: Encoder, *, may_answer: bool
) -> bool:
    """Whether a sentence in small talk is doubtful where the samples lack it.

    That goes for an answer, a promise, advice on safety, and any plain claim about a purchase or
    by a bot with a job. A tip or trivia in idle chat is doubtful only if it is contradicted.
    With `may_answer`, a bare name or a guess is taken for the answer to an earlier question.
    """
    chance, is_specific = _chance_of_claim(sentence, encoder), _is_specific(sentence, question)
    is_bare = len(phrases.content(sentence.terms)) <= _BARE and "!" not in sentence.text
    if may_answer and is_bare and (is_specific or chance >= _CLAIMS) and not sentence.block.is_item:
        return True
    if may_answer and is_specific and occurs(english.GUESS, sentence.text[:_OPENING]):
        return True
    is_serious = question.has_job or occurs(english.SERIOUS, question.turn)
    is_promise = occurs(english.PROMISE, sentence.text)
    if is_label(sentence) or chance < _MAY_CLAIM:
        return is_promise and is_specific
    if is_promise or occurs(english.SERIOUS, sentence.text):
        return True
    is_own_act = sentence.terms[0].text in ("i", "we")
    return is_serious and (is_specific or is_own_act or chance >= _CLAIMS)


def claims_something(body: Sequence[Sentence], question: Question, encoder: Encoder) -> bool:
    if _is_long(body) or any(_is_specific(s, question) for s in body):
        return True
    if any(question.labels.of(sentence.text) for sentence in body):
        return True
    return any(_chance_of_claim(sentence, encoder) >= _MAY_CLAIM for sentence in body)


def only_defers(body: Sequence[Sentence], question: Question, encoder: Encoder) -> bool:
    """Whether the reply only asks, refuses or hands over, with any pleasantries around that."""
    if any(sentence.is_result for sentence in body):
        return False
    if only_declines([*body], question):
        return True
    # After a refusal, a "however" leads to an answer.
    answers = f"{english.GUESS}|^{english.CONTRAST_WORD}(?!.*\\b(?:i|you)\\b)"
    if _is_long(body) or any(occurs(answers, sentence.text) for sentence in body):
        return False
    asks = any(each.refuses or each.text.endswith(("?", "？")) for each in body)
    # Where it was asked whom to call, a handover is the answer.
    is_contact = occurs(english.ASKS_FOR_CONTACT, question.text)
    cued = [] if is_contact else [s for s in body if occurs(english.MAY_DEFER, s.text)]
    if not (asks or cued):
        return False
    # For speed: where a fact was asked for, the words alone can show that one is given.
    by_words = (is_clear_from_words("reply", s.text, _CLAIMS_BY_WORDS) for s in body)
    if (question.wants and any(by_words)) or claims_something(body, question, encoder):
        return False
    return asks or any(_chances(s.source or s.text, encoder)["defers"] > 0.5 for s in cued)


def _is_long(body: Sequence[Sentence]) -> bool:
    return sum(len(sentence.terms) for sentence in body) > _LONGEST


def _is_specific(sentence: Sentence, question: Question) -> bool:
    """A word that stands alone before more text, such as "Oof." or "Lovely!", is no name."""
    words = phrases.content(sentence.terms)
    is_lone = len(words) == 1 and not words[0].value and sentence.end < sentence.block.end
    is_stressed = any(term.mark for term in phrases.without(words, question.given))
    return is_stressed or (not is_lone and has_new_value_or_name(sentence, question))


def _chance_of_claim(sentence: Sentence, encoder: Encoder) -> float:
    if sentence.is_result or sentence.block.kind == "code":
        return 1.0
    return _chances(sentence.source or sentence.text, encoder)["claim"]


@lru_cache(maxsize=512)
def _chances(text: str, encoder: Encoder) -> dict[str, float]:
    if not any(map(str.isalnum, text)):
        return {"claim": 0.0, "defers": 0.0}
    return classify("reply", text[:400], encoder)
