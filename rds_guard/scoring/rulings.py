"""Which pairs of replies the rules leave open, and how a judge's ruling settles one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.kinds.reading import Items, Point, Polarity, Prose, Reading, Steps
from rds_guard.scoring.kinds.relation import SILENT as SILENT_AGREEMENT
from rds_guard.scoring.kinds.relation import Relation

_MAX_PAIRS = 16  # This bounds a judge's time and tokens, whatever N is.
# The least agreement of a loosely compared reply in which a judge finds neither support nor
# conflict. At the default threshold, an answer stays uncertain if all replies are unrelated to it.
_NO_CONFLICT = 0.5


class Ruling(NamedTuple):
    """The chances of each relation to the answer. What they leave of 1 is undecided."""

    agrees: float = 0.0
    conflicts: float = 0.0
    silent: float = 0.0


AGREES, CONFLICTS, SILENT = Ruling(agrees=1.0), Ruling(conflicts=1.0), Ruling(silent=1.0)

Rulings: TypeAlias = Mapping[str, Ruling]  # By the reply's text.


@dataclass(frozen=True, kw_only=True)
class OpenPairs:
    """The answer, and the distinct replies whose relation to it is open."""

    conversation: Conversation
    answer: str
    replies: tuple[str, ...]
    points: Mapping[str, str]  # The part of each of these texts that answers the question.


def find_open_pairs(
    conversation: Conversation,
    readings: Mapping[str, Reading],
    answer: str,
    relations: Mapping[str, Relation],
) -> OpenPairs | None:
    """A pair is open if it rests on general similarity, or the rules found nothing to compare.

    A rival value, name, item or step that the rules found is never open, and nor is code or JSON.
    """
    if (ours := _prose_of(readings[answer])) is None:
        return None
    theirs = {
        reply: prose
        for reply, relation in relations.items()
        if (relation.is_loose or relation.stance == "silent")
        and (prose := _prose_of(readings[reply]))
    }
    if not (replies := tuple(theirs)[:_MAX_PAIRS]):
        return None
    claims = {answer: ours.whole} | {reply: theirs[reply].whole for reply in replies}
    return OpenPairs(
        conversation=conversation,
        answer=answer,
        replies=replies,
        points={text: each.gist if each.foreign else each.text for text, each in claims.items()},
    )


def settled(relation: Relation, ruling: Ruling | None) -> Relation:
    if ruling is None:
        return relation
    # Finding no conflict makes up for other wording, but not for a value or name that is missing.
    least = _NO_CONFLICT if relation.is_loose else 0.0
    if_undecided = least + (1 - least) * relation.agreement
    agreement = ruling.agrees + ruling.silent * SILENT_AGREEMENT + (1 - sum(ruling)) * if_undecided
    if ruling.conflicts > 0.5:
        return Relation(agreement, relation.point or "statement", relation.rival)
    return Relation(agreement)


def _prose_of(reading: Reading) -> Prose | None:
    """An essay is left out too, since it has no single point to rule on."""
    if isinstance(reading, Point | Polarity | Items | Steps):
        return reading.prose
    return reading if isinstance(reading, Prose) else None
