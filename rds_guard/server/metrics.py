"""The proxy's figures for Prometheus. No label takes its value from a request."""

import os
from pathlib import Path

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
    multiprocess,
)
from starlette.responses import Response

from rds_guard.integrations.wire.json_data import Json

SHARED_FOLDER = "PROMETHEUS_MULTIPROC_DIR"  # Where workers keep their figures, to be added up.

_SECONDS = (0.1, 0.25, 0.5, 1, 2, 4, 8, 15, 30, 60, 120, 300)
_TENTHS = tuple(step / 10 for step in range(11))


class Metrics:
    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.in_flight = Gauge(
            "rds_guard_calls_in_flight",
            "Calls in progress.",
            registry=registry,
            multiprocess_mode="livesum",
        )
        self._requests = Counter(
            "rds_guard_requests", "Finished calls.", ["route", "code"], registry=registry
        )
        self._seconds = Histogram(
            "rds_guard_request_seconds",
            "The time to a call's last byte.",
            ["route"],
            registry=registry,
            buckets=_SECONDS,
        )
        self._verdicts = Counter(
            "rds_guard_verdicts", "Verdicts.", ["status", "action", "skipped"], registry=registry
        )
        self._uncertainty = Histogram(
            "rds_guard_uncertainty", "Scored calls.", registry=registry, buckets=_TENTHS
        )
        self._notes = Counter("rds_guard_notes", "Verdicts' notes.", ["code"], registry=registry)
        tokens = Counter(
            "rds_guard_sample_tokens",
            "Tokens used by samples, peers and the judge.",
            ["type"],
            registry=registry,
        )
        cached = Counter(
            "rds_guard_sample_cache_tokens",
            "Their input tokens that used the prompt cache.",
            ["type"],
            registry=registry,
        )
        self._tokens = dict.fromkeys(("input", "output"), tokens)
        self._tokens |= dict.fromkeys(("cache_read", "cache_write"), cached)

    def count(self, route: str, code: int, seconds: float, verdict: Json | None) -> None:
        self._requests.labels(route, code).inc()
        self._seconds.labels(route).observe(seconds)
        if verdict is None:
            return
        codes = [note["code"] for note in verdict["notes"]]
        is_skipped = "true" if "skipped" in codes else "false"
        self._verdicts.labels(verdict["status"], verdict["action"], is_skipped).inc()
        for note_code in codes:
            self._notes.labels(note_code).inc()
        if verdict["uncertainty"] is not None:
            self._uncertainty.observe(verdict["uncertainty"])
        for kind, counter in self._tokens.items():
            counter.labels(kind).inc(max(verdict["usage"][f"{kind}_tokens"], 0))

    def response(self) -> Response:
        registry = self._registry
        if folder := os.environ.get(SHARED_FOLDER):
            _forget_dead_workers(Path(folder))
            multiprocess.MultiProcessCollector(registry := CollectorRegistry())  # type: ignore[no-untyped-call]
        return Response(generate_latest(registry), media_type="text/plain; version=0.0.4")


def _forget_dead_workers(folder: Path) -> None:
    """Otherwise the calls of a worker that was killed would stay in flight for ever."""
    if os.name != "posix":
        return  # On Windows, `os.kill` can't just ask whether a process exists.
    for file in folder.glob("gauge_livesum_*.db"):
        try:
            os.kill(int(file.stem.rpartition("_")[2]), 0)
        except OSError:
            file.unlink(missing_ok=True)
