"""Compare SQL queries clause by clause, allowing for different ways to write the same query.

The clause names are those of `clauses.py`, and are mostly matched here by prefix.
"""

from itertools import zip_longest

from rds_guard.scoring.kinds.reading import Query
from rds_guard.scoring.kinds.relation import AGREEMENT, Relation, conflict
from rds_guard.scoring.kinds.statement import overlap
from rds_guard.scoring.languages import words

_MAX_STATEMENTS = 10  # More are compared in their order.
_ALTERNATIVE_AGREEMENT = 0.5  # The least agreement of two queries that don't conflict.
# Clauses in which one query may have extra entries and still answer the same question.
_MAY_ADD = tuple(words("column grouping aggregate join table filter side subquery part owner"))
# Clauses that vary with style and dialect, so they count only if the queries are otherwise equal.
_DETAILS = ("function", "arithmetic", "presence", "shown by", "between", "optional")
# Clauses that always change the result, so it is a conflict if only one query has them.
_NEEDED = ("offset",)
# Clauses that change the result when they are added to an otherwise equal query.
_NEEDED_BY_NEAR_COPY = (
    *words("filter limit distinct grouping table aggregate partition subquery"),
    "set operation",
    "test of",
)


def compare_queries(a: Query, b: Query) -> Relation:
    """Each statement must have its like in the other reply, in any order."""
    ours, theirs = (a, *a.writes), (b, *b.writes)
    if len(ours) != len(theirs):
        return conflict("clause of the query", f"{len(theirs)} statements")
    if len(ours) == 1 or len(ours) > _MAX_STATEMENTS:
        return min(map(_compare_statements, ours, theirs))
    pairs = [[_compare_statements(one, other) for other in theirs] for one in ours]
    columns = ([row[at] for row in pairs] for at in range(len(theirs)))
    return min(max(each) for each in (*pairs, *columns))


def _compare_statements(a: Query, b: Query) -> Relation:
    if not (a.clauses and b.clauses):
        differing = (theirs for ours, theirs in zip_longest(a.tokens, b.tokens) if ours != theirs)
        return (
            AGREEMENT
            if a.tokens == b.tokens
            else conflict("clause of the query", next(differing) or "")
        )
    ours, theirs = _parts(a), _parts(b)
    likeness = overlap(ours, theirs)
    if clause := _rival_clause(a, b) or _added_clause(a, b) or _added_clause(b, a):
        rival = f"{clause}: {', '.join(sorted(b.clauses.get(clause, ['none'])))}"
        return conflict("clause of the query", rival, likeness / 12)
    return Relation(_ALTERNATIVE_AGREEMENT + (1 - _ALTERNATIVE_AGREEMENT) * likeness)


def _rival_clause(a: Query, b: Query) -> str | None:
    """Return a clause whose contents conflict between the two queries, or None."""
    differing = sorted(
        c for c in a.clauses.keys() | b.clauses.keys() if a.clauses.get(c) != b.clauses.get(c)
    )
    for clause in differing:
        ours, theirs = a.clauses.get(clause), b.clauses.get(clause)
        if not (ours and theirs):
            if clause in _NEEDED:
                return clause
        elif clause.startswith(_DETAILS):
            is_near_copy = all(each == clause or each.startswith("order of") for each in differing)
            if is_near_copy and clause != "function" and ours - theirs and theirs - ours:
                return clause
        elif not (clause.startswith(_MAY_ADD) and (ours <= theirs or theirs <= ours)):
            return clause
    return None


def _added_clause(a: Query, b: Query) -> str | None:
    """If `a` is all of `b` plus more, return an added clause that changes the result, or None."""
    if any(not clause.startswith((*_DETAILS, "owner")) for clause, _ in _parts(b) - _parts(a)):
        return None
    for clause, _ in sorted(_parts(a) - _parts(b)):
        # An extra grouping key beside an id changes no groups. An extra aggregate only adds a
        # column.
        has_id = clause == "grouping" and any(key.endswith("id") for key in a.clauses[clause])
        is_harmless = clause in b.clauses and (has_id or clause == "aggregate")
        if clause.startswith(_NEEDED_BY_NEAR_COPY) and not is_harmless:
            return clause
    return None


def _parts(query: Query) -> set[tuple[str, str]]:
    clauses = (each for each in query.clauses.items() if not each[0].startswith("spelling"))
    return {(clause, part) for clause, parts in clauses for part in parts}
