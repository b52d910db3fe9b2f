"""The table that scoring fills: a row for each claim, and a column for each other reply."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rds_guard.scoring.kinds.relation import Relation
from rds_guard.scoring.text.blocks import Span


class Row(NamedTuple):
    cells: Mapping[str, Relation]  # By the other reply's text. A reply that declines has none.
    span: Span | None = None
    path: str | None = None
    tool: str | None = None
    text: str = ""  # For a row that may have no span.
    is_claim: bool = True  # False for pleasantries or a refusal, if the answer has nothing else.
    is_direct: bool = False  # It is the direct answer to the question.
    is_unread: bool = False  # A reader failed on it, so only identical text agrees with it.
    passages: Relation | None = None  # Their cell, if the answer must come from them.
    stated: float = 0.0  # How far they state it, and so stand in for a reply that declines.
    value: object = None  # A field's own.
    misfit: str | None = None  # What a tool's schema has instead, if it has no place for the value.
    threshold: float | None = None  # Its own, from `Policy.thresholds`.


@dataclass(frozen=True, kw_only=True)
class Table:
    rows: Sequence[Row]
    kind: str | None = None
    declining: frozenset[str] = frozenset()
    guesses: frozenset[str] = frozenset()
    points: Mapping[str, str] = field(default_factory=dict)  # Each reply's direct answer.
