"""Whether two comparisons say the same: "A is less dense than B" and "B is denser than A" do."""

from collections.abc import Sequence
from typing import NamedTuple

from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.types import Term

_PIVOTS = ("than", "below", "above")
_SIGNS = {"mor": 1, "less": -1}  # The stems that "higher", "fewer", "below" and so on share.
_ROOT = 4  # Letters, so that "denser" matches "density".


class _Comparison(NamedTuple):
    degree: Term  # Such as "less" or "denser".
    quality: str  # The root of what is compared, if the wording shows it.
    left: frozenset[str]
    right: frozenset[str]


def same_comparison(a: Sequence[Term], b: Sequence[Term]) -> bool | None:
    """None unless both compare the same things in the same respect."""
    if not ((ours := _read(a)) and (theirs := _read(b))):
        return None
    if not (ours.quality or theirs.quality) and ours.degree.text in _SIGNS:
        # As in "a higher price than", so only the other words can show that it is one respect.
        words, others = ours.left | ours.right, theirs.left | theirs.right
        if len(words - others) > 2 or len(others - words) > 2:
            return None
    for one, other in ((ours, theirs), (theirs, ours)):
        if one.quality and one.quality not in other.left:
            return None
    if ours.degree.kind == theirs.degree.kind and ours.degree.kind.startswith("contrast"):
        is_same = ours.degree.text == theirs.degree.text
    elif ours.quality or theirs.quality:
        is_same = _SIGNS.get(ours.degree.text, 1) == _SIGNS.get(theirs.degree.text, 1)
    else:
        return None
    left = ours.left - {ours.quality, theirs.quality, ours.degree.text[:_ROOT]}
    kept = len(left & theirs.left) + len(ours.right & theirs.right)
    exchanged = len(left & theirs.right) + len(ours.right & theirs.left)
    if kept == exchanged or not ours.right & (theirs.left | theirs.right):
        return None
    return is_same == (kept > exchanged)


def _read(terms: Sequence[Term]) -> _Comparison | None:
    pivots = [at for at, term in enumerate(terms) if term.written in _PIVOTS]
    if len(pivots) != 1 or any(term.denied or term.value for term in terms):
        return None
    left, right = phrases.content(terms[: pivots[0] + 1]), phrases.content(terms[pivots[0] + 1 :])
    near = left[-3:]
    signed = [at for at, term in enumerate(near) if term.text in _SIGNS]
    if signed:
        degree, quality = near[signed[-1]], "".join(t.text for t in near[signed[-1] + 1 :][:1])
    elif near and near[-1].written.endswith("er"):
        degree, quality = near[-1], "" if near[-1].kind.startswith("contrast") else near[-1].text
    else:
        return None
    sides = (frozenset(term.text[:_ROOT] for term in side) for side in (left, right))
    return _Comparison(degree, quality[:_ROOT], *sides)
