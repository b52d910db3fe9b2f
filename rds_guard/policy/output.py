"""The file that `rds-guard calibrate` writes. One that exists keeps its settings."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rds_guard.errors import FileError
from rds_guard.policy.file import code_in, read_stored, stored_settings, write_stored
from rds_guard.policy.policy import Policy

_FOUND = ("version", "threshold", "calibration", "n", "temperature", "peers")  # From the records.
_ACTIONS = ("on_uncertain", "on_unscored")  # A threshold doesn't depend on them.


class PolicyOutput:
    def __init__(self, path: Path | None, source: Path | None) -> None:
        self._path = path
        existing = path if path and path.exists() and path.stat().st_size else None
        self.source = source or existing  # The file to start from.
        self._stored = read_stored(self.source) if self.source else {}
        self._replaced = read_stored(existing) if existing else {}

    def overrides(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """`given`, and stand-ins for the settings that are code. Raise if one would be lost."""
        stand_ins: dict[str, Any] = {n: "abstain" for n in _ACTIONS if code_in(self._stored.get(n))}
        if code_in(peers := self._stored.get("peers")) and not given.get("peers"):
            stand_ins["peers"] = [*map(_name_of, peers or ())]
        defaults = stored_settings(vars(Policy()))
        for name, value in self._replaced.items():
            if name in _FOUND or given.get(name) is not None or value == defaults.get(name):
                continue
            if self._stored.get(name) != value:
                raise FileError(
                    f"{self._path} has {name}={value!r:.60}, which {self.source} would replace. "
                    "Leave out --policy to keep its settings, or name a new file."
                )
            if code_in(value) and name not in _ACTIONS:
                raise FileError(
                    f"{self._path} has {name}={code_in(value)!r:.60}, which a command can't run. "
                    f"In Python, give calibrate() policy=Policy.load(path, {name}=...)."
                )
        return {**given, **stand_ins}

    def write(self, policy: Policy) -> None:
        if self._path is None:
            return
        stored = stored_settings(vars(policy))
        stored |= {name: self._stored[name] for name in _ACTIONS if code_in(self._stored.get(name))}
        peers = {_name_of(each): each for each in self._stored.get("peers") or ()}
        stored["peers"] = [peers.get(_name_of(each), each) for each in stored["peers"]]
        write_stored(self._path, stored)


def _name_of(peer: object) -> str:
    return str(next(iter(peer.values()), "") if isinstance(peer, dict) else peer)
