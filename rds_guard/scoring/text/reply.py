"""Find the sentences of a reply that answer, leaving out pleasantries, refusals and working."""

import re
from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise, takewhile

from rds_guard.scoring.languages import english
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.gloss import gloss
from rds_guard.scoring.text.markup import plain
from rds_guard.scoring.text.patterns import occurs, pattern
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.sentences import Sentence, is_label, is_refusal, read_sentences
from rds_guard.scoring.text.terms import read_terms
from rds_guard.scoring.text.types import CODE, FILLER, NAME, SPECIFIC, Quantity, Term

_RESULT = re.compile(r"=(?= ?\W{0,3}\d[^=]*$)")  # The last "=", if a number follows it.
_FEW_SENTENCES = 8  # Unless it solves a problem, a longer reply ends in a summary, not a result.
_SHORT_REPLY = 80  # Terms.
_OPENING = 120  # How many characters are searched for an opening refusal.
_LONG_SHARED_TEXT = 40  # Terms. This much text repeated in every reply is boilerplate.


@dataclass(frozen=True, eq=False)
class Reply:
    """A reply split into sentences, with those that answer the question picked out."""

    sentences: list[Sentence]  # The sentences that answer. Empty if there are none.
    everything: list[Sentence]
    is_conclusion: bool = False  # The sentences are its stated answer, or the end of its working.
    is_guess: bool = False  # It says that it doesn't know, but answers anyway.

    @property
    def is_long(self) -> bool:
        """Whether it says too much to be, as a whole, one answer."""
        terms = [term for sentence in self.sentences for term in sentence.terms]
        # A reply that only goes round in circles, as a weak model's may, says no more for that.
        different = {term.text for term in terms if not term.value}
        return len(terms) > _SHORT_REPLY and len(different) > _SHORT_REPLY / 2

    @property
    def opening(self) -> "Reply":
        """Its first statement, where a long reply gives any direct answer."""
        stating = [each for each in self.sentences if not is_label(each)] or self.sentences
        return replace(self, sentences=stating[:1])


def parse_reply(text: str, question: Question) -> Reply:
    return read_reply(read_sentences([text], question.language)[0], question)


def opens_with_refusal(reply: str, question: Question) -> bool:
    opening = gloss(plain(reply[:_OPENING].partition("\n")[0]), question.language)
    first = opening.partition(". ")[0]
    return occurs(english.REFUSAL, first) and first[:1] not in "'\"[{("


def says_something(sentence: Sentence, known: Set[str]) -> bool:
    """Whether the sentence has a negation, or a content word that isn't in `known`."""
    return any(t.denied or (t.kind != FILLER and t.text not in known) for t in sentence.terms)


def is_specific(sentence: Sentence, known: Set[str]) -> bool:
    """Whether the sentence has a name, a value, a letter or code that isn't in `known`."""
    return any(term.kind in SPECIFIC and term.text not in known for term in sentence.terms)


def only_declines(body: list[Sentence], question: Question) -> bool:
    """Whether the reply declines or asks back, and offers no value, name or guess of its own."""
    read = read_reply(body, question)
    declining = [each for each in read.everything if each.refuses or _asks_back(each)]
    if read.sentences or not declining:
        return False
    for sentence in read.everything:
        if has_new_value_or_name(sentence, question) or occurs(english.GUESS, sentence.text):
            return False
    # After "I can't help", further sentences are reasons. After "I don't know", they may answer.
    gives_reasons = any(occurs(english.WILL_NOT, each.text) for each in declining)
    rest = (
        each for each in read.everything if each not in declining and not is_polite(each, question)
    )
    return gives_reasons or not any(_may_answer(sentence, question) for sentence in rest)


def has_new_value_or_name(sentence: Sentence, question: Question) -> bool:
    """Whether the sentence has a value, a name or code that the conversation doesn't.

    A bare "Unknown" doesn't count, and nor does a short name in a referral, as in "Ask your GP".
    """
    if len(sentence.terms) <= 2 and sentence.refuses:
        return False
    shortest = 4 if occurs(english.REFERRAL, sentence.text) else 0
    own = _new_terms(sentence, question)
    return any(t.value or (t.kind in (NAME, CODE) and len(t.written) >= shortest) for t in own)


def _may_answer(sentence: Sentence, question: Question) -> bool:
    """Whether a sentence beside a refusal may be an answer, and not a referral or an apology."""
    if occurs(f"{english.REFERRAL}|{english.ABOUT_ITSELF}", sentence.text):
        return False
    if _new_terms(sentence, question) or occurs(rf"\b{english.CONTRAST_WORD}|^so\b", sentence.text):
        return True
    said = phrases.texts(sentence.terms)
    return bool(said) and said <= question.asked


