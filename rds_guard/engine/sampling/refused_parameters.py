"""Find out which of the guard's parameters a server refuses, by adding them one at a time."""

import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import TypeAlias, get_args

from rds_guard.engine.candidate import Candidate
from rds_guard.engine.requests.faults import Fault
from rds_guard.engine.sampling.capabilities import Limitation
from rds_guard.engine.sampling.interface import AddedParams
from rds_guard.policy import Parameter

# Requests a number of samples with the given parameters, and appends them to the list.
Send: TypeAlias = Callable[[int, AddedParams, list[Candidate]], Awaitable[Fault | None]]

# The numbers of requests to try splitting the samples into.
_REQUEST_COUNTS = (2, 3, 4, 6, 8, 16, 32, 64, 128)


class InconclusiveError(Exception):
    """A fault that is unrelated to the parameters, such as a rate limit, stopped the diagnosis."""


@dataclass
class Diagnosis:
    """`limitations` maps each failing parameter to its limitation and the request that failed."""

    send: Send
    accepted: AddedParams = frozenset()
    samples: list[Candidate] = field(default_factory=list)  # Drawn with the accepted parameters.
    limitations: dict[Parameter, tuple[Limitation, AddedParams]] = field(default_factory=dict)

    async def run(self, added: AddedParams, count: int) -> None:
        for parameter in (name for name in get_args(Parameter) if name in added - {"n"}):
            trial, drawn = self.accepted | {parameter}, list[Candidate]()
            # Try twice, because one failure may be chance.
            if await self._accepts(1, trial, drawn) or await self._accepts(1, trial, drawn):
                self.accepted, self.samples = trial, drawn
            else:
                self.limitations[parameter] = Limitation("refused"), trial
        if "n" in added:
            await self._find_cap(self.accepted | {"n"}, count)

    async def _find_cap(self, trial: AddedParams, count: int) -> None:
        """Find the largest `n` that the server accepts, among even splits of `count` samples."""
        if await self._accepts(count, trial, self.samples):
            return
        if not await self._accepts(2, trial, self.samples):
            self.limitations["n"] = Limitation("refused"), trial
            return
        if self.limitations and await self._accepts(count, trial, self.samples):
            return  # Another parameter caused the first failure, so this `n` has failed only once.
        cap = 2
        for size in dict.fromkeys(math.ceil(count / requests) for requests in _REQUEST_COUNTS):
            if size > cap and await self._accepts(size, trial, self.samples):
                cap = size
        if cap < count:
            self.limitations["n"] = Limitation("capped", cap), trial

    async def _accepts(self, count: int, trial: AddedParams, into: list[Candidate]) -> bool:
        fault = await self.send(count, trial, into)
        if fault and not fault.may_be_parameter:
            raise InconclusiveError
        return fault is None
