"""Compare two values of a field by what they are: an amount, a date, an id, code, or words."""

import json
import re
import unicodedata
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, time
from decimal import Context, Decimal
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Any

from rds_guard.scoring.kinds.code.compare import compare_programs
from rds_guard.scoring.kinds.code.read import read_programs
from rds_guard.scoring.kinds.json.notation import in_plain_notation
from rds_guard.scoring.kinds.relation import AGREEMENT, Relation, conflict, ramp
from rds_guard.scoring.kinds.sql.compare import compare_queries
from rds_guard.scoring.kinds.sql.read import read_query
from rds_guard.scoring.languages import english
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.markup import marked
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reasoning import snake_case
from rds_guard.scoring.text.same_values import same_value
from rds_guard.scoring.text.terms import read_terms
from rds_guard.scoring.text.types import Date, Quantity, Term, Time, Value

_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,50})(?:\.\d{1,50})?")
# Commands, queries, paths and addresses, in which any character may matter.
IS_CODE = re.compile(
    r"[=_\\|{}<>*]|\w@\w|\s--?\w|(?:^|\s)[.~]*/\w|\b[a-z][\w.]*\(\S*\)|://|\b(?:FROM|WHERE)\b"
)
_PROGRAM = re.compile(r"^\s*(?:def|import|from|class|function|const|let|return|print)\b", re.M)
_WORD = re.compile(r"(?<!\w)-?\d+(?:[.,]\d+)*(?!\w)|\w+[+#]*|[^\w\s.,;:!?'\"()\[\]/&’„“”«»–—-]")
_ALGEBRA = re.compile(r"(?=.*[*^+])(?=.*\d)(?:[\d .()*^+/-]|[a-z]{1,4}+(?![a-z])){1,200}+")
_EMAIL = re.compile(r"[\w.+-]+@[\w.-]+")
_PHONE = re.compile(r"(?=(?:\D*\d){9})(?!\d{4}-\d\d-)\+?[\d() -]{10,20}")
# The letter whose case gives a unit's size, as in Mb and MB, or mW and MW.
_CASED_UNIT = re.compile(r"(?<![A-Za-z])(?:[KMGT]i?([bB])(?:ps|/s)?|([mM])(?:Wh?|Hz|Pa|J))$")
_SWITCHES = {"true": True, "yes": True, "false": False, "no": False}
_PART = 0.6  # The agreement with a value that only has more, as "Paris, France" has for "Paris".
_RESPELT = 0.95  # And with one that differs in case, accents, punctuation or spacing.
_SPELLING = 0.8, 1.0  # Over these likenesses, a long text comes to be the same one, misread.
_ABBREVIATED, _LONG = 5, 25  # Characters.
_LONGEST_COMPARED = 400


def spelling(value: Any) -> str:
    """A JSON value as normalised text, so that 1.50 and "1.5" are equal."""
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
    if not _NUMBER.fullmatch(text := text.strip()):
        return text
    return format(Decimal(text).normalize(Context(prec=len(text))) or Decimal(), "f")


def compare_values(ours: Any, theirs: Any, question: Question, key: str = "") -> Relation:
    if _names_an_id(key) and isinstance(ours, str) and isinstance(theirs, str):
        is_same = "".join(ours.split()) == "".join(theirs.split())
        if is_same or spelling(ours).casefold() == spelling(theirs).casefold():
            return AGREEMENT if is_same else conflict("field", theirs)
    a, b = spelling(ours), spelling(theirs)
    differs = conflict("field", b)
    if all(units := [_CASED_UNIT.findall(each[-8:]) for each in (a, b)]) and units[0] != units[1]:
        return differs
    if a == b or (a.isalpha() and a.casefold() == b.casefold()):
        return AGREEMENT
    if (form := _standard_form(a)) is not None and form == _standard_form(b):
        return AGREEMENT
    if (x := _value(a)) and (y := _value(b)):
        return differs if not _is_same(x, y) else AGREEMENT if len(x) == len(y) else Relation(_PART)
    if (query := read_query(a, "")) and (other := read_query(b, "")):
        found = compare_queries(query, other)
        return differs if found.point else found
    if IS_CODE.search(a) or IS_CODE.search(b):
        return _as_code(a, b, question) or differs
    if question.labels.has(a) and question.labels.has(b):
        return AGREEMENT if a.casefold() == b.casefold() else differs
    if is_id(a) or is_id(b):
        return AGREEMENT if a.replace(" ", "") == b.replace(" ", "") else differs
    agreement = _as_words(a, b)
    return Relation(agreement) if agreement > 0.5 else differs._replace(agreement=agreement)


@lru_cache(maxsize=1024)
def terms_of(text: str) -> tuple[Term, ...]:
    return tuple(read_terms(marked(f", {text} ,"))[1:-1])


def _value(text: str) -> tuple[Value, ...]:
    """Its amount, or its date and time, if it has nothing else."""
    if len(text) > 40 or re.match(r"0\d+$|\d{12,}$", text) or not re.search(r"\d", text):
        return ()
    terms = phrases.content(terms_of(in_plain_notation(text)))
    values = [term.value for term in terms if isinstance(term.value, Quantity | Date | Time)]
    is_one = len(values) == 1 or [*map(type, values)] == [Date, Time]
    return tuple(values) if is_one and len(values) == len(terms) else ()


