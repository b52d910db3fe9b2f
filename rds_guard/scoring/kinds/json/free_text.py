"""Compare two values that are free text, such as a reason or a message's body."""

from typing import Any

from rds_guard.scoring.kinds.json.values import IS_CODE, is_id, terms_of
from rds_guard.scoring.kinds.meaning import Meaning
from rds_guard.scoring.kinds.relation import SILENCE, Relation, conflict
from rds_guard.scoring.kinds.statement import compare_statements, read_statement
from rds_guard.scoring.languages import english
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.patterns import pattern
from rds_guard.scoring.text.same_values import is_among
from rds_guard.scoring.text.sentences import split_sentences
from rds_guard.scoring.text.types import CODE, LETTER, VALUE

REWORDED = Relation(0.85)
_FEWEST, _SENTENCE = 3, 12  # Words. Up to a sentence, a text has only one point.
_SYNONYMS = 0.55  # The cosine of two words.
_MAX_SENTENCES = 40


def is_free_text(ours: Any, theirs: Any) -> bool:
    """Whether another wording could say the same. A name, an address or a command has none."""
    if not (isinstance(ours, str) and isinstance(theirs, str)) or IS_CODE.search(ours):
        return False
    words = body_of(ours).split()
    if len(words) < _FEWEST or 2 * sum(map(str.islower, words)) <= len(words) - 2:
        return False
    return sum(map(str.islower, words)) > 1 or (words[-1].endswith(".") and words[1].islower())


def body_of(text: str) -> str:
    return pattern(english.GREETS_OR_SIGNS).sub("", text.strip()).strip() or text


def is_long(text: str) -> bool:
    return len(body_of(text).split()) > _SENTENCE


def compare_texts(ours: str, theirs: str, meaning: Meaning) -> Relation:
    """For a long text this leaves the rest to the comparison of its claims."""
    a, b = body_of(ours), body_of(theirs)
    if _is_one_word_off(a, b, meaning):
        return conflict("field", theirs)
    if is_long(ours):
        values = [[term.value for term in terms_of(text) if term.value] for text in (a, b)]
        return REWORDED if all(is_among(each, values[1]) for each in values[0][:40]) else SILENCE
    if _exact(a) != _exact(b):
        return conflict("field", theirs)
    own, other = (read_statement(text, terms_of(text)) for text in (a, b))
    found = compare_statements(own, other, meaning, is_point=False)
    return min(found._replace(rival=theirs if found.point else "", is_loose=False), REWORDED)


def _exact(text: str) -> set[str]:
    """Its figures, codes and single letters."""
    return {t.text for t in terms_of(text) if t.kind in (VALUE, LETTER, CODE) or is_id(t.written)}


def _is_one_word_off(ours: str, theirs: str, meaning: Meaning) -> bool:
    """Whether a sentence comes back with only a denial changed, or one word for an unlike one."""
    own, other = (
        [phrases.content(terms_of(each)) for each in split_sentences(text)[:_MAX_SENTENCES]]
        for text in (ours, theirs)
    )
    for a in own:
        b = max(other, key=lambda each: len(phrases.texts(a) & phrases.texts(each)), default=())
        lost, new = (phrases.without(x, phrases.texts(y)) for x, y in ((a, b), (b, a)))
        if len(lost) > 1 or len(new) > 1 or len(a) == len(lost):
            continue
        is_flipped = any(t.denied for t in a) != any(t.denied for t in b)
        words = [t.written for t in (*lost, *new) if t.written.isalpha() and t.written.isascii()]
        if is_flipped and not (lost and new):
            return True
        if not is_flipped and words[1:] and meaning.cosines(words[:1], words[1:]) < _SYNONYMS:
            return True
    return False
