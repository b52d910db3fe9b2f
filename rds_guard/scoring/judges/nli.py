"""A local natural language inference (NLI) model as judge."""

import math

from rds_guard.scoring.nli import CONTRADICTION, ENTAILMENT, NEUTRAL, Nli
from rds_guard.scoring.rulings import OpenPairs, Ruling, Rulings
from rds_guard.scoring.text.markup import plain
from rds_guard.scoring.text.sentences import split_sentences

# In words. Sentences are taken until there are enough, since the point comes early. Longer texts
# take longer, and are judged no better.
_ENOUGH, _LONGEST, _LONGEST_QUESTION = 25, 50, 40
_LONGEST_WORD = 300  # Characters. A script without spaces makes one word of a whole reply.
_SILENT = 0.2  # What a neutral ruling counts against a claim. Most rewordings get one too.


class NliJudge:
    def __init__(self, model: Nli) -> None:
        self._model = model

    def __call__(self, pairs: OpenPairs, deadline: float = math.inf) -> Rulings:
        """Rule on whether each reply entails or contradicts the answer, all in one batch."""
        if pairs.evidence:
            given = [(passages, plain(claim)) for claim, passages in pairs.evidence.items()]
            return {
                claim: Ruling(
                    chances[ENTAILMENT], chances[CONTRADICTION], _SILENT * chances[NEUTRAL]
                )
                for claim, chances in zip(
                    pairs.evidence, self._model.classify(given, deadline).tolist(), strict=True
                )
            }
        question = " ".join(_words(pairs.conversation.question or "")[-_LONGEST_QUESTION:])
        answer, *replies = (
            f"{question} {_opening(pairs.points[text])}".strip()
            for text in (pairs.answer, *pairs.replies)
        )
        found = self._model.classify([(reply, answer) for reply in replies], deadline).tolist()
        return {
            reply: Ruling(agrees=chances[ENTAILMENT], conflicts=chances[CONTRADICTION])
            for reply, chances in zip(pairs.replies, found, strict=True)
        }


def _opening(text: str) -> str:
    words: list[str] = []
    for sentence in split_sentences(text):
        if len(words) >= _ENOUGH:
            break
        words += _words(sentence)
    return " ".join(words[:_LONGEST])


def _words(text: str) -> list[str]:
    return [word[:_LONGEST_WORD] for word in text.split()]
