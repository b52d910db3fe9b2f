"""Maths in LaTeX or Unicode put into plain signs, and told apart from the words around it."""

import re
import unicodedata
from typing import NamedTuple

from rds_guard.scoring.languages import Language, spellings
from rds_guard.scoring.languages.units import UNITS, Unit
from rds_guard.scoring.readers.expression import NAMES
from rds_guard.scoring.readers.gloss import words_for
from rds_guard.scoring.readers.local_numbers import in_english_digits

# What shows that a text holds more than plain numbers.
_NOTATION = re.compile(
    r"""\\(?:[dt]?frac|sqrt|pi|infty|boxed|cup|begin|emptyset|pm|[lg]eq?|\{) | [√π∞∪∅] | \bsqrt\b
      | [\^²³⁴-⁹](?<![a-zA-Z]{2}.)(?<!\d\ m.)(?<!/s.)(?<!10.)  # A power, but no unit's or ten's.
      | [(\[{]\ ?(?![12]\d{3},)-?[\d./]{1,12}(?:,(?!\d{3}\))|;)
        \ ?-?(?:[\d./]{1,12}|inf\w*)\ ?[,)\]}]
      | \b\d*[a-z]\ ?[-+]\ \d | \d\ ?[-+]\ ?\d*[ixy]\b | \d\ ?\*?pi\b | =\ ?± | \A±
      | \b[a-z]\ ?(?:[<>]=?|[≤≥≠])\ ?-?\d | \b(?:ln|sin|cos|tan)\ ?[(x\d] | [a-z)]\*\*\d
      | \b[a-z]\ ?=\ ?-?\d[\d./]{0,12}(?:,|\ or|\ and)\ (?:[a-z]\ ?=|-?\d)
      | \b[a-z]\ ?=\ ?-?\d*[a-z]\b | \A-?\d{0,9}[xyn](?:[-+]\d+)?\.?\Z""",
    re.VERBOSE,
)
_SPELLINGS = spellings("""
    * cdot times × · ⋅, / div ÷ ⁄, - − –, <= le leq ≤, >= ge geq ≥, < lt, > gt, ≠ ne neq,
    ≈ approx, ± pm +/-, ∞ infty infinity inf, ∅ emptyset varnothing, ∪ cup, ∈ in, ⟨ langle,
    ⟩ rangle, θ theta, α alpha, frac dfrac tfrac, sqrt √, pi π, so implies Rightarrow
""")
_SIGN = re.compile(r"\\([a-zA-Z]+)|[×·⋅≤≥−–÷⁄√π]|\+/-|\binf(?:inity)?\b")
_MATRIX = re.compile(r"\\begin\{[pb]matrix\}(.{1,400}?)\\end\{[pb]matrix\}", re.DOTALL)
_RAISED = re.compile("[⁻⁰¹²³⁴-⁹ⁿˣ]+")
_BEFORE_FRACTION = re.compile(r"(?<=\d)(?=[¼-¾⅐-⅞])")
_REWRITES = [
    (re.compile(source, re.MULTILINE), replacement)
    for source, replacement in (
        (r"\\(?:text\w{0,2}|math\w{2}|mbox|operatorname)\{([^{}]{0,100})\}", r" \1 "),
        (r"\^\{?\\circ\}?|°[CF]?|\\(?:left|right|displaystyle|[bB]igg?)\b|\{,\}", ""),
        (r"\\[,!]|\\[()\[\]]|\\?\$|[`&]|\\(?=[{}%])", ""),
        (r"\\[;: ]|\\q?quad", " "),
        (r"^ {0,8}(?:[-*•]|\d\d?[.)]) (?=\S)", ""),
        (r"(?<=[\w)])\*\*(?=-?[\w(])", "^"),
        ("。", ". "),
        (r" {2,}", " "),
        (r" (?=\^)", ""),
    )
]
_WORD_AFTER = re.compile(
    r"""(?<=[\d})i])\ ([a-zA-Z]{1,12}) (?:\^[({]?[23][)}]?)? (?:/[a-z]{1,4}(?:\^\(?2\)?)?)?
        (?![\w(^]|\ ?[-+=*/])""",
    re.VERBOSE,
)
_PIECE = re.compile(r"[^\W\d_]+|[\"—§#]|:(?!\d)")
_FUNCTION_NAME = re.compile("|".join(NAMES))
_OPENS_MATHS = re.compile(r" +(?:[-\d(\[]|\w\b|sqrt|frac|pi\b)")
_IS_MATHS = re.compile(r"[\d∞∅]|pi|\w ?[-+*/^(] ?\w")
_LONGEST_PRODUCT = 3  # Variables in a row, as in 2xy.


