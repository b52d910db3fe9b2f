"""What the guard has learned about a server: which parameters it refuses, ignores or caps."""

import copy
import time
from collections.abc import Hashable
from typing import Literal, NamedTuple

from rds_guard.engine.sampling.interface import AddedParam, AddedParams
from rds_guard.engine.sampling.prompt_cache import CacheHistory

_LIFETIME = 3600.0  # Seconds. Limitations expire because servers are upgraded and routes change.


class Limitation(NamedTuple):
    kind: Literal["refused", "ignored", "capped"]
    cap: int = 0  # For "capped": the largest `n` that one request may have.


class _Confirmed(NamedTuple):
    limitation: Limitation
    expiry: float
    only_for: Hashable  # The one witness to which it applies, or None for every request.


class Capabilities:
    """A server's limitations, for one kind of request.

    Calls in any thread share it without a lock: each change is one operation on a dict or a set.
    """

    def __init__(self) -> None:
        # What its samples have had at least once: differing texts, and a count of tokens.
        self.shown: set[Literal["variety", "usage"]] = set()
        self.cache_histories: dict[int, CacheHistory] = {}
        self._confirmed: dict[AddedParam, _Confirmed] = {}
        self._seen_once: dict[AddedParam, Limitation] = {}
        self._honoured_until: dict[AddedParam, float] = {}
        self._successes: set[tuple[AddedParams, int]] = set()
        self._witness: Hashable = None

    def seen_by(self, witness: Hashable) -> "Capabilities":
        """A view for one request among those of strangers. With None, it is this object.

        An odd request may cause a limitation by itself. So what it finds applies to its own repeats
        alone, until a different request finds the same.
        """
        if witness is None:
            return self
        view = copy.copy(self)
        view._witness = witness
        return view

    def limitations(self) -> dict[AddedParam, Limitation]:
        now = time.monotonic()
        return {
            name: each.limitation
            for name, each in self._confirmed.copy().items()
            if now < each.expiry and each.only_for in (None, self._witness)
        }

    def confirm(self, parameter: AddedParam, limitation: Limitation) -> None:
        now, earlier = time.monotonic(), self._confirmed.get(parameter)
        is_seconded = (
            earlier is not None
            and earlier.limitation == limitation
            and earlier.only_for != self._witness
        )
        is_disputed = limitation.kind == "ignored" and now < self._honoured_until.get(parameter, 0)
        only_for = None if is_seconded and not is_disputed else self._witness
        if only_for is not None and earlier and earlier.only_for is None and now < earlier.expiry:
            return  # One request doesn't overrule what several have found.
        self._confirmed[parameter] = _Confirmed(limitation, now + _LIFETIME, only_for)

    def observe(self, parameter: AddedParam, limitation: Limitation | None) -> None:
        """Record how a request went. A limitation seen twice in a row is confirmed."""
        if limitation is None:
            self._seen_once.pop(parameter, None)
            self._honoured_until[parameter] = time.monotonic() + _LIFETIME
            return
        if self._seen_once.get(parameter) == limitation:
            self.confirm(parameter, limitation)
        self._seen_once[parameter] = limitation

    def record_success(self, added: AddedParams, count: int) -> None:
        self._successes.add((added, count))

    def has_worked(self, added: AddedParams, count: int) -> bool:
        """Whether a request with at least these parameters and this `n` has ever succeeded."""
        return any(added <= worked and count <= most for worked, most in self._successes.copy())
