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
from rds_guard.scoring.text.markup import plain
from rds_guard.scoring.text.patterns import occurs
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reply import Reply
from rds_guard.scoring.text.sentences import Sentence, is_label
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
    "off", "outside", "behind", "but", "once", "very",
    "too", "quite", "may", "might", "could", "?", "/", "<", ">", "~",
])  # fmt: skip
_BARE = 5  # Terms, as in "Just kidding, Croatia."
_NO_VALUE = r"\b(?:version|release)\b"  # 3.10 is not 3.1.
_QUESTION = 300  # Characters at the end of a turn, in which its options are.
_COPULAS = frozenset(["is", "are", "was", "were"])
_IN_ANY_QUANTITY = frozenset(["a", "and", "per", "degree", "degrees"])
_SECOND_THOUGHTS = rf"""{english.GUESS}
    |\b(?:actually|wait|correction|sorry|mistake|wrong|incorrect|instead|rather|however|alternatively)\b
    |^\W*(?:or|no|not|but)\b
"""


def says_plain_yes_or_no(reply: Reply, question: Question) -> bool:
    """What follows the word must not say otherwise, as it does in "No, 91 is prime"."""
    sentence = reply.sentences[-1 if reply.is_conclusion else 0]
    if (is_yes := stated_polarity(sentence)) is None:
        return False
    following = _after(sentence, reply)[: not phrases.content(sentence.terms[1:])]
    rest = [*sentence.terms[1:], *(term for each in following for term in each.terms)]
    is_empty = all(not term.written.isalnum() for term in rest)
    return (
        (is_empty or is_yes != any(term.written in english.NEGATIONS for term in rest))
        and not {term.written for term in rest} & {"but", "only", "if", "unless", "yes"}
        and not _has_second_thoughts(reply, sentence, question)
    )


def is_plain(reply: Reply, reference: str, wanted: Sequence[Term], question: Question) -> bool:
    """For a reply in which `gives_reference` has found the reference's terms, `wanted`."""
    sentence, content = _answering(reply), phrases.content(wanted)
    if not content or _has_second_thoughts(reply, sentence, question):
        return False
    is_value = content[0].value and not content[1:] and not occurs(_NO_VALUE, question.own)
    is_value = is_value and not re.search(r"[\d%][+'\"]", f"{sentence.text} {reference}")
    if not (is_value or _has_as_written(sentence.source or sentence.text, plain(reference))):
        return False
    return _only_states(_asserted(sentence), wanted, question, reply.is_conclusion)


def _has_as_written(text: str, reference: str) -> bool:
    """The terms leave out endings, small words, case and symbols, any of which may matter."""
    bare = re.sub(r"^(?:the|an?) (?=\w)|\.$", "", reference.strip(), flags=re.IGNORECASE)
    whole = rf"(?<![\w#+.-]){re.escape(bare)}(?![\w#+♯♭-]|\.\d)".replace(r"\ ", r"\s*")
    has_case = re.search(r"\d|(?<!\w)-\w", bare)  # As a unit or a flag has.
    return re.search(whole, text, 0 if has_case else re.IGNORECASE) is not None


def _answering(reply: Reply) -> Sentence:
    if reply.is_conclusion:
        return reply.sentences[-1]
    stating = (s for s in reply.sentences if not is_label(s))
    return next((s for s in stating if phrases.content(s.terms)), reply.sentences[0])


def _after(sentence: Sentence, reply: Reply) -> list[Sentence]:
    return [each for each in reply.everything if each.start > sentence.start]


def _has_second_thoughts(reply: Reply, sentence: Sentence, question: Question) -> bool:
    """Whether it hedges, takes the answer back, or goes on to give another."""
    said = phrases.texts(sentence.terms)

    def answers_again(later: Sentence) -> bool:
        words = phrases.texts(later.terms)
        if not words - said - question.asked:
            return False
        repeats_question = 2 * len(words & question.asked) >= len(question.asked) > 0
        is_another = repeats_question and not words & (said - question.asked)
        return len(later.terms) <= _BARE or (is_another and bool(said - question.asked))

    return (
        reply.is_guess
        or occurs(english.GUESS, sentence.text)
        or any(
            occurs(_SECOND_THOUGHTS, s.text) or answers_again(s) for s in _after(sentence, reply)
        )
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
        and (is_conclusion or _stands_alone(terms, said[starts[-1] :][: len(content)], question))
        and not any(t.written in _SHIFTS - echoed or (t.denied and not denies) for t in terms)
        and (content[0].kind != NAME or _keeps_roles(terms, content, question))
    )


def _stands_alone(terms: Sequence[Term], run: Phrase, question: Question) -> bool:
    """Beside one of the question's options, its other words make another: "Java and Rust"."""
    first, places = run[0], [at for at, term in enumerate(terms) if term == run[0]]
    start = places[-1]
    end = next(at for at in range(start, len(terms)) if terms[at] == run[-1])
    beside = [*terms[max(start - 1, 0) : start], *terms[end + 1 : end + 2]]
    if first.text not in phrases.texts(read_terms(question.turn[-_QUESTION:])):
        return not any(term.written in ("and", "&") for term in beside)
    return all(t.text in _NEUTRAL | _COPULAS or t.written in (".", "!", ":", "the") for t in beside)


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
        and (set() if theirs.unit else asked) >= _qualifiers(said) ^ _qualifiers(wanted)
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
