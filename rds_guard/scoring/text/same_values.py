"""Decide whether two values are equal, allowing for units, formats and rounding."""

import math
from collections.abc import Sequence
from dataclasses import replace

from rds_guard.scoring.languages.units import UNITS
from rds_guard.scoring.text.types import Date, Identifier, Quantity, Time, Value

_MAX_ITEMS = 40  # Only this many values of a reply are compared, which keeps the work linear.
_POUNDS = {UNITS["pound"], UNITS["£"]}  # The word is read as a weight, but may be money.
_HALF_DAY = 12 * 3600
# The largest relative gap between a number and its rounded form: in general, after a conversion of
# units, and after "about".
_ROUNDED, _CONVERTED, _ROUNDED_ROUGHLY = 0.011, 0.04, 0.1
_ROUGH = 0.02  # After "about" or a conversion, this relative gap is allowed even without rounding.


def same_value(a: Value, b: Value) -> bool:
    if isinstance(a, Quantity) and isinstance(b, Quantity) and a.unit is b.unit:
        # For speed: most pairs are too far apart for any rounding.
        low, high = sorted((abs(a.amount), abs(b.amount)))
        if low < high / 2 and not (
            a.may_be_decimal or b.may_be_decimal or (a.unit and a.unit.offset)
        ):
            return False
    if isinstance(b, Quantity):
        a, b = b, a
    match a, b:
        case Quantity(), Quantity():
            if a.may_be_decimal != b.may_be_decimal:
                one, other = (a, b) if a.may_be_decimal else (b, a)
                decimal = replace(one, amount=one.amount / 1000, step=one.step / 1000)
                return _same_quantity(a, b) or _same_quantity(decimal, other)
            return _same_quantity(a, b)
        case Quantity(unit=None), Date():
            return a.amount == b.year
        case Quantity(unit=None), Time():
            return (3600 * a.amount - b.seconds) % _HALF_DAY == 0 and 0 < a.amount <= 24
        case Date(), Date():
            return _same_date(a, b)
        case Time(), Time():
            period = 2 * _HALF_DAY if a.is_exact and b.is_exact else _HALF_DAY
            return (a.seconds - b.seconds) % period == 0
        case Quantity(), Identifier():
            decimals = round(-math.log10(a.step)) if 0 < a.step < 1 else 0
            return _same_identifier(f"{a.amount:.{decimals}f}", b.text)
        case Identifier(), Identifier():
            return _same_identifier(a.text, b.text)
    return False


def is_among(value: Value, others: Sequence[Value]) -> bool:
    return any(same_value(value, other) for other in others[:_MAX_ITEMS])


def rival_value(
    ours: Sequence[Value],
    theirs: Sequence[Value],
    all_ours: Sequence[Value] = (),
    all_theirs: Sequence[Value] = (),
) -> Value | None:
    """Return a value in `theirs` that conflicts with one of the same dimension in `ours`, or None.

    Values conflict only if each reply lacks the other's. `all_ours` and `all_theirs` are the values
    of the whole replies.
    """
    ours, theirs = ours[:_MAX_ITEMS], theirs[:_MAX_ITEMS]
    alone = {
        dimension_of(value)
        for value in ours
        if not is_among(value, [*theirs, *all_theirs[:_MAX_ITEMS]])
    }
    rivals = (value for value in theirs if dimension_of(value) in alone)
    return next((v for v in rivals if not is_among(v, [*ours, *all_ours[:_MAX_ITEMS]])), None)


def dimension_of(value: Value) -> str:
    return "date" if isinstance(value, Quantity) and value.is_year else value.dimension


def _same_quantity(a: Quantity, b: Quantity) -> bool:
    if a.unit and b.unit and a.unit.dimension != b.unit.dimension:
        return {a.unit, b.unit} == _POUNDS and a.amount == b.amount
    if a.bound and b.bound and a.bound != b.bound:
        return False
    if a.trend * b.trend < 0:
        return False
    if a.trend < 0 or b.trend < 0:  # "A loss of 4" is -4, and also the 4 of a bare reply.
        a, b = replace(a, amount=abs(a.amount)), replace(b, amount=abs(b.amount))
    is_share = "share" in (a.dimension, b.dimension)
    if not (a.unit and b.unit):
        as_written = _close(a, b, (a.amount, a.step), (b.amount, b.step), False)
        if as_written or not is_share:
            return as_written
    return _close(a, b, _in_base_unit(a), _in_base_unit(b), a.unit != b.unit and not is_share)


def _in_base_unit(value: Quantity) -> tuple[float, float]:
    scale, offset = (value.unit.scale, value.unit.offset) if value.unit else (1.0, 0.0)
    return value.amount * scale + offset, value.step * scale


def _close(
    a: Quantity, b: Quantity, x: tuple[float, float], y: tuple[float, float], converted: bool
) -> bool:
    """Whether two quantities are equal up to rounding. `x` and `y` are their (amount, step)."""
    if math.isclose(x[0], y[0], rel_tol=1e-15 if not converted and a.unit == b.unit else 1e-9):
        return True
    is_rough = a.is_rough or b.is_rough
    is_price = "money" in (a.dimension, b.dimension) and max(x[1], y[1]) <= 1
    if (a.is_year and b.is_year) or (is_price and not is_rough):
        return False  # Nobody rounds a year or a price without saying so.
    gap, size = abs(x[0] - y[0]), max(abs(x[0]), abs(y[0]))
    if (is_rough or converted) and gap <= _ROUGH * size:
        return True
    step = max(
        own * (_trailing_zeros(value) if value.is_rough or converted else 1)
        for value, own in ((a, x[1]), (b, y[1]))
    )
    # A whole number is seldom meant as rounded: 14 is not 14.14, but 8,849 is 8,848.86.
    limit = _ROUNDED if step != 1 else _ROUNDED / 3
    limit = _ROUNDED_ROUGHLY if is_rough else _CONVERTED if converted else limit
    return gap <= 0.5001 * step and gap <= limit * size


def _trailing_zeros(value: Quantity) -> int:
    """Return the power of ten that the value may be rounded to: 100 for 8,800."""
    digits = str(round(abs(value.amount) / value.step)) if value.step else ""
    return int(10 ** (len(digits) - len(digits.rstrip("0"))))


def _same_date(a: Date, b: Date) -> bool:
    def fit(*pairs: tuple[int | None, int | None]) -> bool:
        return all(x == y or None in (x, y) for x, y in pairs)

    if fit((a.year, b.year), (a.month, b.month), (a.day, b.day)):
        return True
    is_swapped = a.month == b.day and a.day == b.month and fit((a.year, b.year))
    return is_swapped and a.may_swap != b.may_swap


def _same_identifier(a: str, b: str) -> bool:
    """Whether identifiers match, allowing for a version's final ".0" or a phone's country code."""
    short, long = sorted((a, b), key=len)
    if "." in long:
        return long in (short, f"{short}.0", f"{short}.0.0")
    return short == long or (10 <= len(short) < len(long) <= 13 and long.endswith(short))
