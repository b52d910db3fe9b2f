"""Compare two readings of a direct answer: they agree, conflict, or one is silent on the other."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

from rds_guard.scoring.kinds.code.compare import compare_programs
from rds_guard.scoring.kinds.json.compare import compare_whole
from rds_guard.scoring.kinds.maths.compare import compare_formulas
from rds_guard.scoring.kinds.meaning import Meaning
from rds_guard.scoring.kinds.prose import compare_prose, shared_weight
from rds_guard.scoring.kinds.reading import (
    Courtesy,
    Exact,
    Formal,
    Formula,
    Point,
    Program,
    Query,
    Reading,
    Steps,
    Structure,
    Worded,
)
from rds_guard.scoring.kinds.relation import AGREEMENT, SILENCE, Relation, conflict
from rds_guard.scoring.kinds.sql.compare import compare_queries
from rds_guard.scoring.kinds.steps import compare_steps

# For two answers in words. It gives None if it doesn't settle their relation.
AnswerRule: TypeAlias = Callable[[Worded, Worded, Meaning], Relation | None]

# The weight of the whole replies' term overlap, when their points agree, are silent or conflict.
_REST_IF_AGREED, _REST_IF_SILENT, _REST_IF_RIVALS = 0.1, 0.25, 0.05


def compare_all(
    pairs: Sequence[tuple[Reading, Reading]], meaning: Meaning, rules: Sequence[AnswerRule] = ()
) -> list[Relation]:
    return meaning.each([partial(_compare, *pair, rules) for pair in pairs])


def _compare(a: Reading, b: Reading, rules: Sequence[AnswerRule], meaning: Meaning) -> Relation:
    match a, b:
        case Structure(), Structure():
            return compare_whole(a, b)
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
    if isinstance(a, Courtesy) or isinstance(b, Courtesy):
        return AGREEMENT if type(a) is type(b) else SILENCE
    if isinstance(a, Formal) or isinstance(b, Formal):
        return conflict("form of reply")
    relation, shared = _compare_worded(a, b, rules, meaning), shared_weight(a.prose, b.prose)
    least = shared * (_REST_IF_RIVALS if relation.point else _REST_IF_SILENT)
    most = 1 - _REST_IF_AGREED * (1 - shared)
    return relation._replace(agreement=least + (most - least) * relation.agreement)


def _compare_worded(
    a: Worded, b: Worded, rules: Sequence[AnswerRule], meaning: Meaning
) -> Relation:
    if a.prose.whole.text == b.prose.whole.text:
        return AGREEMENT
    found = next(filter(None, (rule(a, b, meaning) for rule in rules)), None)
    by_meaning = compare_steps if isinstance(a, Steps) else compare_prose
    return found or by_meaning(a.prose, b.prose, meaning)
