"""How strongly each reply conflicts with a claim, given the rivals that it has."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from rds_guard.scoring.claims import WordedClaim
from rds_guard.scoring.deadline import check_deadline
from rds_guard.scoring.evidence import Evidence
from rds_guard.scoring.kinds.relation import AGREEMENT, Relation, ramp
from rds_guard.scoring.languages import english
from rds_guard.scoring.places import Place
from rds_guard.scoring.rivals import Dispute, Rival
from rds_guard.scoring.rivals.mentions import is_same
from rds_guard.scoring.rules import disputes
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.patterns import pattern
from rds_guard.scoring.text.same_values import dimension_of
from rds_guard.scoring.text.sentences import is_label
from rds_guard.scoring.text.types import CODE, LETTER, NAME, SYMBOL, VALUE, Term


class Signs(NamedTuple):
    """What tells a conflict from a harmless difference. Each is from 0 to 1."""

    bias: float
    fit: float  # How much the rival's place is the claim's own.
    best_fit: float  # The same, in the reply where this rival fits best.
    beside: float  # The share of the neighbouring terms that match, at best.
    seconded: float  # The share of the other replies that have this rival in that place.
    backing: float  # The same, with each weighted by its fit.
    common: float  # The share that have it anywhere.
    missing: float  # That share squared, if the answer has the rival nowhere.
    replaced: float  # `Evidence.replaces`, for a date or a value with a unit.
    novel: float  # No reply has the claim's own term anywhere.
    given: float  # The conversation has it.
    plain_word: float  # It is a name only by its capital.
    title: float  # It stands in a heading or a label. Half, if none of its words is a common one.
    in_code: float  # It is in a program, or is code other than a path or an address.
    value: float  # It is a number, a date or the like.
    brevity: float  # Each side lacks the other's term, in an answer with few places to mistake.
    denial: float  # `fit`, for a denial or exchanged roles.


# Of a logistic. `python -m training.conflicts.fit` prints them.
WEIGHTS = Signs(
    bias=-6.7,
    fit=-0.5,
    best_fit=2.0,
    beside=1.0,
    seconded=2.1,
    backing=2.3,
    common=1.2,
    missing=0.9,
    replaced=2.2,
    novel=1.3,
    given=-2.1,
    plain_word=-0.3,
    title=-1.1,
    in_code=-3.5,
    value=-0.4,
    brevity=3.0,
    denial=2.0,
)


SILENT_VOTE = 0.2  # The rest of a silent reply is taken to side as the others do.
_SAME_SENTENCE = 0.8, 0.95  # Over these fits, a rival comes to conflict whatever its other signs.
_GUESSED = 0.2, 0.4  # Over these mean fits, rivals that differ among themselves come to conflict.
_GUESS = 0.6  # Their strength. Any more would outrank replies that are wrong throughout.
_SUPPORTS = 0.3  # The least fit at which a reply counts as saying the same.
_CONFLICTS = 0.3  # The least strength that is reported as a conflict.
_MAX_DISPUTES = 300  # In one answer. It bounds the work.


class Vote(NamedTuple):
    """One reply's rival, or for a reply with none, whether it supports the claim."""

    rival: Rival | None
    signs: Signs | None = None
    supports: bool = False


def conflicts_with(claim: WordedClaim, evidence: Evidence) -> tuple[list[Relation], list[float]]:
    """Each reply's relation to the claim's most disputed part, and the fit of its best rival."""
    found, fits = [[AGREEMENT] * len(evidence.counts)], [0.0] * len(evidence.counts)
    for place in claim.places:
        check_deadline()
        is_code = place.sentence.block.kind == "code"
        # Most lines of a long program have nothing to dispute, and reading them takes time.
        for dispute in (
            () if is_code and not evidence.has_new_mention(place) else disputes(place, evidence)
        ):
            evidence.disputes_weighed += 1
            if evidence.disputes_weighed > _MAX_DISPUTES:
                raise OverflowError  # The claim is then left unread.
            found.append(_relations(dispute, place, evidence))
            each = zip(fits, dispute.rivals, strict=True)
            fits = [max([fit, *(rival.fit for rival in rivals)]) for fit, rivals in each]
    return min(found, key=lambda cells: evidence.mean([cell.agreement for cell in cells])), fits


def votes_on(dispute: Dispute, place: Place, evidence: Evidence) -> list[Vote]:
    mention = dispute.mention
    # For each distinct rival, its best match in each reply.
    alike = {
        rival.mention.texts: [
            max((r for r in each if is_same(rival.mention, r.mention)), key=_fit, default=None)
            for each in dispute.rivals
        ]
        for rival in {r.mention.texts: r for each in dispute.rivals for r in each}.values()
    }
    backing = {texts: evidence.mean([*map(_fit, each)]) for texts, each in alike.items()}
    votes = []
    for at, rivals in enumerate(dispute.rivals):
        if rivals:
            rival = max(rivals, key=lambda each: each.fit + 2 * backing[each.mention.texts])
            signs = _signs(dispute, place, rival, alike[rival.mention.texts], evidence)
            votes.append(Vote(rival, signs))
        else:
            has_it = bool(mention.terms) and all(map(evidence.sources[at].has, mention.terms))
            votes.append(Vote(None, supports=dispute.support[at] > _SUPPORTS or has_it))
    return votes


