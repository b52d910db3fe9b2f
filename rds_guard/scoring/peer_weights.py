"""How much each peer's reply weighs, against all of the model's own samples together."""

from collections.abc import Sequence

import numpy as np

from rds_guard.scoring.dispersion import Array

_DECLINING = 0.1  # The vote of a peer that gives no answer.


def with_peers(sample_weights: Array, peers: Array, declines: Sequence[bool]) -> Array:
    """Weights for the samples and then the peers, which sum to 1. `peers` are unit vectors.

    The samples share one vote, since they repeat one model's mistakes however many they are. A peer
    has one vote, and one more for each other peer that agrees with it: models are seldom wrong in
    the same way, so a reply that two of them give says more than two different ones.
    """
    if not len(peers):
        return sample_weights
    answers = np.logical_not(declines)
    backing = np.clip(peers @ peers[answers].T, 0, 1).sum(axis=1)  # It includes the peer itself.
    votes = np.concatenate([sample_weights, np.where(answers, backing, _DECLINING)])
    weights: Array = votes / votes.sum()
    return weights
