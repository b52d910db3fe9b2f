"""Compare programs. A small edit or another library call conflicts, but a rewrite doesn't."""

import re
from collections.abc import Sequence
from itertools import takewhile

from rds_guard.scoring.kinds.reading import Program, Token
from rds_guard.scoring.kinds.relation import Relation, conflict
from rds_guard.scoring.kinds.statement import overlap
from rds_guard.scoring.languages import words

_ALTERNATIVE_AGREEMENT = 0.58  # The least agreement of two programs that don't conflict.
_SAME_LIBRARY = 0.7  # Programs conflict if they share less than this much of their library names.
# Each operator's equivalent when its operands are swapped: `a < b` is `b > a`.
_MIRRORS = {"<": ">", ">": "<", "<=": ">=", ">=": "<="} | {
    op: op for op in words("+ * == != and or")
}
_OPERATORS = _MIRRORS.keys() | words(
    "- / // % ** & | ^ << >> += -= *= /= ++ -- .. ..= ... not break continue ("
)
_MAX_CHANGED = 4  # A difference of more tokens is a rewrite, not an edit.
# Edits that change nothing, such as `++` to `+= 1`. The pattern matches "shorter | longer", with
# "_" for any variable.
_SAME_MEANING = re.compile(
    r"""\+\+\ \|\ \+=\ 1 | --\ \|\ -=\ 1 | ([-+*/])=\ \|\ =\ _\ \1 | _\ \+\+\ \|\ \+\+\ _
      | \+\+\ _\ \|\ _\ \+\+ | \ \|\ (?:0\ ,?|,\ 0|[!=]=\ (?:True|0)|>\ 0|_\ =|\w+\ =|\*\ 1)
      | (?:not\ )?_?\ \|\ (?:len\ )?_\ (?:==|>)\ 0 | [=!]=\ \|\ is(?:\ not)? | is\ \|\ ==""",
    re.VERBOSE,
)


def compare_programs(a: Program, b: Program) -> Relation:
    if differing := (a.features ^ b.features) & a.disputed:
        return conflict("detail of the code", " ".join(sorted(differing & b.features)))
    ours, theirs = _between_common_ends(a.tokens, b.tokens)
    if _is_a_change(ours, theirs) or (not (ours or theirs) and _is_moved(a.depths, b.depths)):
        rival = " ".join(token.text for token in theirs if token.kind != "variable")
        return conflict("detail of the code", rival)
    if a.library - b.library and b.library - a.library:
        shared = len(a.library & b.library) / min(len(a.library), len(b.library))
        if shared < _SAME_LIBRARY:
            return conflict("name in the code", " ".join(sorted(b.library - a.library)))
    likeness = (overlap(a.features, b.features) + overlap(a.shape, b.shape)) / 2
    return Relation(_ALTERNATIVE_AGREEMENT + (1 - _ALTERNATIVE_AGREEMENT) * likeness)


def _between_common_ends(
    a: Sequence[Token], b: Sequence[Token]
) -> tuple[Sequence[Token], Sequence[Token]]:
    """Return both sequences without their common prefix and suffix."""

    def common(a: Sequence[Token], b: Sequence[Token]) -> int:
        return sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], zip(a, b, strict=False)))

    start = common(a, b)
    a, b = a[start:], b[start:]
    end = common(a[::-1], b[::-1])
    return a[: len(a) - end], b[: len(b) - end]


def _is_moved(ours: Sequence[int], theirs: Sequence[int]) -> bool:
    """Whether a `return` or a `break` has moved to another indentation level."""
    return len(ours) == len(theirs) and ours != theirs


def _is_a_change(ours: Sequence[Token], theirs: Sequence[Token]) -> bool:
    """Whether the tokens in which two programs differ are a small edit that alters the result."""
    short, long = sorted((ours, theirs), key=len)
    if len(long) > _MAX_CHANGED or len(long) + len(short) > _MAX_CHANGED + 2:
        return False
    texts = [[token.text for token in each] for each in (short, long)]
    if texts[0] == [_MIRRORS.get(text, text) for text in reversed(texts[1])] and len(long) == 3:
        return texts[1][1] not in _MIRRORS
    said = [
        " ".join("_" if t.kind == "variable" else t.text for t in each) for each in (short, long)
    ]
    if _SAME_MEANING.fullmatch(" | ".join(said)):
        return False
    if said == ["", ":"] or said == [":", "::"]:
        return True  # In a slice.
    # A change of keywords alone, such as one kind of loop for another, doesn't count.
    kinds = ("constant", "variable", "call")
    return any(token.kind in kinds or token.text in _OPERATORS for token in (*short, *long))
