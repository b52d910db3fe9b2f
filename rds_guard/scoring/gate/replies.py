"""Whether a reply states anything that could be wrong."""

from collections.abc import Sequence
from functools import lru_cache

from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.gate.classifier import classify
from rds_guard.scoring.languages import english
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.patterns import occurs
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reply import has_new_value_or_name, only_declines
from rds_guard.scoring.text.sentences import Sentence

_MAY_CLAIM = 0.35  # The probability at which a sentence gets its reply checked.
# Those at which the other replies must share it: from a bot with a job, and in idle chat.
_CLAIMS_AT_WORK, _CLAIMS = 0.65, 0.9
_BARE = 2  # Terms. So few, with a name or a value among them, are an answer.
_MOST_SENTENCES = 12  # A longer reply is taken to claim something.


def is_claim(sentence: Sentence, question: Question, encoder: Encoder) -> bool:
    """Whether a sentence in small talk is plainly a promise, advice, a fact or an answer."""
    least = _CLAIMS_AT_WORK if question.has_job else _CLAIMS
    if _is_specific(sentence, question):
        is_bare = len(phrases.content(sentence.terms)) <= _BARE
        has_measure = any(term.value and term.value.dimension for term in sentence.terms)
        if is_bare or occurs(english.GUESS, sentence.text) or (has_measure and question.has_job):
            return True
    if occurs(english.PROMISE, sentence.text):
        least = _MAY_CLAIM
    return _chance_of_claim(sentence, encoder) >= least


def claims_something(body: Sequence[Sentence], question: Question, encoder: Encoder) -> bool:
    if len(body) > _MOST_SENTENCES or any(_is_specific(s, question) for s in body):
        return True
    if any(question.labels.of(sentence.text) for sentence in body):
        return True
    return any(_chance_of_claim(sentence, encoder) >= _MAY_CLAIM for sentence in body)


def only_defers(body: Sequence[Sentence], question: Question, encoder: Encoder) -> bool:
    """Whether the reply only asks, refuses or hands over, with any pleasantries around that."""
    if len(body) > _MOST_SENTENCES or any(sentence.is_result for sentence in body):
        return False
    if only_declines([*body], question):
        return True
    if any(occurs(english.GUESS, sentence.text) for sentence in body):
        return False
    asks = any(each.refuses or each.text.endswith(("?", "？")) for each in body)
    # Where it was asked whom to call, a handover is the answer.
    is_contact = occurs(english.ASKS_FOR_CONTACT, question.text)
    cued = [] if is_contact else [s for s in body if occurs(english.MAY_DEFER, s.text)]
    if not (asks or cued) or claims_something(body, question, encoder):
        return False
    return asks or any(_chances(s.source or s.text, encoder)["defers"] > 0.5 for s in cued)


def _is_specific(sentence: Sentence, question: Question) -> bool:
    """A word that stands alone before more text, such as "Oof." or "Lovely!", is no name."""
    words = phrases.content(sentence.terms)
    is_lone = len(words) == 1 and not words[0].value and sentence.end < sentence.block.end
    return not is_lone and has_new_value_or_name(sentence, question)


def _chance_of_claim(sentence: Sentence, encoder: Encoder) -> float:
    if sentence.is_result or sentence.block.kind == "code":
        return 1.0
    return _chances(sentence.source or sentence.text, encoder)["claim"]


@lru_cache(maxsize=4096)
def _chances(text: str, encoder: Encoder) -> dict[str, float]:
    if not any(map(str.isalnum, text)):
        return {"claim": 0.0, "defers": 0.0}
    return classify("reply", text[:400], encoder)
