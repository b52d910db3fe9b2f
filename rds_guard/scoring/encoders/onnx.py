"""The default encoder: all-MiniLM-L6-v2 on ONNX Runtime.

It gives the same vectors as sentence-transformers, without PyTorch.
"""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from rds_guard.scoring.dispersion import Array

REPOSITORY = "Xenova/all-MiniLM-L6-v2"
REVISION = "751bff37182d3f1213fa05d7196b954e230abad9"  # Every calibration rests on these weights.
MODEL_FILE, TOKENIZER_FILE = "onnx/model.onnx", "tokenizer.json"
WINDOW = 256  # Tokens. Longer texts are truncated.

_BATCH_TOKENS = 1024  # Bounds memory, and keeps the activations in the processor's cache.
_BATCH_PADDING = 24  # With more padding tokens than this, starting a new batch is cheaper.


class OnnxEncoder:
    def __init__(self, folder: Path | None = None) -> None:
        # ONNX Runtime sends telemetry at start-up unless this variable is set before the import.
        os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
        import onnxruntime
        from tokenizers import Tokenizer

        model, tokenizer = (
            str(folder / name) if folder else _fetch(name) for name in (MODEL_FILE, TOKENIZER_FILE)
        )
        self._tokenizer = Tokenizer.from_file(tokenizer)
        self._tokenizer.no_padding()
        self._tokenizer.enable_truncation(WINDOW)
        onnxruntime.disable_telemetry_events()
        options = onnxruntime.SessionOptions()
        options.log_severity_level = 3
        # By default its threads spin after a run, and take a core from the loop and the readers.
        options.add_session_config_entry("session.force_spinning_stop", "1")
        # ONNX Runtime would ignore this usual limit, and start a thread for each core.
        if (threads := os.environ.get("OMP_NUM_THREADS", "")).isdecimal():
            options.intra_op_num_threads = int(threads)
        self._session = onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])

    def __call__(self, texts: list[str]) -> Array:
        tokens = [self._tokenizer.encode(text).ids for text in texts]
        pooled: dict[int, Array] = {}
        for batch in _batches([len(ids) for ids in tokens]):
            ids = np.zeros((len(batch), len(tokens[batch[-1]])), dtype=np.int64)
            mask = np.zeros_like(ids)
            for row, index in enumerate(batch):
                ids[row, : len(tokens[index])] = tokens[index]
                mask[row, : len(tokens[index])] = 1
            inputs = {"input_ids": ids, "attention_mask": mask, "token_type_ids": 0 * ids}
            hidden = self._session.run(None, inputs)[0]
            for row, index in enumerate(batch):
                pooled[index] = hidden[row, : len(tokens[index])].mean(axis=0)
        return np.stack([pooled[index] for index in range(len(texts))])


def _batches(lengths: Sequence[int]) -> Iterator[list[int]]:
    """Group indices by similar length, shortest first."""
    batch: list[int] = []
    used = 0
    for index in sorted(range(len(lengths)), key=lengths.__getitem__):
        padded = len(batch) * lengths[index]
        if batch and (padded - used > _BATCH_PADDING or padded >= _BATCH_TOKENS):
            yield batch
            batch, used = [], 0
        batch.append(index)
        used += lengths[index]
    yield batch


def _fetch(name: str) -> str:
    """Return the local path of a model file, downloading it only if it isn't cached."""
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    cached = try_to_load_from_cache(REPOSITORY, name, revision=REVISION)
    return (
        cached if isinstance(cached, str) else hf_hub_download(REPOSITORY, name, revision=REVISION)
    )
