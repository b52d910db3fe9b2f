"""A reply as plain sentences: no reasoning sections, markup or contractions."""

import re
import unicodedata

from rds_guard.scoring.english import ABBREVIATIONS

_REASONING_TAG = re.compile(r"<(/?)(?:think|thinking|reasoning)>", re.IGNORECASE)
_PUNCTUATION = str.maketrans({"’": "'", "‘": "'", "“": '"', "”": '"', "−": "-", "–": "-", "⁄": "/"})
_REWRITES = [
    (re.compile(pattern, re.MULTILINE | re.IGNORECASE), replacement, trigger)
    for pattern, replacement, trigger in (
        (r"\[([^\[\]\n]{1,200})\]\([^()\s]{1,500}\)", r"\1", "]("),
        (r"(?<=[a-z.]) ?\[\d{1,2}\](?=[\s.,\[]|$)(?<=\w{3}.{4})", "", "["),
        (r"</?(?:b|i|u|p|em|strong|span|br|li|ul|ol|code)\b[^<>]{0,200}>", " ", "<"),
        (r"\\d?frac\{([^{}]{1,40})\}\{([^{}]{1,40})\}", r"\1/\2", "\\"),
        (r"\\(?:text|mathrm|textbf|mathbf)\{([^{}]{0,200})\}", r"\1", "\\"),
        (r"\\boxed\{((?:[^{}]|\{[^{}]{0,200}\}){1,200})\}", r"\nFinal answer: \1\n", "\\"),
        (r"\\[()\[\]]|\\(?=[$%])", "", "\\"),
        (r"^```\w*|`", "", "`"),
        (r"(?<![\w)*])\*{1,3}(?=\S)|(?<=[^\s*])\*{1,3}(?![\w(*])", "", "*"),
        (r"\b(?:can't|cannot)\b", "can not", "n"),
        (r"\bwon't\b", "will not", "'"),
        (r"n't\b", " not", "'"),
        (r"\bi'm\b", "I am", "'"),
        (r"(?<=\w)'(?:s|d|ll|re|ve)\b", "", "'"),
    )
]
_LIST_MARKER = re.compile(r"^\s*(?:[-*•>]|#{1,6}|\d{1,2}[.)])\s+(?=\S)")
_SENTENCE_END = re.compile(r"""(?:[.!?]["')\]]?\s+(?=[^\sa-z])|[。！？।]\s*)""")
_LAST_WORD = re.compile(r"[^\W\d_]+$")


def without_reasoning(text: str) -> str:
    """Drop `<think>` sections, also one that is never closed or that the prompt opened."""
    kept: list[str] = []
    position, inside = 0, False
    for tag in _REASONING_TAG.finditer(text):
        closing = bool(tag[1])
        if closing and not inside:
            kept.clear()
        elif not inside:
            kept.append(text[position : tag.start()])
        position, inside = tag.end(), not closing
    if not inside:
        kept.append(text[position:])
    return "".join(kept).strip()


def plain(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_PUNCTUATION)
    for pattern, replacement, trigger in _REWRITES:
        if trigger in text:
            text = pattern.sub(replacement, text)
    return text


def split_sentences(text: str) -> list[str]:
    """Split at line breaks and sentence ends, leaving out list markers."""
    sentences = []
    for marked_line in text.splitlines():
        line = _LIST_MARKER.sub("", marked_line)
        start = 0
        for end in _SENTENCE_END.finditer(line):
            if not (end[0][0] == "." and _is_abbreviation(line, end.start())):
                sentences.append(line[start : end.end()].strip())
                start = end.end()
        sentences.append(line[start:].strip())
    return [sentence for sentence in sentences if sentence]


def _is_abbreviation(line: str, stop: int) -> bool:
    word = _LAST_WORD.search(line[max(0, stop - 12) : stop])
    if word is None:
        return False
    if word[0].lower() == "no":
        return line[stop + 1 : stop + 3].strip()[:1].isdigit() and stop > 2
    return (len(word[0]) == 1 and word[0].isupper()) or word[0].lower() in ABBREVIATIONS
