"""Find what the other replies have in the place of a part of a claim. `rules.py` lists the ways."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from rds_guard.scoring.evidence import Match
from rds_guard.scoring.places import Mention, Place

WHOLE = Mention("", 0, 0, (), frozenset())  # For a dispute that is about no one term.

Matches: TypeAlias = Sequence[Sequence[Match]]  # For each reply.


class Rival(NamedTuple):
    fit: float  # How much its place is the claim's own, from 0 to 1.
    mention: Mention
    place: Place
    beside: float = 0.0  # The part of that which is the match of the neighbouring terms.


class Dispute(NamedTuple):
    """One part of a claim, and how each other reply stands to it."""

    point: str
    mention: Mention
    support: Sequence[float]  # The fit of the place where each reply has the same.
    rivals: Sequence[Sequence[Rival]]  # Each reply's rivals that fit better than that.
    is_sure: bool = False  # A key or the like leaves no doubt that it is the same place.
