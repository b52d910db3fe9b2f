"""Convert LaTeX and Unicode maths to plain notation, and find the expressions in a text."""

import re
import unicodedata
from typing import NamedTuple

from rds_guard.scoring.kinds.maths.expression import NAME_PATTERN, NAMES
from rds_guard.scoring.languages import Language, spellings
from rds_guard.scoring.languages.units import UNITS, Unit
from rds_guard.scoring.text.gloss import words_for
from rds_guard.scoring.text.local_numbers import in_english_digits

# Maths beyond plain numbers: LaTeX, roots, powers, tuples, intervals, variables and functions.
_NOTATION = re.compile(
    r"""(?![\ A-Z]|(?<=[a-zA-Z])[a-z](?!\*)) (?:  # For speed: nothing below starts at these.
        \\(?:[dt]?frac|sqrt|pi|infty|boxed|cup|begin|emptyset|pm|[lg]eq?|\{) | [√π∞∪∅] | \bsqrt\b
      | [\^²³⁴-⁹](?<![a-zA-Z]{2}.)(?<!\d\ m.)(?<!/s.)(?<!10.)  # A power, but no unit's or ten's.
      | [(\[{]\ ?(?![12]\d{3},)-?[\d./]{1,12}(?:,(?!\d{3}\))|;)
        \ ?-?(?:[\d./]{1,12}|inf\w*)\ ?[,)\]}]
      | \\(?:log|exp|ln|(?:arc)?(?:sin|cos|tan|sec|csc|cot)h?)(?![a-zA-Z])
      | \b(?:arc(?:sin|cos|tan)|sec|csc|cot|sinh|cosh|tanh)\(
      | \b\d*[a-z]\ ?[-+]\ \d | \d\ ?[-+]\ ?\d*[ixy]\b | \d\ ?\*?pi\b | =\ ?±
      | =(?<=\b[a-zA-Z]\ =)\ [\w(]{1,4}\ ?[-−+*/] | \A±
      | \b[a-z]\ ?(?:[<>]=?|[≤≥≠])\ ?-?\d | \b(?:ln|sin|cos|tan)\ ?[(x\d] | [a-z)]\*\*\d
      | \b[a-z]\ ?=\ ?-?\d[\d./]{0,12}(?:,|\ or|\ and)\ (?:[a-z]\ ?=|-?\d)
      | \b[a-z]\ ?=\ ?-?\d*[a-z]\b | \A-?\d{0,9}[xyn](?:[-+]\d+)?\.?\Z)""",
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
# Strip LaTeX layout, delimiters and list markers, and write `**` as `^`.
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
# A word after a number that may be a unit, with any power or denominator, as in "5 m/s".
_WORD_AFTER = re.compile(
    r"""(?<=[\d})i])\ ([a-zA-Z]{1,12}) (?:\^[({]?[23][)}]?)? (?:/[a-z]{1,4}(?:\^\(?2\)?)?)?
        (?![\w(^]|\ ?[-+=*/])""",
    re.VERBOSE,
)
# Letters or punctuation that may end an expression.
_PIECE = re.compile(r"[^\W\d_]+|[\"—§#]|:(?!\d)")
_FUNCTION_NAME = re.compile(NAME_PATTERN)
_OPENS_MATHS = re.compile(r" +(?:[-\d(\[]|\w\b|sqrt|frac|pi\b)")
_IS_MATHS = re.compile(rf"[\d∞∅]|pi|\w ?[-+*/^(] ?\w|\b(?:{NAME_PATTERN}) +[b-zαβθ]\b")
_LONGEST_PRODUCT = 3  # The most variables in a row. 2xy has two.


class Segment(NamedTuple):
    """An expression found in a text, with the unit that follows it."""

    text: str
    unit: Unit | None


def has_notation(text: str) -> bool:
    return _NOTATION.search(text) is not None


def to_plain_notation(text: str, language: Language) -> str:
    """Rewrite LaTeX and Unicode maths for `expression.evaluate`: "x² ÷ 2" -> "x^(2) / 2"."""
    text = _RAISED.sub(lambda raised: f"^({raised[0]})", _BEFORE_FRACTION.sub(" ", text))
    text = unicodedata.normalize("NFKC", text)
    if language.decimal_comma and not re.search(r"[(\[{]\d+,\d+[)\]}]", text):
        text = in_english_digits(text.replace("{,}", ","), language)
    text = _MATRIX.sub(_as_lists, text)
    for source, replacement in _REWRITES:
        text = source.sub(replacement, text)
    return _SIGN.sub(_plain_sign, text)


def segments(text: str, problem: str, language: Language) -> list[Segment]:
    """Return the expressions between the text's words. Those joined by "and" or "or" form one."""
    links = {"or", "and", *words_for("or", language), *words_for("and", language)}

    def marked(found: re.Match[str]) -> str:
        """Put § around a unit, so that it isn't read as a variable or a power."""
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
    """Rewrite a LaTeX matrix as nested lists, and a column vector as a tuple."""
    rows = [f"[{row.replace('&', ',')}]" for row in matrix[1].split("\\\\") if row.strip()]
    listed = " ".join(",".join(rows).split())
    return f"[{listed}]" if "&" in matrix[1] else f"({listed})"


def _is_word(piece: re.Match[str]) -> bool:
    """Whether the match is ordinary text, rather than a variable, a product or a function."""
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
    """Strip the surrounding sentence's punctuation from an expression."""
    run = run.strip(" \n.,;_*?").lstrip("=≈ ")
    run = re.sub(r"(?<!\d)!$|^- (?=\d)", "", run).rstrip("([-=, .")
    if run.count(")") + run.count("]") > run.count("(") + run.count("["):
        run = run.strip(")").strip(" .,")
    return run
