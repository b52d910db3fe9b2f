"""Validate logprobs and turn them into sample weights, allowing for missing or placeholder ones."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from rds_guard.errors import ConfigurationError
from rds_guard.scoring.dispersion import Array

TokenLogprobs: TypeAlias = float | Sequence[float | None] | Array | None
Logprobs: TypeAlias = Sequence[TokenLogprobs] | Array

_PLACEHOLDER = -99.0  # No sampled token is this unlikely. Servers send -100, -9999 or -inf.
_ROUNDING = 1e-3  # A certain token's logprob can come out a little above 0.


def mean_logprob(tokens: Iterable[Any]) -> float | None:
    """Return the mean logprob, skipping nulls, NaNs and placeholders. None if nothing is left."""
    # `float` is listed first because the check for `Real` is slow, and runs for each token.
    real = [
        v for v in tokens if isinstance(v, (float, Real)) and _PLACEHOLDER < float(v) <= _ROUNDING
    ]
    return math.fsum([value for value in real if value < 0]) / len(real) if real else None


def read_logprobs(logprobs: Logprobs | None, count: int) -> Array | None:
    """Each sample's mean logprob, or None unless every sample has one."""
    if logprobs is None:
        return None
    if isinstance(logprobs, str | bytes | Mapping) or not isinstance(logprobs, Iterable):
        raise ConfigurationError(
            f"logprobs is a {type(logprobs).__name__}. Give a list with an entry for each sample."
        )
    means = [read_mean_logprob(entry, f"logprobs[{index}]") for index, entry in enumerate(logprobs)]
    if len(means) != count:
        raise ConfigurationError(
            f"logprobs has {len(means)} entries for {count} samples. "
            "Give each sample's token logprobs, or their mean."
        )
    return None if None in means else np.array(means)


def weights_from(means: Array, power: float = 1.0) -> Array:
    """Return weights that sum to 1, in proportion to each sample's likelihood raised to `power`."""
    weights: Array = np.exp(power * (means - means.max()))
    return weights / float(weights.sum())


def read_mean_logprob(entry: Any, name: str) -> float | None:
    """Return one reply's mean logprob, given its token logprobs or the mean itself."""
    tokens = list(entry) if isinstance(entry, Sequence | np.ndarray) else [entry]
    for value in tokens:
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if value is not None and (not is_number or _ROUNDING < value < math.inf):
            raise ConfigurationError(
                f"{name} holds {value!r:.40}. A logprob is a number that is at most 0."
            )
    return mean_logprob(tokens)
