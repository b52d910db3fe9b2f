"""Parse values in a sentence: a number with its unit, a date, a time of day or an identifier."""

import re
from collections.abc import Sequence
from dataclasses import replace

from rds_guard.scoring.languages import english
from rds_guard.scoring.languages.units import CURRENCIES, UNITS, Unit
from rds_guard.scoring.text import numerals
from rds_guard.scoring.text.dates import read_date_time_or_id
from rds_guard.scoring.text.types import Identifier, Quantity, Time, Value

# Words that may stand between a number and its unit, as in "5 business days".
_BEFORE_UNIT = frozenset(
    ["°", "degree", "degrees", "-", "a", "an", "of", "business", "working", "calendar", "full"]
)
_POWERS = {"square": 2, "sq": 2, "^2": 2, "cubic": 3, "^3": 3}
_RANGE_LINKS = frozenset(["-", "to", "or", "and"])
# After these words, "one" is a pronoun.
_BEFORE_PRONOUN = frozenset(["the", "this", "that", "which", "no", "any", "each", "only", "new"])
# After these words, "a" means 1, as in "about an hour".
_BEFORE_ARTICLE = frozenset(["about", "around", "for", "within", "under", "over", "takes", "to"])
_RELEASE = re.compile(r"\d\.[1-9]0")  # Python 3.10 is not Python 3.1.
_PREFIXES = CURRENCIES | {"usd", "eur", "gbp", "jpy", "inr"}
_HOURS = {"noon": 12, "midday": 12, "midnight": 0}
_MINUTES = {("half", "past"): 30, ("quarter", "past"): 15, ("quarter", "to"): -15}
_STARTS = _PREFIXES | _HOURS.keys() | {"a", "an", "quarter"}


def could_start_value(word: str) -> bool:
    """A quick test that rules out most words before `read_value` is tried."""
    if word in _STARTS or numerals.could_start_number(word):
        return True
    return word[-1].isdigit() or (" " in word and word[-2:] in ("st", "nd", "rd", "th"))


def read_value(tokens: Sequence[str], words: Sequence[str], start: int) -> tuple[Value, int] | None:
    """The value that begins at `tokens[start]`, and the index after it."""
    word, before = words[start], words[start - 1] if start else ""
    if word in ("a", "an"):
        unit = _unit_named(_at(words, start + 1))
        if unit and list(words[start + 2 : start + 5]) == ["and", "a", "half"]:
            return Quantity(1.5, unit, 0.0), start + 5
        is_amount = before in _BEFORE_ARTICLE or len(words) <= 3
        is_one = unit and unit.dimension == "duration" and is_amount and not before[-1:].isdigit()
        return (Quantity(1, unit, is_rough=True), start + 2) if is_one else None
    if literal := read_date_time_or_id(tokens[start]):
        return literal, start + 1
    follows_name = start and tokens[start - 1][0].isupper() and before not in english.FILLER
    is_release = follows_name and _RELEASE.fullmatch(word) and not _unit_after(words, start + 1)[0]
    if (before in ("version", "v") and word[0].isdigit()) or is_release:
        return Identifier(word), start + 1
    if before == "step" or _is_no_number(words, start):
        return None
    return _time_in_words(words, start) or _quantity(tokens, words, start)


def _at(words: Sequence[str], index: int) -> str:
    return words[index] if 0 <= index < len(words) else ""


def _is_no_number(words: Sequence[str], index: int) -> bool:
    """Whether a number word is used in another sense, as "one" is in "the one that"."""
    before, after = _at(words, index - 1), _at(words, index + 1)
    if words[index] == "once":
        return after not in ("a", "an", "per", "every", "daily", "weekly", "")
    if words[index] == "one":
        return before in _BEFORE_PRONOUN or after == "of" or (before.isalpha() and after in ".,?!")
    return words[index] in english.ORDINALS and len(words) > 4


def _time_in_words(words: Sequence[str], start: int) -> tuple[Value, int] | None:
    if words[start] in _HOURS:
        return Time(3600 * _HOURS[words[start]], True), start + 1
    minutes = _MINUTES.get((words[start], _at(words, start + 1)))
    hour = english.SMALL_NUMBERS.get(_at(words, start + 2))
    if minutes is None or hour is None:
        return None
    return Time(3600 * hour + 60 * minutes, False), start + 3


