"""Tokenise source code with Pygments, and normalise the tokens so that near copies line up."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence, Set
from functools import lru_cache
from itertools import groupby, pairwise
from typing import Any

from rds_guard.scoring.kinds.reading import Token
from rds_guard.scoring.languages import words

_SPELLINGS = {"===": "==", "!==": "!=", "&&": "and", "||": "or", "!": "not"}
_CONSTANTS = {"true": "True", "false": "False"} | dict.fromkeys(["none", "null", "nil"], "None")
_OPERATOR = re.compile(r"=>|->|[=!]==?|[<>]=|&&|\|\||\+\+|--|\*\*|//|\.\.[.=]?|[-+*/:]=|\S")
# Patterns that identify the language of unlabelled code. JavaScript's lexer serves for most
# languages with braces, and Python's is the default.
_LANGUAGE_HINTS = [
    (name, re.compile(sign, re.MULTILINE))
    for name, sign in (
        ("rust", r"\bfn \w+\(|\blet mut\b"),
        ("go", r"\bfunc \w+\(|:= range\b"),
        ("php", r"\$\w+ = .*;"),
        ("lua", r"\blocal \w|\bthen$"),
        ("ruby", r"^[ \t]*end$"),
        ("javascript", r"[;{][ \t]*$"),
    )
]
_QUOTES = re.compile(r"^[a-zA-Z]?[\"'`]+|[\"'`]+$")
MESSAGE = re.compile(r"[a-zA-Z]{2} [a-zA-Z]{2}")  # A string of words, whose wording is ignored.
_IGNORED_TOKENS = words("; { } ( ) -> const let var val final")
# Names that annotate or convert, and leave the value as it is.
_TYPES = words("""
    int long float double bool boolean str string number list tuple dict set any void size_t std
    usize i32 i64 u32 u64 f32 f64 optional iterable sequence to_a collect tolist
""")
_SUMS, _PRODUCTS = words("+ - or"), words("* / // % ** and not")
_JUMP = re.compile(r"^([ \t]*)(?:(return|break|continue|yield)\b|\w.*:$)", re.MULTILINE)


def tokens_of(language: str, code: str) -> Iterator[Token]:
    """Yield the code's tokens, without comments, docstrings and whitespace."""
    from pygments.token import Comment, Keyword, Name, Number, String

    def kind_of(token: tuple[Any, str]) -> str:
        kind, text = token
        if kind in Comment or kind in String.Doc or not (text.strip() or kind in String):
            return ""
        if kind in String:
            return "string"
        if kind in Number or kind in Keyword.Constant or text.lower() in _CONSTANTS:
            return "constant"
        return "name" if kind in Name else "keyword" if text.isalnum() else "operator"

    guess = language or next(
        (name for name, sign in _LANGUAGE_HINTS if sign.search(code)), "python"
    )
    code = code.replace(" <- ", " = ")  # R's assignment operator.
    for kind, group in groupby(_lexer(guess).get_tokens(code), kind_of):
        texts = [text for _, text in group]
        if kind == "string":
            yield Token("constant", repr(_QUOTES.sub("", "".join(texts))))
        elif kind:
            for text in _OPERATOR.findall("".join(texts)) if kind == "operator" else texts:
                spelled = _SPELLINGS.get(text) or _CONSTANTS.get(text.lower())
                yield Token(kind, spelled or re.sub(r"(?<=\d)\.0+$", "", text))


def renamed(tokens: Sequence[Token], own: Set[str], external: Set[str]) -> tuple[Token, ...]:
    """Drop types and punctuation, and replace the program's own names with numbers in order."""
    uses = Counter(token.text for token in tokens)
    variables = {a.text for a, b in pairwise(tokens) if b.text in (".", "in")}
    numbers: dict[str, int] = {}
    grouping = _grouping_brackets(tokens)
    kept = []
    for at, (kind, text) in enumerate(tokens):
        after = tokens[at + 1].text if at + 1 < len(tokens) else ""
        is_type = text.lower() in _TYPES and text not in variables
        is_type = is_type and not (after == "(" and text in ("int", "set", "dict"))
        if is_type or (text == ":" and after.lower() in _TYPES):
            continue
        if kind == "name":
            # A variable is set and then used, so a name that occurs only once is defined elsewhere.
            is_lone = uses[text] == 1 and after not in ("in", "=", ",", ")", ":", ":=", "=>")
            if text in external or (is_lone and text not in own):
                kept.append(Token("call", text))
            else:
                kept.append(Token("variable", str(numbers.setdefault(text, len(numbers)))))
        elif kind == "constant" and MESSAGE.search(text):
            kept.append(Token(kind, "a message"))
        elif text not in _IGNORED_TOKENS or at in grouping:
            kept.append(Token(kind, text))
    return tuple(kept)


def depths_of_jumps(code: str) -> tuple[int, ...]:
    """Return the indentation level of each `return`, `break`, `continue` and `yield`.

    The result is empty unless the code opens blocks with a colon, as Python does.
    """
    lines = [(len(indent.expandtabs(4)), jump) for indent, jump in _JUMP.findall(code)]
    if all(jump for _, jump in lines):
        return ()
    levels = {indent: level for level, indent in enumerate(sorted({each for each, _ in lines}))}
    return tuple(levels[indent] for indent, jump in lines if jump)


def _grouping_brackets(tokens: Sequence[Token]) -> set[int]:
    """Return the indices of the opening brackets that change precedence, as in (a + b) / 2."""
    found = set()
    opened: list[tuple[int, bool]] = []
    texts = [token.text for token in tokens] + [""]
    for at, text in enumerate(texts):
        if text == "(":
            opened.append((at, False))
        elif opened and text in _SUMS:
            opened[-1] = opened[-1][0], True
        elif opened and text == ")":
            start, has_sum = opened.pop()
            is_call = start > 0 and tokens[start - 1].kind == "name"
            if (
                has_sum
                and not is_call
                and not _PRODUCTS.isdisjoint((texts[start - 1], texts[at + 1]))
            ):
                found.add(start)
    return found


@lru_cache(maxsize=64)
def _lexer(language: str) -> Any:
    from pygments.lexers import get_lexer_by_name
    from pygments.util import ClassNotFound

    try:
        return get_lexer_by_name(language, startinline=True)  # PHP may come without its tag.
    except ClassNotFound:
        return get_lexer_by_name("python")
