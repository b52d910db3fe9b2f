"""Compare SQL queries clause by clause. Two sound ways to ask one thing are no conflict."""

from rds_guard.scoring.compare.claims import overlap
from rds_guard.scoring.compare.relation import AGREEMENT, Relation, conflict, ramp
from rds_guard.scoring.languages import words
from rds_guard.scoring.readers.reading import Query

_OTHER_WAY = 0.5  # The least agreement of two that don't conflict.
# One query may have more of these than the other, and still answer the same question.
_MAY_ADD = tuple(words("column grouping aggregate join table filter side subquery part owner"))
# These differ between sound ways and between dialects, so they count only between twins.
_DETAILS = ("function", "arithmetic", "presence", "shown by", "between", "optional")
# A query that lacks one of these gives other rows, however it is written.
_NEEDED = ("offset",)
# So does one that lacks one of these, unless it gets there another way.
_NEEDED_BY_TWIN = (
    *words("filter limit distinct grouping table aggregate partition subquery"),
    "set operation",
    "test of",
)


def compare_queries(a: Query, b: Query) -> Relation:
    if not (a.clauses and b.clauses):
        return (
            AGREEMENT
            if a.tokens == b.tokens
            else Relation(ramp(overlap(a.tokens, b.tokens), 0.6, 1.0) / 2)
        )
    ours, theirs = _parts(a), _parts(b)
    likeness = overlap(ours, theirs)
    if clause := _rival_clause(a, b) or _added_clause(a, b) or _added_clause(b, a):
        rival = f"{clause}: {', '.join(sorted(b.clauses.get(clause, ['none'])))}"
        return conflict("clause of the query", rival, likeness / 12)
    return Relation(_OTHER_WAY + (1 - _OTHER_WAY) * likeness)


def _rival_clause(a: Query, b: Query) -> str | None:
    """A clause that the two fill differently."""
    differing = sorted(
        c for c in a.clauses.keys() | b.clauses.keys() if a.clauses.get(c) != b.clauses.get(c)
    )
    for clause in differing:
        ours, theirs = a.clauses.get(clause), b.clauses.get(clause)
        if not (ours and theirs):
            if clause in _NEEDED:
                return clause
        elif clause.startswith(_DETAILS):
            is_twin = all(each == clause or each.startswith("order of") for each in differing)
            if is_twin and clause != "function" and ours - theirs and theirs - ours:
                return clause
        elif not (clause.startswith(_MAY_ADD) and (ours <= theirs or theirs <= ours)):
            return clause
    return None


def _added_clause(a: Query, b: Query) -> str | None:
    """Where a is all of b and more, the addition is no other way to write the same thing."""
    if any(not clause.startswith((*_DETAILS, "owner")) for clause, _ in _parts(b) - _parts(a)):
        return None
    for clause, _ in sorted(_parts(a) - _parts(b)):
        # Beside an id, a further key makes no other groups. A further aggregate only shows more.
        has_id = clause == "grouping" and any(key.endswith("id") for key in a.clauses[clause])
        is_idle = clause in b.clauses and (has_id or clause == "aggregate")
        if clause.startswith(_NEEDED_BY_TWIN) and not is_idle:
            return clause
    return None


def _parts(query: Query) -> set[tuple[str, str]]:
    return {(clause, part) for clause, parts in query.clauses.items() for part in parts}
