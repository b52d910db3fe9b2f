"""Rivals to a value or a name: another of its kind, in a like sentence, between like words."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

from rds_guard.scoring.evidence import RARE, Evidence, Match
from rds_guard.scoring.places import FLAG, ROOT, Mention, Neighbours, Place
from rds_guard.scoring.rivals import Dispute, Matches, Rival
from rds_guard.scoring.text.same_phrases import contains_phrase
from rds_guard.scoring.text.same_values import dimension_of, same_value
from rds_guard.scoring.text.types import NAME, VALUE, Phrase

_NEIGHBOURS = (1.0, 0.7, 0.5, 0.35)  # The weight of each term beside a mention, nearest first.
_EDGE, _NAME_PART = 0.4, 1.5  # The weights of a sentence's edge, and of a word that names share.
_LEAST_FIT = 0.1
_ANYWHERE = 0.3  # The least match of neighbours, for a place that has the mention itself.
_REWORDED = 0.2  # The least match of neighbours, for a rival that only the answer lacks.
_ACCOUNTED_FOR = 0.85  # A rival is none if the answer has it in a place that fits nearly as well.


def other_value(place: Place, matches: Matches, evidence: Evidence) -> Iterator[Dispute]:
    return _disputes(place, matches, evidence, "value", {VALUE})


def other_name(place: Place, matches: Matches, evidence: Evidence) -> Iterator[Dispute]:
    """Another name, link, path, call or flag."""
    return _disputes(place, matches, evidence, "name", {NAME, FLAG})


def opposite(place: Place, matches: Matches, evidence: Evidence) -> Iterator[Dispute]:
    """Another word from a row of `english.CONTRASTS`, or another operator or letter."""
    kinds = {mention.kind for mention in place.mentions} - {VALUE, NAME, FLAG}
    return _disputes(place, matches, evidence, "statement", kinds)


def is_same(a: Mention, b: Mention) -> bool:
    if a.kind != b.kind:
        return a.texts == b.texts
    if a.kind == VALUE and (ours := a.terms[0].value) and (theirs := b.terms[0].value):
        return ours == theirs or same_value(ours, theirs)
    if a.texts <= b.texts or b.texts <= a.texts:
        return True
    may_be_respelled = a.texts & b.texts or a.terms[0].text[:1] == b.terms[0].text[:1]
    return bool(a.kind == NAME and may_be_respelled) and _is_respelled(a.terms, b.terms)


@lru_cache(maxsize=4096)  # Each pair comes up in most of the replies.
def _is_respelled(a: Phrase, b: Phrase) -> bool:
    is_joined = "".join(t.written for t in a) == "".join(t.written for t in b)
    return is_joined or contains_phrase(a, b) or contains_phrase(b, a)


def can_rival(a: Mention, b: Mention) -> bool:
    ours, theirs = a.terms[0].value, b.terms[0].value
    if not (ours and theirs):
        return a.kind == b.kind
    # A number such as 1500 may or may not be a year.
    return ours.dimension == theirs.dimension or dimension_of(ours) == dimension_of(theirs)


def _disputes(
    place: Place, matches: Matches, evidence: Evidence, point: str, kinds: set[str]
) -> Iterator[Dispute]:
    for mention in place.mentions:
        if mention.kind in kinds and _may_be_disputed(mention, place, matches, evidence):
            # A place is not the less the same one for lacking the mention itself.
            lift = 1 / max(1 - evidence.share_of(mention, place), 0.4)
            found = [_stance(mention, place, each, lift, evidence) for each in matches]
            if any(rivals for _, rivals in found):
                yield Dispute(point, mention, [s for s, _ in found], [r for _, r in found])


def _may_be_disputed(mention: Mention, place: Place, matches: Matches, evidence: Evidence) -> bool:
    """A quick test. A program's lines are too alike to dispute what other replies have too."""
    if place.sentence.block.kind == "code" and evidence.share_with(mention.terms) > RARE:
        return False
    others = [each for each in matches if not _repeats(mention, place, each)]
    return any(m.kind == mention.kind for each in others for _, at in each for m in at.mentions)


