"""Build a `Statement`: the terms, values, names and negations by which sentences are compared."""

from collections.abc import Sequence, Set
from functools import lru_cache

from rds_guard.scoring.kinds.meaning import UNRELATED, Meaning
from rds_guard.scoring.kinds.reading import Statement
from rds_guard.scoring.kinds.relation import AGREEMENT, Relation, conflict, ramp
from rds_guard.scoring.languages import english
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.same_values import is_among, rival_value
from rds_guard.scoring.text.types import FOREIGN, NAME, VALUE, WORD, Quantity, Term

_CONTAINED = 0.85  # The least agreement of a claim with a longer one that contains it.
_BY_MEANING = 0.9  # The most agreement that the encoder alone can give.
# When claims differ in more terms than this, a different value or an opposite may concern a side
# issue, so it is not taken for a conflict.
_SHORT = 6

# The cosine at which two claims get an agreement of one half.
_REWORDED = 0.47
# The same for a bare term, or for claims that differ in one word. It is higher because rival terms,
# such as liver and kidney, are as close as a loose paraphrase.
_SAME_TERM = 0.78
SYNONYM = 0.72  # Two words with a higher cosine are synonyms.
SAME_TOKENS = 0.99999  # Above this cosine, the encoder read both texts as the same unknown tokens.
_OTHER_WORD = 0.66  # If claims differ in one word, and its cosine is below this, they conflict.
# The width of the ramp from 0 to 1, as a share of the gap from its midpoint to 1.
_RAMP_WIDTH = 0.3


def read_statement(
    text: str, terms: Sequence[Term], known: Set[str] = frozenset(), source: str = ""
) -> Statement:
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
    asserted = frozenset(term.text for term in content if not term.denied)
    foreign = bool(source) or [term.kind for term in content].count(FOREIGN) * 4 > len(content)
    spellings = {term.text: term.written for term in new}
    return Statement(
        text=text,
        gist=source or text if foreign else phrases.written(new or content) or text,
        terms=every,
        new=frozenset(spellings),
        spellings=spellings,
        values=tuple(dict.fromkeys(term.value for term in new if term.value)),
        exact={kind: frozenset(found) for kind, found in exact.items()},
        asserted=asserted,
        denied=every - asserted,
        foreign=foreign,
    )


@lru_cache(maxsize=20_000)
def opposites(term: str) -> tuple[tuple[str, str], ...]:
    """Pair the term with each word that it may negate by a prefix: ("unsafe", "safe")."""
    bases = (term.removeprefix(prefix) for prefix in english.NEGATING_PREFIXES)
    return tuple((term, base) for base in bases if 2 < len(base) < len(term))


def compare_statements(
    a: Statement, b: Statement, meaning: Meaning, *, is_point: bool = True
) -> Relation:
    """Return the relation of two claims.

    `is_point` is False for free text, such as a JSON field's, where no single word decides.
    """
    if a.text == b.text:
        return AGREEMENT
    if found := contradiction(a, b):
        return found
    is_change = any(isinstance(each, Quantity) and each.trend for each in (*a.values, *b.values))
    if (
        is_change
        and a.values
        and max(len(a.new), len(b.new)) <= 2
        and is_among(a.values[0], b.values)
    ):
        return AGREEMENT  # One amount, with its sign in any wording.
    if a.foreign and b.foreign and a.new != b.new:
        if meaning.encoder.is_multilingual():
            return _graded(a, b, meaning, is_point)
        # The encoder can't read this language, so its similarity would be meaningless.
        if not (a.new <= b.terms or b.new <= a.terms):
            return conflict("statement", b.text)
    if not a.new and not b.new and a.terms == b.terms:
        return AGREEMENT
    if (a.new and a.new <= b.terms) or (b.new and b.new <= a.terms):
        return Relation(_CONTAINED + (1 - _CONTAINED) * overlap(a.new, b.new))
    return _graded(a, b, meaning, is_point)


def overlap(a: Set[object], b: Set[object]) -> float:
    """The Dice coefficient."""
    return 2 * len(a & b) / (len(a) + len(b)) if a or b else 1.0


def is_short(a: Statement, b: Statement) -> bool:
    """Whether each claim has only a few new terms that the other lacks."""
    return max(len(a.new - b.terms), len(b.new - a.terms)) <= _SHORT


def contradiction(a: Statement, b: Statement) -> Relation | None:
    """Return a conflict if the two differ in a value or exact term."""
    if not is_short(a, b):
        return None
    if rival := rival_value(a.values, b.values):
        return conflict("value", rival.text)
    for kind in a.exact.keys() & b.exact.keys() - {NAME, FOREIGN}:
        if a.exact[kind] - b.terms and b.exact[kind] - a.terms:
            return conflict("statement", b.text)
    return None


def agreement_from_cosine(a: Statement, b: Statement, cosine: float) -> float:
    """Turn the claims' cosine into an agreement, discounting what shared words alone would give."""
    if cosine > SAME_TOKENS and a.terms != b.terms and a.gist != b.gist:
        return 0.0
    is_swap = len(a.new - b.terms) == len(b.new - a.terms) == 1
    is_term = min(len(a.text.split()), len(b.text.split())) <= 2 and not a.foreign
    by_words = UNRELATED + (1 - UNRELATED) * min(overlap(a.new, b.new), 0.95)
    midpoint = max(_SAME_TERM if is_swap or is_term else _REWORDED, by_words)
    margin = _RAMP_WIDTH * (1 - midpoint) / 2
    return ramp(cosine, midpoint - margin, midpoint + margin)


def _graded(a: Statement, b: Statement, meaning: Meaning, is_point: bool) -> Relation:
    """Compare claims by their embeddings. If they differ in one word, compare those words too."""
    ours, theirs = (
        [one.spellings[text] for text in one.new - other.terms] for one, other in ((a, b), (b, a))
    )
    swapped = (
        (ours, theirs) if len(ours) == len(theirs) == 1 and is_point and not a.foreign else ([], [])
    )
    cosines = meaning.cosines([a.gist, *swapped[0]], [b.gist, *swapped[1]])
    cosine = float(cosines[0, 0])
    agreement = agreement_from_cosine(a, b, cosine)
    if agreement > 0.5 and not (swapped[0] and cosines[1, 1] < _OTHER_WORD):
        return Relation(_BY_MEANING * agreement, is_loose=True)
    return conflict("statement", b.text)._replace(is_loose=not swapped[0])
