"""Find what a server refuses, by dropping the guard's parameters and adding each back."""

import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import TypeAlias, get_args

from rds_guard.engine.faults import Fault
from rds_guard.engine.lessons import Lesson
from rds_guard.engine.sampler import Added, Candidate
from rds_guard.policy import Parameter

# It asks for so many samples with these parameters, and puts them in the list.
Ask: TypeAlias = Callable[[int, Added, list[Candidate]], Awaitable[Fault | None]]

_SPLITS = (2, 3, 4, 6, 8, 16, 32, 64, 128)  # Into how many requests a call's samples may go.


class InconclusiveError(Exception):
    """A fault that no parameter explains got in the way."""


@dataclass
class Diagnosis:
    """`lessons` has, for each parameter, what was found and the request that showed it."""

    ask: Ask
    accepted: Added = frozenset()
    samples: list[Candidate] = field(default_factory=list)  # Drawn with what is accepted.
    lessons: dict[Parameter, tuple[Lesson, Added]] = field(default_factory=dict)

    async def run(self, added: Added, count: int) -> None:
        for parameter in (name for name in get_args(Parameter) if name in added - {"n"}):
            trial, drawn = self.accepted | {parameter}, list[Candidate]()
            # One refusal may be chance.
            if await self._takes(1, trial, drawn) or await self._takes(1, trial, drawn):
                self.accepted, self.samples = trial, drawn
            else:
                self.lessons[parameter] = Lesson("refused"), trial
        if "n" in added:
            await self._find_cap(self.accepted | {"n"}, count)

    async def _find_cap(self, trial: Added, count: int) -> None:
        """The fewest even requests that the server takes."""
        if await self._takes(count, trial, self.samples):
            return
        if not await self._takes(2, trial, self.samples):
            self.lessons["n"] = Lesson("refused"), trial
            return
        if self.lessons and await self._takes(count, trial, self.samples):
            return  # The first request failed for another parameter, so this failed only once.
        cap = 2
        for size in dict.fromkeys(math.ceil(count / split) for split in _SPLITS):
            if size > cap and await self._takes(size, trial, self.samples):
                cap = size
        if cap < count:
            self.lessons["n"] = Lesson("capped", cap), trial

    async def _takes(self, count: int, trial: Added, into: list[Candidate]) -> bool:
        fault = await self.ask(count, trial, into)
        if fault and not fault.suspect:
            raise InconclusiveError
        return fault is None
