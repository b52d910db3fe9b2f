"""Build a `Claim`: the terms, values, names and negations by which sentences are compared."""

from collections.abc import Sequence, Set
from functools import lru_cache
from itertools import chain

from rds_guard.scoring.languages import english
from rds_guard.scoring.readers import phrases
from rds_guard.scoring.readers.reading import FILLER, FOREIGN, NAME, VALUE, WORD, Claim, Term


def read_claim(
    text: str, terms: Sequence[Term], known: Set[str] = frozenset(), source: str = ""
) -> Claim:
    """Build the claim of `text`. The terms in `known` are echoes, and don't count as new.

    `source` is the text before it was glossed, if it is not in English.
    """
    content = list(phrases.content(terms))
    if not content:
        # The text is all stop words or symbols, as in "The Who" or an emoji, so keep those.
        spelled = [term for term in terms if term.text.isalpha()]
        content = [term._replace(kind=WORD if spelled else NAME) for term in spelled or terms]
    new = [term for term in content if term.text not in known]
    if not any(term.kind in (VALUE, NAME) for term in new):
        # The right number may happen to be one that the question has.
        new += [term for term in content if term.kind == VALUE]
    exact: dict[str, set[str]] = {}
    for term in new:
        if term.kind not in (WORD, VALUE):
            exact.setdefault(term.kind, set()).add(term.text)
    every = frozenset([term.text for term in content])
    negated = any(term.denied for term in terms)
    asserted = frozenset(term.text for term in content if not term.denied) if negated else every
    foreign = bool(source) or [term.kind for term in content].count(FOREIGN) * 4 > len(content)
    named = (phrases.texts(name) - known for _, name in phrases.names(terms))
    spellings = {term.text: term.written for term in new}
    return Claim(
        text=text,
        gist=source or text if foreign else phrases.written(new or content) or text,
        terms=every,
        new=frozenset(spellings),
        spellings=spellings,
        filler=frozenset([term.text for term in terms if term.kind == FILLER]),
        values=tuple(dict.fromkeys(term.value for term in new if term.value)),
        exact={kind: frozenset(found) for kind, found in exact.items()},
        names=tuple(dict.fromkeys(filter(None, named))),
        asserted=asserted,
        denied=every - asserted,
        opposites=tuple(chain.from_iterable(map(opposites, every))),
        negated=negated,
        foreign=foreign,
    )


@lru_cache(maxsize=20_000)
def opposites(term: str) -> tuple[tuple[str, str], ...]:
    """Pair the term with each word that it may negate by a prefix: ("unsafe", "safe")."""
    bases = (term.removeprefix(prefix) for prefix in english.NEGATING_PREFIXES)
    return tuple((term, base) for base in bases if 2 < len(base) < len(term))
