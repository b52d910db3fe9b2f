"""Rewrite other languages' numbers, dates and times in English notation.

For example, 1.000,5 becomes 1000.5, and 三千五百 becomes 3500.
"""

import re
from decimal import Decimal

from rds_guard.scoring.languages import Language, english
from rds_guard.scoring.languages.east_asian import COUNTERS, DIGITS, MYRIADS, POWERS

_MONTHS = [name.title() for name in dict.fromkeys(english.MONTHS.values())]
_DOTTED_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(?:\.\d{3}){1,6}(?!\.?\d)")
# A comma before exactly three digits may be an English thousands separator, so it is left alone.
# `terms.py` marks such a number as `may_be_decimal`.
_DECIMAL_COMMA = re.compile(r"(?<![\d.,])(?![1-9]\d{0,2},\d{3}\b)(\d{1,20}),(\d{1,20})(?![.,]?\d)")
# An ordinal such as "3.", "1º" or "1er", before a word.
_ORDINAL_DOT = re.compile(r"(?<![\d.])(\d\d?)(?:\.|\.?[ºª°o]|er|e|ème)(?= (?![CF]\b)[^\W\d])")
_HAN = "".join(DIGITS) + "十百千万萬亿億"
_SCALES = "".join([*POWERS, *MYRIADS])
_NUMERAL = re.compile(
    rf"(?<![\d.,])(?:\d[\d,.]{{0,15}} ?[{_SCALES}]{{1,2}}(?: (?=\d+[{_SCALES}]))?){{1,6}}"
    rf"(?:\d{{1,4}}(?![\d.]))?|[{_HAN}]{{1,30}}"
)
_DATE = re.compile(r"(?:(\d{4}) ?[年년] ?)?(?<!\d)(\d\d?) ?[月월](?: ?(\d\d?) ?[日号일])?")
_TIME = re.compile(
    r"(上午|早上|午前|오전|下午|晚上|午後|오후)? ?"
    r"(?<!\d)(\d\d?) ?[点時시](?![間간])(?: ?(\d\d?)[分분]|(半))?"
)
_AFTER_NOON = ("下午", "晚上", "午後", "오후")


def in_english_digits(text: str, language: Language) -> str:
    if language.decimal_comma:
        text = _DOTTED_THOUSANDS.sub(lambda number: number[0].replace(".", ""), text)
        return _ORDINAL_DOT.sub(r"\1", _DECIMAL_COMMA.sub(_decimal, text))
    if language.script:
        return _TIME.sub(_time, _DATE.sub(_date, _NUMERAL.sub(_number, text)))
    return text


def _decimal(found: re.Match[str]) -> str:
    """Write a decimal with a point and no trailing zeros, since 3.50 could be read as a version."""
    return f"{found[1]}.{found[2].rstrip('0') or 0}"


def _number(found: re.Match[str]) -> str:
    """Convert a Chinese, Japanese or Korean numeral to digits, unless it is part of a word."""
    numeral, after = found[0], found.string[found.end() :][:1]
    is_counted = not after.isalpha() or after in COUNTERS
    is_word = numeral[0] in _SCALES and numeral[0] != "十"  # As in 千克 and 万一.
    if not numeral[0].isdigit() and (is_word or (len(numeral) == 1 and not is_counted)):
        return numeral
    if numeral == "一" and after in ("个", "個", "位", "种", "つ"):
        return numeral  # Here 一 usually means "a", not the number 1.
    total = group = digits = Decimal()
    for part in re.findall(r"\d+(?:\.\d+)?|[^\s.]", numeral.replace(",", "")):
        if part in POWERS:
            group, digits = group + (digits or 1) * POWERS[part], Decimal()
        elif part in MYRIADS:
            total, group, digits = total + (group + digits) * MYRIADS[part], Decimal(), Decimal()
        else:
            digits = 10 * digits + DIGITS[part] if part in DIGITS else Decimal(part)
    return format((total + group + digits).normalize(), "f")


def _date(found: re.Match[str]) -> str:
    year, month, day = found.groups()
    if not 1 <= int(month) <= 12:
        return found[0]
    return f" {' '.join(filter(None, (day, _MONTHS[int(month) - 1], year)))} "


def _time(found: re.Match[str]) -> str:
    half, hour, minute, is_half_past = found.groups()
    half = " pm" if half in _AFTER_NOON else " am" if half else ""
    return f" {hour}:{int(minute or 30 * bool(is_half_past)):02}{half} "
