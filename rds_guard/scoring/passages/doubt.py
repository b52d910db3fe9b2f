"""From a reply's signs to the doubt that the passages cast on each of its claims."""

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rds_guard.scoring.dispersion import Array
from rds_guard.scoring.passages.signs import Reading, Signs

# Of two logistics, for a word and for a claim. `python -m training.passages.fit` writes them.
WEIGHTS = Path(__file__).with_name("weights.json")
THRESHOLD = 0.45
POOLED = 16  # Only this many of a reply's most doubtful claims count, so its length doesn't.

SURE_FIT = 0.5


class Weights(NamedTuple):
    words: Array
    claims: Array
    cut: float  # The pooled chance at which a reply reaches the default threshold.


def features(signs: Any, added: Any, size: Any, brevity: Any, xp: Any = np) -> Any:
    """A row for each claim. `added` sums each new word's chance of being an addition.

    The fit passes torch as `xp`. In a brief reply, a sign is less often there by chance.
    """
    named = Signs(*signs.T)
    share, mass = added / (size + 1), xp.log1p(added)
    disputed = named.rival_name + named.moved_value + named.denial + named.opposite
    further = [share, mass, share * named.data, mass * named.data, share * named.new_share]
    further += [brevity * share, brevity * disputed, share * named.social**2]
    return xp.hstack([signs, xp.stack(further, 1)])


def chances(readings: Sequence[Reading], weights: Weights | None = None, claims: int = 0) -> Array:
    """Each claim's own chance of being wrong. Give the number of `claims` if not all were read."""
    of_words, of_claims, _ = weights or _weights()
    signs = np.array([each.signs for each in readings], dtype=float)
    added = np.array([_logistic(each.words @ of_words).sum() for each in readings])
    sizes = np.array([each.size for each in readings])
    return _logistic(features(signs, added, sizes, 1 / (claims or len(readings))) @ of_claims)


def doubts(readings: Sequence[Reading], weights: Weights | None = None) -> Array:
    """Each claim's uncertainty. The highest is that of the reply, whose claims count together."""
    own, cut = chances(readings, weights), (weights or _weights()).cut
    highest = np.sort(own)[-POOLED:]
    # In units of the cut, so that 1 is the default threshold.
    level = highest.sum() / len(highest) ** 0.5 * own / highest[-1] / cut
    found = level / (level + (1 - THRESHOLD) / THRESHOLD)
    floors = np.array([floor(each.signs) for each in readings])
    lifted: Array = np.where(floors, floors + (1 - floors) * found, found)
    return lifted


def floor(signs: Signs) -> float:
    """Some signs make a claim doubtful however well the rest of the reply is supported."""
    is_flagged = max(signs.false_flag, signs.true_flag) == 1 or signs.null_flag == 1
    is_new = signs.new_value and not signs.formula
    is_contradicted = max(signs.rival_value, signs.denial, signs.misanswer) >= SURE_FIT
    return THRESHOLD * bool(is_flagged or is_new or is_contradicted)


def _logistic(logits: Array) -> Array:
    found: Array = 1 / (1 + np.exp(-logits.clip(-30, 30)))
    return found


@cache
def _weights() -> Weights:
    stored = json.loads(WEIGHTS.read_text())
    return Weights(np.array(stored["words"]), np.array(stored["claims"]), stored["cut"])
