"""`Policy.log`: hand each checked call to a file or a function, and never fail the call for it."""

import asyncio
import inspect
import json
import logging
import os
import time
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from typing import Any
from uuid import uuid4

from rds_guard.engine.concurrency import block_on, run_in_thread
from rds_guard.engine.reporting.log_file import append_line
from rds_guard.engine.reporting.record_row import record_row
from rds_guard.engine.reporting.verdict import Outcome
from rds_guard.policy import Policy

_LONGEST_WAIT = 1.0  # Seconds. After that the answer goes out, and the write goes on by itself.
_WARN_EVERY = 60.0  # Seconds.

_log = logging.getLogger("rds_guard")


class CallLog:
    def __init__(self, policy: Policy) -> None:
        assert policy.log is not None
        self._policy = policy
        self._conditions = scoring_conditions(policy)
        self._warned = -_WARN_EVERY
        self._take: Any = policy.log
        if not callable(policy.log):
            # Resolved now, since the program may change its directory later.
            path = os.path.abspath(os.path.expanduser(policy.log))
            self._take = partial(_append, path)
            if not os.path.isdir(os.path.dirname(path)):
                _log.warning("The log %s can't be written until its folder exists.", path)

    async def add(self, outcome: Outcome, *, blocking: bool) -> None:
        """An async function runs on an async caller's own loop, and all else in a thread."""
        is_awaited = not blocking and inspect.iscoroutinefunction(self._take)
        writing = asyncio.ensure_future(self._write(outcome, is_awaited))
        with suppress(TimeoutError):
            await asyncio.wait_for(asyncio.shield(writing), _LONGEST_WAIT)

    async def _write(self, outcome: Outcome, is_awaited: bool) -> None:
        def take() -> Any:
            return self._take(_row(outcome, self._policy, self._conditions))

        def take_and_wait() -> None:
            if inspect.isawaitable(result := take()):
                block_on(result)

        try:
            await (take() if is_awaited else run_in_thread(take_and_wait))
        except Exception as error:
            if (now := time.monotonic()) - self._warned >= _WARN_EVERY:
                self._warned = now
                # Only the file's own errors are quoted. A function's may hold the record's text.
                cause = type(error).__name__ if callable(self._policy.log) else error
                _log.warning("A call wasn't logged (%s). Its answer is unaffected.", cause)


def scoring_conditions(policy: Policy) -> dict[str, Any]:
    """The settings without which a replay of the log would give other scores."""
    now = policy.conditions()
    return {
        name: getattr(now, name) for name in ("method", "encoder", "extract", "judge", "select")
    }


def _append(path: str, row: dict[str, Any]) -> None:
    append_line(path, json.dumps(row, allow_nan=False))


def _row(outcome: Outcome, policy: Policy, conditions: dict[str, Any]) -> dict[str, Any]:
    verdict, conversation = outcome.verdict, outcome.sampler.conversation
    row = record_row(
        outcome,
        policy,
        id=f"call-{uuid4().hex[:20]}",  # The prefix keeps a spreadsheet from reading a number.
        time=datetime.now(UTC).isoformat(timespec="seconds"),
        question=conversation.question,
        messages=conversation.to_messages(),
    )
    codes = [note.code for note in verdict.notes]
    kept = ("status", "action", "uncertainty", "threshold", "p_correct")
    row["verdict"] = {**{name: verdict[name] for name in kept}, "notes": codes}
    row["scored_with"] = dict(conditions)
    if policy.early_stop and verdict.status != "unscored" and outcome.drawn < policy.n:
        row["stopped_early"] = True
    return row
