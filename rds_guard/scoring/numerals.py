"""One spelling for each number: twelve, 12, 12.0 and 12th are all "12"."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Context, Decimal

from rds_guard.scoring.english import MINUS, SCALES, SMALL_NUMBERS

# Dates, times and versions stay whole, so that 1/2/2011 is not 2/1/2011.
PATTERN = r"""
    \d+(?:[/.:]\d+){2,} | \d+:\d+ | \d+/\d+
  | (?:(?<![\w)%-])-)? (?: \d{1,3}(?:,\d{3})+(?!\d)(?:\.\d+)? | \d+(?:\.\d+)? | (?<![\w.])\.\d+ )
    (?: [eE][-+]?\d{1,3}(?![\w.]) | (?:st|nd|rd|th)\b )?
"""
_DIGITS = re.compile(r"-?\.?\d")
_ROMAN = re.compile(r"X{0,3}(?:IX|IV|V?I{0,3})")
_ROMAN_DIGITS = {"I": 1, "V": 5, "X": 10}
_LONGEST = 60  # Longer digit strings are identifiers, and are compared as written.
_EXACT = Context(prec=2 * _LONGEST)
_STARTS = frozenset(SMALL_NUMBERS) | frozenset(SCALES) | MINUS | {"half"}


def could_start_number(word: str) -> bool:
    return word in _STARTS or _DIGITS.match(word) is not None


def read_number(words: Sequence[str], start: int) -> tuple[str, int] | None:
    """The number that begins at `words[start]` (lower case), and the index after it."""
    negative = words[start] in MINUS
    index = start + negative
    if index == len(words):
        return None
    if words[index] == "half":
        return "0.5", index + 1
    if _DIGITS.match(words[index]):
        value = _from_digits(words[index])
        if isinstance(value, str):
            return value, index + 1
        end = index + 1
        while end < min(len(words), index + 3) and words[end] in SCALES:
            value = _EXACT.multiply(value, SCALES[words[end]])
            end += 1
    else:
        value, end = _from_words(words, index)
        if end == index:
            return None
    return spell(_EXACT.minus(value) if negative else value), end


def spell(value: Decimal) -> str:
    return format(value.normalize(_EXACT), "f") if value else "0"


def read_roman(token: str) -> str | None:
    if not token or not _ROMAN.fullmatch(token):
        return None
    digits = [_ROMAN_DIGITS[letter] for letter in token]
    pairs = zip(digits, [*digits[1:], 0], strict=True)
    return str(sum(-digit if digit < following else digit for digit, following in pairs))


def _from_digits(token: str) -> Decimal | str:
    if not token.isascii():
        token = "".join(str(unicodedata.decimal(char, char)) for char in token)
    token = token.replace(",", "").rstrip("stndrh")
    if len(token) > _LONGEST:
        return token
    parts = re.split(r"[/.:]", token)
    if ":" in token or len(parts) > 2:
        return re.sub(r"(?<!\d)0+(?=\d)", "", token.removesuffix(":00"))
    if "/" in token:
        top, bottom = map(Decimal, parts)
        return Context(prec=12).divide(top, bottom) if bottom else token
    return Decimal(token)


def _from_words(words: Sequence[str], start: int) -> tuple[Decimal, int]:
    total = group = 0
    room = 100  # A further small number must be below this: "twenty one", but not "one two".
    end = start
    for index in range(start, min(len(words), start + 30)):
        word = words[index]
        if SMALL_NUMBERS.get(word, room) < room and not (word == "second" and room == 100 < group):
            value = SMALL_NUMBERS[word]
            group += value
            room = 10 if value >= 20 else 0
        elif word in SCALES:
            group, room = max(group, 1) * SCALES[word], 100
            if SCALES[word] >= 1000:
                total, group = total + group, 0
        elif index == end > start and (word == "-" or (word == "and" and room == 100)):
            continue
        else:
            break
        end = index + 1
    decimals = ""
    if start < end < len(words) and words[end] == "point":
        for word in words[end + 1 : end + 12]:
            if SMALL_NUMBERS.get(word, 10) > 9:
                break
            decimals += str(SMALL_NUMBERS[word])
        end += len(decimals) + bool(decimals)
    return Decimal(f"{total + group}.{decimals}0"), end
