"""The gate's logistic regressions, for user turns, system prompts and a reply's sentences.

Their features are n-grams and the default encoder's embedding. `training/gate/` has the training
examples, and the script that writes `weights.npz`.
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
    "turn": ("factual", "small_talk", "creative", "role_play", "open", "continuation"),
    "system": ("task", "persona", "fiction"),
    "reply": ("claim", "social", "defers"),
}

_WORD = re.compile(r"[\u3040-\u9fff]|[^\W\d_]+|\d+|[?:]")
_SCALE = 1.5  # The L2 norm of each group of n-gram features. The embedding's norm is 1.
# If the n-grams alone give the first class this probability, the encoder is skipped. Most questions
# reach it.
_CLEAR_FROM_WORDS = 0.97


def text_features(text: str) -> dict[str, float]:
    """Return the text's word unigrams and bigrams and its character 4-grams, with their weights."""
    text = re.sub(r"\d+", "0", text.casefold().replace("’", "'").replace("？", "?"))
    words = _WORD.findall(text.replace("'", ""))
    pairs = (f"{a} {b}" for a, b in pairwise(["^", *words, "$"]))
    letters = {f"#{f' {text} '[start : start + 4]}" for start in range(len(text) - 1)}
    groups = ({*words, *pairs}, letters)
    return {feature: _SCALE * len(group) ** -0.5 for group in groups for feature in group}


def classify(model: str, text: str, encoder: Encoder) -> dict[str, float]:
    """Return each class's probability. The embedding is used only with the default encoder."""
    weights = _load(model)
    rows, values = _feature_rows(weights, text)
    chances = _softmax(values @ weights.words_alone[rows])
    if encoder.built_in and chances[0] < _CLEAR_FROM_WORDS:
        chances = _softmax(values @ weights.words[rows] + encoder([text])[0] @ weights.embedding)
    return dict(zip(CLASSES[model], chances.tolist(), strict=True))


def is_clear_from_words(model: str, text: str, least: float = _CLEAR_FROM_WORDS) -> bool:
    """Whether `classify` gives the first class without the encoder."""
    weights = _load(model)
    rows, values = _feature_rows(weights, " ".join(text.split()))
    return bool(_softmax(values @ weights.words_alone[rows])[0] >= least)


def load_gate() -> None:
    for model in CLASSES:
        _load(model)


@dataclass(frozen=True)
class _Weights:
    """A model's weights, a column per class. Each word matrix's last row is the intercept."""

    vocabulary: dict[str, int]
    words_alone: Array  # For classifying without the embedding.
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


def _feature_rows(weights: _Weights, text: str) -> tuple[list[int], Array]:
    """The rows of the word matrices that the text has, and its value for each."""
    known = {weights.vocabulary.get(name, -1): x for name, x in text_features(text).items()}
    known[-1] = 1.0  # The intercept.
    rows = sorted(known)
    return rows, np.array([known[row] for row in rows])


def _softmax(logits: Array) -> Array:
    raised: Array = np.exp(logits - logits.max())
    return raised / float(raised.sum())
