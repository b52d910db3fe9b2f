"""The claims of JSON or of tool calls: each value, each call, and what a list or object lacks."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from rds_guard.scoring.kinds.json.calls import compare_calls, waits
from rds_guard.scoring.kinds.json.compare import Comparison
from rds_guard.scoring.kinds.json.read import leaves
from rds_guard.scoring.kinds.json.spans import pointer
from rds_guard.scoring.kinds.json.values import spelling
from rds_guard.scoring.kinds.reading import Path, Reading, Structure
from rds_guard.scoring.kinds.relation import AGREEMENT, Relation, conflict, ramp

_MOST = 0.0, 0.9  # Over these shares of the replies, their silence comes to count in full.
_OTHER_GAP = Relation(0.85)  # Of a reply that has something more, but not what most of them have.


class Field(NamedTuple):
    path: str | None  # None for a call itself.
    tool: str | None
    value: Any
    cells: dict[str, Relation]  # By the other reply.
    texts: Mapping[str, str] = {}  # For free text, what the replies that word it otherwise have.
    misfit: str | None = None  # What the tool's schema has instead, if it has no place for it.

    @property
    def text(self) -> str:
        return self.value.strip() if isinstance(self.value, str) else spelling(self.value)


def read_fields(
    ours: Structure, others: Mapping[str, Reading | None], counts: Mapping[str, int]
) -> Iterator[Field]:
    """A reply that declines is None among `others`."""
    if ours.calls:
        yield from _of_calls(ours, others, counts)
        return
    found = {}
    for reply, theirs in others.items():
        found[reply] = each = Comparison(ours.question)
        if isinstance(theirs, Structure) and not theirs.calls:
            each.walk(ours.data, theirs.data, ours.schemas.reply)
        else:
            each.fill(ours.data, (), conflict("form of reply") if theirs else Relation(0.0))
    yield from _of_data(ours.data, None, found, counts)


def _of_calls(
    ours: Structure, others: Mapping[str, Reading | None], counts: Mapping[str, int]
) -> Iterator[Field]:
    steps = {
        reply: [*compare_calls(ours, theirs.calls if isinstance(theirs, Structure) else ())]
        for reply, theirs in others.items()
    }
    # A few replies that look something up first say little, even under a strict threshold.
    silent = [r for r, each in others.items() if isinstance(each, Structure) and waits(ours, each)]
    weight = ramp(sum(counts[reply] for reply in silent) / max(sum(counts.values()), 1), *_MOST)
    for at, call in enumerate(ours.calls):
        cells = {reply: each[at][0] for reply, each in steps.items()}
        found = {reply: each[at][1] for reply, each in steps.items()}
        fields = [*_of_data(call.arguments, call.name, found, counts)]
        for each in (cells, *(field.cells for field in fields)):
            each.update({r: Relation(1 - weight * (1 - each[r].agreement)) for r in silent})
        # The arguments as a whole are a part of the call's own claim.
        for whole in (each for each in fields if not each.path):
            cells = {reply: min(cell, whole.cells[reply]) for reply, cell in cells.items()}
        schema = ours.schemas.of_tool(call.name)
        yield Field(None, call.name, call.name, cells, misfit=schema.lacks(call.arguments))
        misfits = {pointer(path): schema.misfit(path, v) for path, v in leaves(call.arguments)}
        yield from (each._replace(misfit=misfits.get(each.path)) for each in fields if each.path)


def _of_data(
    data: Any, tool: str | None, found: Mapping[str, Comparison], counts: Mapping[str, int]
) -> Iterator[Field]:
    gaps: dict[Path, Counter[str]] = {}
    for reply, each in found.items():
        for path, missing in each.gaps.items():
            gaps.setdefault(path, Counter()).update(dict.fromkeys(missing, counts[reply]))
    for path, value in leaves(data):
        for above in (path[:depth] for depth in range(len(path) + 1)):
            if missing_there := gaps.pop(above, None):
                yield _gap(data, above, tool, missing_there.most_common(1)[0][0], found)
        cells = {reply: each.cells.get(path, AGREEMENT) for reply, each in found.items()}
        texts = {reply: each.texts[path] for reply, each in found.items() if path in each.texts}
        yield Field(pointer(path), tool, value, cells, texts)


def _gap(
    data: Any, path: Path, tool: str | None, commonest: str, found: Mapping[str, Comparison]
) -> Field:
    """What the answer lacks has no place of its own, so it counts against its list or object."""
    for key in path:
        data = data[key]
    cells = {
        reply: each.gaps[path].get(commonest, _OTHER_GAP) if path in each.gaps else AGREEMENT
        for reply, each in found.items()
    }
    return Field(pointer(path), tool, data, cells)
