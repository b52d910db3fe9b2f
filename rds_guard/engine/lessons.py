"""What one model's server has shown that it refuses or ignores."""

import time
from typing import Literal, TypeAlias

from rds_guard.engine.sampler import Added
from rds_guard.policy import Parameter

Reaction: TypeAlias = Literal["refused", "ignored"]

_LIFETIME = 3600.0  # Seconds. Servers are upgraded, and gateways change their routes.


class Lessons:
    """Shared by calls in any thread. Each change is a single operation on a dict or a set."""

    def __init__(self) -> None:
        self._dropped: dict[Parameter, tuple[Reaction, float]] = {}
        self._worked: set[Added] = set()

    def dropped(self) -> dict[Parameter, Reaction]:
        now = time.monotonic()
        lessons = self._dropped.copy().items()
        return {name: reaction for name, (reaction, until) in lessons if now < until}

    def drop(self, parameter: Parameter, reaction: Reaction) -> None:
        self._dropped[parameter] = (reaction, time.monotonic() + _LIFETIME)

    def record_success(self, added: Added) -> None:
        self._worked.add(added)

    def has_worked(self, added: Added) -> bool:
        return any(added <= worked for worked in self._worked.copy())
