"""Compile the regular expressions of `languages.english` on first use, and cache them."""

import re
from functools import cache


@cache
def pattern(source: str) -> re.Pattern[str]:
    return re.compile(source, re.IGNORECASE | re.VERBOSE)


def occurs(source: str, text: str) -> bool:
    """Whether `pattern(source)` matches anywhere. On plain ASCII this is over twice as fast."""
    if text.isascii() and text.isprintable() and (quick := _for_lower_ascii(source)):
        return quick.search(text.lower()) is not None
    return pattern(source).search(text) is not None


@cache
def _for_lower_ascii(source: str) -> re.Pattern[str] | None:
    """Without IGNORECASE, the engine rules out each alternative by its first letter."""
    depends_on_case = not source.isascii() or re.search(r"(?<!\\)[A-Z]|\(\?-i", source)
    return None if depends_on_case else re.compile(source, re.ASCII | re.VERBOSE)
