"""Score texts that the caller already has."""

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from rds_guard.errors import ConfigurationError
from rds_guard.scoring.compare.vectors import Dissent
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.dispersion import Array, dispersion, l1, offsets, squared_l2
from rds_guard.scoring.encoders import EncoderLike, load_encoder
from rds_guard.scoring.logprobs import (
    Logprobs,
    TokenLogprobs,
    read_logprobs,
    read_mean_logprob,
    weights_from,
)
from rds_guard.scoring.methods import Method, find_method, with_answer_likelihood

_DIGITS = 9  # Rounding makes ties exact, whatever the order in which floats were summed.


@dataclass(frozen=True)
class Score:
    """How far a set of samples scatter. `score` returns it."""

    uncertainty: float
    """From 0 to 1, and higher is less sure. Thresholds apply to this."""

    rds: float
    """The paper's raw RDS formula, over the method's vectors. It and the next three are the paper's
    own figures only under one of the paper's methods."""

    rds_w: float | None
    """RDS weighted by the samples' likelihood. None without logprobs."""

    rds_l2: float
    """RDS with the L2 norm in place of L1."""

    eigen_embed: float
    """The samples' mean squared distance from their centroid."""

    distances: tuple[float, ...]
    """Each sample's L1 distance from the method's centroid."""

    central: int
    """The index of the sample nearest the centroid."""

    weighted: bool = False
    """Whether the samples' logprobs went into `uncertainty`."""

    declined: int = 0
    """The number of samples that are empty or decline to answer."""

    answer_declined: bool = False
    """Whether the answer is empty or declines to answer."""

    indistinct: bool = False
    """Under the paper's methods, whether the encoder gave different samples the same vector."""

    kind: str | None = None
    """How the answer was read, such as `"prose"`, `"value"` or `"sql"`. None if it wasn't."""

    dissent: Dissent = field(default_factory=Dissent)
    """How the samples disagree with the answer. `conflicting` counts those that contradict it, and
    `silent` those that leave out its main point. `point` is what most conflicts are about, and
    `rivals` lists what the samples say instead."""


def score(
    samples: Iterable[str],
    *,
    answer: str | None = None,
    question: str | None = None,
    logprobs: Logprobs | None = None,
    method: str = "focused",
    encoder: EncoderLike = None,
    messages: Sequence[Mapping[str, Any]] | Conversation | None = None,
    answer_logprobs: TokenLogprobs = None,
) -> Score:
    """Score texts that you already have. It calls no language model, and never skips.

    Args:
        samples: Two or more replies to the same prompt.
        answer: The reply to judge against the samples. The paper's methods ignore it.
        question: What was asked. It helps to find each reply's main point.
        logprobs: For each sample, its token logprobs or their mean.
        method: As in `Policy.method`.
        encoder: As in `Policy.encoder`.
        messages: The conversation as role and content dicts, for reading a follow-up question.
        answer_logprobs: The answer's token logprobs, or their mean.

    Raises:
        ConfigurationError: There are fewer than two samples, or an argument has the wrong type.
        EncoderError: The encoder can't be loaded, or fails.

    Example:
        ```python
        from rds_guard import score

        result = score(["In 1814.", "1814", "1815", "1812"], answer="It was in 1814.")
        print(round(result.uncertainty, 1), result.dissent.conflicting)  # 0.5 2
        ```
    """
    scorer = find_method(method)
    texts = checked_texts("samples", samples, least=2)
    check_optional_text(answer=answer, question=question)
    means = read_logprobs(logprobs, len(texts))
    answer_mean = read_mean_logprob(answer_logprobs, "answer_logprobs")
    answers = [answer] if answer is not None and scorer.reads_answer else []
    conversation = Conversation.of(question, messages)
    embedded = scorer.embed([*answers, *texts], conversation, load_encoder(encoder), bool(answers))
    vectors = embedded.vectors[len(answers) :]
    weights, weighted = _weights(scorer, means, len(texts))
    uncertainty = scorer.uncertainty(vectors, weights, embedded.vectors[0] if answers else None)
    if answers and answer_mean is not None:
        uncertainty = with_answer_likelihood(uncertainty, math.exp(answer_mean))
    raw = dispersion(vectors, None if means is None else weights_from(means))
    distances = l1(offsets(vectors, weights))
    return Score(
        uncertainty=min(max(round(uncertainty, _DIGITS), 0.0), 1.0),
        rds=raw.rds,
        rds_w=raw.rds_w,
        rds_l2=raw.rds_l2,
        eigen_embed=raw.eigen_embed,
        distances=tuple(distances.tolist()),
        central=int(distances.round(_DIGITS).argmin()),
        weighted=weighted,
        declined=sum(embedded.declines[len(answers) :]),
        answer_declined=bool(answers) and embedded.declines[0],
        indistinct=not scorer.reads_answer and _indistinct(texts, vectors),
        kind=embedded.kind,
        dissent=embedded.dissent,
    )


def most_central(
    replies: Sequence[str], *, conversation: Conversation, method: str, encoder: EncoderLike
) -> int:
    """The index of the reply nearest the centroid of them all. A tie goes to the first."""
    embedded = find_method(method).embed(replies, conversation, load_encoder(encoder), True)
    distances = squared_l2(offsets(embedded.vectors)).round(6)
    return min(range(len(replies)), key=lambda at: (embedded.declines[at], distances[at]))


def checked_texts(name: str, texts: object, *, least: int) -> list[str]:
    if isinstance(texts, str | bytes | Mapping | Set) or not isinstance(texts, Iterable):
        raise ConfigurationError(
            f"{name} is a {type(texts).__name__}. Give a list of strings, one for each reply."
        )
    listed = list(texts)
    for index, text in enumerate(listed):
        if not isinstance(text, str):
            raise ConfigurationError(
                f"{name}[{index}] is a {type(text).__name__}. Give its text, as a string."
            )
    if len(listed) < least:
        raise ConfigurationError(f"{name} has {len(listed)} texts. Give at least {least}.")
    return listed


def check_optional_text(**texts: object) -> None:
    for name, text in texts.items():
        if text is not None and not isinstance(text, str):
            raise ConfigurationError(f"{name} is a {type(text).__name__}. Give a string, or None.")


def _weights(method: Method, means: Array | None, count: int) -> tuple[Array, bool]:
    if means is not None and method.likelihood_power:
        weights = weights_from(means, method.likelihood_power)
        if weights.max() <= method.max_weight:
            return weights, True
    return np.full(count, 1 / count), False


def _indistinct(texts: Sequence[str], vectors: Array) -> bool:
    """Whether texts that differ in more than case and spacing got the same vector.

    That happens when the encoder doesn't know their script, or truncates them.
    """
    letters = ["".join(text.casefold().split()) for text in texts]
    # Equal texts' vectors can differ in their last digits, so compare with a tolerance. Sorting by
    # any fixed projection puts near-equal vectors next to each other.
    order = np.argsort(vectors @ np.sin(np.arange(1, vectors.shape[1] + 1)))
    return any(
        letters[a] != letters[b] and np.abs(vectors[a] - vectors[b]).max() < 1e-5
        for a, b in pairwise(order)
    )
