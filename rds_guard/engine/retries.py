"""Repeat a sample request whose fault may pass."""

import random
import time
from collections.abc import Awaitable, Callable

from tenacity import AsyncRetrying, RetryCallState, retry_if_result

from rds_guard.engine.faults import Fault
from rds_guard.engine.sampler import Drawn

_FIRST_WAIT = 0.4  # Seconds at most, doubling with each retry.


async def retried(
    first: Fault, again: Callable[[], Awaitable[Drawn | Fault]], attempts: int, deadline: float
) -> Drawn | Fault:
    """It starts from a failed attempt, so that a request that works pays nothing for it."""
    result: Drawn | Fault = first
    async for attempt in AsyncRetrying(
        retry=retry_if_result(lambda fault: fault is not None and fault.passing),
        wait=_pause,
        stop=lambda state: (
            state.attempt_number >= attempts or time.monotonic() + state.upcoming_sleep >= deadline
        ),
        retry_error_callback=_fault,
    ):
        if attempt.retry_state.attempt_number > 1:
            result = await again()
        # The state is a reference cycle, so it is given no samples to keep alive.
        attempt.retry_state.set_result(result if isinstance(result, Fault) else None)
    return result


def _fault(state: RetryCallState) -> Fault:
    assert state.outcome is not None
    fault: Fault = state.outcome.result()
    return fault


def _pause(state: RetryCallState) -> float:
    backoff: float = _FIRST_WAIT * 2 ** (state.attempt_number - 1) * random.uniform(0.5, 1)
    return max(backoff, _fault(state).retry_after)
