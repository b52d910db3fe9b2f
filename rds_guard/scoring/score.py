"""Score texts that the caller already has."""

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from rds_guard.errors import ConfigurationError
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.dispersion import Array, dispersion, l1, offsets, squared_l2
from rds_guard.scoring.encoders import EncoderLike, load_encoder
from rds_guard.scoring.focused import Dissent
from rds_guard.scoring.logprobs import (
    Logprobs,
    TokenLogprobs,
    read_logprobs,
    read_one,
    weights_from,
)
from rds_guard.scoring.methods import Method, find_method, with_answer_likelihood

_DIGITS = 9  # Rounding makes ties exact, whatever the order in which floats were summed.


@dataclass(frozen=True)
class Score:
    """How far a set of samples scatter. Thresholds apply to `uncertainty`, which is in [0, 1]."""

    uncertainty: float
    rds: float
    rds_w: float | None
    rds_l2: float
    eigen_embed: float
    distances: tuple[float, ...]  # Each sample's L1 distance from the method's centroid.
    central: int
    weighted: bool = False  # Whether logprobs went into `uncertainty`.
    declined: int = 0  # Samples that are empty or give no answer.
    answer_declined: bool = False
    indistinct: bool = False  # The encoder gave different texts the same vector.
    kind: str | None = None  # How the answer was read, such as "prose", "value" or "sql".
    dissent: Dissent = field(default_factory=Dissent)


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
    """Measure how far `samples` scatter and, under `"focused"`, how far `answer` is from them.

    `logprobs` holds, for each sample, its token logprobs or their mean, and `answer_logprobs` the
    answer's own. `messages` is the conversation so far, as role and content dicts, with which a
    follow-up is read.
    """
    chosen = find_method(method)
    texts = checked_texts("samples", samples, least=2)
    check_optional_text(answer=answer, question=question)
    means = read_logprobs(logprobs, len(texts))
    answer_mean = read_one(answer_logprobs, "answer_logprobs")
    lead = [answer] if answer is not None and chosen.reads_answer else []
    conversation = Conversation.of(question, messages)
    embedded = chosen.embed([*lead, *texts], conversation, load_encoder(encoder), bool(lead))
    vectors = embedded.vectors[len(lead) :]
    weights, weighted = _weights(chosen, means, len(texts))
    uncertainty = chosen.uncertainty(vectors, weights, embedded.vectors[0] if lead else None)
    if lead and answer_mean is not None:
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
        declined=sum(embedded.declines[len(lead) :]),
        answer_declined=bool(lead) and embedded.declines[0],
        indistinct=not chosen.reads_answer and _indistinct(texts, vectors),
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
        if weights.max() <= method.most_weight:
            return weights, True
    return np.full(count, 1 / count), False


def _indistinct(texts: Sequence[str], vectors: Array) -> bool:
    """Unknown tokens and truncation hide differences. Letter case and spacing are none."""
    letters = ["".join(text.casefold().split()) for text in texts]
    # A vector's last digits depend on its batch. Sorting along any line brings near twins together.
    order = np.argsort(vectors @ np.sin(np.arange(1, vectors.shape[1] + 1)))
    return any(
        letters[a] != letters[b] and np.abs(vectors[a] - vectors[b]).max() < 1e-5
        for a, b in pairwise(order)
    )
