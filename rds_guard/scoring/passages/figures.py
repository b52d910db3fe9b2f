"""Whether a figure is in the passages, in any form, or is worked out from theirs."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from rds_guard.scoring.passages.facts import Fact
from rds_guard.scoring.text.same_values import dimension_of, same_value
from rds_guard.scoring.text.types import Date, Identifier, Quantity, Time, Value

_SCALES = (1, 1e3, 1e6, 1e9)  # A table may be "in millions".
_NEAR = 0.11  # No rounding goes further.
_LARGE = 100
_MAX_COMPARED = 40
_MAX_OPERANDS = 12  # With more, some pair would give almost any figure by chance.
_MAX_ADDED = 6

Occurrence = tuple[int, int, Value]  # The index of a fact, that of a term in it, and its value.


class Figures:
    def __init__(self, facts: Sequence[Fact]) -> None:
        self._by_key: dict[object, list[Occurrence]] = defaultdict(list)
        for at, fact in enumerate(facts):
            for index, term in enumerate(fact.terms):
                if value := term.value:
                    for key in _keys(value):
                        self._by_key[key].append((at, index, value))
        self.days = {key[1] for key in self._by_key if isinstance(key, tuple) and key[0] != "time"}
        self._amounts = sorted(key for key in self._by_key if isinstance(key, float))

    def occurrences(self, value: Value) -> list[Occurrence]:
        """Where the passages have the value, exactly or rounded, or in another unit or scale."""
        keys = dict.fromkeys(_keys(value))
        if isinstance(value, Quantity):
            for amount in {*_amounts(value), *(abs(value.amount) / scale for scale in _SCALES)}:
                middle = bisect_left(self._amounts, amount)
                low = max(bisect_left(self._amounts, amount * (1 - _NEAR)), middle - 3)
                high = min(bisect_right(self._amounts, amount * (1 + _NEAR)), middle + 3)
                keys |= dict.fromkeys(self._amounts[low:high])
        found = (each for key in keys for each in self._by_key.get(key, ())[:_MAX_COMPARED])
        return [each for each in dict.fromkeys(found) if is_stated_by(value, each[2])]


def _amounts(value: Quantity) -> Iterator[float]:
    yield float(abs(value.amount))
    if value.unit:
        yield float(abs(value.amount * value.unit.scale + value.unit.offset))


def _keys(value: Value) -> Iterator[object]:
    match value:
        case Quantity():
            yield from dict.fromkeys(_amounts(value))
        case Date():
            yield from ((value.month, value.day), (value.month, None))
            yield from [(value.day, value.month)] * value.may_swap
            yield from [float(value.year)] if value.year else ()
        case Time():
            yield from (("time", value.seconds % 43200), float(value.seconds // 3600 % 12 or 12))
        case Identifier():
            yield value.text[-10:]


def is_stated_by(ours: Value, theirs: Value) -> bool:
    if not (isinstance(ours, Quantity) and isinstance(theirs, Quantity)):
        adds_a_day = isinstance(ours, Date) and not isinstance(theirs, Date)
        return not adds_a_day and same_value(ours, theirs)
    # A summary drops the cents, and says "over 49,000" for 49,250.
    is_rough = ours.is_rough or (bool(ours.bound) and not theirs.bound)
    is_rough |= ours.dimension == "money" and ours.amount >= _LARGE and ours.step >= 1 > theirs.step
    ours = replace(ours, bound="", trend=0, is_rough=is_rough)
    theirs = replace(theirs, bound="", trend=0, is_rough=False)
    if same_value(ours, theirs):
        return True
    if (theirs.unit and theirs.dimension != "money") or _has_scale(theirs):
        return False
    scales = [scale for scale in _SCALES[1:] if ours.step > 1 or not ours.amount % scale]
    scaled = (replace(theirs, amount=theirs.amount * s, step=theirs.step * s) for s in scales)
    return any(same_value(ours, each) for each in scaled)


def _has_scale(value: Value) -> bool:
    """As "12 million" has, unlike the 12,000 or the 1,234,567 of a table."""
    return isinstance(value, Quantity) and abs(value.amount) >= 1e6 and value.step > 1e3


def may_rival(ours: Value, theirs: Value) -> bool:
    """Data and tables give their figures without units."""
    is_bare = isinstance(ours, Quantity) and not dimension_of(theirs) and not ours.is_year
    return is_bare or dimension_of(ours) == dimension_of(theirs)


def is_worked_out(value: Value, operands: Sequence[Value]) -> bool:
    """Whether it is a sum, difference, product, ratio, mean or change of the operands."""
    if not isinstance(value, Quantity) or not value.amount:
        return False
    amounts = {_as_operand(each, value): _is_factor(each, value) for each in reversed(operands)}
    kept = [*filter(None, dict.fromkeys(_as_operand(each, value) for each in operands))]
    a = np.array(kept[:_MAX_OPERANDS])[:, None]
    b, apart = a.T, ~np.eye(len(a), dtype=bool)
    added = np.array([np.nan if amounts[each] else each for each in a.ravel()])[:, None]
    results = [added + added.T, added - added.T, a * b, a / b, (added + added.T) / 2]
    if value.dimension == "share":
        results = [a + b, a - b, 100 * a / b, 100 * (a - b) / b]
    elif any(each.dimension == "share" for each in operands):
        results += [a * (1 - b), a * (1 + b)]
    few = added.ravel()[:_MAX_ADDED].tolist()
    sums, of_three = added.cumsum()[1:], [*map(sum, combinations(few, 3))]
    found = np.abs(
        np.concatenate(
            [*(each[apart] for each in results), of_three, sums, sums / np.arange(2, len(a) + 1)]
        )
    )
    step = max(value.step / 2, abs(value.amount) * (0.02 if value.is_rough else 1e-9))
    is_whole = value.step == 1 and not value.is_rough and value.dimension != "share"
    return any(
        (np.abs(found * scale - abs(value.amount)) <= (1e-6 if is_whole else step)).any()
        for scale in (
            _SCALES if value.step > 1 and not all(map(_has_scale, operands)) else _SCALES[:1]
        )
    )


def _is_factor(operand: Value, result: Quantity) -> bool:
    """A count may multiply years or metres, but isn't added to them."""
    is_count = isinstance(operand, Quantity) and not (operand.unit or operand.is_year)
    return is_count and bool(result.unit) and result.dimension not in ("money", "share")


def _as_operand(operand: Value, result: Quantity) -> float:
    if isinstance(operand, Time):
        is_duration = result.unit and result.dimension == "duration"
        return operand.seconds / result.unit.scale if result.unit and is_duration else 0.0
    if not isinstance(operand, Quantity):
        return float(getattr(operand, "year", 0) or 0)
    if operand.dimension == "share" != result.dimension:
        return operand.amount / 100
    if operand.unit and result.unit and operand.dimension == result.dimension != "temperature":
        return operand.amount * operand.unit.scale / result.unit.scale
    return operand.amount
