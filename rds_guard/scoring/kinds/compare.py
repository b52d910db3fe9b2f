"""Compare parsed replies in pairs, and say whether they agree, conflict or are silent.

A reply is silent if it says nothing about the other's main point. This module dispatches each pair
to the comparison for its kind of reading.
"""

from collections.abc import Sequence

from rds_guard.scoring.kinds.code.compare import compare_programs
from rds_guard.scoring.kinds.json.compare import compare_structures
from rds_guard.scoring.kinds.lists import compare_items, compare_steps
from rds_guard.scoring.kinds.maths.compare import compare_formulas
from rds_guard.scoring.kinds.meaning import Meaning, NotEmbeddedError
from rds_guard.scoring.kinds.point import compare_points
from rds_guard.scoring.kinds.polarity import compare_polarities
from rds_guard.scoring.kinds.prose import (
    compare_essays,
    compare_prose,
    rival_at_the_end,
    rival_in_slot,
    shared_weight,
)
from rds_guard.scoring.kinds.reading import (
    Courtesy,
    Essay,
    Exact,
    Formal,
    Formula,
    Items,
    Point,
    Polarity,
    Program,
    Prose,
    Query,
    Reading,
    Steps,
    Structure,
)
from rds_guard.scoring.kinds.relation import AGREEMENT, SILENCE, Relation, conflict
from rds_guard.scoring.kinds.sql.compare import compare_queries

# The weight of the whole replies' term overlap, when their points agree, are silent or conflict.
_REST_IF_AGREED, _REST_IF_SILENT, _REST_IF_RIVALS = 0.1, 0.25, 0.05


def compare_all(pairs: Sequence[tuple[Reading, Reading]], meaning: Meaning) -> list[Relation]:
    """Return each pair's relation, embedding the texts that the pairs need in shared batches.

    A comparison that lacks an embedding raises `NotEmbeddedError`, and is retried after the batch.
    """
    found: dict[int, Relation] = {}
    while len(found) < len(pairs):
        meaning.embed_wanted()
        for index, pair in enumerate(pairs):
            if index not in found:
                try:
                    found[index] = _compare(*pair, meaning)
                except NotEmbeddedError:
                    continue
    return [found[index] for index in range(len(pairs))]


def _compare(a: Reading, b: Reading, meaning: Meaning) -> Relation:
    match a, b:
        case Structure(), Structure():
            return compare_structures(a, b, meaning)
        case Program(), Program():
            return compare_programs(a, b)
        case Query(), Query():
            return compare_queries(a, b)
        case Formula(), Formula() | Point():
            return compare_formulas(a, b)
        case Point(), Formula():
            return compare_formulas(a, b)
        case Exact(), Exact():
            return AGREEMENT if a.text == b.text else conflict(a.point, b.written)
        case Courtesy(), Courtesy():
            return AGREEMENT
        case (Courtesy(), _) | (_, Courtesy()):
            return SILENCE
        case Essay(), Essay():
            return compare_essays(a, b)
    ours, theirs = _prose(a), _prose(b)
    if ours is None or theirs is None:
        return conflict("form of reply")
    relation = rival_in_slot(ours, theirs) or _compare_worded(a, b, ours, theirs, meaning)
    if not relation.point:
        relation = rival_at_the_end(ours, theirs, meaning) or relation
    shared = shared_weight(ours, theirs)
    least = shared * (_REST_IF_RIVALS if relation.point else _REST_IF_SILENT)
    most = 1 - _REST_IF_AGREED * (1 - shared)
    agreement = least + (most - least) * relation.agreement
    return relation._replace(agreement=agreement)


def _compare_worded(
    a: Reading, b: Reading, ours: Prose, theirs: Prose, meaning: Meaning
) -> Relation:
    match a, b:
        case Point(), Point():
            return compare_points(a, b, meaning)
        case Polarity(), Polarity():
            return compare_polarities(a, b, meaning)
        case Items(), Items():
            return compare_items(a, b, meaning)
        case Steps(), Steps():
            return compare_steps(a, b, meaning)
    return compare_prose(ours, theirs, meaning)


def _prose(reading: Reading) -> Prose | None:
    if isinstance(reading, Formal | Courtesy):
        return None
    return reading if isinstance(reading, Prose) else reading.prose
