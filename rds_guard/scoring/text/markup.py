"""Normalise a reply's Markdown, LaTeX, Unicode and contractions."""

import re
import unicodedata

# The control characters that `marked` puts at both ends of bold, italic (TITLE) and code spans.
BOLD, TITLE, CODE = "\x02", "\x03", "\x04"

_NO_MARKS = str.maketrans("", "", BOLD + TITLE + CODE)
_PUNCTUATION = str.maketrans("’‘“”−–⁄٫٬٪", "''\"\"--/.,%")
_MIXED_FRACTION = re.compile(r"(?<=\d)(?=[¼-¾⅐-⅞])")
_EXPONENT = re.compile(r"(?<=[0-9])(?=[⁻⁰¹²³⁴-⁹])")
_FENCED = re.compile(r"```(?:([\w+#-]{0,20})[ \t]*\n)?(.*?)(?:```|\Z)", re.DOTALL)
_INLINE_CODE = re.compile(r"`([^`\n]{1,400})`")
_ITALIC = r"(?<![\w)*])[*_](?=\S)([^*_\n]{1,200})(?<=\S)[*_](?![\w(*])"
# A mark such as "[1]" or "[doc4]". After "is", ":" or a variable it is a list or an index.
_CITATION = (
    r"(?:(?<=\S)(?<!\bis)(?<!\bare)(?<![=:]) |(?<=[a-z]{4})|(?<=[.,;%*)\]\x04])|^(?=\[\d+\] \w))"
    r"\[(?:\^|(?:doc|source|ref) ?)?\d\d?(?:[,-] ?\d\d?){0,4}\](?:\([^()\s]{1,500}\))?"
    r"| ?【[^【】]{0,40}†[^【】]{0,80}】"
)
# Rewrites of links, citations, HTML, LaTeX, emphasis and contractions, applied in order.
# For speed, each pattern runs only if one of its triggers, which "|" separates, is in the text.
_REWRITES = [
    (re.compile(pattern, re.MULTILINE | re.IGNORECASE), replacement, triggers.split("|"))
    for pattern, replacement, triggers in (
        (_CITATION, "", "[|【"),
        (r"!?\[([^\[\]\n]{1,200})\]\(([^()\s]{1,500})\)", r"\1 \2", "]("),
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
        (r"(?<=\d)\*\*(?=-?\d+(?![\w*]))", "^", "**"),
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
_NATIVE_DIGIT = re.compile(r"(?![0-9])\d")
# Indian digit grouping: 1,00,000.
_LAKHS = re.compile(r"(?<![\d,])\d\d?(?:,\d\d){1,6},\d{3}(?![\d,]\d)")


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
    text = _FENCED.sub(
        lambda block: "\n".join(["", *map(as_inline_code, block[2].splitlines()), ""]), text
    )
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


def as_inline_code(line: str) -> str:
    """Turn a line of a code block into inline code, without its shell prompt or comment."""
    code = line.strip().removeprefix("$ ").split(" # ")[0].replace("`", "'").strip()
    return f"`{code}`" if code and not code.startswith("#") else ""


def _rewritten(text: str) -> str:
    for pattern, replacement, triggers in _REWRITES:
        for trigger in triggers:
            if trigger in text:
                text = pattern.sub(replacement, text)
                break
    return text
