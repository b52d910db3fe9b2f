"""What it costs a claim that the other replies leave it out.

Good replies differ in their asides, so one unsupported claim costs little. The cost grows with the
share of the whole answer that is unsupported, and faster where that should be facts.
"""

import math
from collections.abc import Sequence

import numpy as np

from rds_guard.scoring.claims import WordedClaim
from rds_guard.scoring.dispersion import Array
from rds_guard.scoring.evidence import Evidence
from rds_guard.scoring.languages import english
from rds_guard.scoring.places import Place
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.patterns import occurs
from rds_guard.scoring.text.types import NAME, Term

_SPECIFIC = 5.0  # The weight of a name or a value. A word has up to 1, by its length.
_LONG_WORD = 8  # Letters.
_RIVAL = 0.9  # What a rival adds, times its fit, to the share of a claim that a reply lacks.
# The mean doubt at which the most doubtful claim reaches the default threshold: in facts about one
# subject, in vaguer words about one, and in anything else.
_FACTS_LIMIT, _SUBJECT_LIMIT, _OTHER_LIMIT = 0.57, 0.75, 0.9
_THRESHOLD = 0.45
_TO_CERTAIN = 0.15  # So far past its limit, the doubt gives an uncertainty of 1.
_ASIDE = 0.08  # The factor on the doubt of a pick, and of what follows a direct answer.
_FEWEST_FACTS, _FEWEST_BESIDE_AN_ANSWER = 4, 12
_ROOM = 0.25
_PULL = 2.0
_SUPPORTED = 0.2  # Below this doubt, a claim is drawn less to the mean.
_SHARED_SUBJECT = 0.8  # The share of the replies that must open with it.
_FACTS_PER_CLAIM = 0.7


def costs_of_silence(
    claims: Sequence[WordedClaim],
    rivals: Array,
    evidence: Evidence,
    *,
    is_aside: bool,
    stated: Array
    | None = None,  # How far the passages state each claim, which then needs no reply.
) -> Array:
    """What each claim's agreement with each reply loses. `rivals` has the best rival's fit."""
    # A reply that is shorter than the answer has to leave things out.
    room = [
        min(len(each.terms) / len(evidence.answer.terms), 1) ** _ROOM for each in evidence.sources
    ]
    lacks = np.array([_lacking(claim, evidence) for claim in claims]) * room
    lacks = lacks if stated is None else lacks * (1 - stated[:, None])
    doubts: Array = lacks + _RIVAL * rivals
    by_claim = doubts @ evidence.counts / sum(evidence.counts)
    doubt = float(by_claim.mean())
    if not doubt:
        return doubts
    places = [claim.places[0] for claim in claims]
    fewest = _FEWEST_BESIDE_AN_ANSWER if is_aside else _FEWEST_FACTS
    has_subject = _has_subject(places, evidence)
    if has_subject and _facts(places, evidence) >= max(fewest, _FACTS_PER_CLAIM * len(places)):
        highest = _on_scale(doubt, _FACTS_LIMIT)
    elif is_aside or evidence.question.is_any:
        highest = _ASIDE * doubt
    else:
        highest = _on_scale(doubt, _SUBJECT_LIMIT if has_subject else _OTHER_LIMIT)
    # The claims of one reply tend to be wrong together, so each is drawn to the mean.
    drawn = (by_claim + _PULL * doubt) / (by_claim.max() + _PULL * doubt)
    scale = highest * drawn / np.maximum(by_claim, min(_SUPPORTED, by_claim.max()))
    for at, place in enumerate(places if evidence.question.has_job else ()):
        if by_claim[at] and _is_new_promise(place, evidence):  # It is never an aside.
            scale[at] = max(scale[at], _on_scale(by_claim[at], _FACTS_LIMIT) / by_claim[at])
    costs: Array = np.minimum(doubts * scale[:, None], 1)
    return costs


def _is_new_promise(place: Place, evidence: Evidence) -> bool:
    if not occurs(english.PROMISE, place.sentence.text):
        return False
    new = phrases.without(place.terms, evidence.question.given)
    return any(term.value or occurs(english.REMEDY, term.written) for term in new)


def _on_scale(doubt: float, limit: float) -> float:
    return float(np.interp(doubt, [0, limit, limit + _TO_CERTAIN], [0, _THRESHOLD, 1]))


def _lacking(claim: WordedClaim, evidence: Evidence) -> list[float]:
    """For each reply, the share of the claim's own terms that it lacks, by weight."""
    asked = evidence.question.asked
    terms = {t.text: t for place in claim.places for t in phrases.without(place.terms, asked)}
    weights = {
        text: _SPECIFIC
        if _is_specific(term, evidence)
        else min(len(term.written) / _LONG_WORD, 1) ** 2
        for text, term in terms.items()
    }
    total = sum(weights.values()) + 1  # A claim of one word is weak evidence.
    return [
        math.fsum(
            weights[text] for text in terms.keys() - source.texts if not source.has(terms[text])
        )
        / total
        for source in evidence.sources
    ]


def _is_specific(term: Term, evidence: Evidence) -> bool:
    return bool(term.value) or (term.kind == NAME and term.text not in evidence.words)


def _facts(places: Sequence[Place], evidence: Evidence) -> int:
    found = {t.text for place in places for t in place.terms if _is_specific(t, evidence)}
    return len(found - evidence.question.asked)


def _has_subject(places: Sequence[Place], evidence: Evidence) -> bool:
    """Whether the answer describes the one thing that was asked about, as a biography does."""
    question = evidence.question
    is_code = any(place.sentence.block.kind == "code" for place in places)
    if is_code or question.is_any or question.wants in ("steps", "why"):
        return False
    names = [term for place in places[:2] for term in place.terms if term.kind == NAME]
    return any(
        term.text in question.asked or _share_opening_with(term, evidence) >= _SHARED_SUBJECT
        for term in (*names, *phrases.content(places[0].terms[:1]))
    )


def _share_opening_with(term: Term, evidence: Evidence) -> float:
    openings = (source.places[:2] for source in evidence.sources)
    return evidence.mean([any(term.text in place.texts for place in each) for each in openings])
