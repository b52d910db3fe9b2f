"""A sentence as terms: its words, numbers, units and names, each in one spelling."""

import re
import unicodedata
from collections.abc import Set
from functools import lru_cache
from typing import NamedTuple

from rds_guard.scoring import english, numerals

# Kinds of term. Each row of `english.CONTRASTS` is a further kind.
FILLER, WORD, NAME, NUMBER, UNIT, LETTER, SYMBOL, FOREIGN = (
    "filler", "word", "name", "number", "unit", "letter", "symbol", "foreign",
)  # fmt: skip


class Term(NamedTuple):
    text: str
    kind: str
    denied: bool = False  # It stands in the scope of a negation.
    written: str = ""  # As in the sentence, in lower case.


_LATIN = r"A-Za-zÀ-ÖØ-öø-ɏḀ-ỿ"
_UNSPACED = r"\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff"
_VOWEL_MARKS = r"\u0300-\u036f\u0590-\u05c7\u064b-\u065f\u0900-\u0963\u0970-\u0dff"
_TOKEN = re.compile(
    rf"""
    [μ{_LATIN}]+(?:\d+[A-Za-z]*)*(?:\+\+|\#)?(?![\u0370-\u03ff]) | {numerals.PATTERN}
  | [{_UNSPACED}] | (?:[^\W\d_{_UNSPACED}{_LATIN}]|[{_VOWEL_MARKS}])+
  | [<>!=]= | \S
    """,
    re.VERBOSE,
)
_IS_LATIN = re.compile(f"[{_LATIN}]")
_ISO_DATE = re.compile(r"\b(\d{4})-(0[1-9]|1[0-2])-(\d\d)(?!\d)")
_DOTTED = re.compile(r"\b(?:[A-Za-z]\.){2,}+(?! ?[A-Z])")
_SIGNED_MONEY = re.compile(r"-([$€£¥])(?=\d)")
_MONTH_NAMES = list(dict.fromkeys(english.MONTHS.values()))
_OPERATORS = frozenset(
    ["<", ">", "<=", ">=", "==", "!=", "≤", "≥", "≠", "+", "*", "/", "^", "×", "÷"]
)
_CLAUSE_ENDS = frozenset(",;:()—") | english.CLAUSE_OPENERS
_OPENINGS = frozenset(':"(—')
_SUFFIX = re.compile(r"(?<=\w{3})(?:ing|ed|ly)$")


def read_terms(sentence: str) -> list[Term]:
    """The terms of a plain sentence in order, filler and punctuation included."""
    tokens = _TOKEN.findall(_prepare(sentence))
    words = [token.lower() for token in tokens]
    terms: list[Term] = []
    index, denied = 0, False
    while index < len(tokens):
        word, end = words[index], index + 1
        if word in _CLAUSE_ENDS:
            denied = False
        if not denied and (term := _same_anywhere(tokens[index])):
            terms.append(term)
            index = end
            continue
        if unit := _unit(words, index, terms):
            text, kind = unit, UNIT
        elif numerals.could_start_number(word) and (number := _number(words, index)):
            (text, end), kind = number, NUMBER
        elif word in english.NEGATIONS and words[end : end + 1] != ["only"]:
            text, kind, denied = word, FILLER, not denied or word in ("nor", "neither")
        elif tokens[index][0].isupper() or len(word) == 1:
            text, kind = _by_position(tokens, index)
        else:
            text, kind = _by_spelling(word)
        terms.append(Term(text, kind, denied, word))
        index = end
    return terms


@lru_cache(maxsize=20_000)
def _same_anywhere(token: str) -> Term | None:
    """Most tokens read the same in any sentence. None for one whose neighbours matter."""
    if token != token.lower() or token[0].isupper() or (len(token) == 1 and token.isalpha()):
        return None
    if _unit_named(token) or numerals.could_start_number(token) or token in english.NEGATIONS:
        return None
    return Term(*_by_spelling(token), False, token)


def with_names(terms: list[Term], names: Set[str]) -> list[Term]:
    """Read words as names where they are known to be, such as at the start of a sentence."""
    return [
        Term(name, NAME, term.denied, term.written)
        if term.kind == WORD and (name := _name(term.written)) in names
        else term
        for term in terms
    ]


def forms(term: Term) -> set[str]:
    """Every text that this term could have in another sentence."""
    return {term.text, stem(term.written), _name(term.written)}


