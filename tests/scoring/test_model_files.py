"""A model from the Hub is the same model everywhere: pinned, and loaded whole or not at all."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from huggingface_hub import constants, try_to_load_from_cache

from rds_guard.scoring.encoders import onnx

NAME = "sentence-transformers/all-MiniLM-L6-v2"
OTHER_NAME = "acme/half"


def test_the_default_encoder_is_fetched_by_its_revision(monkeypatch):
    asked = []

    def download(repository, name, revision):
        asked.append(revision)
        return try_to_load_from_cache(repository, name, revision=revision)

    monkeypatch.setattr("huggingface_hub.try_to_load_from_cache", lambda *_, **__: None)
    monkeypatch.setattr("huggingface_hub.hf_hub_download", download)
    assert onnx.OnnxEncoder()(["Hello."]).shape == (1, 384)
    assert [len(revision) for revision in asked] == [40, 40]


@pytest.mark.language_model
@pytest.mark.parametrize("missing", ["nothing", "modules.json", "1_Pooling", "[tv]o[kc]*"])
def test_a_half_cached_encoder_is_refused_without_the_hub(tmp_path, missing):
    source = Path(constants.HF_HUB_CACHE, f"models--{NAME.replace('/', '--')}")
    copy = tmp_path / f"models--{OTHER_NAME.replace('/', '--')}"
    shutil.copytree(source, copy, ignore=shutil.ignore_patterns(missing, "blobs"))
    code = f"from rds_guard import score; score(['a', 'b'], encoder={OTHER_NAME!r})"
    env = os.environ | {"HF_HUB_CACHE": str(tmp_path), "HF_HUB_OFFLINE": "1"}
    run = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert (
        ("Can't load the encoder" in run.stderr) == (missing != "nothing") == bool(run.returncode)
    )
