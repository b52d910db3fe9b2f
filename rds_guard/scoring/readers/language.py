"""Which language some texts are in, by their script or their grammar words."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import cache

from rds_guard.scoring.languages import Language, english
from rds_guard.scoring.languages.tables import ENGLISH, LANGUAGES, UNLISTED
from rds_guard.scoring.readers.gloss import WORD, glossary_of

_OPENING = 240  # Characters of each text.
_LEAST_SHARE = 0.08  # Of a language's words, at least this many are grammar.
_LEAST_OF_SCRIPT = 0.15
_ENOUGH_WORDS = 12
_ENGLISH = english.FILLER | english.NEGATIONS | {"yes"}
_COMMONEST = ("the", "of", "is", "are", "and", "what", "for", "with", "you")
# A capital inside a sentence, or before another, marks a name, which may be from any language.
_NAME = re.compile(r"(?<=\w )[A-ZÀ-Þ][\w']*|[A-ZÀ-Þ]\w*(?= [A-ZÀ-Þ]\w* ?(?:$|[.\n]))")
_OTHER_SCRIPT = re.compile(r"[\u0400-\u1dff\u3040-\ud7a3]")


def detect(texts: Iterable[str]) -> Language:
    sample = "\n".join(text[:_OPENING] for text in texts)
    words = set(WORD.findall(_NAME.sub("", sample).lower()))
    in_english = len(words & _ENGLISH)
    if not sample.isascii():
        other = len(_OTHER_SCRIPT.findall(sample))
        for language in LANGUAGES if other else ():
            letters = re.findall(f"[{language.script}]", sample) if language.script else []
            if len(set(letters)) > in_english and len(letters) > _LEAST_OF_SCRIPT * other:
                return language
    if in_english > max(_LEAST_SHARE * 2 * len(words), 3):
        return ENGLISH
    votes = Counter(language for word in words for language in _languages_by_word().get(word, ()))
    best = max(LANGUAGES, key=votes.__getitem__)
    is_enough = votes[best] >= max(_LEAST_SHARE * len(words), 1 if len(words) <= 4 else 2)
    if is_enough and votes[best] > in_english:
        return best
    if len(_OTHER_SCRIPT.findall(sample)) > len(sample) / 3:
        return UNLISTED
    if len(words) < _ENOUGH_WORDS or in_english >= _LEAST_SHARE * len(words):
        return ENGLISH
    return UNLISTED if words.isdisjoint(_COMMONEST) or not "".join(words).isascii() else ENGLISH


def is_english(text: str) -> bool:
    words = set(WORD.findall(text[:_OPENING].lower()))
    return len(words & _ENGLISH) > max(3 * _LEAST_SHARE * len(words), 1)


@cache
def _languages_by_word() -> dict[str, list[Language]]:
    found: dict[str, list[Language]] = {}
    for language in LANGUAGES:
        for word in glossary_of(language.glossary):
            found.setdefault(word, []).append(language)
    return found
