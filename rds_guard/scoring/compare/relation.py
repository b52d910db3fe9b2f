"""How two readings relate."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

# The agreement of a reply that is silent on the other's point. All silent is doubt, at the default
# threshold, but half silent is not.
SILENT = 0.35
_AGREES = 0.55
_MOST_LOOSE = 0.85
_BENEFIT_OF_DOUBT = 0.2  # As a share of the replies, so that one rival in ten changes little.


class Relation(NamedTuple):
    agreement: float  # From 0 to 1.
    point: str = ""  # The kind of point on which they conflict, if they do.
    rival: str = ""  # What the second reading has in the first one's place.
    is_loose: bool = False  # It rests on how alike they are, and not on a point that was read.

    @property
    def stance(self) -> Literal["agrees", "silent", "conflicts"]:
        if self.point:
            return "conflicts"
        return "agrees" if self.agreement >= _AGREES else "silent"


AGREEMENT = Relation(1.0)
SILENCE = Relation(SILENT)


def conflict(point: str, rival: str = "", agreement: float = 0.0) -> Relation:
    return Relation(agreement, point, rival)


def loosely(agreement: float) -> Relation:
    return Relation(min(agreement, _MOST_LOOSE), is_loose=True)


def in_view_of_rivals(relations: Sequence[Relation], counts: Sequence[int]) -> list[Relation]:
    """One reply's relations to the others, each of which was given `counts` times.

    A reply on the same topic is as like the answer as it is like the answer's rival. So where
    some clearly conflict, those that are only alike are taken to split as the clear ones do.
    """
    clear = [(r, n) for r, n in zip(relations, counts, strict=True) if not r.is_loose]
    against = sum(count for relation, count in clear if relation.point)
    backing = sum(count for relation, count in clear if relation.stance == "agrees")
    backing_share = 1 - against / (against + backing + _BENEFIT_OF_DOUBT * sum(counts) or 1)
    return [
        r._replace(agreement=r.agreement * backing_share) if r.is_loose else r for r in relations
    ]


def ramp(value: float, low: float, high: float) -> float:
    """0 up to `low`, 1 from `high`, and a line between."""
    return min(max((value - low) / (high - low), 0.0), 1.0)