def _is_same(ours: tuple[Value, ...], theirs: tuple[Value, ...]) -> bool:
    """Unlike a sentence, a field is not rounded, and a date that lacks a part is another."""
    for a, b in zip(ours, theirs, strict=False):
        if isinstance(a, Quantity) and isinstance(b, Quantity):
            if a.amount != b.amount and a.unit is b.unit:
                return False
            a, b = (replace(each, step=0, is_rough=False) for each in (a, b))
        elif type(a) is not type(b) or (
            isinstance(a, Date) and isinstance(b, Date) and (not a.day) != (not b.day)
        ):
            return False
        if not same_value(a, b):
            return False
    return True


def _standard_form(text: str) -> object:
    """For a switch, an email address, a telephone number, a timestamp or a formula."""
    if _EMAIL.fullmatch(text) or text.lower() in _SWITCHES:
        return _SWITCHES.get(text.lower(), text.lower())
    if _PHONE.fullmatch(text):
        return re.sub(r"[() -]", "", text)
    if re.match(r"\d{4}-\d\d-\d\d", text):
        with suppress(ValueError):
            moment = datetime.fromisoformat(text)
            is_a_day = moment.time() == time() and not moment.utcoffset()
            return moment.date() if is_a_day else moment
    if _ALGEBRA.fullmatch(text):
        return re.sub(r" |(?<=\d)\*(?=[a-z(])", "", text.replace("**", "^"))
    return None


def _names_an_id(key: str) -> bool:
    return snake_case(key).rpartition("_")[2].removesuffix("s") in english.ID_FIELDS


def is_id(text: str) -> bool:
    return " " not in text and bool(re.search(r"\d|\w[./]\w+$", text))


def _as_code(a: str, b: str, question: Question) -> Relation | None:
    """None if they differ. Only a program's layout and names are free."""
    if not (_PROGRAM.search(a) and _PROGRAM.search(b)):
        return AGREEMENT if _tokens(a) == _tokens(b) else None
    fenced = {text: f"```\n{text}\n```" for text in (a, b)}
    programs = read_programs(fenced, dict.fromkeys(fenced, 1), question)
    found = compare_programs(programs[a], programs[b]) if len(programs) == 2 else None
    return found if found and not found.point else None


def _tokens(code: str) -> list[str]:
    """A space matters in a command, but not beside an operator."""
    return re.sub(r" ?([=<>+,()^]|\*\*) ?", r"\1", " ".join(code.split())).split(" ")


def _words(text: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return _WORD.findall(re.sub(r"(?<=[a-z])[\u0300-\u036f]+", "", letters))


def _as_words(a: str, b: str) -> float:
    ours, theirs = _words(a), _words(b)
    figures = [re.findall(r"-?\d+(?:[.,]\d+)*", " ".join(each)) for each in (ours, theirs)]
    # In an address, figures are often run together.
    has_same_figures = figures[0] == figures[1] or (len(a) > _LONG and not a.islower())
    if ours and "".join(ours) == "".join(theirs) and has_same_figures:
        return _RESPELT
    if re.sub(r"(?<!\d) | (?!\d)", "", a) == re.sub(r"(?<!\d) | (?!\d)", "", b):
        return _RESPELT
    if _is_short_for(ours, theirs, a) or _is_short_for(theirs, ours, b):
        return _PART
    if a.count(",") + b.count(",") == 1 and sorted(ours) == sorted(theirs) and not figures[0]:
        return _PART  # As in "Doe, Jane".
    short, long = sorted((ours, theirs), key=len)
    is_denied = [any(term.denied for term in terms_of(t[:_LONGEST_COMPARED])) for t in (a, b)]
    if not short or is_denied[0] != is_denied[1]:
        return 0.0
    if len(short) < len(long) and f" {' '.join(short)} " in f" {' '.join(long)} ":
        # Beside a word or two, one more may change all: "paid" is not "partially paid".
        is_apart = len(short) > 2 or short in map(_words, re.split("[,;/(]", max(a, b, key=len)))
        return _PART * ramp(len(short) / len(long), 0, 1 / 3) * (1 if is_apart else 0.5)
    if figures[0] != figures[1] or not _LONG <= len(a) <= _LONGEST_COMPARED >= len(b):
        return 0.0
    likeness = SequenceMatcher(None, "".join(ours), "".join(theirs), autojunk=False).ratio()
    return _PART * ramp(likeness, *_SPELLING)


def _is_short_for(short: list[str], long: list[str], written: str) -> bool:
    """As "U.S." is for "United States", "Main St." for "Main Street", and ", CA" for its state."""
    if (
        len(long) > 1
        and all(map(str.isalpha, long))
        and "".join(short) == "".join(w[0] for w in long)
    ):
        return True
    short, long = ([word for word in each if word != "and"] for each in (short, long))
    return len(short) == len(long) > 1 and all(
        a == b
        or (
            (
                f"{a}." in written.casefold()
                or f", {a.upper()}" in written
                or not re.search("[aeiouy]", a)
            )
            and a.isalpha()
            and len(a) < _ABBREVIATED
            and re.match(".*".join(a), b)
        )
        for a, b in zip(short, long, strict=True)
    )
