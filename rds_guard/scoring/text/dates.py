"""Parse dates, times of day, and identifiers such as telephone numbers and versions."""

import re
import unicodedata
from functools import lru_cache

from rds_guard.scoring.languages import english
from rds_guard.scoring.text.numerals import MAX_DIGITS
from rds_guard.scoring.text.types import Date, Identifier, Time

_MONTHS = english.MONTHS
_NUMBERS = {name: number for number, name in enumerate(dict.fromkeys(english.MONTHS.values()), 1)}
_MONTH = "(?:(?i:{})|May)".format("|".join(sorted(_MONTHS.keys() - {"may"}, key=len, reverse=True)))
_DAY = r"\d\d?(?:st|nd|rd|th)?(?![\d:]|[.,]\d)"
_YEAR = r"(?:,?\ (?:of\ )?\d{4}(?!\d))"
_HALF_DAY = r"(?i:\ ?[ap]\.?m\b\.?|\ in\ the\ (?:morning|afternoon|evening)|\ at\ night)"

_DATE = rf"""
    \d{{4}}[-/]\d\d?[-/]\d\d?(?!\d) | \d\d?/\d\d?/(?:\d{{4}}|\d\d)(?!\d)
  | \d\d?[-.]\d\d?[-.]\d{{4}}(?!\d)
  | {_DAY}\.?\ (?:of\ )?{_MONTH}\b{_YEAR}?
  | (?=\w{{3,10}}\.?,?\ (?:\d|the\ \d|[do]\w\ \d)){_MONTH}\.?(?:\ (?:the\ )?{_DAY}{_YEAR}?|{_YEAR})
"""
_TIME = rf"""
    \d\d?(?::[0-5]\d(?::[0-5]\d)?(?!\d){_HALF_DAY}? | (?:\.[0-5]\d)?{_HALF_DAY}
      | \ o'clock{_HALF_DAY}?)
"""
# Telephone numbers, versions and long numbers.
_IDENTIFIER = rf"""
    (?:\+?\d{{1,3}}[-\ ])?(?:\(\d{{3}}\)\ ?|\d{{3}}-)\d{{3}}-\d{{4}} | \d+(?:-\d+){{2,}}
  | \+\d{{1,3}}(?:\ \d{{2,5}}){{2,5}} | 0\d{{2,4}}(?:\ \d{{3,6}}){{1,3}} | \d{{3}}-0\d{{3}}
  | \d+:\d(?!\d)
  | v\d+(?:\.\d+)+ | (?![1-9]\d{{0,2}}(?:\.\d{{3}})+(?![\d.]))\d+(?:\.\d+){{2,}}
  | (?:\d,?){{{MAX_DIGITS},}}\d
"""
PATTERN = f"{_DATE}|{_TIME}|{_IDENTIFIER}"

_KINDS = re.compile(f"(?P<date>{_DATE})|(?P<time>{_TIME})|(?P<id>{_IDENTIFIER})", re.VERBOSE)
_AFTER_NOON = re.compile(r"p\.?m|afternoon|evening|night", re.IGNORECASE)
_BEFORE_NOON = re.compile(r"a\.?m|morning", re.IGNORECASE)


@lru_cache(maxsize=20_000)
def read_date_time_or_id(token: str) -> Date | Time | Identifier | None:
    """Parse a token as a date, a time or an identifier. None if it doesn't match `PATTERN`."""
    found = _KINDS.fullmatch(token)
    if found is None:
        return None
    digits = re.findall(r"\d+", token)
    if found["id"]:
        return _identifier(token, digits)
    return _date(token, digits) if found["date"] else _time(token, digits)


def full_year(digits: str) -> int:
    year = int(digits)
    return year if digits[2:] else year + (2000 if year < 50 else 1900)


def _identifier(token: str, digits: list[str]) -> Identifier:
    joined = next((mark for mark in ".:" if mark in token), "").join(digits)
    return Identifier("".join(str(unicodedata.decimal(char, char)) for char in joined))


def _date(token: str, digits: list[str]) -> Date:
    year = next((int(each) for each in digits if len(each) == 4), None)
    rest = [int(each) for each in digits if len(each) < 4]
    names = [_MONTHS[word] for word in re.findall(r"[^\W\d]+", token.lower()) if word in _MONTHS]
    if names:
        return Date(year, _NUMBERS[names[0]], rest[0] if rest else None)
    if len(digits[0]) == 4:
        return Date(year, rest[0], rest[1] if rest[1:] else None)
    if year is None:
        year = full_year(digits[2])
    if rest[0] > 12 or "." in token:
        return Date(year, rest[1], rest[0])
    return Date(year, rest[0], rest[1], may_swap=rest[1] <= 12)


def _time(token: str, digits: list[str]) -> Time:
    hour, minute, second = (*map(int, digits), 0, 0)[:3]
    is_late, is_early = _AFTER_NOON.search(token), _BEFORE_NOON.search(token)
    if is_late or is_early:
        is_after_midnight = "night" in token.lower() and hour % 12 < 6  # As in "2 at night".
        hour = hour % 12 + 12 * bool(is_late and not is_after_midnight)
    is_exact = bool(is_late or is_early) or hour > 12 or token[0] == "0"
    return Time(3600 * hour + 60 * minute + second, is_exact)