class Segment(NamedTuple):
    text: str
    unit: Unit | None


def has_notation(text: str) -> bool:
    return _NOTATION.search(text) is not None


def in_plain_signs(text: str, language: Language) -> str:
    text = _RAISED.sub(lambda raised: f"^({raised[0]})", _BEFORE_FRACTION.sub(" ", text))
    text = unicodedata.normalize("NFKC", text)
    if language.decimal_comma and not re.search(r"[(\[{]\d+,\d+[)\]}]", text):
        text = in_english_digits(text.replace("{,}", ","), language)
    text = _MATRIX.sub(_as_lists, text)
    for source, replacement in _REWRITES:
        text = source.sub(replacement, text)
    return _SIGN.sub(_plain_sign, text)


def segments(text: str, problem: str, language: Language) -> list[Segment]:
    """Each run of signs between words. Those that "and" or "or" joins are one list."""
    links = {"or", "and", *words_for("or", language), *words_for("and", language)}

    def marked(found: re.Match[str]) -> str:
        """A § before a unit makes it a word, though it has one letter or a power."""
        name = found[1]
        is_variable = len(name) == 1 and (
            name.lower() not in UNITS or re.search(rf"\b\d*{name} ?[-+=^]", problem)
        )
        return found[0] if is_variable or name in NAMES or name in links else f" §{name}§"

    text = _WORD_AFTER.sub(marked, text.replace("**", " "))
    found = []
    run, start = "", 0
    for piece in (*_PIECE.finditer(text), None):
        end = piece.start() if piece else len(text)
        if piece and piece[0] in links and _OPENS_MATHS.match(text, piece.end()):
            run, start = (run + text[start:end]).rstrip(" ,") + ",", piece.end()
        elif not piece or _is_word(piece):
            run = _trimmed(run + text[start:end])
            if _IS_MATHS.search(run) or (run and run == text.strip(" .")):
                name = text[end : end + 20].split("§")[1].lower() if text[end:][:1] == "§" else ""
                found.append(Segment(run, UNITS.get(name) or UNITS.get(name.removesuffix("s"))))
            run, start = "", piece.end() if piece else end
    return found


def _plain_sign(found: re.Match[str]) -> str:
    name = found[1] or found[0]
    sign = _SPELLINGS.get(name, name)
    return f" {sign} " if sign.isalpha() and len(sign) > 1 else sign


def _as_lists(matrix: re.Match[str]) -> str:
    rows = [f"[{row.replace('&', ',')}]" for row in matrix[1].split("\\\\") if row.strip()]
    listed = " ".join(",".join(rows).split())
    return f"[{listed}]" if "&" in matrix[1] else f"({listed})"


def _is_word(piece: re.Match[str]) -> bool:
    """Whether some letters are a word, and no variable, product of variables or function."""
    word, text = piece[0], piece.string
    before, after = text[piece.start() - 1 : piece.start()], text[piece.end() : piece.end() + 4]
    if not all(char.isalpha() and (char.isascii() or char in "αβθ") for char in word):
        return True
    if len(word) == 1:
        return word in "aAI" and re.match(r" [a-z]{3}", after) is not None
    variables = _FUNCTION_NAME.sub("", word)
    touches_sign = any(char in "0123456789^+*/={}" for char in before + after[:1])
    return variables not in ("", "x") and not (touches_sign and len(variables) <= _LONGEST_PRODUCT)


def _trimmed(run: str) -> str:
    """Without the punctuation of the sentence around it."""
    run = run.strip(" \n.,;_*?").lstrip("=≈ ")
    run = re.sub(r"(?<!\d)!$|^- (?=\d)", "", run).rstrip("([-=, .")
    if run.count(")") + run.count("]") > run.count("(") + run.count("["):
        run = run.strip(")").strip(" .,")
    return run
