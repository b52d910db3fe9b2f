"""Read a line of code as a sentence, in which flags, calls and parameters are the names."""

import re
from collections.abc import Sequence
from functools import lru_cache

from rds_guard.scoring.languages import english
from rds_guard.scoring.text.terms import read_terms, stem
from rds_guard.scoring.text.types import CODE, FILLER, SYMBOL, VALUE, WORD, Phrase, Quantity, Term

_CODE_TOKEN = re.compile(
    r"""(?P<string>"[^"]*"|'[^']*') | (?P<comment>(?:^|\s)(?://|\#\s|--\s).*)
      | (?P<number>(?<!\w)\d{1,15}(?:\.\d+)?(?!\w))
      | (?P<truth>\b(?i:true|false)\b)
      | (?P<name>(?<![\w-])--?[A-Za-z][\w-]* | (?<=\.)[A-Za-z_]\w* | [A-Za-z_]\w*+(?=\(|=[^=]))
      | (?P<symbol>[<>=!]=|&&|\|\||(?<=\s)[-+*/<>](?=\s)) | \w+ | [^\s.]""",
    re.VERBOSE,
)
_IS_ADDRESS = re.compile(r"[^\s=(]*[/\\@][^\s=(]*|[\w-]+\.\w{1,4}")
_LONGEST_LINE = 400


def with_code_terms(terms: Sequence[Term]) -> Sequence[Term]:
    """Split each span of code into its own terms. A path or an address stays whole."""
    if not any(term.kind == CODE for term in terms):
        return terms
    return [
        part
        for term in terms
        for part in (
            code_terms(term.written)
            if term.kind == CODE and not _IS_ADDRESS.fullmatch(term.text)
            else [term]
        )
    ]


@lru_cache(maxsize=2048)  # Samples share most of their lines.
def code_terms(line: str) -> Phrase:
    tokens = _CODE_TOKEN.finditer(line[:_LONGEST_LINE])
    return tuple([_term(each.lastgroup, each[0]) for each in tokens if each.lastgroup != "comment"])


@lru_cache(maxsize=8192)
def _term(group: str | None, text: str) -> Term:
    match group:
        case "number":
            value = Quantity(float(text), step=0.0)
            return Term(value.text, VALUE, text, value)
        case "name":
            return Term(text if text[0] == "-" else stem(text.lower()), CODE, text)
        case "symbol":
            return Term(text, SYMBOL, text)
        case "truth":
            return read_terms(text.lower())[0]
    is_word = len(text) > 1 and text not in english.FILLER
    return Term(stem(text.lower().strip("'\"")), WORD if is_word else FILLER, text)
