"""Compare programs and queries. Two sound ways to write one thing are no conflict."""

from rds_guard.scoring.compare.claims import overlap
from rds_guard.scoring.compare.relation import AGREEMENT, Relation, conflict, ramp
from rds_guard.scoring.readers.reading import Program, Query

_OTHER_WAY = 0.6  # The least agreement of two that don't conflict.
_SAME_LIBRARY = 0.7
# One query may have more of these than the other, and still answer the same question.
_MAY_ADD = ("column", "grouping", "aggregate", "join key", "table", "join", "filter", "side")


def compare_programs(a: Program, b: Program) -> Relation:
    if differing := (a.features ^ b.features) & a.disputed:
        return conflict("detail of the code", " ".join(sorted(differing & b.features)))
    ours, theirs = a.library - b.library, b.library - a.library
    if ours and theirs:
        shared = len(a.library & b.library) / min(len(a.library), len(b.library))
        if shared < _SAME_LIBRARY:
            return conflict("name in the code", " ".join(sorted(theirs)))
    return _without_conflict(overlap(a.features, b.features))


def compare_queries(a: Query, b: Query) -> Relation:
    if a.clauses == b.clauses:
        return AGREEMENT
    if "text" in a.clauses or "text" in b.clauses:
        return Relation(ramp(overlap(_words(a), _words(b)), 0.6, 1.0) / 2)
    likeness = overlap(_parts(a), _parts(b))
    for clause in sorted(a.clauses.keys() & b.clauses.keys()):
        ours, theirs = a.clauses[clause], b.clauses[clause]
        is_extension = clause.startswith(_MAY_ADD) and (ours <= theirs or theirs <= ours)
        if ours != theirs and not is_extension:
            rival = f"{clause}: {', '.join(sorted(theirs))}"
            return conflict("clause of the query", rival, likeness / 12)
    return _without_conflict(likeness)


def _without_conflict(likeness: float) -> Relation:
    return Relation(_OTHER_WAY + (1 - _OTHER_WAY) * likeness)


def _parts(query: Query) -> set[str]:
    return {f"{clause} {part}" for clause, parts in query.clauses.items() for part in parts}


def _words(query: Query) -> set[str]:
    return {word for parts in query.clauses.values() for part in parts for word in part.split()}
