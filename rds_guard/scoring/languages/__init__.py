"""Tables of words. They hold no logic."""

from dataclasses import dataclass


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def spellings(text: str) -> dict[str, str]:
    """Map each word of a comma-separated group to the group's first word."""
    return {word: group.split()[0] for group in text.split(",") for word in group.split()}


@dataclass(frozen=True, eq=False)
class Language:
    """What the readers need of a language: its grammar words, each with the English for it.

    `glossary` has entries of the form `english: word two_words stem*`, between semicolons.
    Words under `-` are dropped.
    """

    name: str
    glossary: str = ""
    counted: str = ""  # The same, for words that mean this only after a number.
    rewrites: tuple[tuple[str, str], ...] = ()  # Patterns that come before the glossary.
    stemmer: str = ""  # Its name in Snowball,
    endings: str = ""  # or else the endings to cut.
    script: str = ""  # Where it has a script of its own.
    letters: str = ""  # Those that few other languages of its script have.
    is_unspaced: bool = False
    has_case: bool = True  # Capitals mark its names.
    capitalises_nouns: bool = False
    inflects_names: bool = False
    negation_follows: bool = False  # A negation may come after what it denies.
    decimal_comma: bool = False
