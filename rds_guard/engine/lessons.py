"""What a server has shown that it refuses, ignores or caps, for one kind of request."""

import time
from typing import Literal, NamedTuple

from rds_guard.engine.sampler import Added
from rds_guard.policy import Parameter

_LIFETIME = 3600.0  # Seconds. Servers are upgraded, and gateways change their routes.


class Lesson(NamedTuple):
    reaction: Literal["refused", "ignored", "capped"]
    cap: int = 0  # The most choices to ask for in one request.


class Lessons:
    """Shared by calls in any thread. Each change is a single operation on a dict or a set."""

    def __init__(self) -> None:
        self.has_varied = False  # Samples have differed, so the model isn't decoding greedily.
        self._learned: dict[Parameter, tuple[Lesson, float]] = {}
        self._suspected: dict[Parameter, Lesson] = {}
        self._worked: set[tuple[Added, int]] = set()

    def current(self) -> dict[Parameter, Lesson]:
        now = time.monotonic()
        lessons = self._learned.copy().items()
        return {name: lesson for name, (lesson, until) in lessons if now < until}

    def learn(self, parameter: Parameter, lesson: Lesson) -> None:
        self._learned[parameter] = (lesson, time.monotonic() + _LIFETIME)

    def suspect(self, parameter: Parameter, lesson: Lesson) -> None:
        """Once may be chance, so it takes twice in a row."""
        if self._suspected.get(parameter) == lesson:
            self.learn(parameter, lesson)
        self._suspected[parameter] = lesson

    def clear(self, parameter: Parameter) -> None:
        self._suspected.pop(parameter, None)

    def record_success(self, added: Added, count: int) -> None:
        self._worked.add((added, count))

    def has_worked(self, added: Added, count: int) -> bool:
        return any(added <= worked and count <= most for worked, most in self._worked.copy())
