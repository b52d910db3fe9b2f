"""The scoring methods by name. Each turns replies into unit vectors, and those into one number."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rds_guard.errors import ConfigurationError
from rds_guard.scoring.dispersion import Array, l1, offsets, squared_l2
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.replies import Replies
from rds_guard.scoring.text.question import read_question
from rds_guard.scoring.text.reply import only_declines
from rds_guard.scoring.vectors import Embedded, embed_readings

# The most that an unlikely answer raises the uncertainty, and that a likely one lowers it.
_DOUBT_IF_UNLIKELY, _TRUST_IF_LIKELY = 0.15, 0.003


@dataclass(frozen=True, kw_only=True)
class Method:
    embed: Callable[[Replies, Encoder], Embedded]
    # Maps the samples' vectors, their weights and the answer's vector to about [0, 1].
    uncertainty: Callable[[Array, Array, Array | None], float]
    threshold: float
    likelihood_power: float = 0.0  # The exponent of a sample's likelihood. 0 gives equal weights.
    max_weight: float = 0.999  # If one sample would get more, all are weighed equally.
    reads_answer: bool = False
    version: int = 1  # Raise it whenever results change, so that stale calibrations are detected.


def _whole_texts(replies: Replies, encoder: Encoder) -> Embedded:
    """Only an empty sample declines, as in the paper. A peer may also do so in words."""
    texts, first_peer = replies.texts, len(replies.texts) - len(replies.peers)
    declines = [not text.strip() for text in texts]
    for at, text in enumerate(replies.peers, first_peer):
        declines[at] |= only_declines(text, read_question(replies.conversation, [text]))
    return Embedded(encoder(texts), declines)


def _focused(samples: Array, weights: Array, answer: Array | None) -> float:
    """Average the samples' mean squared distance from their centroid with the answer's.

    Without an answer, return the samples' alone, scaled so that total disagreement gives 1.
    """
    spread = float(weights @ squared_l2(offsets(samples, weights)))
    if answer is None:
        return spread / float(1 - weights @ weights)
    return (spread + float(np.square(weights @ (samples - answer)).sum())) / 2


def with_answer_likelihood(uncertainty: float, likelihood: float) -> float:
    """Adjust the uncertainty by the likelihood of the answer's own tokens.

    A low likelihood raises it. A high one only breaks ties, since the samples are better evidence.
    """
    doubt = _DOUBT_IF_UNLIKELY * (1 - likelihood) * (1 - uncertainty)
    return uncertainty + doubt - _TRUST_IF_LIKELY * likelihood * uncertainty


def _orthogonal_spread(samples: Array) -> float:
    """Return the squared distance from the centroid if all the samples were orthogonal."""
    return 1 - 1 / len(samples)


def _rds(samples: Array, weights: Array, answer: Array | None) -> float:
    mean = float(weights @ l1(offsets(samples, weights)))
    return mean / math.sqrt(samples.shape[1] * _orthogonal_spread(samples))


def _rds_l2(samples: Array, weights: Array, answer: Array | None) -> float:
    squared = squared_l2(offsets(samples, weights))
    return float(weights @ np.sqrt(squared / _orthogonal_spread(samples)))


def _eigen_embed(samples: Array, weights: Array, answer: Array | None) -> float:
    return float(weights @ squared_l2(offsets(samples, weights))) / _orthogonal_spread(samples)


METHODS: dict[str, Method] = {
    "focused": Method(
        embed=embed_readings,
        uncertainty=_focused,
        threshold=0.45,
        likelihood_power=0.25,  # Likely replies are already drawn more often.
        max_weight=0.8,
        reads_answer=True,
        version=5,
    ),
    "rds": Method(embed=_whole_texts, uncertainty=_rds, threshold=0.3),
    "rds_w": Method(embed=_whole_texts, uncertainty=_rds, threshold=0.3, likelihood_power=1.0),
    "rds_l2": Method(embed=_whole_texts, uncertainty=_rds_l2, threshold=0.38),
    "eigen_embed": Method(embed=_whole_texts, uncertainty=_eigen_embed, threshold=0.15),
}


def find_method(name: object) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise ConfigurationError(
            f"method={name!r} is unknown. Use one of: {', '.join(map(repr, METHODS))}."
        )
    return METHODS[name]
