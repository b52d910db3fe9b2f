"""Test whether a name, a value or a list item occurs in another reply."""

from collections.abc import Sequence, Set

from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.same_values import is_among
from rds_guard.scoring.text.types import LETTER, NAME, Phrase, Term

_LEAST_RESPELLED, _LONGEST_ACRONYM = 5, 6  # Letters.


def contains_phrase(terms: Sequence[Term], phrase: Phrase) -> bool:
    """Whether `terms` contain the phrase, in any order, allowing for spelling and acronyms."""
    texts = phrases.texts(terms)
    # Beside a name, a letter is only an initial. In "O positive" it is the point.
    has_name = any(term.kind == NAME for term in phrase)
    wanted = [term for term in phrase if not (has_name and term.kind == LETTER)]
    missing = [term for term in wanted if not _has(terms, texts, term)]
    if not missing:
        return True
    if len(missing) == 1 < len(wanted) and missing[0].kind == NAME:
        # If the rest of a name matches, a difference of one letter is a spelling variant.
        return any(t.kind == NAME and _is_respelled(t.written, missing[0].written) for t in terms)
    return len(phrase) == 1 and phrase[0].kind == NAME and _spells(phrase[0].written, terms)


def share_in(phrase: Phrase, texts: Set[str]) -> float:
    """Return the share of the phrase's terms that are in `texts`."""
    return sum(term.text in texts for term in phrase) / len(phrase)


def _has(terms: Sequence[Term], texts: Set[str], term: Term) -> bool:
    if term.value:
        return is_among(term.value, [each.value for each in terms if each.value])
    return term.text in texts


def _is_respelled(a: str, b: str) -> bool:
    """Whether two words differ by at most one letter, which isn't the first."""
    short, long = sorted((a, b), key=len)
    if len(short) < _LEAST_RESPELLED or len(long) - len(short) > 1 or not (a + b).isalpha():
        return False
    same = next((at for at, letter in enumerate(short) if letter != long[at]), len(short))
    return same > 0 and long[same + 1 :] in (short[same:], short[same + 1 :])


def _spells(acronym: str, terms: Sequence[Term]) -> bool:
    """Whether the initials of a name in `terms` spell the acronym. "US" also matches "USA"."""
    if not 1 < len(acronym) <= _LONGEST_ACRONYM:
        return False
    initials = ("".join(term.written[0] for term in name) for _, name in phrases.names(terms))
    return any(each in (acronym, acronym.removesuffix("a")) and len(each) > 1 for each in initials)
