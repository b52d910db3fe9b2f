"""Parse numbers as people write them: twelve, 12, 12.0, 12th, 1 1/2, 1.000,5 and 2.5 million."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from rds_guard.scoring.languages import english

# A number in digits: a fraction, a number with thousands separators, a decimal or an integer, with
# an optional sign and an exponent or ordinal suffix.
PATTERN = r"""
    (?:(?<![\w)%-])(?<![mM]\.)-)?
    (?: \d{1,3}\ \d/\d{1,2}(?![\d/]) | \d+/\d+
      | \d{1,3}(?:,\d{3})+(?!\d)(?:\.\d+)? | [1-9]\d{0,2}(?:\.\d{3})+,\d+
      | [1-9]\d{0,2}(?:\.\d{3}){2,}(?![\d.]) | [1-9]\d{0,2}(?:\ \d{3})+(?![\d/]|,\d{3})(?:\.\d+)?
      | \d+\.\d+ | (?<![\d,])\d+,\d\d?(?![\d,]) | \d+ | (?<![\w.])\.\d+ )
    (?: [eE][-+]?\d{1,2}(?![\w.]) | (?:st|nd|rd|th)\b )?
"""
MAX_DIGITS = 15  # What a float holds exactly. Longer numbers are compared as written.

_DIGITS = re.compile(r"-?\.?\d")
_DECIMAL_COMMA = re.compile(r"-?[\d.]+,\d+(?<!,\d{3})|-?\d+(?:\.\d{3})+,\d+|-?\d+(?:\.\d{3}){2,}")
_POWER = re.compile(r"-?\d\d?")
_ROMAN = re.compile(r"X{0,3}(?:IX|IV|V?I{0,3})")
_ROMAN_DIGITS = {"I": 1, "V": 5, "X": 10}
_SMALL, _SCALES = english.SMALL_NUMBERS, english.SCALES
_STARTS = frozenset(_SMALL) | frozenset(english.SCALES) | english.MINUS | {"half"}


class Number(NamedTuple):
    amount: float
    step: float  # Its precision: 0.01 for 3.14, and 100,000 for 2.5 million.
    end: int  # The index of the token after it.


@lru_cache(maxsize=20_000)
def could_start_number(word: str) -> bool:
    return word in _STARTS or _DIGITS.match(word) is not None


def read_number(words: Sequence[str], start: int) -> Number | None:
    """Parse the number that begins at `words[start]`, if any. The words must be in lower case."""
    negative = words[start] in english.MINUS
    index = start + negative
    if index == len(words):
        return None
    number = _scaled(words, index) if _DIGITS.match(words[index]) else _from_words(words, index)
    return number._replace(amount=-number.amount) if number and negative else number


def read_roman(token: str) -> int | None:
    if not token or not _ROMAN.fullmatch(token):
        return None
    digits = [_ROMAN_DIGITS[letter] for letter in token]
    pairs = zip(digits, [*digits[1:], 0], strict=True)
    return sum(-digit if digit < following else digit for digit, following in pairs)


def _scaled(words: Sequence[str], start: int) -> Number | None:
    """Parse a number in digits with any scale after it, such as "million" or "x 10^6"."""
    try:
        amount, step = _from_digits(words[start].rstrip("stndrh"))
    except (ValueError, ZeroDivisionError):
        return None
    end = start + 1
    while end < min(len(words), start + 3) and words[end] in _SCALES:
        amount, step = amount * _SCALES[words[end]], step * _SCALES[words[end]]
        end += 1
    times, ten, caret, power = (*words[end : end + 4], "", "", "", "")[:4]
    if times in ("×", "x", "*") and (ten, caret) == ("10", "^") and _POWER.fullmatch(power):
        return Number(amount * 10.0 ** int(power), step * 10.0 ** int(power), end + 4)
    if amount == 10 and times == "^" and _POWER.fullmatch(ten):
        return Number(10.0 ** int(ten), 0.0, end + 2)
    return Number(amount, step, end)


def _from_digits(token: str) -> tuple[float, float]:
    """Return the token's amount and precision."""
    if "/" in token:
        whole, _, fraction = token.lstrip("-").rpartition(" ")
        top, bottom = map(float, fraction.split("/"))
        return (-1 if token[0] == "-" else 1) * (float(whole or 0) + top / bottom), 0.0
    if _DECIMAL_COMMA.fullmatch(token):
        token = token.replace(".", "").replace(",", ".")
    token = token.replace(",", "").replace(" ", "")
    digits, _, exponent = token.partition("e")
    return float(token), 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))


def _from_words(words: Sequence[str], start: int) -> Number | None:
    if words[start] == "half":
        return Number(0.5, 0.0, start + 1)
    total = group = 0
    room = 100  # A further small number must be below this: "twenty one", but not "one two".
    end = start
    for index in range(start, min(len(words), start + 30)):
        word = words[index]
        if _SMALL.get(word, room) < room and not (word == "second" and index > start):
            group += _SMALL[word]
            room = 10 if _SMALL[word] >= 20 else 0
        elif word in _SCALES:
            if total < _SCALES[word]:  # It multiplies all before it, as in "thousand million".
                total, group = 0, total + group
            group, room = max(group, 1) * _SCALES[word], 100
            if _SCALES[word] >= 1000:
                total, group = total + group, 0
        elif index == end > start and (word == "-" or (word == "and" and room == 100)):
            continue
        else:
            break
        end = index + 1
    return _with_fraction(words, total + group, end) if end > start else None


def _with_fraction(words: Sequence[str], whole: int, end: int) -> Number:
    """Add any fraction after `whole`: "two thirds", "two and a half", "three point one four"."""
    following = list(words[end : end + 12])
    if following[:3] == ["and", "a", "half"]:
        return Number(whole + 0.5, 0.0, end + 3)
    gap = following[:1] == ["-"]
    part = english.FRACTIONS.get("".join(following[gap : gap + 1]).removesuffix("s"), 0)
    if whole < part:
        return Number(whole / part, 0.0, end + gap + 1)
    decimals = ""
    if following[:1] == ["point"]:
        for word in following[1:]:
            if _SMALL.get(word, 10) > 9:
                break
            decimals += str(_SMALL[word])
    amount = float(f"{whole}.{decimals}0")
    return Number(amount, 10.0 ** -len(decimals), end + len(decimals) + bool(decimals))
