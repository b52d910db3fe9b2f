"""Logistic models of what a message is, over its words and the default encoder's embedding.

`training/gate/` has the examples, and the script that writes `weights.npz`.
"""

import re
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from rds_guard.scoring.dispersion import Array
from rds_guard.scoring.encoders import Encoder

WEIGHTS = Path(__file__).with_name("weights.npz")
# Each model's classes. The first is the one that needs a check.
CLASSES = {
    "turn": ("factual", "small_talk", "creative", "continuation"),
    "system": ("task", "persona"),
}

_WORD = re.compile(r"[\u3040-\u9fff]|[^\W\d_]+|\d+|[?:]")
_SCALE = 1.5  # Against the embedding, whose length is 1.
_CLEAR_FROM_WORDS = 0.97  # Most questions are, which spares them the encoder.


def text_features(text: str) -> dict[str, float]:
    """Its words, pairs of words and runs of four letters. Each group has the same total weight."""
    text = re.sub(r"\d+", "0", text.casefold().replace("’", "'").replace("？", "?"))
    words = _WORD.findall(text.replace("'", ""))
    pairs = (f"{a} {b}" for a, b in pairwise(["^", *words, "$"]))
    letters = {f"#{f' {text} '[start : start + 4]}" for start in range(len(text) - 1)}
    groups = ({*words, *pairs}, letters)
    return {feature: _SCALE * len(group) ** -0.5 for group in groups for feature in group}


def classify(model: str, text: str, encoder: Encoder) -> dict[str, float]:
    """The chance of each class. With any encoder but the default, it goes by the words alone."""
    weights = _load(model)
    known = {weights.vocabulary.get(name, -1): x for name, x in text_features(text).items()}
    known[-1] = 1.0  # The intercept.
    rows, values = sorted(known), np.array([known[row] for row in sorted(known)])
    chances = _softmax(values @ weights.words_alone[rows])
    if encoder.built_in and chances[0] < _CLEAR_FROM_WORDS:
        chances = _softmax(values @ weights.words[rows] + encoder([text])[0] @ weights.embedding)
    return dict(zip(CLASSES[model], chances.tolist(), strict=True))


@dataclass(frozen=True)
class _Weights:
    """A column for each class. The last row of the words' weights is the intercept."""

    vocabulary: dict[str, int]
    words_alone: Array
    words: Array
    embedding: Array


@cache
def _load(model: str) -> _Weights:
    with np.load(WEIGHTS) as stored:
        features = bytes(stored[f"{model}_vocabulary"]).decode().split("\n")
        names = ("words_alone", "words", "embedding")
        return _Weights(
            {feature: row for row, feature in enumerate(features)},
            *(stored[f"{model}_{name}"].astype(np.float32) for name in names),
        )


def _softmax(logits: Array) -> Array:
    raised: Array = np.exp(logits - logits.max())
    return raised / float(raised.sum())
