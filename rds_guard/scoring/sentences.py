"""The scores of an answer's sentences: a view of the table of claims."""

from collections.abc import Iterable, Sequence
from itertools import accumulate

from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.encoders import EncoderLike, load_encoder
from rds_guard.scoring.measure import Score, measure
from rds_guard.scoring.methods import METHODS
from rds_guard.scoring.replies import Replies
from rds_guard.scoring.score import check_optional_text, checked_texts
from rds_guard.scoring.text.sentences import sentence_spans
from rds_guard.verdict import SentenceScore


def score_sentences(
    answer: str | Sequence[str],
    samples: Iterable[str],
    *,
    question: str | None = None,
    encoder: EncoderLike = None,
) -> list[SentenceScore]:
    """Score each sentence of an answer, by the claims in it. One that claims nothing gets 0.

    Args:
        answer: A text, or a list of its sentences, each of which gets one score.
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
        print([round(sentence.uncertainty, 1) for sentence in found])  # [0.0, 1.0]
        ```
    """
    check_optional_text(question=question)
    texts = checked_texts("samples", samples, least=2)
    spans = None
    if not isinstance(answer, str):
        items = checked_texts("answer", answer, least=0)
        starts = accumulate((len(item) + 2 for item in items), initial=0)
        spans = [(start, start + len(item)) for start, item in zip(starts, items, strict=False)]
        answer = "\n\n".join(items)
    replies = Replies(conversation=Conversation.of(question), answer=answer, samples=texts)
    result = measure(replies, METHODS["focused"], load_encoder(encoder)).score
    return sentence_scores(answer, result, spans)


def sentence_scores(
    answer: str, result: Score, spans: Sequence[tuple[int, int]] | None = None
) -> list[SentenceScore]:
    """Give each sentence, or each of `spans`, the highest uncertainty of the claims in it."""
    by_offset = [float(result.answer_declined)] * (len(answer) + 1)
    for claim in sorted(result.claims or (), key=lambda each: each.uncertainty):
        if claim.start is not None and claim.end is not None:
            by_offset[claim.start : claim.end] = [claim.uncertainty] * (claim.end - claim.start)
    return [
        SentenceScore(answer[start:end], max(by_offset[start:end], default=0.0))
        for start, end in (sentence_spans(answer) if spans is None else spans)
    ]
