"""Stemming for languages other than English."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache

from rds_guard.scoring.languages import Language

# In letters: the longest word to stem, the length of a root, and the longest case ending.
_LONGEST_WORD, _ROOT, _LONGEST_ENDING = 40, 5, 3
# Stems are cut to this many letters, since stemmers leave many endings on. Words that match this
# far seldom differ in meaning.
_LONGEST_STEM = 7
_CASE_ENDING = re.compile("s|[aeiouyаеиоуыэюяі]{1,2}(?:[mvjмвйх]|ch|[wv]i|[hgm][ou]|[гм][оу])?")


@lru_cache(maxsize=50_000)
def foreign_stem(word: str, language: Language, *, is_name: bool = False) -> str:
    """Stem a word with the language's Snowball stemmer or suffix list, and drop Latin accents."""
    if len(word) > _LONGEST_WORD:
        return word
    if language.endings:
        word = _without_ending(_without_ending(word, language), language, least=2)
    elif language.stemmer and (language.inflects_names or not is_name):
        import snowballstemmer

        # A stemmer object keeps state, so threads can't share one.
        word = snowballstemmer.stemmer(language.stemmer).stemWord(word) or word
    if word[0] < "\u0250":
        word = "".join(
            c for c in unicodedata.normalize("NFD", word) if not unicodedata.combining(c)
        )
    return word if is_name or not language.has_case else word[:_LONGEST_STEM]


def _without_ending(word: str, language: Language, least: int = 1) -> str:
    endings = (e for e in language.endings.split() if word.endswith(e))
    ending = max((e for e in endings if len(word) - len(e) >= least), key=len, default="")
    return word.removesuffix(ending)


def shortest_forms(stems: Mapping[str, str]) -> dict[str, str]:
    """Map each stem of a name that is another name plus a case ending to that name's stem.

    Stemmers miss the inflections of most names. `stems` has the stem of each written name.
    """
    names = {*stems.values()}
    found = {name: stems[name] for name in names & stems.keys()}
    for name in names:
        ends = range(max(len(name) - _LONGEST_ENDING, 4), len(name))
        forms = [name[:end] for end in ends if _CASE_ENDING.fullmatch(name, end)]
        if known := [form for form in forms if form in names]:
            found[name] = known[0]
    return found


def roots(stems: Iterable[str]) -> set[str]:
    """Cut stems to short prefixes, so that a verb matches its noun and a compound its parts."""
    return {root for stem in stems for root in _roots(stem)}


@lru_cache(maxsize=50_000)
def _roots(stem: str) -> tuple[str, ...]:
    if not stem[0].isalpha():
        return (stem,)
    if "가" <= stem[0] <= "힣" and len(stem) > 2:
        return tuple(stem[at : at + 2] for at in range(0, min(len(stem), 6) - 1, 2))
    return (stem[:_ROOT],)
