"""Report each verdict to OpenTelemetry. It does nothing unless the app has set up an SDK.

The event follows the GenAI conventions. No prompt, reply or note's message goes into anything.
"""

import logging
import time
from typing import Any

from opentelemetry import logs, metrics, trace

from rds_guard.verdict import Verdict

_log = logging.getLogger("rds_guard")
_EVENT = "gen_ai.evaluation.result"
_events = logs.get_logger("rds_guard")
_meter = metrics.get_meter("rds_guard")
_verdicts = _meter.create_counter(
    "rds_guard.verdicts", "{verdict}", "Verdicts, by status and action."
)
_tokens = _meter.create_counter(
    "rds_guard.sample_tokens", "{token}", "Tokens used by samples, peers and the judge."
)
_cached = _meter.create_counter(
    "rds_guard.sample_cache_tokens", "{token}", "Their input tokens that used the prompt cache."
)
_COUNTERS = {"input": _tokens, "output": _tokens, "cache_read": _cached, "cache_write": _cached}


def report(verdict: Verdict, model: str | None, response_id: str | None) -> None:
    try:
        _add_event(verdict, response_id)
        _count(verdict, model)
    except Exception as error:  # A broken exporter must not cost the answer.
        _log.debug("Reporting to OpenTelemetry failed with %s.", type(error).__name__)


def _add_event(verdict: Verdict, response_id: str | None) -> None:
    """As a log record, and on the current span if there is one."""
    attributes: dict[str, Any] = {
        "gen_ai.evaluation.name": "rds",
        "gen_ai.evaluation.score.value": verdict.uncertainty,
        "gen_ai.evaluation.score.label": verdict.status,
        "gen_ai.response.id": response_id,
        "rds_guard.id": verdict.id,
        "rds_guard.action": verdict.action,
        "rds_guard.threshold": verdict.threshold,
        "rds_guard.p_correct": verdict.p_correct,
        "rds_guard.notes": [note.code for note in verdict.notes] or None,
    }
    given = {name: value for name, value in attributes.items() if value is not None}
    trace.get_current_span().add_event(_EVENT, given)
    _events.emit(event_name=_EVENT, attributes=given, timestamp=time.time_ns())


def _count(verdict: Verdict, model: str | None) -> None:
    is_skipped = any(note.code == "skipped" for note in verdict.notes)
    _verdicts.add(1, {"status": verdict.status, "action": verdict.action, "skipped": is_skipped})
    for name, usage in (verdict.usage.by_model or {model or "": verdict.usage}).items():
        for kind, counter in _COUNTERS.items():
            if count := usage[f"{kind}_tokens"]:
                counter.add(count, {"gen_ai.token.type": kind, "gen_ai.request.model": name})
