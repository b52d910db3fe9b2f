"""Per-language word tables and patterns for the readers, and the `Language` type."""

from dataclasses import dataclass


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def spellings(text: str) -> dict[str, str]:
    """Map each word of a comma-separated group to the group's first word."""
    return {word: group.split()[0] for group in text.split(",") for word in group.split()}


@dataclass(frozen=True, eq=False)
class Language:
    """What the readers need to know about a language, mainly its grammar words in English.

    `glossary` has entries of the form `english: word two_words stem*`, separated by semicolons. `_`
    stands for a space and `*` for any ending. Words listed under `-` are dropped.
    """

    name: str
    glossary: str = ""
    counted: str = ""  # A second glossary, for meanings that a word has only after a number.
    rewrites: tuple[tuple[str, str], ...] = ()  # Regex substitutions applied before the glossary.
    stemmer: str = ""  # The name of its Snowball stemmer.
    endings: str = ""  # Suffixes to strip, for a language with no Snowball stemmer.
    script: str = ""  # A range of characters, if its script alone identifies the language.
    # Letters that few other languages in its script have, for language detection.
    letters: str = ""
    is_unspaced: bool = False  # It is written without spaces between words.
    has_case: bool = True  # It has capital letters, which mark names.
    capitalises_nouns: bool = False
    inflects_names: bool = False
    negation_follows: bool = False  # A negation may come after what it denies.
    decimal_comma: bool = False
