"""The gate's logistic regressions, for user turns, system prompts and a reply's sentences.

Their features are n-grams and the default encoder's embedding. `training/gate/` has the training
examples, and the script that writes `weights.npz`.
"""

import re
from collections.abc import Mapping
from functools import cache, lru_cache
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
CLEAR_FROM_WORDS = 0.97


def text_features(text: str) -> dict[str, float]:
    """Return the text's word unigrams and bigrams and its character 4-grams, with their weights."""
    text = re.sub(r"\d+", "0", text.casefold().replace("’", "'").replace("？", "?"))
    words = _WORD.findall(text.replace("'", ""))
    pairs = (f"{a} {b}" for a, b in pairwise(["^", *words, "$"]))
    letters = {f"#{f' {text} '[start : start + 4]}" for start in range(len(text) - 1)}
    groups = ({*words, *pairs}, letters)
    return {feature: _SCALE * len(group) ** -0.5 for group in groups for feature in group}


@lru_cache(maxsize=2048)  # A call asks about its turn twice, and a system prompt recurs.
def classify(model: str, text: str, encoder: Encoder | None = None) -> Mapping[str, float]:
    """Return each class's probability. The embedding is used only with the default encoder."""
    vocabulary, words_alone, words, embedding = _load(model)
    features = text_features(" ".join(text.split()))
    known = {vocabulary.get(name, -1): value for name, value in features.items()} | {-1: 1.0}
    rows = sorted(known)
    values = np.array([known[row] for row in rows])
    chances = _softmax(values @ words_alone[rows])
    if encoder and encoder.built_in and chances[0] < CLEAR_FROM_WORDS:
        chances = _softmax(values @ words[rows] + encoder([text])[0] @ embedding)
    return dict(zip(CLASSES[model], chances.tolist(), strict=True))


def load_gate() -> None:
    for model in CLASSES:
        _load(model)


@cache
def _load(model: str) -> tuple[dict[str, int], Array, Array, Array]:
    """Each feature's row, and three matrices with a column per class. Row -1 is the intercept."""
    with np.load(WEIGHTS) as stored:
        features = bytes(stored[f"{model}_vocabulary"]).decode().split("\n")
        names = ("words_alone", "words", "embedding")
        alone, words, embedding = (stored[f"{model}_{name}"].astype(np.float32) for name in names)
    return {feature: row for row, feature in enumerate(features)}, alone, words, embedding


def _softmax(logits: Array) -> Array:
    raised: Array = np.exp(logits - logits.max())
    return raised / float(raised.sum())
