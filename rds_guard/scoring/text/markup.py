"""Normalise a reply's Markdown, LaTeX, Unicode and contractions, and split it into sentences."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from rds_guard.scoring.languages.english import ABBREVIATIONS

# The control characters that `marked` puts at both ends of bold, italic (TITLE) and code spans.
BOLD, TITLE, CODE = "\x02", "\x03", "\x04"

_NO_MARKS = str.maketrans("", "", BOLD + TITLE + CODE)
_PUNCTUATION = str.maketrans("’‘“”−–⁄٫٬٪", "''\"\"--/.,%")
_MIXED_FRACTION = re.compile(r"(?<=\d)(?=[¼-¾⅐-⅞])")
_EXPONENT = re.compile(r"(?<=[0-9])(?=[⁻⁰¹²³⁴-⁹])")
_FENCED = re.compile(r"```(?:([\w+#-]{0,20})[ \t]*\n)?(.*?)(?:```|\Z)", re.DOTALL)
_INLINE_CODE = re.compile(r"`([^`\n]{1,400})`")
_ITALIC = r"(?<![\w)*])[*_](?=\S)([^*_\n]{1,200})(?<=\S)[*_](?![\w(*])"
# Rewrites of links, citations, HTML, LaTeX, emphasis and contractions, applied in order.
# For speed, each pattern runs only if one of its triggers, which "|" separates, is in the text.
_REWRITES = [
    (re.compile(pattern, re.MULTILINE | re.IGNORECASE), replacement, triggers.split("|"))
    for pattern, replacement, triggers in (
        (r"\[([^\[\]\n]{1,200})\]\([^()\s]{1,500}\)", r"\1", "]("),
        (r"(?:(?<=[a-z.]) ?|(?<=\d) )\[\d{1,2}\](?=[\s.,\[]|$)(?<=\w{3}.{4})", "", "["),
        (r"</?(?:b|strong)>", "**", "<"),
        (r"</?(?:i|u|p|em|span|br|li|ul|ol|code)\b[^<>]{0,200}>", " ", "<"),
        (r"\$(?=\S)([^$\n]{1,200})(?<=\S)\$(?!\d)", r"\1", "$"),
        (r"\\d?frac\{([^{}]{1,40})\}\{([^{}]{1,40})\}", r"\1/\2", "\\"),
        (r"\\(?:text|mathrm|textbf|mathbf)\{([^{}]{0,200})\}", r"\1", "\\"),
        (r"\\boxed\{((?:[^{}]|\{[^{}]{0,200}\}){1,200})\}", r"\nFinal answer: \1\n", "\\"),
        (r"\\(?:times|cdot)\b", "×", "\\"),
        (r"\^\{(-?\d{1,3})\}", r"^\1", "^"),
        (r"\\[,; ]", " ", "\\"),
        (r"\\[()\[\]]|\\(?=[$%])", "", "\\"),
        (r"\*\*(\w)\*\*(?=\w)", r"\1", "**"),
        (r"\*\*(?=\S)([^\n]{1,400}?)(?<=\S)\*\*", rf"{BOLD}\1{BOLD}", "**"),
        (_ITALIC, rf"{TITLE}\1{TITLE}", "*|_"),
        (r"(?<![\w)*])\*{1,3}(?=\S)|(?<=[^\s*])\*{1,3}(?![\w(*])", "", "*"),
        (r"\b(?:can't|cannot)\b", "can not", "'|nn|nN|Nn|NN"),
        (r"\bwon't\b", "will not", "'"),
        (r"n't\b", " not", "'"),
        (r"\bi'm\b", "I am", "'"),
        (r"\b(what|who|where|when|how|that|it|there|here)'s\b", r"\1 is", "'"),
        (r"(?<=\w)'(?:s|d|ll|re|ve)\b", "", "'"),
    )
]
_LIST_MARKER = re.compile(
    rf"\s*(?:(?P<item>[-*•]|(?P<bold>{BOLD}?)(?P<number>\d{{1,2}})[.)])|>|#{{1,6}})\s+(?=\S)"
)
# Matches a sentence's end as `end`. Code spans match too, so that their full stops are skipped.
_SENTENCE_END = re.compile(
    rf"""{CODE}[^{CODE}]*{CODE}|(?P<end>[.!?]["')\]{BOLD}{TITLE}]{{0,2}}\s+(?=[^\sa-z])|[。।؟]\s*|[!?](?=[\u3040-\u9fff]))"""
)
_MAY_END = re.compile(r"[.!?。।؟](?:.|(?<![.!?]))")  # A quick test before `_SENTENCE_END`.
# A German ordinal, whose full stop ends no sentence: "am 3. Oktober", "im 19. Jahrhundert".
_ORDINAL = re.compile(
    r"(?<!\d)\d\d?\. (?:J[äa]n|Feb|Mär|Apr|Mai|Ju[nl]i|August|Sep|Okt|November|Dez|Jahrh|Platz)"
)
_NATIVE_DIGIT = re.compile(r"(?![0-9])\d")
# Indian digit grouping: 1,00,000.
_LAKHS = re.compile(r"(?<![\d,])\d\d?(?:,\d\d){1,6},\d{3}(?![\d,]\d)")
_LAST_WORD = re.compile(r"[^\W\d_]+$")


class Line(NamedTuple):
    sentences: list[str]
    is_item: bool  # It has a bullet or a number.
    is_numbered: bool


def fenced_blocks(text: str) -> list[tuple[str, str]]:
    """The language and the content of each code fence."""
    return [(language.lower(), code) for language, code in _FENCED.findall(text) if code.strip()]


def marked(text: str) -> str:
    """Normalise the text, replacing its markup with the `BOLD`, `TITLE` and `CODE` marks."""
    text = unmarked(text)
    if not text.isascii():
        text = _EXPONENT.sub("^", _MIXED_FRACTION.sub(" ", text))
        text = unicodedata.normalize("NFKC", text).translate(_PUNCTUATION)
        text = _NATIVE_DIGIT.sub(lambda digit: str(int(digit[0])), text)
        text = _LAKHS.sub(lambda number: number[0].replace(",", ""), text)
    if "`" not in text:
        return _rewritten(text)
    text = _FENCED.sub(lambda block: "".join(map(_as_inline, block[2].splitlines())), text)
    pieces = _INLINE_CODE.split(text)
    # Code is set aside while the rest is rewritten, since its asterisks aren't markup.
    code = iter(pieces[1::2])
    prose = _rewritten(CODE.join(pieces[::2]).replace("`", ""))
    return re.sub(CODE, lambda _: f"{CODE}{next(code)}{CODE}", prose)


def unmarked(text: str) -> str:
    """Remove the marks that `marked` adds."""
    return text.translate(_NO_MARKS) if BOLD in text or TITLE in text or CODE in text else text


def plain(text: str) -> str:
    """Normalise the text and drop all its markup: "It's **Paris**" -> "It is Paris"."""
    return unmarked(marked(text))


def split_lines(text: str) -> Iterator[Line]:
    for line in text.splitlines():
        marker = _LIST_MARKER.match(line)
        if marker:
            line = (marker["bold"] or "") + line[marker.end() :]
        if sentences := _sentences(line):
            yield Line(
                sentences, bool(marker and marker["item"]), bool(marker and marker["number"])
            )


def split_sentences(text: str) -> list[str]:
    """Split at line breaks and sentence ends, leaving out list markers."""
    return [sentence for line in split_lines(text) for sentence in line.sentences]


def _as_inline(line: str) -> str:
    """Turn a line of a code block into inline code, without its shell prompt or comment."""
    code = line.strip().removeprefix("$ ").split(" # ")[0].replace("`", "'").strip()
    return f"\n`{code}`\n" if code and not code.startswith("#") else ""


def _rewritten(text: str) -> str:
    for pattern, replacement, triggers in _REWRITES:
        for trigger in triggers:
            if trigger in text:
                text = pattern.sub(replacement, text)
                break
    return text


def _sentences(line: str) -> list[str]:
    sentences, start = [], 0
    for end in _SENTENCE_END.finditer(line) if _MAY_END.search(line) else ():
        if end["end"] and not (end[0][0] == "." and _is_abbreviation(line, end.start())):
            sentences.append(line[start : end.end()].strip())
            start = end.end()
    sentences.append(line[start:].strip())
    return [sentence for sentence in sentences if sentence]


def _is_abbreviation(line: str, stop: int) -> bool:
    before = line[max(0, stop - 12) : stop]
    word = _LAST_WORD.search(before)
    if word is None or before[-2:-1] == "°":
        return _ORDINAL.search(line, max(stop - 2, 0), stop + 12) is not None
    if word[0].lower() == "no":
        return line[stop + 1 : stop + 3].strip()[:1].isdigit() and stop > 2
    return (len(word[0]) == 1 and word[0].isupper()) or word[0].lower() in ABBREVIATIONS
