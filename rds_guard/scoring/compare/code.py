"""Compare programs. Two sound ways to write one thing are no conflict."""

from collections.abc import Sequence
from itertools import takewhile

from rds_guard.scoring.compare.claims import overlap
from rds_guard.scoring.compare.relation import Relation, conflict
from rds_guard.scoring.languages import words
from rds_guard.scoring.readers.reading import Program, Token

_OTHER_WAY = 0.58  # The least agreement of two that don't conflict.
_SAME_LIBRARY = 0.7
_MIRRORS = {"<": ">", ">": "<", "<=": ">=", ">=": "<="} | {
    op: op for op in words("+ * == != and or")
}
_OPERATORS = _MIRRORS.keys() | words("- / // % ** & | ^ << >> += -= *= /= ++ -- break continue")


def compare_programs(a: Program, b: Program) -> Relation:
    if differing := (a.features ^ b.features) & a.disputed:
        return conflict("detail of the code", " ".join(sorted(differing & b.features)))
    ours, theirs = _between_common_ends(a.tokens, b.tokens)
    if _is_a_change(ours, theirs) or _is_a_change(theirs, ours):
        return conflict(
            "detail of the code", " ".join(t.text for t in theirs if t.kind != "variable")
        )
    if a.library - b.library and b.library - a.library:
        shared = len(a.library & b.library) / min(len(a.library), len(b.library))
        if shared < _SAME_LIBRARY:
            return conflict("name in the code", " ".join(sorted(b.library - a.library)))
    likeness = (overlap(a.features, b.features) + overlap(a.shape, b.shape)) / 2
    return Relation(_OTHER_WAY + (1 - _OTHER_WAY) * likeness)


def _between_common_ends(
    a: Sequence[Token], b: Sequence[Token]
) -> tuple[Sequence[Token], Sequence[Token]]:
    def common(a: Sequence[Token], b: Sequence[Token]) -> int:
        return sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], zip(a, b, strict=False)))

    start = common(a, b)
    a, b = a[start:], b[start:]
    end = common(a[::-1], b[::-1])
    return a[: len(a) - end], b[: len(b) - end]


def _is_a_change(ours: Sequence[Token], theirs: Sequence[Token]) -> bool:
    """Whether all that sets two programs apart changes what they compute."""
    match [token.kind for token in ours], [token.text for token in ours], len(theirs):
        case [kind], [text], 1:
            if kind in ("operator", "keyword"):
                return text in _OPERATORS and theirs[0].text in _OPERATORS
            return kind != "call" and theirs[0].kind in ("constant", "variable")
        case _, ["not" | "-"], 0:
            return True
        case ["operator", "constant"], [sign, _], 0:
            return sign in _OPERATORS - {"==", "!=", ">"}
        case ["operator", _, "operator", "constant"], [",", _, "=", value], 0:
            return value == "True"  # A flag. The others mostly spell out a default.
        case ["variable", _, "variable"], [left, sign, right], 3:
            is_swap = (theirs[0].text, theirs[2].text) == (right, left)
            return is_swap and theirs[1].text != _MIRRORS.get(sign) and sign != "="
    return False
