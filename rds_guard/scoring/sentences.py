"""Which sentences of a long answer the samples support."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.dispersion import Array
from rds_guard.scoring.encoders import EncoderLike, load_encoder
from rds_guard.scoring.kinds.meaning import embed_chunked
from rds_guard.scoring.kinds.polarity import stated_polarity
from rds_guard.scoring.kinds.prose import source_of, term_weights, terms_of, text_of
from rds_guard.scoring.kinds.reading import Statement
from rds_guard.scoring.kinds.statement import agreement_from_cosine, contradiction, read_statement
from rds_guard.scoring.score import check_optional_text, checked_texts
from rds_guard.scoring.text.markup import split_sentences
from rds_guard.scoring.text.question import read_question
from rds_guard.scoring.text.reasoning import without_reasoning
from rds_guard.scoring.text.reply import Sentence, is_refusal, read_sentences
from rds_guard.scoring.text.types import FILLER, FOREIGN, SPECIFIC, Date, Term
from rds_guard.verdict import SentenceScore

# Support is multiplied by this for each name or number that a sample lacks.
_PER_MISSING_FACT = 0.25


def score_sentences(
    answer: str | Sequence[str],
    samples: Iterable[str],
    *,
    question: str | None = None,
    encoder: EncoderLike = None,
) -> list[SentenceScore]:
    """Score each sentence of an answer by how little the samples support it.

    Args:
        answer: A text, or a list of its sentences.
        samples: Two or more other replies to the same prompt.
        question: What was asked.
        encoder: As in `Policy.encoder`.

    Raises:
        ConfigurationError: There are fewer than two samples, or an argument has the wrong type.
        EncoderError: The encoder can't be loaded, or fails.

    Example:
        ```python
        from rds_guard import score_sentences

        samples = ["Ada Lovelace was a mathematician. She was born in 1815."] * 3
        found = score_sentences("Ada Lovelace was a mathematician. She was born in 1825.", samples)
        print([sentence.uncertainty for sentence in found])  # [0.0, 1.0]
        ```
    """
    check_optional_text(question=question)
    counts = Counter(checked_texts("samples", samples, least=2))
    if isinstance(answer, str):
        texts = split_sentences(without_reasoning(answer))
    else:
        texts = checked_texts("answer", answer, least=0)
    context = read_question(Conversation.of(question), [" ".join(texts), *counts])
    read = read_sentences([*texts, *map(without_reasoning, counts)], context)
    own = [
        Sentence(text_of(each), terms_of(each), source=source_of(each))
        for each in read[: len(texts)]
    ]
    bodies = [[s for s in body if not is_refusal(s)] for body in read[len(texts) :]]
    loaded = load_encoder(encoder)
    claims = {
        s.text: read_statement(s.text, s.terms, context.asked, s.source)
        for body in (own, *bodies)
        for s in body
    }
    vectors = embed_chunked([claim.gist for claim in claims.values()], loaded)
    exact = set(SPECIFIC)
    if any(t.kind == FOREIGN for s in own for t in s.terms) and not loaded.is_multilingual():
        exact.add(FOREIGN)
    sources = [
        (_Source(body, claims, vectors), count)
        for body, count in zip(bodies, counts.values(), strict=True)
        if body
    ]
    scores = []
    for text, sentence, parts in zip(texts, own, read, strict=False):
        claim = claims[sentence.text]
        statement = _Statement(sentence, claim, vectors[claim.gist], exact)
        support = sum(count * source.support(statement) for source, count in sources)
        uncertainty = 1.0 if _declines(parts) else 1 - support / counts.total()
        scores.append(SentenceScore(text, round(uncertainty, 9)))
    return scores


def _declines(parts: list[Sentence]) -> bool:
    return bool(parts) and all(map(is_refusal, parts))


def _facts(term: Term) -> list[str]:
    """The facts that a term states. A date has one for each part, so a year can match alone."""
    if isinstance(term.value, Date):
        year, month, day = term.value.year, term.value.month, term.value.day
        return [str(part) for part in (year, f"month {month}", day) if part]
    return [term.text]


class _Statement:
    """A sentence of the answer."""

    def __init__(
        self, sentence: Sentence, claim: Statement, vector: Array, exact: set[str]
    ) -> None:
        self.claim = claim
        self.vector = vector
        new = [term for term in sentence.terms if term.text in self.claim.new]
        self.weights = term_weights(new or sentence.terms, frozenset())
        self.facts = {fact for term in new if term.kind in exact for fact in _facts(term)}
        self.is_yes = stated_polarity(sentence)
        self.is_small_talk = all(t.kind == FILLER and not t.denied for t in sentence.terms)


class _Source:
    """One sample, indexed to find its sentence that best matches a sentence of the answer."""

    def __init__(
        self, body: list[Sentence], claims: dict[str, Statement], vectors: dict[str, Array]
    ) -> None:
        self._claims = [claims[sentence.text] for sentence in body]
        self._vectors = np.stack([vectors[claim.gist] for claim in self._claims])
        self._is_yes = stated_polarity(body[0])
        self._rows: dict[str, list[int]] = {}
        for row, sentence in enumerate(body):
            for term in {text for each in sentence.terms for text in (each.text, *_facts(each))}:
                self._rows.setdefault(term, []).append(row)

    def support(self, statement: _Statement) -> float:
        if statement.is_yes is not None and self._is_yes is not None:
            is_same = statement.is_yes == self._is_yes
            if not is_same or statement.claim.new <= {"yes", "no"}:
                return float(is_same)
        if statement.is_small_talk:
            return 1.0
        covered = np.zeros(len(self._claims))
        for term, weight in statement.weights.items():
            covered[self._rows.get(term, [])] += weight
        covered /= sum(statement.weights.values()) or 1
        cosines = self._vectors @ statement.vector
        row = int((covered + cosines).argmax())
        aligned = _support(statement.claim, self._claims[row], covered[row], cosines[row])
        return aligned * _PER_MISSING_FACT ** len(statement.facts - self._rows.keys())


def _support(claim: Statement, other: Statement, covered: float, cosine: float) -> float:
    if contradiction(claim, other):
        return 0.0
    return float(max(covered**2, agreement_from_cosine(claim, other, cosine)))
