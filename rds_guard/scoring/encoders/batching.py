"""Merge concurrent calls to a local encoder into one batch.

Each run of the encoder reads all its weights, uses every core and allocates its own memory, so one
large run is cheaper than several small ones at once.
"""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from rds_guard.scoring.deadline import check_deadline
from rds_guard.scoring.dispersion import Array

_SLICE = 64


@dataclass
class _Job:
    texts: list[str]
    vectors: Array | None = None
    is_over: bool = False


class Batched:
    """Wrap an embedding function so that calls arriving during a run form the next batch.

    A call that finds the encoder idle runs at once.
    """

    def __init__(self, embed: Callable[[list[str]], Any]) -> None:
        self._embed = embed
        self._reset()
        # A forked child lacks the thread that would finish a run in progress, so it starts afresh.
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._reset)

    def _reset(self) -> None:
        self._changed = threading.Condition()
        self._waiting: list[_Job] = []
        self._is_running = False

    def __call__(self, texts: list[str]) -> Any:
        """Many texts go in slices, between which other calls get their turn."""
        slices = [texts[start : start + _SLICE] for start in range(0, len(texts), _SLICE)]
        return np.concatenate([*map(self._in_turn, slices)]) if slices[1:] else self._in_turn(texts)

    def _in_turn(self, texts: list[str]) -> Any:
        check_deadline()
        job = _Job(texts)
        with self._changed:
            self._waiting.append(job)
            self._changed.wait_for(lambda: job.is_over or not self._is_running)
            jobs = []
            if not job.is_over:
                jobs, self._waiting, self._is_running = self._waiting, [], True
        if jobs:
            self._run(jobs)
        # If the batch failed, each call retries alone, so only the call at fault gets the error.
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
