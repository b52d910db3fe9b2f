"""A natural language inference model, for the judge and for the baselines that need one."""

import math
import os
import threading
import time
from collections.abc import Sequence
from itertools import permutations
from typing import Any

import numpy as np

from rds_guard.errors import ConfigurationError
from rds_guard.scoring.dispersion import Array
from rds_guard.scoring.hub import cached_first, load_failure, require_pytorch, whole_tokenizer

DEFAULT_NLI = "facebook/bart-large-mnli"
DEFAULT_NLI_JUDGE = "MoritzLaurer/DeBERTa-v3-large-mnli-fever-anli-ling-wanli"
CONTRADICTION, NEUTRAL, ENTAILMENT = range(3)

_LABELS = ("contradiction", "neutral", "entailment")
_BATCH = 32
# A calibration with the default judge rests on these weights.
_PINNED = {DEFAULT_NLI_JUDGE: "b3546ea6b0346eb6f8d5d68b13c7dc6d0376b3d7"}


class Nli:
    """With `is_quick`, it runs in bfloat16 on a CPU that has that, about three times as fast."""

    def __init__(self, name: str, *, is_quick: bool = False) -> None:
        require_pytorch("The NLI model")
        import torch
        from transformers import AutoModelForSequenceClassification, AutoTokenizer

        def load(offline: bool) -> None:
            options: dict[str, Any] = {"local_files_only": offline, "revision": _PINNED.get(name)}
            self._tokenizer = AutoTokenizer.from_pretrained(path, truncation_side="left", **options)
            whole_tokenizer(self._tokenizer)
            self._network = AutoModelForSequenceClassification.from_pretrained(path, **options)

        path = os.path.expanduser(name)
        self._lock = threading.Lock()  # The tokenizer changes its own settings on each call.
        try:
            cached_first(load)
        except Exception as error:
            raise ConfigurationError(load_failure("NLI model", name, error)) from error
        device = "cuda" if torch.cuda.is_available() else "cpu"
        # Some models are stored in float16, which a CPU only emulates.
        has_bfloat16 = getattr(torch.cpu, "_is_avx512_bf16_supported", bool)() and device == "cpu"
        self._network.to(device, torch.bfloat16 if is_quick and has_bfloat16 else torch.float32)
        self._network.eval()
        columns = {label.lower(): int(at) for at, label in self._network.config.id2label.items()}
        if not columns.keys() >= {*_LABELS}:
            raise ConfigurationError(f"{name!r} is not an NLI model: its labels must be {_LABELS}.")
        self._columns = [columns[label] for label in _LABELS]

    def between(self, question: str, replies: Sequence[str]) -> Array:
        """At [i, j], the chances that reply i contradicts, is neutral to, or entails reply j."""
        distinct = list(dict.fromkeys(replies))
        texts = [f"{question} {reply}".strip() for reply in distinct]
        found = np.zeros((len(texts), len(texts), 3))
        found[:, :, ENTAILMENT] = np.eye(len(texts))
        if pairs := [*permutations(range(len(texts)), 2)]:
            rows, columns = zip(*pairs, strict=True)
            found[rows, columns] = self.classify([(texts[i], texts[j]) for i, j in pairs])
        order = [distinct.index(reply) for reply in replies]
        return found[np.ix_(order, order)]

    def classify(self, pairs: Sequence[tuple[str, str]], deadline: float = math.inf) -> Array:
        """The chances that each pair's first text contradicts, is neutral to, or entails the other.

        Calls take turns. One whose turn comes after `deadline` raises `TimeoutError` at once.
        """
        import torch

        found = np.zeros((len(pairs), 3))
        order = sorted(range(len(pairs)), key=lambda at: sum(map(len, pairs[at])))
        for start in range(0, len(order), _BATCH):
            batch = order[start : start + _BATCH]
            # A lone surrogate, as in a reply cut off inside an emoji, would crash the tokenizer.
            sides = [
                [pairs[at][side].encode(errors="replace").decode() for at in batch]
                for side in (0, 1)
            ]
            with self._lock, torch.inference_mode():
                if time.monotonic() > deadline:
                    raise TimeoutError
                inputs = self._tokenizer(
                    *sides, padding=True, truncation=True, max_length=512, return_tensors="pt"
                )
                logits = self._network(**inputs.to(self._network.device)).logits
                found[batch] = logits[:, self._columns].float().softmax(-1).cpu().numpy()
        return found
