"""Send one call's requests to one model, within its limits and with retries, and count the cost."""

import asyncio
import logging
import random
import time

from tenacity import AsyncRetrying, RetryCallState, retry_if_result

from rds_guard.engine.concurrency import run_in_thread
from rds_guard.engine.requests.faults import ErrorInReply, Fault, classify
from rds_guard.engine.requests.rate_limits import AnswerPermit, PrioritySemaphore
from rds_guard.engine.sampling.interface import Sampler, SampleRequest, SampleResponse
from rds_guard.models import is_of_class
from rds_guard.verdict import Usage

ATTEMPTS = 3
_FIRST_WAIT = 0.4  # The longest wait before the first retry, in seconds. Each retry doubles it.

_log = logging.getLogger("rds_guard")


class Requester:
    def __init__(self, sampler: Sampler, slots: PrioritySemaphore, *, blocking: bool) -> None:
        self.usage = Usage()
        self._sampler, self._slots, self._blocking = sampler, slots, blocking

    async def request(self, request: SampleRequest, attempts: int) -> SampleResponse | Fault:
        """Make the request, and again after a transient fault. The caller enforces the deadline."""
        response = await self._attempt(request)
        if not isinstance(response, Fault):
            return response
        async for attempt in AsyncRetrying(
            retry=retry_if_result(lambda fault: fault is not None and fault.transient),
            wait=_backoff,
            stop=lambda state: (
                state.attempt_number >= attempts
                or time.monotonic() + state.upcoming_sleep >= request.deadline
            ),
            retry_error_callback=lambda state: None,
        ):
            if attempt.retry_state.attempt_number > 1:
                response = await self._attempt(request)
            # tenacity's state is a reference cycle. Samples stored in it would be freed late.
            attempt.retry_state.set_result(response if isinstance(response, Fault) else None)
        return response

    async def _attempt(self, request: SampleRequest) -> SampleResponse | Fault:
        try:
            response = await self._send(request)
        except Exception as error:
            if is_of_class(error, "GraphBubbleUp"):
                raise  # LangGraph raises this to pause a graph. It isn't a failure.
            if (rejected := self._sampler.response_in(error)) is None:
                fault = classify(error)
                _log.debug("A request failed: %s", fault.label)
                return fault
            response = rejected
        self.usage += response.usage
        if response.candidates and all(each.is_error for each in response.candidates):
            return classify(ErrorInReply(response.error_code))
        if not (response.candidates or response.rejected_as):
            return Fault("no choices", transient=True, may_be_parameter=True)
        return response

    async def _send(self, request: SampleRequest) -> SampleResponse:
        if (limiter := self._sampler.rate_limiter) is not None:
            await AnswerPermit.acquire_for_sample(limiter, blocking=self._blocking)
        await self._slots.acquire()
        # The event loop is too busy to have fired the timeout yet. Wait for it, and send nothing.
        if time.monotonic() >= request.deadline:
            self._slots.release()
            await asyncio.Future()
        self.usage += Usage(requests=1)
        if self._blocking:
            return await run_in_thread(lambda: self._draw_and_release(request))
        # An in-process model keeps running in its thread after its task is cancelled, so the task
        # is shielded to keep the slot until then.
        drawing = self._adraw_and_release(request)
        return await (asyncio.shield(drawing) if self._slots.is_single else drawing)

    def _draw_and_release(self, request: SampleRequest) -> SampleResponse:
        """A thread can't be cancelled, so an abandoned request keeps its slot until it ends."""
        try:
            return self._sampler.draw(request)
        finally:
            self._slots.release()

    async def _adraw_and_release(self, request: SampleRequest) -> SampleResponse:
        try:
            return await self._sampler.adraw(request)
        finally:
            self._slots.release()


def _backoff(state: RetryCallState) -> float:
    assert state.outcome is not None
    backoff = _FIRST_WAIT * 2 ** (state.attempt_number - 1) * random.uniform(0.5, 1)
    return float(max(backoff, state.outcome.result().retry_after))
