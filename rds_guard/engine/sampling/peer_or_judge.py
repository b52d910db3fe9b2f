"""Ask a model other than the user's own, a peer or the judge, for one reply."""

import asyncio
import time
from typing import NamedTuple

from rds_guard.engine.candidate import Candidate
from rds_guard.engine.requests.faults import Fault
from rds_guard.engine.requests.rate_limits import PrioritySemaphore
from rds_guard.engine.requests.retries import Requester
from rds_guard.engine.sampling.capabilities import Capabilities, Limitation
from rds_guard.engine.sampling.interface import AddedParams, Sampler, SampleRequest, SampleResponse
from rds_guard.policy import Policy
from rds_guard.verdict import Note, Usage


class PeerResult(NamedTuple):
    reply: Candidate | None
    loss: str
    notes: tuple[Note, ...]


class OtherModel:
    """One call's request to one model. It ends with a `reply`, or with the cause of its `loss`."""

    def __init__(
        self,
        name: str,
        sampler: Sampler,
        policy: Policy,
        capabilities: Capabilities,
        slots: PrioritySemaphore,
        *,
        blocking: bool,
    ) -> None:
        self.name, self.sampler = name, sampler
        self.reply: Candidate | None = None
        self.loss = "timed out"
        self._dropped = AddedParams()
        self._taken: PeerResult | None = None
        self._policy, self._capabilities = policy, capabilities
        self._requester = Requester(sampler, slots, blocking=blocking)

    @property
    def usage(self) -> Usage:
        return self._requester.usage

    @property
    def notes(self) -> list[Note]:
        notes = [*self._taken.notes] if self._taken else []
        if refused := sorted(self._dropped & {"settings", "limits"}):
            message = (
                f"{self.name} refused the request's {' and '.join(refused)}, so it uses its own."
            )
            notes.append(Note("settings_refused", message))
        if fallback := self.sampler.fallback:
            notes.append(Note("fallback_replied", f"{fallback} replied in place of {self.name}."))
        return notes

    def result(self) -> PeerResult:
        return PeerResult(self.reply and self.reply.bare(), self.loss, (*self.notes,))

    def take(self, result: PeerResult) -> None:
        """End with another call's result, in place of asking."""
        self.reply, self.loss, self._taken = result.reply, result.loss, result

    def can_serve_reroute(self, target: object) -> bool:
        """Whether its reply is what a reroute to `target` would get, within the caller's limits."""
        is_whole = not (self._taken or "limits" in self._dropped)
        return is_whole and self.sampler.is_same_as_reroute(target)

    async def ask(self, deadline: float, attempts: int) -> None:
        if reason := self.sampler.cannot_sample:
            self.loss = reason.message
            return
        try:
            async with asyncio.timeout(deadline - time.monotonic()):
                response = await self._request(deadline, attempts)
        except TimeoutError:
            return
        if isinstance(response, Fault):
            self.loss = response.label
        elif response.rejected_as:
            self.reply = Candidate("", incomplete=response.rejected_as)
        elif (reply := response.candidates[0]).scored_text.strip() or reply.incomplete:
            self.reply = reply
        else:
            self.loss = "empty reply"

    async def _request(self, deadline: float, attempts: int) -> SampleResponse | Fault:
        """If the server refuses the request, try it with less, and remember what it accepts."""
        capabilities = self._capabilities
        added = self.sampler.parameters.difference(capabilities.limitations(), self._policy.without)
        left_out = [(), ("settings",), ("limits",), ("store",), ("settings", "limits"), added]
        for trial in dict.fromkeys(map(added.difference, left_out)):
            request = SampleRequest(1, trial, self._policy.temperature, deadline)
            response = await self._requester.request(request, attempts)
            if not isinstance(response, Fault):
                self._dropped = self.sampler.parameters - trial
                capabilities.record_success(trial, 1)
                if not capabilities.has_worked(added, 1):
                    for parameter in added - trial:
                        capabilities.confirm(parameter, Limitation("refused"))
                break
            if response.transient or not response.may_be_parameter:
                break
        return response
