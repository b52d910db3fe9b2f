"""Compare explanations and essays, and find conflicts in the wording of any prose reply."""

from rds_guard.scoring.compare.claims import compare_claims, contradiction, is_short, overlap
from rds_guard.scoring.compare.foreign import compare_foreign
from rds_guard.scoring.compare.meaning import Meaning
from rds_guard.scoring.compare.phrases import contains_phrase, share_in
from rds_guard.scoring.compare.relation import AGREEMENT, Relation, conflict, loosely, ramp
from rds_guard.scoring.compare.values import rival_value
from rds_guard.scoring.readers import phrases
from rds_guard.scoring.readers.reading import CODE, FOREIGN, WORD, Claim, Essay, Phrase, Prose

# Above this term overlap, replies are worded so alike that a difference is one of substance.
_SIMILAR_WORDING = 0.35
_FEWEST_FACTS = 6  # A reply with fewer facts can't fully support an essay.
_DESPITE_A_RIVAL = 0.7  # The factor on two essays' agreement if they conflict on a fact.
_OTHER_ENDING = 0.6  # Two sentences' last words conflict if their cosine is below this.
_ALIKE = 0.25, 0.5  # The similarities at which explanations count as unrelated, and as agreeing.
_LONGEST_SLOT = 20


def compare_prose(a: Prose, b: Prose, meaning: Meaning) -> Relation:
    if a.whole.text == b.whole.text:
        return AGREEMENT
    if a.claim.foreign and not meaning.encoder.is_multilingual():
        return compare_foreign(a, b)
    if (a.is_brief and b.is_brief) or a.claim.foreign:
        return compare_claims(a.claim, b.claim, meaning)
    ours, theirs = a.claim, b.claim
    rival = rival_value(ours.values, theirs.values, a.whole.values, b.whole.values)
    if rival and is_short(ours, theirs):
        return conflict("value", rival.text)
    if overlap(ours.terms, theirs.terms) > _SIMILAR_WORDING and (
        found := contradiction(ours, theirs)
    ):
        return found
    if found := rival_in_bold(a, b):
        return found
    if has_what_is_stressed(a, b):
        return AGREEMENT
    covered = max(_covered(a.claim, b), _covered(b.claim, a))
    if covered == 1:
        return AGREEMENT
    return loosely(ramp(_likeness(a, b, covered, meaning), *_ALIKE))


def _likeness(a: Prose, b: Prose, covered: float, meaning: Meaning) -> float:
    """Return a similarity from shared terms, and from embeddings if too few are shared."""
    enough = _ALIKE[1]
    if covered >= enough:
        return covered
    claims = float(meaning.cosines([a.claim.gist], [b.claim.gist])[0, 0])
    if claims + covered / 2 >= enough:
        return claims + covered / 2
    best = float(meaning.cosines([a.claim.gist, a.whole.gist], [b.claim.gist, b.whole.gist]).max())
    return (best + claims + covered) / 2


def compare_essays(a: Essay, b: Essay) -> Relation:
    """Grade two essays by the share of the shorter one's facts that the other has too."""
    shared = sum(a.facts[fact] for fact in a.facts.keys() & b.facts)
    size = min(sum(a.facts.values()), sum(b.facts.values()))
    agreement = ramp(shared / max(size, _FEWEST_FACTS), 0.1, 0.65)
    if found := rival_in_slot(a.prose, b.prose):
        return found._replace(agreement=_DESPITE_A_RIVAL * agreement)
    return Relation(agreement)


def rival_in_slot(a: Prose, b: Prose) -> Relation | None:
    """Return a conflict if the same words surround a different value, name or negation."""
    for slot in sorted(a.slots.keys() & b.slots.keys()):
        ours, theirs = a.slots[slot], b.slots[slot]
        if ours != theirs and _lacks(theirs, ours) and _lacks(ours, theirs):
            if not theirs[0].written:
                return conflict("polarity")
            return conflict("value" if theirs[0].value else "name", phrases.written(theirs))
    return None


def rival_at_the_end(a: Prose, b: Prose, meaning: Meaning) -> Relation | None:
    """Return a conflict if two sentences are the same except for their last term."""
    for opening in sorted(a.endings.keys() & b.endings.keys()):
        ours, theirs = a.endings[opening], b.endings[opening]
        if ours.text in b.whole.terms or theirs.text in a.whole.terms or ours.kind != theirs.kind:
            continue
        if ours.kind == WORD:
            if meaning.cosines([ours.written], [theirs.written])[0, 0] < _OTHER_ENDING:
                return conflict("statement", theirs.written)
        elif ours.kind not in (CODE, FOREIGN) and not contains_phrase([ours], (theirs,)):
            return conflict("value" if ours.value else "name", theirs.written)
    return None


def has_what_is_stressed(a: Prose, b: Prose) -> bool:
    """Whether `b` has most of each phrase that `a` puts in bold.

    A single bold word isn't enough, since a conflicting reply may well have it too.
    """
    return bool(a.stressed) and all(
        (len(phrase) > 1 or phrase[0].value)
        and share_in(phrase, b.whole.terms if phrase[-1].denied else b.whole.asserted) > 0.5
        for phrase in a.stressed
    )


def rival_in_bold(a: Prose, b: Prose) -> Relation | None:
    """Return a conflict if one reply denies the other's bold text, or each lacks the other's."""
    for ours, other in ((a, b), (b, a)):
        for phrase in ours.stressed:
            if not any(t.denied for t in phrase) and share_in(phrase, other.whole.denied) > 0.5:
                return conflict("statement", b.claim.text)
    own = [
        [phrase for phrase in ours.stressed if share_in(phrase, other.whole.asserted) <= 0.5]
        for ours, other in ((a, b), (b, a))
    ]
    is_worded_alike = overlap(a.whole.terms, b.whole.terms) > _SIMILAR_WORDING
    return (
        conflict("statement", phrases.written(own[1][0])) if all(own) and is_worded_alike else None
    )


def shared_weight(a: Prose, b: Prose) -> float:
    """The mean share of each reply's terms that the other has, by weight."""
    shared = sum(min(a.weights[term], b.weights[term]) for term in a.weights.keys() & b.weights)
    sizes = sum(a.weights.values()), sum(b.weights.values())
    return (shared / sizes[0] + shared / sizes[1]) / 2 if all(sizes) else float(not any(sizes))


def _lacks(terms: Phrase, others: Phrase) -> bool:
    return not all(
        contains_phrase(terms[:_LONGEST_SLOT], (term,)) for term in others[:_LONGEST_SLOT]
    )


def _covered(claim: Claim, other: Prose) -> float:
    """Return the share of the claim's new terms that occur anywhere in the other reply."""
    return len(claim.new & other.whole.terms) / len(claim.new) if claim.new else 0.0