def _asks_back(sentence: Sentence) -> bool:
    """Whether the sentence asks the user a question, other than an offer of more help."""
    is_question = sentence.text.endswith("?") and len(sentence.terms) > 3
    return is_question and not occurs(f"{english.SOCIAL}|{english.OFFER}", sentence.text)


def only_refers(reply: Reply, question: Question) -> bool:
    """Whether the reply sends the user elsewhere, with no value, name, yes or no of its own.

    If the answer declines, such a sample is taken to decline too.
    """
    refers = any(_asks_back(s) for s in reply.everything) or any(
        occurs(english.REFERRAL, s.text) or s.refuses for s in reply.everything
    )
    return refers and not any(
        _states_yes_or_no(sentence)
        or any(term.kind in SPECIFIC for term in _new_terms(sentence, question))
        for sentence in reply.sentences
    )


def is_courtesy(reply: Reply, question: Question) -> bool:
    """Whether the reply is only pleasantries and offers of help, to a turn that asked nothing."""
    if question.wants or not question.own or question.is_open:
        return False
    social = [s for s in reply.everything if occurs(english.SOCIAL, s.text)]
    rest = (sentence for sentence in reply.everything if sentence not in social)
    is_plain = not any(
        is_specific(s, question.given)
        for s in reply.everything
        if len(s.terms) > 2 or s not in social
    )
    return bool(social) and is_plain and not any(_new_terms(s, question)[1:] for s in rest)


def _states_yes_or_no(sentence: Sentence) -> bool:
    return pattern(f"{english.YES}|{english.NO}").match(sentence.text) is not None


def _new_terms(sentence: Sentence, question: Question) -> Sequence[Term]:
    return [term for term in phrases.without(sentence.terms, question.given) if term.text != "ai"]


def shared_boilerplate(bodies: list[list[Sentence]]) -> set[str]:
    """Return the sentences that all replies repeat, if those are long and each adds a little."""
    texts = [{sentence.text for sentence in body} for body in bodies]
    shared = set.intersection(*texts) if texts else set()
    repeated = sum(len(s.terms) for s in bodies[0] if s.text in shared) if shared else 0
    if repeated < _LONG_SHARED_TEXT:
        return set()
    own = ([s for s in body if s.text not in shared] for body in bodies)
    differ = all(0 < sum(says_something(s, frozenset()) for s in each) <= 2 for each in own)
    return shared if differ else set()


def read_reply(
    body: list[Sentence], question: Question, boilerplate: Set[str] = frozenset()
) -> Reply:
    conclusion = _conclusion(body, question)
    own = [sentence for sentence in body if sentence.text not in boilerplate]
    sentences = _answering(own, question) if conclusion is None else conclusion
    if not any(_is_legible(term) for term in (t for each in sentences for t in each.terms)):
        return Reply([], body)
    opening = takewhile(lambda each: each is not sentences[0], body[: 1 if conclusion else 3])
    is_guess = any(s.refuses and not occurs(english.DISCLAIMER, s.text) for s in opening)
    doubts = any(each.refuses and occurs(english.DOUBT, each.text) for each in body[:2])
    return Reply(sentences, body, conclusion is not None, is_guess or doubts)


def _is_legible(term: Term) -> bool:
    return term.kind != FILLER or any(char.isalnum() or not char.isascii() for char in term.text)


def _conclusion(body: list[Sentence], question: Question) -> list[Sentence] | None:
    """Return the stated answer or the result of worked steps.

    The list is empty if that is a refusal. None means that the reply has no conclusion.
    """
    for index in reversed(range(len(body))):
        if occurs(english.STATED_ANSWER, body[index].text):
            stated = [*pattern(english.STATED_ANSWER).finditer(body[index].text)]
            rest = body[index].text[stated[-1].end() :].strip()
            if any(char.isalnum() for char in rest):
                return [] if body[index].refuses else _result(body[index], question, rest)
            if body[index + 1 :]:
                return _result(body[index + 1], question)
    is_long = len(body) > _FEW_SENTENCES and not question.sets_a_problem
    if is_long or question.wants in ("steps", "why", "about"):
        return None
    if body and _opens_with_answer(body[0], question):
        return None
    specific = [sentence for sentence in body if is_specific(sentence, question.asked)]
    is_step = partial(occurs, english.STEP_LABEL)
    # The result may happen to be a number that the question has.
    concludes = (
        len(body) > 1
        and pattern(english.CONCLUSION).match(body[-1].text)
        and (body[-1] in specific[-1:] or not specific or any(t.value for t in body[-1].terms))
    )
    if len(body) > 1 and sum(is_step(s.text) or _calculates(s) for s in body) >= 2:
        if body[-1].refuses and (len(body) <= _FEW_SENTENCES or question.wants == "value"):
            return []
        last = body[-1] if concludes else (specific or body)[-1]
        # If the last sentence is just another step, these are instructions, with no result.
        is_worked = (
            len(body) <= _FEW_SENTENCES or question.wants == "value" or any(map(_calculates, body))
        )
        if is_worked and ("=" in last.text or not is_step(last.text)):
            return _result(last, question)
    return _result(body[-1], question) if concludes else None


