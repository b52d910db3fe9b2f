"""Compare mathematical answers by their values."""

import cmath

from rds_guard.scoring.kinds.reading import Formula, Group, Maths, Point, Scalar
from rds_guard.scoring.kinds.relation import AGREEMENT, Relation, conflict
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.types import Quantity

_ROUNDED = 0.011  # The largest relative gap between a decimal and the exact value that it rounds.
_MAX_ITEMS = 40


def compare_formulas(ours: Formula | Point, theirs: Formula | Point) -> Relation:
    """Compare two results by value. A `Point` is a reply whose result is a plain number."""
    a, b = _as_formula(ours), _as_formula(theirs)
    if a.value is None or b.value is None:
        is_same = a.text.replace(" ", "") == b.text.replace(" ", "")
    elif a.unit and b.unit and a.unit != b.unit:
        is_same = a.unit.dimension == b.unit.dimension and _same(
            _times(a.value, a.unit.scale), _times(b.value, b.unit.scale)
        )
    else:
        is_same = _same(a.value, b.value)
    if (
        a.equation
        and b.equation
        and not (a.equation.is_solved and b.equation.is_solved and is_same)
    ):
        is_same = _same_equation(a.equation.difference, b.equation.difference)
    return AGREEMENT if is_same else conflict("value", b.text)


def _as_formula(reading: Formula | Point) -> Formula:
    if isinstance(reading, Formula):
        return reading
    numbers = [term.value for term in reading.key if isinstance(term.value, Quantity)]
    if len(numbers) != 1:
        return Formula(phrases.written(reading.key))
    amount, step, unit = numbers[0].amount, numbers[0].step, numbers[0].unit
    scalar = Scalar((amount, amount), step if step < 1 else 0.0)
    if numbers[0].dimension == "share":
        return Formula(numbers[0].text, _times(scalar, 0.01))
    return Formula(numbers[0].text, scalar, unit=unit)


def _same(a: Maths, b: Maths) -> bool:
    if isinstance(a, Scalar) and isinstance(b, Scalar):
        if a.is_percent != b.is_percent:  # "25%" is 0.25, and also 25 with its unit written.
            share, plain = (a, b) if a.is_percent else (b, a)
            return _same_number(a, b) or _same(_times(share, 100), plain)
        return _same_number(a, b)
    # Treat a lone value as a set of one, so that it matches a reply such as "1/2 or 0.5".
    if isinstance(a, Scalar) != isinstance(b, Scalar):
        a, b = (Group("{}", (each,)) if isinstance(each, Scalar) else each for each in (a, b))
    if not (isinstance(a, Group) and isinstance(b, Group)) or a.brackets != b.brackets:
        return False
    if a.brackets == "{}" and max(len(a.items), len(b.items)) <= _MAX_ITEMS:
        return all(
            any(_same(item, other) for other in theirs)
            for ours, theirs in ((a.items, b.items), (b.items, a.items))
            for item in ours
        )
    return len(a.items) == len(b.items) and all(map(_same, a.items, b.items))


def _same_number(a: Scalar, b: Scalar) -> bool:
    step = max(a.step, b.step) * 0.5001
    return all(
        cmath.isclose(x, y, rel_tol=1e-13, abs_tol=1e-14 * (not x or not y))
        or abs(x - y) <= min(step, _ROUNDED * abs(x))
        for x, y in zip(a.values, b.values, strict=True)
        if (x, y) == (a.values[0], b.values[0]) or not (cmath.isnan(x) or cmath.isnan(y))
    )


def _times(value: Maths, factor: float) -> Maths:
    if isinstance(value, Group):
        return value
    return Scalar((value.values[0] * factor, value.values[1] * factor), value.step * factor)


def _same_equation(a: Scalar, b: Scalar) -> bool:
    """Whether one equation is a multiple of the other, as 2x + 2y = 14 is of x + y = 7."""
    (first, second), (other_first, other_second) = a.values, b.values
    if cmath.isnan(second) or cmath.isnan(other_second):
        return cmath.isclose(abs(first), abs(other_first), rel_tol=1e-12)
    return cmath.isclose(first * other_second, second * other_first, rel_tol=1e-12)