@lru_cache(maxsize=20_000)
def stem(word: str) -> str:
    """Trim endings so that a word's forms meet. The result need not be a word."""
    if word.endswith("ies") and len(word) > 4:
        word = word[:-3] + "y"
    elif word.endswith("s") and len(word) > 3 and not word.endswith(("ss", "us", "is")):
        word = word[:-1]
    word = _SUFFIX.sub("", word)
    return word[:-1] if len(word) > 3 and word.endswith("e") else word


def _prepare(sentence: str) -> str:
    if "-" in sentence:
        sentence = _ISO_DATE.sub(
            lambda date: f"{date[3]} {_MONTH_NAMES[int(date[2]) - 1].title()} {date[1]} ", sentence
        )
        sentence = _SIGNED_MONEY.sub(r"\1-", sentence)
    if sentence.count(".") > 1:
        sentence = _DOTTED.sub(lambda letters: letters[0].replace(".", ""), sentence)
    return sentence


def _unit(words: list[str], index: int, before: list[Term]) -> str | None:
    word = words[index]
    if word in "$€£¥%":
        return word
    unit = _unit_named(word)
    if unit is None or not before:
        return None
    linked = len(before) > 1 and before[-1].text in ("°", "degre", "-", "/", "per")
    return unit if before[-2 if linked else -1].kind in (NUMBER, UNIT) else None


def _unit_named(word: str) -> str | None:
    return english.UNITS.get(word) or english.UNITS.get(word.removesuffix("s"))


def _number(words: list[str], index: int) -> tuple[str, int] | None:
    before = words[index - 1] if index else ""
    if words[index] == "one" and before in ("the", "this", "that", "which", "no", "any"):
        return None
    if before == "step" or words[index : index + 2] == ["one", "of"]:
        return None
    return numerals.read_number(words, index)


def _by_position(tokens: list[str], index: int) -> tuple[str, str]:
    """Read a capitalised word or a single character, whose role depends on its neighbours."""
    token = tokens[index]
    word = token.lower()
    before = tokens[index - 1] if index else ":"
    after = tokens[index + 1] if index + 1 < len(tokens) else "."
    opens = before in _OPENINGS
    follows_name = before.istitle() and len(before) > 2 and before.lower() not in english.FILLER
    if follows_name and (roman := numerals.read_roman(token)) is not None:
        return roman, NUMBER
    if len(token) == 1 and token.isascii() and token.isalpha():
        is_word = word in "ai" and after[0].isalnum() and after not in ("is", "or", "and")
        return word, FILLER if is_word and (token != "A" or opens) else LETTER
    if word in english.MONTHS and (word != "may" or not opens or not after.isalpha()):
        return english.MONTHS[word], NAME
    text, kind = _by_spelling(word)
    if kind in (FOREIGN, SYMBOL) or len(token) == 1:
        return text, kind
    if kind == FILLER:
        return text, NAME if token == "US" else FILLER
    # A capital says nothing at the start of a sentence, unless a name goes on from it.
    if opens and token.istitle() and not (after.istitle() and len(after) > 1):
        stands_alone = kind == WORD and not after.isalnum() and len(tokens) <= 2
        if not stands_alone:
            return text, kind
    return _name(word), NAME


@lru_cache(maxsize=20_000)
def _name(word: str) -> str:
    return _unaccented(word.removesuffix("s") if len(word) > 3 else word)


@lru_cache(maxsize=20_000)
def _by_spelling(word: str) -> tuple[str, str]:
    if word in english.FILLER:
        return word, FILLER
    if word in _OPERATORS:
        return word, SYMBOL
    if not _IS_LATIN.match(word):
        return word, FOREIGN if unicodedata.category(word[0])[0] in "LMN" else FILLER
    root = stem(_unaccented(word))
    return _CONTRASTS.get(word) or _CONTRASTS.get(root) or (root, WORD)


def _unaccented(word: str) -> str:
    if word.isascii():
        return word
    return "".join(c for c in unicodedata.normalize("NFD", word) if not unicodedata.combining(c))


_CONTRASTS = {
    spelling: (value, f"contrast {row}")
    for row, spellings in enumerate(english.CONTRASTS)
    for word, value in spellings.items()
    for spelling in ((word,) if word.endswith(("s", "ly", "ing")) else (word, stem(word)))
}