def _repeats(mention: Mention, place: Place, matches: Sequence[Match]) -> bool:
    """A quick test that the reply has no rival: it is silent, or its best place has the same."""
    if not matches or matches[0].place.terms == place.terms:
        return True
    other = matches[0].place
    if mention.kind != VALUE:
        return mention.texts <= other.texts
    value, around = mention.terms[0].value, place.neighbours_of(mention)
    values = [each for each in other.mentions if each.kind == VALUE]
    return any(
        each.terms[0].value == value and (len(values) == 1 or other.neighbours_of(each) == around)
        for each in values
    )


def _stance(
    mention: Mention, place: Place, matches: Sequence[Match], lift: float, evidence: Evidence
) -> tuple[float, list[Rival]]:
    """How well one reply supports the mention, and the rivals that it has in a better place."""
    if matches and _repeats(mention, place, matches):
        return math.sqrt(min(matches[0].overlap * lift, 1)), []
    support, candidates = 0.0, []
    is_value = mention.kind == VALUE
    # A name of several words is still itself with other endings, or split in another way.
    roots = {text[:ROOT] for text in mention.texts} if len(mention.texts) > 1 else {""}
    for overlap, other in matches:
        overlap = min(overlap * lift, 1)
        if overlap <= support**2:
            break
        is_there = not is_value and (mention.texts <= other.texts or roots <= other.roots)
        support = max(support, math.sqrt(_ANYWHERE * overlap) * is_there)
        for each in other.mentions:
            if each.kind != mention.kind:
                continue
            if is_same(mention, each):
                beside = max(_neighbours_fit(place, mention, other, each), _ANYWHERE)
                support = max(support, math.sqrt(overlap * beside))
            elif (
                can_rival(mention, each)
                if is_value
                else not (is_there or each.texts <= place.texts)
            ):
                candidates.append((overlap, each, other))
    rivals = []
    for overlap, each, other in candidates:
        if overlap <= support**2:
            continue
        beside = _neighbours_fit(place, mention, other, each)
        if beside < _REWORDED and not support:
            beside = max(beside, _REWORDED * evidence.replaces(mention.terms, each.terms))
        rival = Rival(math.sqrt(overlap * beside), each, other, beside)
        is_better = rival.fit > max(support, _LEAST_FIT)
        if is_better and not _is_accounted_for(rival, mention, evidence):
            rivals.append(rival)
    return support, rivals


def _is_accounted_for(rival: Rival, mention: Mention, evidence: Evidence) -> bool:
    """Whether the rival is what the answer itself says elsewhere."""
    if (key := (rival.place.twin or rival.place, rival.mention.start)) not in evidence.own_mentions:
        evidence.own_mentions[key] = [
            (_neighbours_fit(place, each, rival.place, rival.mention), place, each)
            for place, each in evidence.answer.mentions_of(rival.mention)
            if is_same(each, rival.mention)
        ]
    needed = (_ACCOUNTED_FOR * rival.fit) ** 2
    return any(
        evidence.overlap(place, rival.place) * beside >= needed
        for beside, place, each in evidence.own_mentions[key]
        if beside >= needed and each is not mention
    )


def _neighbours_fit(a: Place, ours: Mention, b: Place, theirs: Mention) -> float:
    """The share of our mention's neighbours that theirs has too. Its unit counts as one."""
    shared, total = shared_neighbours(a.neighbours_of(ours), b.neighbours_of(theirs))
    value, other = ours.terms[0].value, theirs.terms[0].value
    if value and dimension_of(value):
        shared += getattr(value, "unit", None) == getattr(other, "unit", None)
        total += 1
    common = _NAME_PART * len(ours.texts & theirs.texts) if ours.kind == NAME else 0.0
    return (shared + common) / (total + common)


def shared_neighbours(ours: Neighbours, theirs: Neighbours) -> tuple[float, float]:
    """The weight of the terms around one span that are around the other, and of them all."""
    shared, total, (left, right) = 0.0, 0.0, theirs
    for side, near, far in ((ours[0], left, right), (ours[1], right, left)):
        if not side:
            shared, total = shared + _EDGE * (not near), total + _EDGE
        for at, root in enumerate(side):
            is_filler = root[0] == " "
            weight = _NEIGHBOURS[at] / 2 if is_filler else _NEIGHBOURS[at]
            total += weight
            if root in near:
                shared += weight if at < len(near) and near[at] == root else 0.75 * weight
            elif not is_filler and root in far:
                shared += weight / 2
    return shared, total
