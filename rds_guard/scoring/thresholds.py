"""`Policy.thresholds`: which pattern, if any, gives a claim its own threshold."""

import re
from collections.abc import Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import lru_cache
from itertools import accumulate
from typing import TypeAlias

from rds_guard.scoring.rows import Table
from rds_guard.scoring.schemas import Schemas

Thresholds: TypeAlias = Mapping[str, float | None]


class LeftOutError(Exception):
    """The thresholds leave out every claim of the answer."""


def pattern_for(thresholds: Thresholds, tool: str | None, path: str | None) -> str | None:
    """The longest pattern that matches the claim or something above it. Words match none."""
    if not thresholds or (tool is None and path is None):
        return None
    names = _above(f"{tool or ''}{path or ''}")
    matching = [each for each in thresholds if any(fnmatchcase(name, each) for name in names)]
    # Of two that are equally long, the stricter wins.
    return min(
        matching, key=lambda p: (-len(p), thresholds[p] is None, thresholds[p]), default=None
    )


def with_thresholds(table: Table, thresholds: Thresholds) -> Table:
    patterns = [pattern_for(thresholds, row.tool, row.path) for row in table.rows]
    rows = [
        row if pattern is None else row._replace(threshold=thresholds[pattern])
        for row, pattern in zip(table.rows, patterns, strict=True)
        if pattern is None or thresholds[pattern] is not None
    ]
    if not rows:
        raise LeftOutError
    return replace(table, rows=rows)


def leaves_out(thresholds: Thresholds, tool: str) -> bool:
    """Whether no part of a call of this tool is checked, whatever its arguments are."""
    own = pattern_for(thresholds, tool, None)
    if own is None or thresholds[own] is not None:
        return False
    longer = [p for p, limit in thresholds.items() if limit is not None and len(p) >= len(own)]
    heads = (p.partition("/")[0] for p in longer if "/" in p or p.startswith("*"))
    return not any(head.startswith("*") or fnmatchcase(tool, head) for head in heads)


@lru_cache(maxsize=64)
def unmatched(patterns: tuple[str, ...], schemas: Schemas) -> list[str]:
    """The patterns that can match no tool or field, as far as the schemas show."""
    if not (patterns and (schemas.tools or schemas.reply.fields)):
        return []
    roots = schemas.tools | ({"": schemas.reply} if schemas.reply.fields else {})
    places = {
        name + path: is_open for name, root in roots.items() for path, is_open in root.paths()
    }

    def may_match(pattern: str) -> bool:
        *above, own = _above(re.sub(r"/\d+(?=/|$)", "/0", pattern))
        return any(
            fnmatchcase(place, own) or (is_open and any(fnmatchcase(place, p) for p in above))
            for place, is_open in places.items()
        )

    return [pattern for pattern in patterns if not may_match(pattern)]


def _above(name: str) -> list[str]:
    return [*accumulate(name.split("/"), lambda head, key: f"{head}/{key}")]
