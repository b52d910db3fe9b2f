"""Split replies into sentences of terms. Each sentence keeps its offsets in the reply."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rds_guard.scoring.deadline import check_deadline
from rds_guard.scoring.languages import Language, english
from rds_guard.scoring.languages.tables import ENGLISH
from rds_guard.scoring.text import markup
from rds_guard.scoring.text.blocks import Block, read_blocks, trimmed
from rds_guard.scoring.text.gloss import gloss
from rds_guard.scoring.text.patterns import occurs, pattern
from rds_guard.scoring.text.stems import shortest_forms
from rds_guard.scoring.text.terms import read_terms, relabel_names
from rds_guard.scoring.text.types import CODE, NAME, Term

# Matches a sentence's end as `end`. Code spans match too, so that their full stops are skipped.
_SENTENCE_END = re.compile(
    r"""`[^`]*`|(?P<end>[.!?]["'”’)\]*_]{0,4}(?:\ ?\[\d\d?\])*\s+(?=[^\sa-z])
      |[。।؟！？]\**\s*|[!?](?=[\u3040-\u9fff]))""",
    re.VERBOSE,
)
# A German ordinal, whose full stop ends no sentence: "am 3. Oktober", "im 19. Jahrhundert".
_ORDINAL = re.compile(
    r"(?<!\d)\d\d?\. (?:J[äa]n|Feb|Mär|Apr|Mai|Ju[nl]i|August|Sep|Okt|November|Dez|Jahrh|Platz)"
)
_LAST_WORD = re.compile(r"[^\W\d_]+$")
_BOLD_NUMBER = re.compile(r"\*\*\d+[.)]\s+")
# The space before a "but", "however" or "so" that starts a new clause.
_BEFORE_CONTRAST = re.compile(
    rf"(?<=[,;]) (?={english.CONTRAST_WORD}|so (?!i\b))|(?<=\w) (?=but )", re.IGNORECASE
)
_COMMAND_LINES = 8  # A longer fenced block is a program, whose lines no reader of words needs.


class Sentence(NamedTuple):
    text: str  # Glossed into English, without emphasis marks.
    terms: list[Term]
    block: Block = Block(0, 0)
    start: int = 0
    end: int = 0
    source: str = ""  # The text before glossing. Empty for English.
    refuses: bool = False  # In it, the model declines to answer.
    is_unread: bool = False  # Reading it failed, so its whole text is one term.
    is_result: bool = False  # It is a task's output, whatever it says.

    @property
    def opens_item(self) -> bool:
        return self.block.is_item and self.start == self.block.start


def read_sentences(replies: Sequence[str], language: Language) -> list[list[Sentence]]:
    """Split each reply into sentences. A word that is a name in one is a name in all."""
    known: dict[str, list[Sentence]] = {}
    bodies = [[*_spans(reply)] for reply in replies]
    # A refusal stands in running text or opens a list, and looking for one is slow.
    running = {
        w for body in bodies for at, (w, b, *_) in enumerate(body) if at < 2 or not b.is_item
    }
    for written in dict.fromkeys(written for body in bodies for written, *_ in body):
        check_deadline()
        try:
            known[written] = [*_read(written, language, may_refuse=written in running)]
        except Exception:
            known[written] = [Sentence(written, [Term(written, CODE, written)], is_unread=True)]
    every = [sentence.terms for parts in known.values() for sentence in parts]
    stems = {term.written: term.text for terms in every for term in terms if term.kind == NAME}
    names = {*stems.values()}
    # A stemmer may cut a name's plain form further than it cuts the inflected ones.
    shortest = shortest_forms(stems) if language.inflects_names else {}
    for terms in every:
        if shortest:
            terms[:] = [t._replace(text=shortest.get(t.text, t.text)) for t in terms]
        relabel_names(terms, names)
    return [
        [
            Sentence(part.text, part.terms, block, start, end, *part[5:])
            for written, block, start, end in body
            for part in known[written]
        ]
        for body in bodies
    ]


def split_sentences(text: str) -> list[str]:
    """The sentences as they are written, without list markers."""
    return [text[start:end] for start, end in sentence_spans(text)]


def sentence_spans(text: str) -> list[tuple[int, int]]:
    return [*dict.fromkeys((start, end) for _, _, start, end in _spans(text))]


def _spans(reply: str) -> Iterator[tuple[str, Block, int, int]]:
    """Yield each sentence's text, block and span. A line of code comes as inline code."""
    for block in read_blocks(reply):
        check_deadline()
        whole = reply[block.start : block.end]
        if block.kind == "code":
            lines = whole.splitlines()
            for line in lines if len(lines) <= _COMMAND_LINES else ["..."]:
                yield markup.as_inline_code(line), block, block.start, block.end
            continue
        number = _BOLD_NUMBER.match(whole)
        start, opening = number.end() if number else 0, "**" * bool(number)
        ends = () if block.kind != "text" else _SENTENCE_END.finditer(whole, start)
        stops = [end.end() for end in ends if end["end"] and not _is_abbreviation(whole, end)]
        for first, last in zip([0, *stops], [*stops, len(whole)], strict=True):
            if written := whole[max(first, start) : last].strip():
                span = trimmed(reply, block.start + first, block.start + last)
                yield (written if first else opening + written), block, *span


def _read(written: str, language: Language, *, may_refuse: bool) -> Iterator[Sentence]:
    """Read one sentence. "I don't know, but it may be X" becomes two."""
    whole = markup.marked(written.replace("\n", " "))
    if may_refuse and " a" in whole[:40] and occurs(english.SELF_INTRODUCTION, whole):
        whole = pattern(english.SELF_INTRODUCTION).sub("", whole)
    for line in filter(None, map(str.strip, whole.split("\n"))):
        text, source = gloss(line, language), "" if language is ENGLISH else markup.unmarked(line)
        refuses = may_refuse and is_refusal(text)
        for part in _BEFORE_CONTRAST.split(text) if refuses else [text]:
            terms, plain = read_terms(part, language), markup.unmarked(part)
            yield Sentence(plain, terms, source=source, refuses=refuses and is_refusal(part))


def is_label(sentence: Sentence) -> bool:
    """Whether it is a heading, a table's header, or a line that only introduces what follows."""
    if sentence.block.kind in ("heading", "header") or sentence.text.endswith(":"):
        return True
    return sentence.text[-1:] not in ".!" and all(term.mark for term in sentence.terms)


def is_refusal(text: str) -> bool:
    return occurs(english.REFUSAL, markup.unmarked(text))


def _is_abbreviation(line: str, end: re.Match[str]) -> bool:
    stop = end.start()
    if line[stop] != ".":
        return False
    before = line[max(0, stop - 12) : stop]
    word = _LAST_WORD.search(before)
    if word is None or before[-2:-1] == "°":
        return _ORDINAL.search(line, max(stop - 2, 0), stop + 12) is not None
    if word[0].lower() == "no":
        return line[stop + 1 : stop + 3].strip()[:1].isdigit() and stop > 2
    return (len(word[0]) == 1 and word[0].isupper()) or word[0].lower() in english.ABBREVIATIONS
