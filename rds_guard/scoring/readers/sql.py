"""The reader of SQL: what a statement does, whatever its layout and aliases. It is never run."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import Any

from rds_guard.scoring.readers.reading import Query
from rds_guard.scoring.readers.text import fenced_blocks

_LONGEST = 10_000  # Characters. A longer statement is compared by its tokens.
_STATEMENT = re.compile(
    r"(?:\s*--[^\n]*\n)*\s*(?:select\s[\s\S]*?\bfrom\s|with\s+(?:recursive\s+)?\w+\s+as\s*\("
    r"|insert\s+into\s|update\s+\S+(?:\s+\w+){0,2}\s+set\s|delete\s+from\s)",
    re.IGNORECASE,
)
_LOOKS_LIKE_SQL = re.compile(r"^\s*(?:SELECT|WITH|INSERT|UPDATE|DELETE|select\b.*[*(;=_]|--)")
_MOST_LINKED = 10
_DIALECTS = ("postgres", "mysql", "clickhouse", "tsql")
_MIRRORED = {"gt": "lt", "lt": "gt", "gte": "lte", "lte": "gte"}


def read_query(reply: str) -> Query | None:
    """None where the reply is no SQL statement, and holds none in a code fence."""
    blocks = [code for _, code in fenced_blocks(reply)] if "```" in reply else []
    bare = [reply] if not blocks and _LOOKS_LIKE_SQL.match(reply[:_LONGEST]) else []
    text = next((each for each in blocks + bare if _STATEMENT.match(each[:_LONGEST])), None)
    if text is None:
        return None
    clauses: dict[str, set[str]] = defaultdict(set)
    try:
        for clause, part in _parts(_parse(text)):
            clauses[clause].add(part)
    except (ValueError, RecursionError):
        return Query({"text": frozenset(re.findall(r"\w+|[<>=!]+", text.lower()))})
    return Query({clause: frozenset(parts) for clause, parts in clauses.items()})


def _parse(text: str) -> Any:
    import sqlglot

    for dialect in _DIALECTS if len(text) <= _LONGEST else ():
        try:
            return sqlglot.parse_one(re.split(r";\s*(?:\n|$)", text)[0], dialect=dialect)
        except Exception:  # Its errors share no base with those that a dialect's helpers raise.
            continue
    raise ValueError


def _parts(tree: Any) -> Iterator[tuple[str, str]]:
    from sqlglot import exp

    named = {each.alias.lower() for each in tree.find_all(exp.CTE)}
    aliases = {each.alias.lower(): each.this for each in tree.find_all(exp.Alias)}
    yield "statement", tree.key if isinstance(tree, exp.DML) else "select"
    for table in tree.find_all(exp.Table):
        if table.name.lower() not in named:
            yield "table", table.name.lower()
    for call in tree.find_all(exp.AggFunc):
        yield "aggregate", _aggregate(call)
    for test in tree.find_all(exp.Predicate):
        yield from _condition(test, aliases)
    for link in tree.find_all(exp.Or, exp.And):
        if type(link.parent) is not type(link):
            subjects = sorted({_columns(each) for each in link.flatten()})[:_MOST_LINKED]
            for pair in combinations(subjects, 2):
                yield f"link of {' and '.join(pair)}", link.key
    for join in tree.find_all(exp.Join):
        yield "join", "outer" if join.side else "inner"
    selected = tree.selects if isinstance(tree, exp.Query) else []
    for column in selected:
        if isinstance(column.unalias(), exp.Column):
            yield "column", column.unalias().name.lower()
    for group in tree.find_all(exp.Group):
        for key in group.expressions:
            yield "grouping", _subject(_resolved(key, selected, aliases), aliases)
    for order in tree.find_all(exp.Order):
        for key in order.expressions[:1]:
            subject = _subject(_resolved(key.this, selected, aliases), aliases)
            yield f"order of {subject}", "descending" if key.args.get("desc") else "ascending"
            if tree.find(exp.Limit, exp.Fetch):
                yield "sort key", subject
    for limit in tree.find_all(exp.Limit, exp.Fetch):
        yield "limit", _constants(limit)
    if not tree.find(exp.Where, exp.Having, exp.Join, exp.Filter, exp.Case):
        yield "filter", "none"


def _aggregate(call: Any) -> str:
    from sqlglot import exp

    if isinstance(call, exp.Count):
        return f"count distinct {_columns(call)}" if call.find(exp.Distinct) else "count"
    return f"{call.key} {_columns(call)}"


def _columns(node: Any) -> str:
    from sqlglot import exp

    return " ".join(sorted({column.name.lower() for column in node.find_all(exp.Column)}))


def _constants(node: Any) -> str:
    from sqlglot import exp

    found = node.find_all(exp.Literal, exp.Boolean, exp.Null, exp.Var)
    words = (str(each.this or each.key if each.key != "boolean" else each.this) for each in found)
    return " ".join(sorted(re.sub(r"s$|\.0+$", "", word.lower()) for word in words))


def _subject(node: Any, aliases: dict[str, Any]) -> str:
    from sqlglot import exp

    if isinstance(node, exp.Column) and not node.table:
        node = aliases.get(node.name.lower(), node)
    call = node.find(exp.AggFunc)
    return _aggregate(call) if call else _columns(node)


def _resolved(key: Any, selected: list[Any], aliases: dict[str, Any]) -> Any:
    """The column that `ORDER BY 2` stands for."""
    is_place = key.is_int and 0 < int(key.name) <= len(selected)
    return selected[int(key.name) - 1].unalias() if is_place else key


def _condition(test: Any, aliases: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """A test of a column against constants, under the column and the form of the test."""
    from sqlglot import exp

    left, right, operator = test.args.get("this"), test.args.get("expression"), test.key
    if (
        left is None
        or test.find(exp.Select)
        or isinstance(test, exp.Any)
        or isinstance(left, exp.Tuple)
    ):
        return
    if right is not None and not left.find(exp.Column, exp.AggFunc):
        left, right, operator = right, left, _MIRRORED.get(operator, operator)
    if right is not None and right.find(exp.Column):
        if isinstance(test, exp.EQ):
            yield "join key", " ".join(sorted([_columns(left), _columns(right)]))
        return
    subject = _subject(left, aliases)
    is_denied = isinstance(test.parent, exp.Not) or test.args.get("negate") or operator == "neq"
    yield "filter", subject
    if isinstance(left, exp.Func) and not isinstance(left, exp.AggFunc | exp.Lower | exp.Upper):
        subject = f"part of {subject}"
    if isinstance(test, exp.Between):
        yield f"least {subject}", f"gte {_constants(test.args['low'])}"
    elif operator in _MIRRORED:
        bound = "least" if operator.startswith("g") else "most"
        yield f"{bound} {subject}", f"{operator} {_constants(right)}"
        yield f"side of {subject}", bound
    else:
        listed = right.find(exp.Array) if right is not None else test
        for value in listed.expressions if listed else [right]:
            yield f"value of {subject}", f"{'not ' * bool(is_denied)}{_constants(value)}"
