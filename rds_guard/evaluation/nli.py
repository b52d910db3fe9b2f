"""A natural language inference model, for the baselines that need one."""

from collections.abc import Sequence
from itertools import permutations
from typing import Any

import numpy as np

from rds_guard.errors import ConfigurationError
from rds_guard.scoring.dispersion import Array
from rds_guard.scoring.hub import cached_first, require_pytorch

DEFAULT_NLI = "facebook/bart-large-mnli"
CONTRADICTION, NEUTRAL, ENTAILMENT = range(3)

_LABELS = ("contradiction", "neutral", "entailment")
_BATCH = 32


class Nli:
    def __init__(self, name: str) -> None:
        require_pytorch("The NLI model")
        import torch
        from transformers import AutoModelForSequenceClassification, AutoTokenizer

        def load(offline: bool) -> None:
            options: dict[str, Any] = {"local_files_only": offline}
            self._tokenizer = AutoTokenizer.from_pretrained(name, truncation_side="left", **options)
            self._network = AutoModelForSequenceClassification.from_pretrained(name, **options)

        try:
            cached_first(load)
        except Exception as error:
            raise ConfigurationError(
                f"Can't load the NLI model {name!r} ({type(error).__name__}). "
                "Check the name and the connection to huggingface.co."
            ) from error
        self._network.to("cuda" if torch.cuda.is_available() else "cpu").eval()
        columns = {label.lower(): int(at) for at, label in self._network.config.id2label.items()}
        if not columns.keys() >= {*_LABELS}:
            raise ConfigurationError(f"{name!r} is not an NLI model: its labels must be {_LABELS}.")
        self._columns = [columns[label] for label in _LABELS]

    def between(self, question: str, replies: Sequence[str]) -> Array:
        """At [i, j], the chances that reply i contradicts, is neutral to, or entails reply j."""
        import torch

        distinct = list(dict.fromkeys(replies))
        texts = [
            f"{question} {reply}".strip().encode(errors="replace").decode() for reply in distinct
        ]
        found = np.zeros((len(texts), len(texts), 3))
        found[:, :, ENTAILMENT] = np.eye(len(texts))
        pairs = sorted(
            permutations(range(len(texts)), 2), key=lambda p: len(texts[p[0]] + texts[p[1]])
        )
        for start in range(0, len(pairs), _BATCH):
            rows, columns = zip(*pairs[start : start + _BATCH], strict=True)
            inputs = self._tokenizer(
                [texts[row] for row in rows],
                [texts[column] for column in columns],
                padding=True,
                truncation=True,
                max_length=512,
                return_tensors="pt",
            ).to(self._network.device)
            with torch.inference_mode():
                logits = self._network(**inputs).logits[:, self._columns]
            found[rows, columns] = logits.float().softmax(-1).cpu().numpy()
        order = [distinct.index(reply) for reply in replies]
        return found[np.ix_(order, order)]
