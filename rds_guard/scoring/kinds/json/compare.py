"""Compare one reply's JSON with the answer's, value by value, after matching their rows."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from rds_guard.scoring.deadline import check_deadline
from rds_guard.scoring.kinds.json.free_text import REWORDED, is_free_text
from rds_guard.scoring.kinds.json.read import is_empty, is_set, leaves
from rds_guard.scoring.kinds.json.values import compare_values, spelling
from rds_guard.scoring.kinds.reading import Path, Structure
from rds_guard.scoring.kinds.relation import AGREEMENT, SILENCE, Relation, conflict
from rds_guard.scoring.schemas import Schema
from rds_guard.scoring.text.question import Question

OMITTED = Relation(0.6)  # Of a reply that leaves out what is optional.
_IF_EMPTY = 0.15  # Of a reply that has a value where the answer has none, and so states nothing.
_MAX_PAIRS = 5000  # With more pairs of unequal rows than this, they are taken in order.
_ABSENT = object()


@dataclass
class Comparison:
    """What one reply makes of each of the answer's values."""

    question: Question
    is_call: bool = False
    cells: dict[Path, Relation] = field(default_factory=dict)
    # For each list or object, what the reply has in it and the answer lacks.
    gaps: dict[Path, dict[str, Relation]] = field(default_factory=dict)
    texts: dict[Path, str] = field(
        default_factory=dict
    )  # Its free text, where the answer has some.

    def walk(self, ours: Any, theirs: Any, schema: Schema, path: Path = ()) -> None:
        check_deadline()
        if ours == theirs and type(ours) is type(theirs) and str(ours) == str(theirs):
            self.fill(ours, path, AGREEMENT)
        elif theirs is _ABSENT or is_empty(theirs):
            self._without_theirs(ours, theirs, schema, path)
        elif isinstance(ours, dict) and isinstance(theirs, dict):
            self._objects(ours, theirs, schema, path)
        elif is_empty(ours):
            missing = conflict("field", spelling(theirs), _IF_EMPTY)
            self.fill(ours, path, self._lacking(theirs, schema, missing))
        elif isinstance(ours, list):
            self._lists(ours, theirs if isinstance(theirs, list) else [theirs], schema, path)
        elif isinstance(theirs, list) and len(theirs) == 1 and not self.is_call:
            self.walk(ours, theirs[0], schema, path)
        elif isinstance(ours, dict) or isinstance(theirs, dict | list):
            self.fill(ours, path, conflict("field", spelling(theirs)))
        else:
            key = next((each for each in reversed(path) if isinstance(each, str)), "")
            self.cells[path] = compare_values(ours, theirs, self.question, key)
            is_open = self.cells[path] < REWORDED and is_free_text(ours, theirs)
            if is_open and not self.question.labels.has(ours):
                self.texts[path] = theirs

    def fill(self, ours: Any, path: Path, cell: Relation) -> None:
        self.cells |= {(*path, *below): cell for below, _ in leaves(ours)}

    def _without_theirs(self, ours: Any, theirs: Any, schema: Schema, path: Path) -> None:
        is_left_out = theirs is _ABSENT or (self.is_call and theirs is None)
        if is_empty(ours) or (is_left_out and self._is_default(ours, schema)):
            cell = AGREEMENT
        elif is_left_out and is_empty(schema.default):
            cell = OMITTED if self._is_optional(schema) else conflict("field")
        else:
            cell = SILENCE
        for below, value in leaves(ours):
            self.cells[*path, *below] = AGREEMENT if is_empty(value) else cell

    def _lacking(self, theirs: Any, schema: Schema, otherwise: Relation) -> Relation:
        """The cell where only the reply has a value."""
        return AGREEMENT if is_empty(theirs) or self._is_default(theirs, schema) else otherwise

    def _is_default(self, value: Any, schema: Schema) -> bool:
        default = schema.default
        return default is not None and spelling(default).casefold() == spelling(value).casefold()

    def _is_optional(self, schema: Schema) -> bool:
        """A call that lacks an argument shows that it may, unless the schema says otherwise."""
        return schema.is_optional or (self.is_call and not schema.node)

    def _objects(
        self, ours: dict[str, Any], theirs: dict[str, Any], schema: Schema, path: Path
    ) -> None:
        self.cells |= {} if ours else {path: AGREEMENT}
        for key, value in ours.items():
            self.walk(value, theirs.get(key, _ABSENT), schema.at(key), (*path, key))
        for key in (key for key in theirs if key not in ours):
            missing = conflict("field", f"{key}: {spelling(theirs[key])}")
            if (cell := self._lacking(theirs[key], schema.at(key), missing)).point:
                self.gaps.setdefault(path, {})[key] = cell

    def _lists(self, ours: list[Any], theirs: list[Any], schema: Schema, path: Path) -> None:
        is_free = is_set(path, ours, self.question, is_call=self.is_call)
        in_order = {at: at for at in range(min(len(ours), len(theirs)))}
        pairs = match_rows(ours, theirs, self.question) if is_free else in_order
        for at, item in enumerate(ours):
            if at in pairs:
                self.walk(item, theirs[pairs[at]], schema.at(0), (*path, at))
            else:
                self.fill(item, (*path, at), AGREEMENT if is_empty(item) else conflict("item"))
        matched = {*pairs.values()}
        for at, item in enumerate(theirs):
            if at not in matched and not is_empty(item):
                # Replies may read one missing row differently, but each name in a set is its own.
                name = spelling(item).casefold() if is_free and isinstance(item, str) else ""
                self.gaps.setdefault(path, {})[name] = conflict("item", spelling(item))


def match_rows(ours: Sequence[Any], theirs: Sequence[Any], question: Question) -> dict[int, int]:
    """For each of our items, the index of its like among theirs. The likest are paired first."""
    own, other = [*map(_features, ours)], [*map(_features, theirs)]
    waiting = defaultdict(list)
    for at, each in reversed([*enumerate(other)]):
        waiting[each].append(at)
    pairs = {at: waiting[each].pop() for at, each in enumerate(own) if waiting[each]}
    left = [at for at in range(len(ours)) if at not in pairs]
    free = sorted({*range(len(theirs))} - {*pairs.values()})

    def likeness(a: int, b: int) -> float:
        check_deadline()
        if isinstance(ours[a], dict | list) or isinstance(theirs[b], dict | list):
            return len(own[a] & other[b]) / len(own[a] | other[b])
        return compare_values(ours[a], theirs[b], question).agreement

    if len(left) * len(free) > _MAX_PAIRS:
        return pairs | dict(zip(left, free, strict=False))
    taken: set[int] = set()
    for _, _, a, b in sorted((-likeness(a, b), abs(a - b), a, b) for a in left for b in free):
        if a not in pairs and b not in taken:
            pairs[a] = b
            taken.add(b)
    return pairs


def _features(item: Any) -> frozenset[tuple[str, str]]:
    return frozenset((str(path), spelling(value).casefold()) for path, value in leaves(item))


def compare_whole(a: Structure, b: Structure) -> Relation:
    """By their most different value."""
    found = Comparison(a.question, bool(a.calls))
    found.walk(a.data, b.data, a.schemas.reply)
    return min(_all_cells(found))


def _all_cells(found: Comparison) -> Iterator[Relation]:
    yield from found.cells.values()
    yield from (cell for each in found.gaps.values() for cell in each.values())
