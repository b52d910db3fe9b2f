"""Compare replies whose point is one thing: a value, a name, an option, or a yes or no."""

from collections.abc import Iterable

from rds_guard.scoring.compare.claims import SYNONYM, is_short, overlap
from rds_guard.scoring.compare.meaning import Meaning
from rds_guard.scoring.compare.phrases import holds
from rds_guard.scoring.compare.prose import compare_prose, rival_in_bold
from rds_guard.scoring.compare.relation import AGREEMENT, SILENT, Relation, conflict, loosely
from rds_guard.scoring.compare.values import rival_value
from rds_guard.scoring.readers import phrases
from rds_guard.scoring.readers.reading import FOREIGN, SPECIFIC, Phrase, Point, Polarity, Value

# The agreement where the keys match but another name in the clause doesn't,
_RIVAL_BESIDE = 0.4
_IN_PASSING = 0.85  # where a reply has the other's key, and no rival to it,
_UNSTATED = 0.85  # and where a reply's yes or no can't be read.
_CLEAR = 0.5  # A leaning that counts as a yes or a no.
_TWIN = 0.6  # Claims that share this much differ only in what they mean to.


def compare_points(a: Point, b: Point, meaning: Meaning) -> Relation:
    salience = max(_salience(a.key, b), _salience(b.key, a))
    if not _can_be_rivals(a.key, b.key):
        if salience:
            return Relation(max(salience, _IN_PASSING))
        alike = compare_prose(a.prose, b.prose, meaning)
        keyed = a if a.key else b
        is_exact = keyed.is_sure and any(term.kind in SPECIFIC for term in keyed.key)
        return alike._replace(agreement=SILENT * alike.agreement) if is_exact else alike
    point, rival = "value" if a.key[0].value else "name", phrases.written(b.key)
    if salience == 1:
        return _rival_beside(a, b, meaning) or (AGREEMENT if a.is_sure else loosely(1.0))
    is_word = not any(term.kind in (*SPECIFIC, FOREIGN) for term in a.key + b.key)
    if is_word and meaning.cosines([phrases.written(a.key)], [rival])[0, 0] > SYNONYM:
        return AGREEMENT
    if point == "value" and not _are_rivals(a.key, b.key):
        # The same value in two measures, or a figure of another kind.
        if salience:
            return Relation(_IN_PASSING)
        return conflict(point, rival) if _is_bare(a, b) else Relation(SILENT / 2)
    return conflict(point, rival, salience / 4) if salience <= 0.5 else Relation(salience)


def compare_polarities(a: Polarity, b: Polarity, meaning: Meaning) -> Relation:
    """A hint is enough to set the first against a clear second, since the first is on trial."""
    is_clear = abs(b.leaning) > _CLEAR
    ours, theirs = a.prose.claim, b.prose.claim
    is_twin = overlap(ours.terms, theirs.terms) > _TWIN
    is_denial = is_twin and (ours.denied & theirs.asserted or theirs.denied & ours.asserted)
    if (a.leaning * b.leaning < 0 and (is_clear or is_twin)) or (
        is_denial and a.leaning * b.leaning <= 0
    ):
        return conflict("polarity", "yes" if b.leaning > 0 else "no")
    whole = a.prose.whole.values, b.prose.whole.values
    if is_short(ours, theirs) and (rival := rival_value(ours.values, theirs.values, *whole)):
        return conflict("value", rival.text)
    if min(abs(a.leaning), abs(b.leaning)) < 1 and (found := rival_in_bold(a.prose, b.prose)):
        return found
    if a.leaning * b.leaning > 0 and is_clear:
        return AGREEMENT
    if is_clear or abs(a.leaning) > _CLEAR:
        return loosely(_UNSTATED)
    return loosely((_UNSTATED + compare_prose(a.prose, b.prose, meaning).agreement) / 2)


def _can_be_rivals(a: Phrase, b: Phrase) -> bool:
    """A word that one reply stresses is no rival of a name that the other drops in passing."""
    if not (a and b):
        return False
    is_word = all(term.kind not in (*SPECIFIC, FOREIGN) for term in a)
    return not is_word or bool(b[0].mark) or b[0].kind not in SPECIFIC


def _rival_beside(a: Point, b: Point, meaning: Meaning) -> Relation | None:
    """The keys match. A negation, another name, or what a value measures may still differ."""
    ours, theirs = a.prose.claim, b.prose.claim
    if ours.terms == theirs.terms and ours.denied != theirs.denied:
        return conflict("polarity")
    if ours.terms - _texts(ours.values) == theirs.terms - _texts(theirs.values) and (
        other := rival_value(ours.values, theirs.values)
    ):
        return conflict("value", other.text)
    if _lacks_one(a.beside, b) and _lacks_one(b.beside, a):
        return conflict("name", phrases.written(b.beside[0]), _RIVAL_BESIDE)
    own, rival = ours.new - theirs.terms, theirs.new - ours.terms
    is_swap = (set(own), set(rival)) == ({a.measured}, {b.measured})
    if is_swap and meaning.cosines([a.measured], [b.measured])[0, 0] < SYNONYM:
        return conflict("statement", theirs.text)
    return None


def _texts(values: Iterable[Value]) -> set[str]:
    return {value.text for value in values}


def _is_bare(a: Point, b: Point) -> bool:
    return max(len(a.prose.claim.new), len(b.prose.claim.new)) <= 3


def _salience(key: Phrase, other: Point) -> float:
    """How strongly the other reply puts this key forward."""
    if not key:
        return 0.0
    return max((span.salience for span in other.spans if holds(span.terms, key)), default=0.0)


def _lacks_one(names: tuple[Phrase, ...], other: Point) -> bool:
    return any(phrases.texts(name).isdisjoint(other.prose.whole.terms) for name in names)


def _are_rivals(a: Phrase, b: Phrase) -> bool:
    return bool(rival_value(*([term.value for term in key if term.value] for key in (a, b))))
