"""Detect the language of some texts from their script, letters and grammar words."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import cache, lru_cache

from rds_guard.scoring.languages import Language, english
from rds_guard.scoring.languages.tables import ENGLISH, LANGUAGES, UNLISTED
from rds_guard.scoring.text.gloss import WORD, glossary_of

_OPENING = 240  # How many characters of each text are used.
_LEAST_SHARE = 0.08  # At least this share of a text's words are grammar words of its language.
# A script identifies the language above this share of all letters. English text may quote a few.
_LEAST_OF_SCRIPT = 0.12
_ENOUGH_WORDS = 12  # With fewer words and no other evidence, the text is taken for English.
_ENGLISH = english.FILLER | english.NEGATIONS | {"yes"}
_COMMONEST = ("the", "of", "is", "are", "and", "what", "for", "with", "you")
# Code and capitalised names, which say nothing about the language.
_NO_EVIDENCE = re.compile(
    r"```[^`]*|`[^`\n]*`|(?<=\w )[A-ZÀ-Þ][\w']*|\b[A-ZÀ-Þ]\w*(?= [A-ZÀ-Þ]\w* ?(?:$|[.\n]))"
)
_OTHER_SCRIPT = re.compile(r"[\u0400-\u1dff\u3040-\ud7a3]")


def detect(texts: Iterable[str]) -> Language:
    sample = "\n".join(_NO_EVIDENCE.sub("", text[:_OPENING]) for text in texts)
    words = set(WORD.findall(sample.lower()))
    in_english = words & _ENGLISH
    other = 0 if sample.isascii() else len(_OTHER_SCRIPT.findall(sample))
    if other and 2 * other > sum(map(len, in_english)):
        for language in LANGUAGES:
            letters = re.findall(f"[{language.script}]", sample) if language.script else []
            if len(letters) > _LEAST_OF_SCRIPT * sum(map(str.isalpha, sample)):
                return language
    if len(in_english) > max(2 * _LEAST_SHARE * len(words), 3) and not other:
        return ENGLISH
    votes = Counter(language for word in words - in_english for language in _languages_of(word))
    best = max(LANGUAGES, key=lambda each: (votes[each], len(in_english & _words_of(each))))
    against = len(in_english - _words_of(best))
    if votes[best] > against and votes[best] >= _LEAST_SHARE * len(words):
        return best
    if other > len(sample) / 3:
        return UNLISTED
    if len(words) < _ENOUGH_WORDS or len(in_english) >= _LEAST_SHARE * len(words):
        return ENGLISH
    return UNLISTED if words.isdisjoint(_COMMONEST) or not "".join(words).isascii() else ENGLISH


def is_english(text: str) -> bool:
    words = set(WORD.findall(text[:_OPENING].lower()))
    return len(words & _ENGLISH) > max(3 * _LEAST_SHARE * len(words), 1)


@lru_cache(maxsize=20_000)
def _languages_of(word: str) -> tuple[Language, ...]:
    """Return the languages that have the word in their glossary, or one of its rarer letters."""
    if word.isascii() and (len(word) == 1 or word in english.ALSO_FOREIGN):
        return ()
    forms = {word, *(f"{word[:length]}*" for length in range(4, min(len(word), 20) + 1))}
    return tuple(
        language
        for language in LANGUAGES
        if not forms.isdisjoint(_words_of(language)) or any(c in word for c in language.letters)
    )


@cache
def _words_of(language: Language) -> frozenset[str]:
    """Return the words of the language's glossary, except those that look like their English."""
    entries = glossary_of(language.glossary).items()
    return frozenset(word for word, meaning in entries if not _is_cognate(word, meaning.lower()))


def _is_cognate(word: str, meaning: str) -> bool:
    stem = word.rstrip("*")
    return len(stem) > 3 and (meaning.startswith(stem) or stem == f"{meaning}s")
