"""Read a reply to a yes-or-no question as a leaning from -1 (no) to 1 (yes), stated or implied."""

from collections.abc import Sequence, Set
from dataclasses import replace

from rds_guard.scoring.kinds.meaning import Meaning
from rds_guard.scoring.kinds.prose import compare_prose, read_prose
from rds_guard.scoring.kinds.reading import Polarity, Prose, Worded
from rds_guard.scoring.kinds.relation import AGREEMENT, SILENCE, Relation, conflict, loosely
from rds_guard.scoring.kinds.statement import is_short, opposites, overlap
from rds_guard.scoring.languages import english
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.patterns import pattern
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reply import Reply
from rds_guard.scoring.text.same_values import rival_value
from rds_guard.scoring.text.sentences import Sentence
from rds_guard.scoring.text.types import Term

_RESTATED = 0.7  # The leaning of an implied yes or no, such as the question restated as a fact.
_HINTED = 0.3  # The leaning of a weak sign of yes, such as a double negative or no negation at all.

_UNSTATED = 0.85  # The agreement where a reply's yes or no can't be read.
_CLEAR = 0.5  # A stronger leaning than this counts as a yes or a no.
_SAME_SUBJECT = 0.5  # The least cosine of two replies that give one reason in other words.
_NEAR_COPY = 0.6  # Above this term overlap, even a weak sign of disagreement is a conflict.


def read_polarity(reply: Reply, question: Question) -> Polarity:
    prose, leaning = read_prose(reply, question), _leaning(reply.sentences, question)
    stating = (each for each in reply.sentences[:2] if stated_polarity(each) is not None)
    prose = replace(prose, sentence=next(stating, prose.sentence))
    restates = 2 * len(prose.whole.terms & question.asked) >= len(question.asked)
    return Polarity(prose, leaning, is_aside=0 <= leaning <= _HINTED and not restates)


def stated_polarity(sentence: Sentence) -> bool | None:
    """Return True if the sentence opens with a yes, False if with a no, and otherwise None."""
    text = sentence.text.lstrip("\"'(-, ")
    if pattern(english.NO).match(text):
        return False
    is_yes = pattern(english.YES).match(text) or pattern(english.CONFIRMS).match(text)
    return True if is_yes else None


def _leaning(sentences: Sequence[Sentence], question: Question) -> float:
    supposes_no = pattern(english.SUPPOSES_NO).search(question.own) is not None
    for sentence in (*sentences[:2], *sentences[2:][-1:]):
        stated = stated_polarity(sentence)
        if stated is not None:
            # After "So I shouldn't?", "that's right" is a no.
            is_echo = supposes_no and stated and not pattern(english.AFFIRMS).search(sentence.text)
            return -1.0 if is_echo or not stated else 1.0
    return _implied(sentences, question)


def _implied(sentences: Sequence[Sentence], question: Question) -> float:
    """Infer the leaning from the first sentence's negations, if they concern what was asked."""
    saying = [sentence for sentence in sentences if phrases.content(sentence.terms)] or sentences
    first = saying[0]
    negatives = _negatives(question)
    negations = _negations(_main_part(first.terms), question, negatives)
    restates = 2 * len(phrases.texts(first.terms) & question.asked) > len(question.asked)
    if len(negations) == 1:
        denied = phrases.texts(term for term in first.terms if term.denied)
        is_aside = (
            negations[0].denied and denied and question.asked and denied.isdisjoint(question.asked)
        )
        # An opposite, such as "higher" for "lower", may be about another thing than the question's.
        is_opposite = not negations[0].denied and negations[0].written not in negatives
        return 0.0 if is_aside or (is_opposite and not restates) else -_RESTATED
    if negations:
        return _HINTED
    if restates:
        return _RESTATED
    if any(_negations(each.terms, question, negatives) for each in saying[:2]):
        return 0.0
    return _HINTED if question.wants == "yes_no" else 0.0


def _negatives(question: Question) -> frozenset[str]:
    """Return the words that imply a no in a reply to this question."""
    asked = {term.written for term in question.terms}
    found = english.IMPLIES_NO.union(
        *(group for group in english.NEGATIVE if asked.isdisjoint(group))
    )
    asks_of_harm = asked & english.HARMS and asked.isdisjoint(english.REASSURING)
    return found | english.REASSURING if asks_of_harm else found


def _main_part(terms: Sequence[Term]) -> Sequence[Term]:
    """The main clause. A negation in a condition or a concession doesn't change the answer."""
    words = [term.written for term in terms]
    ends = (i for i, word in enumerate(words) if i > 1 and word in english.SUBORDINATORS)
    return terms[: next(ends, len(terms))]


def _negations(terms: Sequence[Term], question: Question, negatives: Set[str]) -> list[Term]:
    """Return the negative words of the first clause that has any. "Not illegal" has two."""
    found: list[Term] = []
    # To "Is it open?", "closed" is a no.
    contrasted = {t.kind for t in question.terms if t.kind.startswith("contrast")} - {
        t.kind for t in terms if t.text in question.asked
    }
    for term in terms:
        word = term.written
        if found and word in (",", ";", ":", "and", "or", "so", "—"):
            break
        if word in english.IMPLIES_NO:
            return [term._replace(denied=False)]
        is_opposite = term.kind in contrasted or any(
            base in question.asked for _, base in opposites(term.text)
        )
        if word in english.NEGATIONS:
            found.append(term._replace(denied=True))
        elif (is_opposite or word in negatives) and term.text not in question.asked:
            found += [term] if term.denied or not found else []
    return found


def yes_or_no(a: Worded, b: Worded, meaning: Meaning) -> Relation | None:
    if not (isinstance(a, Polarity) and isinstance(b, Polarity)):
        return None
    if _are_opposed(a, b):
        return conflict("polarity", "yes" if b.leaning > 0 else "no")
    ours, theirs = a.prose.claim, b.prose.claim
    rival = rival_value(ours.values, theirs.values, a.prose.whole.values, b.prose.whole.values)
    if rival and is_short(ours, theirs):  # Such as a "not prime" with other factors each time.
        return conflict("value", rival.text)
    if (a.is_aside or b.is_aside) and not _share_a_reason(a.prose, b.prose, meaning):
        return SILENCE._replace(is_loose=True)
    if a.leaning * b.leaning > 0 and abs(b.leaning) > _CLEAR:
        return AGREEMENT
    if max(abs(a.leaning), abs(b.leaning)) > _CLEAR:
        return loosely(_UNSTATED)
    return loosely((_UNSTATED + compare_prose(a.prose, b.prose, meaning).agreement) / 2)


def _share_a_reason(a: Prose, b: Prose, meaning: Meaning) -> bool:
    if a.whole.new & b.whole.new:
        return True
    return bool(meaning.cosines([a.whole.text], [b.whole.text])[0, 0] > _SAME_SUBJECT)


def _are_opposed(a: Polarity, b: Polarity) -> bool:
    """Whether one reply leans to yes and the other to no.

    A weak leaning in `a` is enough against a clear one in `b`, since `a` is the reply being
    checked.
    """
    is_near_copy = overlap(a.prose.claim.terms, b.prose.claim.terms) > _NEAR_COPY
    return a.leaning * b.leaning < 0 and (is_near_copy or abs(b.leaning) > _CLEAR)
