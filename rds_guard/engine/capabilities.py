"""What the guard has learned about a server: which parameters it refuses, ignores or caps."""

import time
from typing import Literal, NamedTuple

from rds_guard.engine.sampler import AddedParam, AddedParams

_LIFETIME = 3600.0  # Seconds. Limitations expire because servers are upgraded and routes change.


class Limitation(NamedTuple):
    kind: Literal["refused", "ignored", "capped"]
    cap: int = 0  # For "capped": the largest `n` that one request may have.


class Capabilities:
    """A server's limitations, for one kind of request.

    Calls in any thread share it without a lock: each change is one operation on a dict or a set.
    """

    def __init__(self) -> None:
        self.has_varied = False  # Samples have differed at least once, so decoding isn't greedy.
        self._confirmed: dict[AddedParam, tuple[Limitation, float]] = {}  # With its expiry time.
        self._seen_once: dict[AddedParam, Limitation] = {}
        self._successes: set[tuple[AddedParams, int]] = set()

    def limitations(self) -> dict[AddedParam, Limitation]:
        now = time.monotonic()
        confirmed = self._confirmed.copy().items()
        return {name: limitation for name, (limitation, expiry) in confirmed if now < expiry}

    def confirm(self, parameter: AddedParam, limitation: Limitation) -> None:
        self._confirmed[parameter] = (limitation, time.monotonic() + _LIFETIME)

    def observe(self, parameter: AddedParam, limitation: Limitation | None) -> None:
        """Record how a request went. A limitation seen twice in a row is confirmed."""
        if limitation is None:
            self._seen_once.pop(parameter, None)
            return
        if self._seen_once.get(parameter) == limitation:
            self.confirm(parameter, limitation)
        self._seen_once[parameter] = limitation

    def record_success(self, added: AddedParams, count: int) -> None:
        self._successes.add((added, count))

    def has_worked(self, added: AddedParams, count: int) -> bool:
        """Whether a request with at least these parameters and this `n` has ever succeeded."""
        return any(added <= worked and count <= most for worked, most in self._successes.copy())
