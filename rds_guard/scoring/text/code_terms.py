"""Read a line of code as a sentence, in which flags, calls and parameters are the names."""

import re
from collections.abc import Iterator, Sequence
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
    return tuple(_code_terms(line[:_LONGEST_LINE]))


def _code_terms(line: str) -> Iterator[Term]:
    for token in _CODE_TOKEN.finditer(line):
        text = token[0]
        match token.lastgroup:
            case "number":
                value = Quantity(float(text), step=0.0)
                yield Term(value.text, VALUE, text, value)
            case "name":
                yield Term(text if text[0] == "-" else stem(text.lower()), CODE, text)
            case "symbol":
                yield Term(text, SYMBOL, text)
            case "truth":
                yield read_terms(text.lower())[0]
            case "comment":
                pass
            case _:
                is_word = len(text) > 1 and text not in english.FILLER
                yield Term(stem(text.lower().strip("'\"")), WORD if is_word else FILLER, text)
