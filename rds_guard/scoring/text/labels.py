"""The labels that a conversation or a schema lists. Any two of them conflict."""

import re
from collections.abc import Iterator
from functools import lru_cache

from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.languages import english
from rds_guard.scoring.text.patterns import occurs, pattern

_LONGEST_PROMPT, _LONGEST_REPLY = 20_000, 400  # Characters that are searched.
_LONGEST_LABEL, _MOST_LABELS = 6, 500  # Words, and labels.
_MARKS = " \t\"'`*“”‘’[](){}<>."
_SEPARATOR = re.compile(r"\s*(?:[,;|/]\s*(?:or\b|and\b)?|\bor\b)\s*")
_ITEM = re.compile(r"[ \t]*(?:[-*•]|\d{1,3}[.)])?\s*(.{1,80}?)\s*(?::|=|\s[-–—]\s|\(|$)")
_ENDS = re.compile(r"[\"'`]*(?:$|[.,:;!]| [(—–]| (?:because|since|as|reason|explanation)\b)")
_AROUND = 7  # Words beside a label, in a reply that only gives it.
_GAP = re.compile(r"[\s_-]+")


class Labels(frozenset[str]):
    def has(self, text: str) -> bool:
        return bool(self) and _normal(text) in self

    def of(self, text: str) -> str | None:
        """The label that a short reply gives: the one that it states or opens with, or its only."""
        if not self:
            return None
        if self.has(opening := text.strip().partition("\n")[0]):
            return _normal(opening)
        said = _normal(text[:_LONGEST_REPLY])
        longest_first = "|".join(map(re.escape, sorted(self, key=len, reverse=True)))
        found = [*re.finditer(rf"(?<!\w)(not (?:an? )?)??({longest_first})(?!\w)", said)]
        asserted = [each for each in found if not each[1]]
        for each in asserted:
            is_stated = pattern(english.STATES_LABEL).search(said[: each.start()])
            if is_stated and _ENDS.match(said, each.end()):
                return each[2]
        # In a longer sentence, or beside a figure, a label is only a word.
        distinct, rest = {each[2] for each in asserted}, re.sub(longest_first, "", said)
        is_plain = len(rest.split()) <= _AROUND and not any(
            map(str.isdigit, rest.lstrip("0123456789"))
        )
        return distinct.pop() if len(distinct) == 1 and is_plain else None

    def of_lines(self, text: str) -> list[str]:
        """The labels of a batch, which has one on each line."""
        return [*filter(None, map(self.of, text.splitlines()[:_MOST_LABELS]))]


def read_labels(conversation: Conversation) -> Labels:
    prompts = (*conversation.texts("system"), *conversation.texts("user")[-1:])
    listed = (label for text in prompts for label in _listed(text[:_LONGEST_PROMPT]))
    return Labels([*map(_normal, conversation.enum_values), *listed][:_MOST_LABELS])


@lru_cache(maxsize=256)
def _listed(prompt: str) -> tuple[str, ...]:
    """The short items that follow words such as "one of", on that line or on the next ones."""
    lines, found = prompt.splitlines(), []
    for at, line in enumerate(lines if occurs(english.OFFERS_LABELS, prompt) else ()):
        if cue := pattern(english.OFFERS_LABELS).search(line):
            runs = [*_inline(line[cue.start() :]), [*_below(lines[at + 1 : at + _MOST_LABELS])]]
            found += [_normal(label) for run in runs if len(run) > 1 for label in run]
    return tuple(filter(None, found))


def _inline(line: str) -> Iterator[list[str]]:
    yield re.findall(r"(?<!\w)[\"'`“]([^\"'`”,]{1,60})[\"'`”](?!\w)", line)
    for part in pattern(english.BEFORE_LABELS).split(line)[1:]:
        items = _SEPARATOR.split(re.sub(r" \([^()]*\)", "", re.split(r"[.?!)\]](?:\s|$)", part)[0]))
        yield [item for item in items if len(item.split()) <= _LONGEST_LABEL]


def _below(lines: list[str]) -> Iterator[str]:
    count = 0
    for line in lines:
        if not (line.strip() or count):
            continue
        if not count and len(items := _SEPARATOR.split(line)) > 2 and ":" not in line:
            yield from (item for item in items if len(item.split()) <= _LONGEST_LABEL)
            return
        item = _ITEM.match(line)
        if not (item and 0 < len(item[1].split()) <= _LONGEST_LABEL):
            return
        count += 1
        yield item[1]


def _normal(text: str) -> str:
    return _GAP.sub(" ", text.casefold().replace("*", "").strip().strip(_MARKS))
