"""Reduce a sqlglot syntax tree to the normalised contents of each clause, with aliases resolved.

"Clause" is meant broadly: "table", "filter" and "value of status" are all clauses. `compare.py`
compares two statements clause by clause.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, islice, product
from typing import Any

from sqlglot import exp

_MAX_LINKED = 10  # The most conditions of one AND or OR that are paired up.
_MIRRORED = {"gt": "lt", "lt": "gt", "gte": "lte", "lte": "gte"}
_NEGATED = {"gt": "lte", "lt": "gte", "gte": "lt", "lte": "gt"}
_COUNTS_DISTINCT = re.compile(r"uniq|approx_?(?:count_)?distinct")
_CONDITIONAL_AGGREGATE = re.compile(r"(count|sum|avg|min|max)_?if")
_ARITHMETIC = (exp.Add, exp.Sub, exp.Mul, exp.Div, exp.Mod)
# A decimal's trailing zeros, or the plural s of a unit of time.
_REDUNDANT_SUFFIX = re.compile(r"(?:\.0+|(\.\d{0,20}[1-9])0+|(?<=day|our|eek|nth|ear|ute)s)$")
_DATE_PART = re.compile(r"year|quarter|month|week|day|hour|minute")

Parts = Iterator[tuple[str, str]]  # Pairs of a clause's name and one thing in that clause.


def clauses_of(tree: Any) -> dict[str, frozenset[str]]:
    clauses: dict[str, set[str]] = defaultdict(set)
    for clause, part in _Statement(tree).parts():
        clauses[clause].add(part)
    return {clause: frozenset(parts) for clause, parts in clauses.items()}


class _Statement:
    def __init__(self, tree: Any) -> None:
        self._tree = tree
        self._nodes = [*tree.walk()]
        self._aliases = {n.alias.lower(): n.this for n in self._nodes if isinstance(n, exp.Alias)}
        self._named = {node.alias.lower() for node in self._nodes if isinstance(node, exp.CTE)}
        tables = [node for node in self._nodes if isinstance(node, exp.Table)]
        is_self_join = len(tables) == 2 and tables[0].name == tables[1].name
        # In a self-join, the table's two aliases, starting with that of the first selected column.
        shown = getattr(tree.find(exp.Column), "table", "").lower()
        aliases = [table.alias.lower() for table in tables] if is_self_join else []
        self._self_join_aliases = sorted(aliases, key=lambda alias: alias != shown)
        self._is_outer = any(isinstance(node, exp.Join) and node.side for node in self._nodes)
        self._is_limited = any(isinstance(node, exp.Limit | exp.Fetch) for node in self._nodes)

    def parts(self) -> Parts:
        tree = self._tree
        yield "statement", tree.key if isinstance(tree, exp.DML) else "select"
        for column in tree.selects if isinstance(tree, exp.Query) else ():
            shown = self._resolved(column.unalias())
            if isinstance(shown, exp.Column | exp.Star):
                yield "column", shown.name.lower()
        yield from self._owners()
        for node in self._nodes:
            if isinstance(node, exp.Literal) and _keeps_case(node):
                yield f"spelling of {node.name.lower()}", node.name
            if not isinstance(node, exp.Identifier | exp.Column | exp.Literal | exp.Alias):
                yield from self._parts_of(node)

    def _owners(self) -> Parts:
        """Yield the table of each qualified column, if the statement uses several tables."""
        tables = {
            node.alias_or_name.lower(): node.name.lower()
            for node in self._nodes
            if isinstance(node, exp.Table) and node.name.lower() not in self._named
        }
        columns = [n for n in self._nodes if isinstance(n, exp.Column)] if len(tables) > 1 else []
        tests = [node for node in self._nodes if isinstance(node, exp.EQ)]
        shared = {test.left.name.lower() for test in tests if test.left.name == test.right.name}
        for column in columns:
            name, table = column.name.lower(), tables.get(column.table.lower())
            clause = column.find_ancestor(exp.Where, exp.Group, exp.AggFunc, exp.Select)
            is_irrelevant = isinstance(clause, exp.Count) or isinstance(column.parent, exp.Is)
            if table and clause and name not in shared and not is_irrelevant:
                is_key = all(isinstance(side, exp.Column) for side in _sides(column.parent))
                yield f"owner of {name} in {'join' if is_key else clause.key}", table

    def _parts_of(self, node: Any) -> Parts:
        if isinstance(node, exp.Table):
            if node.name.lower() not in self._named:
                yield "table", node.name.lower()
        elif isinstance(node, exp.Predicate):
            yield from self._condition(node)
        elif isinstance(node, exp.And | exp.Or):
            if type(node.parent) is not type(node):
                yield from _links(node)
        elif isinstance(node, exp.Func):
            if aggregate := _aggregate(node):
                yield "aggregate", aggregate
            elif part := _DATE_PART.search(_name(node) + str(node.args.get("unit") or "").lower()):
                yield "part of date", part[0]
            elif isinstance(node, exp.Extract):
                yield "part of date", node.name.lower()
            else:
                yield "function", _name(node)
        elif isinstance(node, _ARITHMETIC):
            sides = [self._subject(each) or _constants(each) for each in (node.left, node.right)]
            is_ordered = not isinstance(node, exp.Add | exp.Mul)
            yield "arithmetic", f" {node.key} ".join(sides if is_ordered else sorted(sides))
        else:
            yield from self._clause(node)

    def _clause(self, node: Any) -> Parts:
        select = node.parent
        match node:
            case exp.Join() if node.kind.lower() != "array":
                yield (
                    "join",
                    "full" if node.side.lower() == "full" else "outer" if node.side else "inner",
                )
                if node.side and isinstance(node.this, exp.Table):
                    yield f"optional side of {node.this.name.lower()}", node.side.lower()
                for column in node.args.get("using") or ():
                    yield "join key", f"{column.name} {column.name}".lower()
            case exp.Group():
                for key in node.expressions:
                    key = self._resolved(_resolve_position(key, select))
                    subject = self._subject(key)
                    # Grouping by a function of a column, such as a date's month, gives different
                    # groups.
                    is_part = " " not in subject and not _is_whole_column(key)
                    yield "grouping", f"part of {subject}" if is_part else subject
            case exp.Window():
                for key in node.args.get("partition_by") or ():
                    yield "partition", self._subject(key)
            case exp.Order():
                for place, key in enumerate(node.expressions):
                    subject = self._subject(_resolve_position(key.this, select))
                    yield (
                        f"order of {subject}",
                        "descending" if key.args.get("desc") else "ascending",
                    )
                    if not place:
                        yield "sort key" if self._is_limited else "shown by", subject
            case exp.Limit() | exp.Fetch() if not self._gives_one_row(select):
                yield "limit", _constants(node)
            case exp.Offset() if _constants(node) != "0":
                yield "offset", _constants(node)
            case exp.SetOperation():
                yield "set operation", f"{node.key}{'' if node.args.get('distinct') else ' all'}"
            case exp.Distinct() if isinstance(select, exp.Select) and not select.args.get("group"):
                yield "distinct", "rows"
            case exp.Values():
                yield "values", _constants(node)
            case exp.Where() | exp.Having():
                for test in node.this.flatten() if isinstance(node.this, exp.And) else [node.this]:
                    is_denied = isinstance(test, exp.Not)
                    if isinstance(flag := test.this if is_denied else test, exp.Column):
                        yield "filter", flag.name.lower()
                        yield f"value of {flag.name.lower()}", str(int(not is_denied))

    def _gives_one_row(self, select: Any) -> bool:
        if (
            not isinstance(select, exp.Select)
            or select.args.get("group")
            or select.find(exp.Window)
        ):
            return False
        return any(_aggregate(call) for each in select.selects for call in each.find_all(exp.Func))

    def _resolved(self, node: Any) -> Any:
        """Return the expression that an alias stands for, or else the node itself."""
        is_bare = isinstance(node, exp.Column)
        return self._aliases.get(node.name.lower(), node) if is_bare else node

    def _subject(self, node: Any) -> str:
        """Return a name for what an expression is about: its aggregate, or else its columns."""
        node = self._resolved(node)
        if isinstance(node, exp.Column):
            return str(node.name.lower())
        aggregates = (_aggregate(call) for call in node.find_all(exp.Func))
        return next(filter(None, aggregates), "") or _columns(node)

    def _condition(self, test: Any) -> Parts:
        """Yield the parts of one predicate, such as its column and its bound or value."""
        left, right, operator = test.args.get("this"), test.args.get("expression"), test.key
        above = test.parent.parent if isinstance(test.parent, exp.Paren) else test.parent
        is_denied = bool(isinstance(above, exp.Not) or test.args.get("negate")) != (
            operator == "neq"
        )
        if isinstance(test, exp.Exists) or test.args.get("query"):
            yield "subquery", "excludes" if is_denied else "includes"
            return
        if left is None or isinstance(test, exp.Any | exp.All) or isinstance(left, exp.Tuple):
            return
        if self._is_outer and isinstance(test, exp.Is) and not is_denied and _is_joined(left):
            yield "subquery", "excludes"  # An outer join that keeps the rows with no match.
            return
        if isinstance(test.parent, exp.Update):
            yield f"new {_columns(left)}", f"{_columns(right)} {_constants(right)}"
            yield "column", _columns(left)
            return
        if right is not None and not self._subject(left):
            left, right, operator = right, left, _MIRRORED.get(operator, operator)
        operator = _NEGATED.get(operator, operator) if is_denied else operator
        subject = self._subject(left)
        if right is not None and right.find(exp.Column) and not right.find(exp.Interval):
            other = self._subject(right)
            if isinstance(test, exp.EQ) and not right.find(exp.Select):
                yield "join key", " ".join(sorted([subject, other]))
                if {getattr(side, "table", "").lower() for side in (left, right)} == {
                    *self._self_join_aliases
                }:
                    first = left if left.table.lower() == self._self_join_aliases[0] else right
                    yield "direction of the self-join", first.name.lower()
            elif subject != other:
                operator = operator if subject < other else _MIRRORED.get(operator, operator)
                yield f"test of {' and '.join(sorted([subject, other]))}", operator
            return
        is_filter = not isinstance(
            test.find_ancestor(exp.Func, exp.Select), exp.If | exp.Case
        ) or test.find_ancestor(exp.AggFunc)
        value = _constants(right) if right is not None else ""
        # A test that a value is present, such as IS NOT NULL or > 0, is optional in most queries.
        is_presence_check = (
            is_denied and value in ("", "null") and right is not None
        ) or f"{operator} {value}" in ("gt 0", "gte 1")
        if is_filter and not (value in ("0", "null") and test.find_ancestor(exp.If)):
            yield "presence" if is_presence_check else "filter", subject
        if isinstance(left, exp.Func) and not (
            _aggregate(left) or isinstance(left, exp.Lower | exp.Upper)
        ):
            subject = f"part of {subject}"
        if isinstance(test, exp.Between):
            low, high = (_constants(test.args[end]) for end in ("low", "high"))
            yield f"least {subject}", f"{'not ' * is_denied}gte {low}"
            yield f"between {subject}", f"{low} {high}"
        elif operator in _MIRRORED:
            bound = "least" if operator.startswith("g") else "most"
            yield f"{bound} {subject}", _bound(operator, value, subject)
            yield f"side of {subject}", bound
        elif not is_presence_check:
            listed = right.find(exp.Array) if right is not None else test
            for each in listed.expressions if listed else [right]:
                yield f"value of {subject}", f"{'not ' * is_denied}{_constants(each)}"
        if value == "null":
            yield f"nulls of {subject}", str(is_denied)


def _keeps_case(literal: Any) -> bool:
    """Whether it is a text that is matched or stored just as it is written."""
    holder = literal.parent
    is_exact = literal.is_string and isinstance(holder, exp.EQ | exp.NEQ | exp.In | exp.Tuple)
    return bool(is_exact) and not isinstance(holder.this, exp.Func)


def _sides(test: Any) -> list[Any]:
    return [test.left, test.right] if isinstance(test, exp.EQ) else [test]


def _is_joined(column: Any) -> bool:
    """Whether the column belongs to a table that is added by an outer join."""
    select = column.find_ancestor(exp.Select)
    joins = select.args.get("joins") or () if select and isinstance(column, exp.Column) else ()
    return any(join.side and join.alias_or_name.lower() == column.table.lower() for join in joins)


def _is_whole_column(node: Any) -> bool:
    return isinstance(node.this if isinstance(node, exp.Lower | exp.Upper) else node, exp.Column)


def _links(link: Any) -> Parts:
    """For each two columns that are tested, whether AND or OR stands between them."""
    sides = [_columns(side).split() for side in islice(link.flatten(), _MAX_LINKED)]
    for ours, theirs in combinations(sides, 2):
        for pair in product(ours[:3], theirs[:3]):
            if pair[0] != pair[1]:
                yield f"link of {' and '.join(sorted(pair))}", link.key


def _bound(operator: str, value: str, subject: str) -> str:
    """Format a bound. For counts, which are whole numbers, "gt 9" becomes "gte 10"."""
    if (
        subject.startswith("count")
        and value.isdecimal()
        and len(value) < 16
        and operator in ("gt", "lt")
    ):
        return f"{operator}e {int(value) + (1 if operator == 'gt' else -1)}"
    return f"{operator} {value}"


def _name(call: Any) -> str:
    return str(
        call.name if isinstance(call, exp.Anonymous | exp.AnonymousAggFunc) else call.key
    ).lower()


def _aggregate(call: Any) -> str:
    """Return an aggregate's normalised name, such as "sum price", or "" for any other function.

    COUNT(*), COUNT_IF and SUM(CASE ... THEN 1 END) all become "count".
    """
    name = _name(call)
    conditional = _CONDITIONAL_AGGREGATE.fullmatch(name)
    is_distinct = bool(_COUNTS_DISTINCT.match(name))
    if not (isinstance(call, exp.AggFunc) or conditional or is_distinct):
        return ""
    name = conditional[1] if conditional else name
    inner = call.walk(prune=lambda node: isinstance(node, exp.Predicate))
    measured = " ".join(sorted({n.name.lower() for n in inner if isinstance(n, exp.Column)}))
    if is_distinct or (name == "count" and call.find(exp.Distinct)):
        return f"count distinct {measured}"
    return (
        "count"
        if name == "count" or (name == "sum" and not measured)
        else f"{name} {measured}".strip()
    )


def _columns(node: Any) -> str:
    return " ".join(sorted({column.name.lower() for column in node.find_all(exp.Column)}))


def _constants(node: Any) -> str:
    found = []
    for each in node.find_all(exp.Literal, exp.Boolean, exp.Null, exp.Var):
        value = int(each.this) if each.key == "boolean" else each.this
        text = "null" if each.key == "null" else str(value).lower()
        sign = "-" * isinstance(each.parent, exp.Neg)
        found.append(sign + _REDUNDANT_SUFFIX.sub(r"\1", text))
    return " ".join(sorted(found))


def _resolve_position(key: Any, select: Any) -> Any:
    """Resolve a position, as in `ORDER BY 2`, to the selected column. Other keys are unchanged."""
    selected = select.selects if isinstance(select, exp.Query) else []
    is_place = key.is_int and len(key.name) < 4 and 0 < int(key.name) <= len(selected)
    return selected[int(key.name) - 1].unalias() if is_place else key
