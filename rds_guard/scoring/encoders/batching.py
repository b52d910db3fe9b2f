"""Let calls that embed at the same time share one run of a local encoder.

Each run reads all the weights, uses every core and takes memory of its own.
"""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from rds_guard.scoring.dispersion import Array


@dataclass
class _Job:
    texts: list[str]
    vectors: Array | None = None
    is_over: bool = False


class Batched:
    """No call waits for company. Those that arrive during a run make up the next one."""

    def __init__(self, embed: Callable[[list[str]], Any]) -> None:
        self._embed = embed
        self._reset()
        if hasattr(os, "register_at_fork"):  # A child has no thread to end its parent's run.
            os.register_at_fork(after_in_child=self._reset)

    def _reset(self) -> None:
        self._changed = threading.Condition()
        self._waiting: list[_Job] = []
        self._is_running = False

    def __call__(self, texts: list[str]) -> Any:
        job = _Job(texts)
        with self._changed:
            self._waiting.append(job)
            self._changed.wait_for(lambda: job.is_over or not self._is_running)
            jobs = []
            if not job.is_over:
                jobs, self._waiting, self._is_running = self._waiting, [], True
        if jobs:
            self._run(jobs)
        # After a failed run each call goes alone, so that the error reaches only its own.
        return self._embed(texts) if job.vectors is None else job.vectors

    def _run(self, jobs: list[_Job]) -> None:
        try:
            with suppress(Exception):
                texts = list(dict.fromkeys(text for job in jobs for text in job.texts))
                vectors = dict(zip(texts, self._embed(texts), strict=True))
                for job in jobs:
                    job.vectors = np.stack([vectors[text] for text in job.texts])
        finally:
            with self._changed:
                for job in jobs:
                    job.is_over = True
                self._is_running = False
                self._changed.notify_all()
