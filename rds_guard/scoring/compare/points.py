"""Compare replies whose point is one thing: a value, a name or one of the question's options."""

from rds_guard.scoring.compare.claims import SYNONYM, contradiction
from rds_guard.scoring.compare.meaning import Meaning
from rds_guard.scoring.compare.phrases import contains_phrase
from rds_guard.scoring.compare.prose import compare_prose
from rds_guard.scoring.compare.relation import AGREEMENT, SILENT, Relation, conflict, loosely
from rds_guard.scoring.compare.values import rival_value
from rds_guard.scoring.languages import english
from rds_guard.scoring.readers import phrases
from rds_guard.scoring.readers.reading import FOREIGN, NAME, SPECIFIC, Phrase, Point

_OTHER_NAME_DIFFERS = 0.4  # The agreement if the keys match but another name in the clause differs.
_MENTIONS_BOTH_KEYS = 0.52  # The agreement if the keys differ but one reply mentions both.
_IN_PASSING = 0.85  # The agreement if a reply mentions the other's key and has no rival to it.


def compare_points(a: Point, b: Point, meaning: Meaning) -> Relation:
    salience = _salience(a.key, b)
    salience = salience if salience == 1 else max(salience, _salience(b.key, a))
    if not _can_be_rivals(a.key, b.key):
        if salience:
            return Relation(max(salience, _IN_PASSING))
        keyed = a if a.key else b
        is_exact = keyed.is_sure and any(term.kind in SPECIFIC for term in keyed.key)
        if not is_exact:
            return compare_prose(a.prose, b.prose, meaning)
        # The reply without the key either denies it or is silent. Word overlap is enough to grade
        # that.
        alike = compare_prose(a.prose, b.prose, meaning.without_encoder())
        return alike if alike.point == "polarity" else Relation(SILENT * alike.agreement)
    point, rival = "value" if a.key[0].value else "name", phrases.written(b.key)
    if salience == 1:
        return _rival_beside(a, b, meaning) or (AGREEMENT if a.is_sure else loosely(1.0))
    is_word = not any(term.kind in (*SPECIFIC, FOREIGN) for term in a.key + b.key)
    if is_word and meaning.cosines([phrases.written(a.key)], [rival])[0, 0] > SYNONYM:
        return AGREEMENT
    if point == "value" and not _are_rivals(a.key, b.key):
        # The values have different dimensions, so they needn't contradict each other.
        if salience:
            return Relation(_IN_PASSING)
        return conflict(point, rival) if _is_bare(a, b) else Relation(SILENT / 2)
    return (
        conflict(point, rival, salience / 4) if salience <= 0.5 else Relation(_MENTIONS_BOTH_KEYS)
    )


def _can_be_rivals(a: Phrase, b: Phrase) -> bool:
    """Whether two keys can conflict. A plain word can't conflict with an unemphasised name."""
    if not (a and b):
        return False
    is_word = all(term.kind not in (*SPECIFIC, FOREIGN) for term in a)
    return not is_word or bool(b[0].mark) or b[0].kind not in SPECIFIC


def _rival_beside(a: Point, b: Point, meaning: Meaning) -> Relation | None:
    """Given matching keys, return any conflict in a negation, another name or what is measured."""
    ours, theirs = a.prose.claim, b.prose.claim
    if _is_qualified(a, b) or _is_qualified(b, a) or _is_reversed(a.key, b.key):
        return conflict("value" if a.key[0].value else "name", phrases.written(b.key))
    is_near_copy = max(len(ours.terms - theirs.terms), len(theirs.terms - ours.terms)) <= 1
    if is_near_copy and (found := contradiction(ours, theirs)):
        return found
    other = rival_value(ours.values, theirs.values, a.prose.whole.values, b.prose.whole.values)
    if other and len(ours.terms ^ theirs.terms) <= 3:
        return conflict("value", other.text)
    if _lacks_one(a.beside, b) and _lacks_one(b.beside, a):
        return conflict("name", phrases.written(b.beside[0]), _OTHER_NAME_DIFFERS)
    own, rival = ours.new - theirs.terms, theirs.new - ours.terms
    is_swap = (set(own), set(rival)) == ({a.measured}, {b.measured})
    is_name = a.measured in ours.exact.get(NAME, ())
    if is_swap and (is_name or meaning.cosines([a.measured], [b.measured])[0, 0] < SYNONYM):
        return conflict("statement", theirs.text)
    return None


def _is_qualified(a: Point, b: Point) -> bool:
    """Whether `a`'s key has a qualifier that `b` lacks, such as the "West" of "West Virginia"."""
    added = [term for term in a.key if term.text not in b.prose.whole.terms]
    return len(a.key) > 1 and any(term.written in english.QUALIFIERS for term in added)


def _is_reversed(a: Phrase, b: Phrase) -> bool:
    """Whether the keys have the same values in reverse order, as the scores 3-1 and 1-3 do."""
    ours, theirs = ([term.text for term in key if term.value] for key in (a, b))
    return ours != theirs and ours == theirs[::-1]


def _is_bare(a: Point, b: Point) -> bool:
    """Whether both replies give little but their key, or both keys are final results."""
    is_short = max(len(a.prose.claim.new), len(b.prose.claim.new)) <= 3
    return is_short or (a.is_result and b.is_result)


def _salience(key: Phrase, other: Point) -> float:
    """Return how prominent `key` is in the other reply, from 0 (absent) to 1."""
    if not key:
        return 0.0
    if key == other.key:
        return 1.0
    spans = sorted(other.spans, key=lambda span: -span.salience)
    return next((span.salience for span in spans if contains_phrase(span.terms, key)), 0.0)


def _lacks_one(names: tuple[Phrase, ...], other: Point) -> bool:
    return any(phrases.texts(name).isdisjoint(other.prose.whole.terms) for name in names)


def _are_rivals(a: Phrase, b: Phrase) -> bool:
    return bool(rival_value(*([term.value for term in key if term.value] for key in (a, b))))
