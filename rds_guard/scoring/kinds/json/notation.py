"""Rewrite the amounts and dates of invoices and statements as a sentence would have them."""

import re

from rds_guard.scoring.languages import english
from rds_guard.scoring.text.dates import full_year

_AMOUNT = r"[^\w()-]{0,2}\d[\d.,' ]*(?<! )(?: ?[^\w()-]| [A-Z]{3})?"
_REWRITES = [
    (re.compile(pattern, re.IGNORECASE), rewritten)
    for pattern, rewritten in (
        # 1 234,50 and 1'234.50
        (r"(?<![\d.,])\d{1,3}(?:[ '’]\d{3})+(?!\d)", lambda m: re.sub(r"\D", "", m[0])),
        # 1.234,50 and 12,5
        (
            r"(?<![\d.,])(\d{1,3}(?:\.\d{3})+|\d+),(\d\d?)(?![\d.,])",
            lambda m: f"{m[1].replace('.', '')}.{m[2]}",
        ),
        # (45.00) and 45.00-. A whole number in brackets may be a count or a footnote.
        (rf"^\((?=.*[^\d()])({_AMOUNT})\)$|^({_AMOUNT})-$", lambda m: f"-{m[1] or m[2]}"),
        (r"^-([$€£¥₹]) ?", lambda m: f"{m[1]}-"),
        # 05-Mar-24 and 05MAR2024
        (
            rf"^(\d\d?)([-/ ]?)({'|'.join(english.MONTHS)})\2(\d{{4}}|\d\d)$",
            lambda m: f"{m[1]} {m[3].title()} {full_year(m[4])}",
        ),
    )
]


def in_plain_notation(text: str) -> str:
    text = " ".join(text.split()).replace("−", "-")
    for pattern, rewritten in _REWRITES:
        text = pattern.sub(rewritten, text)
    return text
