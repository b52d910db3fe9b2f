"""Find out which of the guard's parameters a server refuses, by leaving out more and more of them.

A refusal comes at once, but a reply may take most of the timeout. So it waits for one reply alone.
"""

import asyncio
import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from itertools import combinations
from typing import TypeAlias

from rds_guard.engine.candidate import Candidate
from rds_guard.engine.requests.faults import Fault
from rds_guard.engine.sampling.capabilities import Limitation
from rds_guard.engine.sampling.interface import AddedParam, AddedParams

# Requests a number of samples with the given parameters, and appends them to the list.
Send: TypeAlias = Callable[[int, AddedParams, list[Candidate]], Awaitable[Fault | None]]

# The order in which parameters are left out. A sample that may be stored comes last.
_SUSPECTS: tuple[AddedParam, ...] = ("logprobs", "temperature", "unstreamed", "store")
# The numbers of requests to try splitting the samples into.
_REQUEST_COUNTS = (2, 3, 4, 6, 8, 16, 32, 64, 128)
_REFUSED = Limitation("refused")


class InconclusiveError(Exception):
    """A fault that is unrelated to the parameters, such as a rate limit, stopped the diagnosis."""


@dataclass
class Diagnosis:
    """`limitations` maps each failing parameter to its limitation and the request that failed.

    At any time it holds what is known so far, so that a deadline loses nothing.
    """

    send: Send
    accepted: AddedParams = frozenset()
    samples: list[Candidate] = field(default_factory=list)  # Drawn with the accepted parameters.
    limitations: dict[AddedParam, tuple[Limitation, AddedParams]] = field(default_factory=dict)

    async def run(self, added: AddedParams, count: int, *, side_by_side: bool) -> None:
        """`added` has just failed for `count` samples."""
        suspects = [name for name in _SUSPECTS if name in added]
        sizes = range(len(suspects) + 1)
        left_out = (each for size in sizes for each in combinations(suspects, size))
        await self._find_accepted([added - {"n", *each} for each in left_out], side_by_side)
        refused = [name for name in suspects if name not in self.accepted]
        self.limitations = {name: (_REFUSED, self.accepted | {name}) for name in refused}
        for name in refused:  # Try each again, because one failure may be chance.
            if await self._accepts(1, self.accepted | {name}, drawn := list[Candidate]()):
                self.accepted, self.samples = self.accepted | {name}, drawn
                del self.limitations[name]
        if "n" in added and "unstreamed" not in self.limitations:
            await self._find_cap(self.accepted | {"n"}, count)

    async def _find_accepted(self, trials: list[AddedParams], side_by_side: bool) -> None:
        drawn: dict[AddedParams, list[Candidate]] = {trial: [] for trial in trials}
        early = trials if side_by_side else ()
        started = {each: asyncio.ensure_future(self.send(1, each, drawn[each])) for each in early}
        try:
            for trial in trials:
                if _is_success(await (started.get(trial) or self.send(1, trial, drawn[trial]))):
                    self.accepted, self.samples = trial, drawn[trial]
                    return
        finally:
            for task in started.values():
                task.cancel()
        raise InconclusiveError

    async def _find_cap(self, trial: AddedParams, count: int) -> None:
        """Find the largest `n` that the server accepts, among even splits of `count` samples."""
        if not self.limitations:  # Nothing else can have caused the first failure.
            self.limitations["n"] = _REFUSED, trial
        if await self._accepts(count, trial, self.samples):
            self.limitations.pop("n", None)
            return
        self.limitations["n"] = _REFUSED, trial
        if not await self._accepts(2, trial, self.samples):
            return
        self.limitations["n"] = Limitation("capped", 2), trial
        sizes = dict.fromkeys(math.ceil(count / requests) for requests in _REQUEST_COUNTS)
        for size in (size for size in (count, *sizes) if size > 2):  # `count` may fail by chance.
            if await self._accepts(size, trial, self.samples):
                self.limitations["n"] = Limitation("capped", size), trial
                break
        if self.limitations["n"][0].cap >= count:
            del self.limitations["n"]

    async def _accepts(self, count: int, trial: AddedParams, into: list[Candidate]) -> bool:
        return _is_success(await self.send(count, trial, into))


def _is_success(fault: Fault | None) -> bool:
    if fault and not fault.may_be_parameter:
        raise InconclusiveError
    return fault is None