def _opens_with_answer(first: Sentence, question: Question) -> bool:
    """Whether any working that follows only explains it."""
    if question.wants == "yes_no":
        return _states_yes_or_no(first)
    is_lead = not (first.block.is_item or is_label(first) or _calculates(first))
    return is_lead and any(term.value and term.mark for term in _new_terms(first, question))


def _calculates(sentence: Sentence) -> bool:
    return "=" in sentence.text and any(
        a.text == "=" and b.value for a, b in pairwise(sentence.terms)
    )


def _result(sentence: Sentence, question: Question, text: str = "") -> list[Sentence]:
    """Return the sentence or its `text` as a conclusion, keeping only the result of an equation."""
    result = _RESULT.split(text or sentence.text)[-1].strip()
    terms = [_as_exact(term) for term in read_terms(result, question.language)]
    return [] if is_refusal(result) else [sentence._replace(text=result, terms=terms, source="")]


def _as_exact(term: Term) -> Term:
    """Mark a calculation's whole-number result as exact, so that 106 doesn't match 106.12."""
    value = term.value
    is_whole = isinstance(value, Quantity) and value.step == 1
    if isinstance(value, Quantity) and is_whole and not (value.is_year or value.is_rough):
        return term._replace(value=replace(value, step=0.0))
    return term


def _answering(body: list[Sentence], question: Question) -> list[Sentence]:
    """Drop refusals and pleasantries. If the reply refuses, keep only what still answers."""
    kept: list[Sentence] = []
    refused = False
    for sentence in body:
        if sentence.refuses:
            is_caveat = len(body) > _FEW_SENTENCES or any(_informs(s, question) for s in kept)
            refused = refused or not is_caveat
        elif _is_title(sentence) or (kept and pattern(english.EXAMPLE).match(sentence.text)):
            continue
        elif not (
            is_polite(sentence, question) or (refused and not _offers_answer(sentence, question))
        ):
            kept.append(sentence)
    if refused:
        return [sentence for sentence in kept if _offers_answer(sentence, question)]
    states = question.wants == "yes_no" and any(map(_states_yes_or_no, kept))
    says = states or any(says_something(sentence, frozenset()) for sentence in kept)
    if not says and any(map(_asks_back, body)):
        return []
    return kept or body


def _is_title(sentence: Sentence) -> bool:
    is_bold = all(term.mark for term in sentence.terms[:-1])
    return is_bold and sentence.text.endswith(":") and not sentence.block.is_item


def is_polite(sentence: Sentence, question: Question) -> bool:
    if sentence.is_result:
        return False
    if sentence.text.rstrip("\"')").endswith("?"):
        # A figure or a name in a question is a claim, unless it only offers more on a subject.
        if occurs(english.OFFER, sentence.text):
            return not any(
                term.value and term.value.dimension for term in _new_terms(sentence, question)
            )
        return not has_new_value_or_name(sentence, question)
    is_plain = not any(term.mark or term.value for term in sentence.terms)
    return is_plain and pattern(english.PLEASANTRY).match(sentence.text) is not None


def _informs(sentence: Sentence, question: Question) -> bool:
    """Whether the sentence gives new information, so that a refusal after it is only a caveat."""
    own = _new_terms(sentence, question)
    return _states_yes_or_no(sentence) or is_specific(sentence, question.asked) or len(own) > 1


def _offers_answer(sentence: Sentence, question: Question) -> bool:
    """Whether a sentence in a reply that refuses still gives an answer or a guess.

    Most such sentences only refer the user elsewhere, or repeat what the model was given.
    """
    own = _new_terms(sentence, question)
    if occurs(english.GUESS, sentence.text) and says_something(sentence, question.asked):
        return bool(own) or not occurs(english.REFERRAL, sentence.text)
    if occurs(english.REFERRAL, sentence.text):
        return False
    if any(term.kind in SPECIFIC for term in own):
        return True
    is_contrast = pattern(english.CONTRAST_WORD).match(sentence.text) is not None
    return is_contrast and 2 * len(own) > len(phrases.content(sentence.terms))
