"""The passages' column of the table: what they make of each row."""

from collections.abc import Sequence

import numpy as np

from rds_guard.scoring.claims import WordedClaim, read_claims
from rds_guard.scoring.dispersion import Array
from rds_guard.scoring.kinds.relation import Relation, ramp
from rds_guard.scoring.kinds.texts import Texts
from rds_guard.scoring.passages import doubt
from rds_guard.scoring.passages.index import Passages
from rds_guard.scoring.passages.signs import Reading, read_against
from rds_guard.scoring.places import read_places
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.blocks import Span

_IS_RIVAL = 0.3  # The least fit at which what the passages have instead is a contradiction.
_STATED = 0.06, 0.2  # Over these chances of an error, a claim ceases to be stated.
_ANCHORED = 0.15, 0.4  # Over these shares of its terms in one fact, it comes to be.
_NEAR = 0.4  # With less of its terms in the passages a claim is not stated, and needn't be read.
_OPENING = 3  # Claims.


def cells_of_claims(text: str, texts: Texts) -> list[tuple[Span, Relation]]:
    """For a reply in words. Its headings are among them."""
    places = read_places(texts.worded[text], texts.sentences[text])
    return cells_for(read_claims(places, texts.question), texts)


def cells_for(claims: Sequence[WordedClaim], texts: Texts) -> list[tuple[Span, Relation]]:
    if not (readings := _read(claims, texts)):
        return []
    found = zip(claims, readings, doubt.doubts(readings).tolist(), strict=True)
    return [
        ((claim.start, claim.end), _cell(reading, each))
        for claim, reading, each in found
        if not claim.is_label or each > doubt.THRESHOLD
    ]


def how_far_stated(claims: Sequence[WordedClaim], texts: Texts) -> Array:
    """From 0 to 1 for each claim: whether the passages say it, and don't merely allow it."""
    stated = np.zeros(len(claims))
    passages = Passages.of(texts.conversation, texts.question.language)
    # The opening is read in any case, since it may take its words from the question.
    worth = [at for at, claim in enumerate(claims) if at < _OPENING or _is_near(claim, passages)]
    if passages.facts and worth:
        readings = _read([claims[at] for at in worth], texts)
        chances = doubt.chances(readings, claims=len(claims)).tolist()
        stated[worth] = [
            (1 - ramp(chance, *_STATED))
            * ramp(each.signs.anchored, *_ANCHORED)
            * (not doubt.floor(each.signs) and not each.has_new_specific)
            for each, chance in zip(readings, chances, strict=True)
        ]
    return stated


def _is_near(claim: WordedClaim, passages: Passages) -> bool:
    roots = frozenset().union(*(place.roots for place in claim.places))
    return len(roots & passages.roots) >= _NEAR * len(roots)


def _read(claims: Sequence[WordedClaim], texts: Texts) -> list[Reading]:
    passages = Passages.of(texts.conversation, texts.question.language)
    return [*read_against(claims, texts.question, passages)]


def _cell(reading: Reading, uncertainty: float) -> Relation:
    rival = reading.rival
    is_sure = rival.fit >= doubt.SURE_FIT and doubt.floor(
        reading.signs
    )  # No judge may overrule it.
    cell = Relation(1 - uncertainty, quote="" if is_sure else reading.evidence or "(nothing)")
    if rival.fit < _IS_RIVAL:
        return cell
    instead = phrases.as_written(rival.written, rival.source) if rival.source else rival.written
    return cell._replace(point="statement", rival=instead)
