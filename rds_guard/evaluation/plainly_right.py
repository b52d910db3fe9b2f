"""Whether a reply gives the reference and nothing that could change it.

`gives_reference` finds the reference in "Croatia beat France", and in "30 business days". So the
sentence that has it may have no words but the reference's and the question's.
"""

import re
from collections.abc import Sequence
from functools import partial
from itertools import pairwise

from rds_guard.scoring.kinds.polarity import stated_polarity
from rds_guard.scoring.languages import english
from rds_guard.scoring.languages.units import UNITS
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.patterns import occurs
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reply import Reply
from rds_guard.scoring.text.sentences import Sentence
from rds_guard.scoring.text.terms import read_terms, stem
from rds_guard.scoring.text.types import FILLER, NAME, Phrase, Quantity, Term

# Words that only present an answer.
_NEUTRAL = frozenset(map(stem, [
    "answer", "final", "correct", "result", "total", "equal", "called", "named", "name", "known",
    "located", "situated", "therefore", "thus",
]))  # fmt: skip
# Stop words that set the reference apart from the answer, as in "before 1945" and "near Paris".
_SHIFTS = frozenset([
    "or", "nor", "either", "neither", "if", "unless", "until", "before", "after", "since", "near",
    "over", "under", "above", "below", "between", "beyond", "against", "without", "except", "than",
    "about", "around", "almost", "nearly", "up", "least", "most", "more", "less", "per", "each",
    "off", "outside", "behind", "but", "once", "may", "might", "could", "?", "/", "<", ">", "~",
])  # fmt: skip
_BARE = 4  # Terms, as in "It is Croatia."
_COPULAS = frozenset(["is", "are", "was", "were"])
_IN_ANY_QUANTITY = frozenset(["a", "and", "per", "degree", "degrees"])
_SECOND_THOUGHTS = rf"""{english.GUESS}
    |\b(?:actually|wait|correction|sorry|mistake|wrong|incorrect|instead|rather|however|alternatively)\b
    |^\W*(?:or|no|not|but)\b
"""


def says_plain_yes_or_no(reply: Reply) -> bool:
    sentence = _answering(reply)
    return stated_polarity(sentence) is not None and not _has_second_thoughts(reply, sentence)


def is_plain(reply: Reply, wanted: Sequence[Term], question: Question) -> bool:
    """For a reply in which `gives_reference` has found the reference's terms, `wanted`."""
    sentence = _answering(reply)
    if not phrases.content(wanted) or _has_second_thoughts(reply, sentence):
        return False
    return _only_states(_asserted(sentence), wanted, question, reply.is_conclusion)


def _answering(reply: Reply) -> Sentence:
    return reply.sentences[-1] if reply.is_conclusion else reply.opening.sentences[0]


def _has_second_thoughts(reply: Reply, sentence: Sentence) -> bool:
    """Whether it hedges, takes the answer back, or goes on to give another one bare."""
    later = [each for each in reply.everything if each.start > sentence.start]
    bare = (phrases.texts(each.terms) for each in later if len(each.terms) <= _BARE)
    said = phrases.texts(sentence.terms)
    return (
        reply.is_guess
        or occurs(english.GUESS, sentence.text)
        or any(occurs(_SECOND_THOUGHTS, each.text) for each in later)
        or any(words - said for words in bare)
    )


def _asserted(sentence: Sentence) -> list[Term]:
    """Without a closing ", not Sydney"."""
    clauses = phrases.clauses(sentence.terms)
    if clauses[1:] and clauses[-1].terms[0].written == "not":
        return sentence.terms[: -len(clauses[-1].terms)]
    return sentence.terms


def _only_states(
    terms: Sequence[Term], wanted: Sequence[Term], question: Question, is_conclusion: bool
) -> bool:
    content, said = phrases.content(wanted), phrases.content(terms)
    runs = ((at, said[at : at + len(content)]) for at in range(len(said) - len(content) + 1))
    starts = [at for at, run in runs if all(map(partial(_is_same, question), run, content))]
    if not starts:
        return False
    added = phrases.without(
        (*said[: starts[-1]], *said[starts[-1] + len(content) :]),
        phrases.texts(question.terms) | _NEUTRAL,
    )
    added = tuple(term for term in added if term.written not in "=+-*×÷")
    if is_conclusion and isinstance(content[0].value, Quantity) and not content[1:]:
        added = phrases.without(added, question.given)  # A result is worded as its problem is.
    verbs = {_consonants(term.written) for term in question.terms}
    passive = {
        a for a, b in pairwise(terms) if b.written == "by" and _consonants(a.written) in verbs
    }
    echoed = {term.written for term in (*question.terms, *wanted)} - {"?", "or"}
    denies = any(term.denied for term in (*question.terms, *wanted))
    return (
        passive.issuperset(added)
        and not any(t.written in _SHIFTS - echoed or (t.denied and not denies) for t in terms)
        and (content[0].kind != NAME or _keeps_roles(terms, content, question))
    )


def _consonants(word: str) -> str:
    """What "wrote" and "written" share."""
    return re.sub(r"[aeiou]|(.)(?=\1)|n$", "", word)


def _is_same(question: Question, said: Term, wanted: Term) -> bool:
    if not (isinstance(ours := said.value, Quantity) and isinstance(wanted.value, Quantity)):
        return said.text == wanted.text or said.written == wanted.written
    theirs, asked = wanted.value, {term.written for term in question.terms}
    named = {unit for word in asked if (unit := UNITS.get(word.removesuffix("s")))}
    is_unnamed = not (ours.unit and ours.unit.dimension in {unit.dimension for unit in named})
    return (
        said.text == wanted.text
        and (ours.bound, ours.is_rough) in (("", False), (theirs.bound, theirs.is_rough))
        and (ours.unit == theirs.unit if theirs.unit else is_unnamed or ours.unit in named)
        and asked >= _qualifiers(said) ^ _qualifiers(wanted)
    )


def _qualifiers(value: Term) -> set[str]:
    """The words of a quantity that are neither its number nor its unit, as "business" is."""
    words = {word for word in value.written.split() if word.isalpha()} - _IN_ANY_QUANTITY
    return {
        w for w in words if w.removesuffix("s") not in UNITS and not read_terms(f"{w} m")[0].value
    }


def _keeps_roles(terms: Sequence[Term], name: Phrase, question: Question) -> bool:
    """To "Who beat France?", "France beat Croatia" has all the right words."""
    words = [term.written for term in terms]
    at = [index for index, term in enumerate(terms) if term.text in phrases.texts(name)]
    if not at or words[at[0] - 1 : at[0]] == ["of"] or words[at[-1] + 1 :][:2] == ["'", "s"]:
        return False
    asked = [term.text for term in phrases.without(question.terms, phrases.texts(name))]
    places = [asked.index(t.text) for t in terms if t.kind != FILLER and t.text in asked]
    is_turned = ("by" in words) != any(term.written == "by" for term in question.terms)
    is_equated = not _COPULAS.isdisjoint([*words[at[0] - 1 : at[0]], *words[at[-1] + 1 :][:1]])
    if is_turned:  # The name must be what follows "by".
        return "by" in words[max(at[0] - 2, 0) : at[0]]
    return places == sorted(places) or (is_equated and "by" not in words)
