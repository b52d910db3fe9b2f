"""The scoring methods by name, with the paper's formulas."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rds_guard.errors import ConfigurationError
from rds_guard.scoring.dispersion import Array, l1, offsets, squared_l2

# The most that an unlikely answer raises the uncertainty, and that a likely one lowers it.
_DOUBT_IF_UNLIKELY, _TRUST_IF_LIKELY = 0.15, 0.003


@dataclass(frozen=True, kw_only=True)
class Method:
    # Maps the replies' embeddings and weights to about [0, 1]. None for the table of claims.
    uncertainty: Callable[[Array, Array], float] | None = None
    threshold: float
    likelihood_power: float = 0.0  # The exponent of a sample's likelihood. 0 gives equal weights.
    max_weight: float = 0.999  # If one sample would get more, all are weighed equally.
    version: int = 1  # Raise it whenever results change, so that stale calibrations are detected.

    @property
    def reads_answer(self) -> bool:
        return self.uncertainty is None


def with_answer_likelihood(uncertainty: float, likelihood: float) -> float:
    """Adjust the uncertainty by the likelihood of the answer's own tokens.

    A low likelihood raises it. A high one only breaks ties, since the samples are better evidence.
    """
    doubt = _DOUBT_IF_UNLIKELY * (1 - likelihood) * (1 - uncertainty)
    return uncertainty + doubt - _TRUST_IF_LIKELY * likelihood * uncertainty


def _orthogonal_spread(samples: Array) -> float:
    """Return the squared distance from the centroid if all the samples were orthogonal."""
    return 1 - 1 / len(samples)


def _rds(samples: Array, weights: Array) -> float:
    mean = float(weights @ l1(offsets(samples, weights)))
    return mean / math.sqrt(samples.shape[1] * _orthogonal_spread(samples))


def _rds_l2(samples: Array, weights: Array) -> float:
    squared = squared_l2(offsets(samples, weights))
    return float(weights @ np.sqrt(squared / _orthogonal_spread(samples)))


def _eigen_embed(samples: Array, weights: Array) -> float:
    return float(weights @ squared_l2(offsets(samples, weights))) / _orthogonal_spread(samples)


METHODS: dict[str, Method] = {
    "focused": Method(
        threshold=0.45,
        likelihood_power=0.25,  # Likely replies are already drawn more often.
        max_weight=0.8,
        version=8,
    ),
    "rds": Method(uncertainty=_rds, threshold=0.3),
    "rds_w": Method(uncertainty=_rds, threshold=0.3, likelihood_power=1.0),
    "rds_l2": Method(uncertainty=_rds_l2, threshold=0.38),
    "eigen_embed": Method(uncertainty=_eigen_embed, threshold=0.15),
}


def find_method(name: object) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise ConfigurationError(
            f"method={name!r} is unknown. Use one of: {', '.join(map(repr, METHODS))}."
        )
    return METHODS[name]


def check_grounded(grounded: bool, method: str) -> None:
    if grounded:
        require_claims("grounded=True", method)


def require_claims(setting: str, method: str) -> None:
    if not find_method(method).reads_answer:
        raise ConfigurationError(
            f"{setting} needs the answer's claims, and method={method!r} reads none. "
            "Use method='focused'."
        )