def _fit(rival: Rival | None) -> float:
    return rival.fit if rival else 0.0


def _signs(
    dispute: Dispute, place: Place, rival: Rival, alike: Sequence[Rival | None], evidence: Evidence
) -> Signs:
    mention, is_name = dispute.mention, dispute.mention.kind == NAME
    ours = [term for term in mention.terms if term.value or term.text not in rival.mention.texts]
    theirs = [term for term in rival.mention.terms if term.value or term.text not in mention.texts]
    common = evidence.share_with(theirs, but_one=True) if theirs else 0.0
    supported = evidence.support_for(ours) if ours else evidence.mean(dispute.support)
    is_missing = not all(map(evidence.answer.has, theirs))
    is_title = is_name and (is_label(place.sentence) or bool(mention.texts & place.key))
    is_code = any(t.kind in (CODE, SYMBOL, LETTER) and "/" not in t.text[1:] for t in ours)
    return Signs(
        bias=1.0,
        fit=rival.fit,
        best_fit=max(map(_fit, alike)),
        beside=max(each.beside for each in (rival, *alike) if each),
        seconded=evidence.mean([each is not None for each in alike], but_one=True),
        backing=evidence.mean([*map(_fit, alike)]),
        common=common,
        missing=common**2 * is_missing,
        replaced=evidence.replaces(ours, theirs) if _is_measure(ours) else 0.0,
        novel=supported == 0,
        given=bool(ours) and all(term.text in evidence.question.given for term in ours),
        plain_word=is_name and all(_is_common(term, evidence) for term in ours),
        title=is_title * (1 + any(_is_common(term, evidence) for term in mention.terms)) / 2,
        in_code=is_code or place.sentence.block.kind == "code",
        value=mention.kind == VALUE,
        brevity=(1 - supported)
        * (is_missing or not theirs)
        / (1 + len(evidence.answer.places) / 10),
        denial=rival.fit * (not mention.terms),
    )


def _is_measure(terms: Sequence[Term]) -> bool:
    return any(term.value and dimension_of(term.value) for term in terms)


def _is_common(term: Term, evidence: Evidence) -> bool:
    return term.text in evidence.words or bool(pattern(english.COMMON_WORD).fullmatch(term.written))


def _relations(dispute: Dispute, place: Place, evidence: Evidence) -> list[Relation]:
    votes = votes_on(dispute, place, evidence)
    strengths = [_strength(vote.signs) if vote.signs else 0.0 for vote in votes]
    is_code = place.sentence.block.kind == "code"
    is_pick = evidence.question.is_any if dispute.mention.terms else evidence.question.pick
    can_be_sure = not (is_code or is_pick) and len(place.tokens) > 2
    if can_be_sure and (least := _as_guess(dispute, votes, evidence)):
        strengths = [each and max(each, least) for each in strengths]
    heard = [1 if vote.rival or vote.supports else SILENT_VOTE for vote in votes]
    if_silent = Relation(1 - (1 - SILENT_VOTE) * evidence.mean(strengths) / evidence.mean(heard))
    relations = []
    for (rival, signs, supports), strength in zip(votes, strengths, strict=True):
        if not (rival and signs):
            relations.append(AGREEMENT if supports else if_silent)
            continue
        is_plain = can_be_sure and not (signs.plain_word or signs.title)
        is_sure = dispute.is_sure and not evidence.question.pick
        sureness = 1.0 if is_sure else ramp(rival.fit, *_SAME_SENTENCE) * is_plain
        relation = Relation(1 - max(strength, sureness))
        if max(strength, sureness) >= _CONFLICTS:
            said = rival.place.sentence.source or rival.place.sentence.text
            instead = said if dispute.point == "sign" else phrases.written(rival.mention.terms)
            quote = "" if sureness == 1 or is_code else said
            relation = relation._replace(point=dispute.point, rival=instead or said, quote=quote)
        relations.append(relation)
    return relations


def _as_guess(dispute: Dispute, votes: Sequence[Vote], evidence: Evidence) -> float:
    """The least strength of each rival to a measure that every reply makes up anew.

    The logistic needs the replies to share a rival. A long answer has too many free figures.
    """
    signs = [vote.signs for vote in votes if vote.signs]
    if evidence.question.pick or not (evidence.is_short and _is_measure(dispute.mention.terms)):
        return 0.0
    if not all(each.novel and not each.given for each in signs):
        return 0.0
    return _GUESS * ramp(evidence.mean([_fit(vote.rival) for vote in votes]), *_GUESSED)


def _strength(signs: Signs) -> float:
    return 1 / (1 + math.exp(-sum(w * sign for w, sign in zip(WEIGHTS, signs, strict=True))))
