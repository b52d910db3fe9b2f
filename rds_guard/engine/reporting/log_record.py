"""A live call as a record of the log, and as a line that the guard can read again."""

import json
import math
import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

from rds_guard.engine.reporting.record_row import MAX_ROW_LENGTH, record_row
from rds_guard.engine.reporting.verdict import Outcome
from rds_guard.policy import Policy

_SECRET = re.compile(r"(?:api|secret|access|private).?key|secret|password|token$|authoriz", re.I)
_TOKENS, _CACHED = ("input_tokens", "output_tokens"), ("cache_read_tokens", "cache_write_tokens")
_DEEPEST = 4  # Levels of metadata.
_KEPT = (100_000, 1000)  # Characters of each text of a conversation that is too long: two tries.


def log_record(
    outcome: Outcome, policy: Policy, conditions: Mapping[str, Any], reply_id: str | None
) -> dict[str, Any]:
    verdict, sampler = outcome.verdict, outcome.sampler
    used = {name: verdict.usage[name] for name in ("requests", *_TOKENS, *_CACHED)}
    used |= {f"answer_{name}": outcome.answer.usage[name] for name in _TOKENS}
    record = record_row(
        outcome,
        policy,
        id=verdict.id,
        time=datetime.now(UTC).isoformat(timespec="seconds"),
        reply_id=reply_id,
        user=_as_data(sampler.user),
        metadata=_as_data(sampler.metadata) or None,
        usage=used,
        question=sampler.conversation.question,
        messages=sampler.conversation.to_messages(),
    )
    codes = [note.code for note in verdict.notes]
    kept = ("status", "action", "uncertainty", "threshold", "p_correct")
    record["verdict"] = {**{name: verdict[name] for name in kept}, "notes": codes}
    record["scored_with"] = dict(conditions)
    record["logged_share"] = policy.check if isinstance(policy.check, float) else 1.0
    drawn = len(outcome.samples) + sum(outcome.lost.values())
    if policy.early_stop and verdict.status != "unscored" and drawn < policy.n:
        record["stopped_early"] = True
    return record


def as_line(record: dict[str, Any], warn: Callable[..., None]) -> str:
    """If it is too long to be read, the middle of each long text of the prompt is left out."""
    if len(line := json.dumps(record, allow_nan=False)) < MAX_ROW_LENGTH:
        return line
    prompt = {name: record[name] for name in ("question", "messages", "metadata") if name in record}
    for most in _KEPT:
        line = json.dumps(record | _shortened(prompt, most) | {"shortened": True}, allow_nan=False)
        if len(line) < MAX_ROW_LENGTH:
            warn("The prompt of %s was too long for the log, and is shortened.", record["id"])
            return line
    raise ValueError(f"its record is over {MAX_ROW_LENGTH:,} characters")


def _shortened(value: Any, most: int) -> Any:
    if isinstance(value, dict):
        return {name: _shortened(each, most) for name, each in value.items()}
    if isinstance(value, list):
        return [_shortened(each, most) for each in value]
    is_long = isinstance(value, str) and len(value) > most
    return f"{value[: most // 2]} […] {value[-most // 2 :]}" if is_long else value


def _as_data(value: object, depth: int = 0) -> Any:
    """The JSON data in what the app gave, less its secrets. Any other object is None."""
    if isinstance(value, Mapping) and depth < _DEEPEST:
        names = [name for name in value if not _SECRET.search(str(name))]
        kept = {str(name): _as_data(value[name], depth + 1) for name in names}
        return {name: each for name, each in kept.items() if each is not None}
    if isinstance(value, list | tuple) and depth < _DEEPEST:
        return [_as_data(each, depth + 1) for each in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return (
        str(value) if isinstance(value, UUID) else value if isinstance(value, str | int) else None
    )