def _quantity(tokens: Sequence[str], words: Sequence[str], start: int) -> tuple[Value, int] | None:
    currency = UNITS[words[start]] if words[start] in _PREFIXES else None
    first = start + bool(currency)
    number = numerals.read_number(words, first) if first < len(words) else None
    if number is None:
        return None
    amount, step, end = number
    short = _at(tokens, end).replace("m", "M") if currency else _at(tokens, end)
    if scale := english.SHORT_SCALES.get(short):
        amount, step, end = amount * scale, step * scale, end + 1
    if _at(words, end) == "s" and 1000 <= amount < 2200 and not amount % 10:
        return Quantity(amount, is_rough=True), end + 1  # A decade.
    unit, end = (currency, end) if currency else _unit_after(words, end)
    if _at(words, end) in english.BEFORE_COMMON_ERA:
        amount, end = -amount, end + 1
    elif "below zero" in " ".join(words[end : end + 3]) and _at(words, end) in ("degrees", "below"):
        amount, end = -abs(amount), words.index("zero", end) + 1
    is_rough = _at(words, start - 1) in english.APPROXIMATORS
    before = " ".join(words[max(start - 2, 0) : start])
    bound = english.BOUNDS.get(before) or english.BOUNDS.get(_at(words, start - 1), "")
    value = Quantity(amount, unit, step, is_rough, bound, _trend(words, start - is_rough, end))
    if step <= 1 and _at(words, end) in _RANGE_LINKS:
        value = _as_start_of_range(value, words, end + 1)
    return _with_smaller_unit(value, words, end)


def _trend(words: Sequence[str], start: int, end: int) -> int:
    """The sign that a word gives an amount: "fell by 4", "a loss of 4", "down 4", "a 4% drop"."""
    link = _at(words, start - 1) in ("by", "of")
    before = english.TRENDS.get(_at(words, start - 1 - link), 0)
    return before or english.TRENDS.get(_at(words, end), 0) * (_at(words, end + 1) != "to")


def _unit_named(word: str) -> Unit | None:
    return UNITS.get(word) or UNITS.get(word.removesuffix("s"))


def _unit_after(words: Sequence[str], end: int) -> tuple[Unit | None, int]:
    """Return the unit after a number that ends at `end`, if any, and the index after both."""
    is_fraction = words[end - 1] == "half" or "/" in words[end - 1]
    for index in range(end, min(len(words), end + 3)):
        if unit := _unit_named(words[index]):
            raised = "".join(words[index + 1 : index + 3])
            power = _POWERS.get(words[index - 1]) or _POWERS.get(raised)
            if power and unit.dimension == "length":
                dimension, base = ("area", 1) if power == 2 else ("volume", 1e6)
                return Unit(dimension, base * unit.scale**power), index + 1 + 2 * (
                    raised in _POWERS
                )
            per = _at(words, index + 1) in ("/", "per") and _unit_named(_at(words, index + 2))
            if per and (unit.dimension, per.dimension) == ("length", "duration"):
                return Unit("speed", 3.6 * unit.scale / per.scale), index + 3
            return unit, index + 1
        # "Day" is the unit in "half a day", but not in the rate "14 a day".
        if words[index] in _POWERS:
            continue
        if words[index] not in _BEFORE_UNIT or (
            words[index] in ("a", "an", "of") and not is_fraction
        ):
            break
    return None, end


def _as_start_of_range(value: Quantity, words: Sequence[str], start: int) -> Quantity:
    """Give a range's start the scale and unit of its end, as in "3 to 5 million years"."""
    start += _at(words, start) in CURRENCIES
    other = numerals.read_number(words, start) if start < len(words) else None
    if other is None:
        return value
    scale = english.SCALES.get(words[other.end - 1], 1)
    if value.amount * scale <= other.amount:
        value = replace(value, amount=value.amount * scale, step=value.step * scale)
    return replace(value, unit=value.unit or _unit_after(words, other.end)[0])


def _with_smaller_unit(value: Quantity, words: Sequence[str], end: int) -> tuple[Value, int]:
    """Add any following amount in a smaller unit: "6 feet 1 inch", "2 hours and 30 minutes"."""
    start = end + (_at(words, end) in ("and", ","))
    part = numerals.read_number(words, start) if value.unit and start < len(words) else None
    if value.unit and part:
        unit, after = _unit_after(words, part.end)
        if unit and unit.dimension == value.unit.dimension and not unit.offset:
            ratio = unit.scale / value.unit.scale
            if 0 < part.amount * ratio < 1:
                amount = value.amount + part.amount * ratio
                return replace(value, amount=amount, step=part.step * ratio), after
    return value, end
