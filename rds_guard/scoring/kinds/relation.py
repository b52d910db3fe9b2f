"""`Relation`, the result of comparing two readings, and helpers that build and adjust it."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

# The agreement of a reply that says nothing about the other's point. At the default threshold, an
# answer is uncertain if all the samples are silent, but not if half are and the rest agree.
SILENT = 0.35
_AGREES = 0.55  # The least agreement that is reported as "agrees".
_MAX_LOOSE = 0.85  # The most agreement that general similarity alone can give.
# A prior: extra agreeing replies, as a share of all, so that one conflict in ten changes little.
_BENEFIT_OF_DOUBT = 0.2


class Relation(NamedTuple):
    agreement: float  # From 0 to 1.
    point: str = ""  # The kind of point on which they conflict, if they do.
    rival: str = ""  # What the second reading says instead of the first one's point.
    is_loose: bool = False  # It rests on general similarity, not on a point that was parsed.
    quote: str = ""  # The sentence that has the rival, if a judge may overrule it.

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
    """Return a relation that rests only on general similarity, with its agreement capped."""
    return Relation(min(agreement, _MAX_LOOSE), is_loose=True)


def discount_loose_agreement(relations: Sequence[Relation]) -> list[Relation]:
    """Scale down loose agreements by the share of the clear relations that are conflicts.

    A sample that is only on the same topic resembles the answer's rival as much as the answer.
    """
    clear = [relation.stance for relation in relations if not relation.is_loose]
    against, backing = clear.count("conflicts"), clear.count("agrees")
    backing_share = 1 - against / (against + backing + _BENEFIT_OF_DOUBT * len(relations) or 1)
    return [
        r._replace(agreement=r.agreement * backing_share) if r.is_loose else r for r in relations
    ]


def ramp(value: float, low: float, high: float) -> float:
    """Return 0 up to `low`, 1 from `high`, and interpolate linearly between them."""
    return min(max((value - low) / (high - low), 0.0), 1.0)
