"""Whether a reply states anything that could be wrong."""

from collections.abc import Sequence

from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.gate.classifier import classify
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reply import has_new_value_or_name
from rds_guard.scoring.text.sentences import Sentence

MAY_CLAIM = 0.35  # The probability at which a sentence gets its reply checked.
LONGEST = 100  # Terms. A longer reply is taken to claim something.


def claims_something(body: Sequence[Sentence], question: Question, encoder: Encoder) -> bool:
    return (
        sum(len(each.terms) for each in body) > LONGEST
        or any(has_specifics(each, question) or question.labels.of(each.text) for each in body)
        or any(chance_of("claim", each, encoder) >= MAY_CLAIM for each in body)
    )


def has_specifics(sentence: Sentence, question: Question) -> bool:
    """A word that stands alone before more text, such as "Oof." or "Lovely!", is no name."""
    words = phrases.content(sentence.terms)
    is_lone = len(words) == 1 and not words[0].value and sentence.end < sentence.block.end
    is_stressed = any(term.mark for term in phrases.without(words, question.given))
    return is_stressed or (not is_lone and has_new_value_or_name(sentence, question))


def chance_of(act: str, sentence: Sentence, encoder: Encoder) -> float:
    """The probability that the sentence is a "claim", is "social", or "defers"."""
    if sentence.is_result or sentence.block.kind == "code":
        return float(act == "claim")
    text = (sentence.source or sentence.text)[:400]
    return classify("reply", text, encoder)[act] if any(map(str.isalnum, text)) else 0.0
