"""What the passages have and lack of each claim: the signs that `doubt.py` weighs."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rds_guard.scoring.claims import WordedClaim
from rds_guard.scoring.deadline import check_deadline
from rds_guard.scoring.dispersion import Array
from rds_guard.scoring.gate.classifier import classify
from rds_guard.scoring.kinds.polarity import stated_polarity
from rds_guard.scoring.languages import english
from rds_guard.scoring.passages import wording
from rds_guard.scoring.passages.answering import misanswer
from rds_guard.scoring.passages.flags import Flag, flags_in
from rds_guard.scoring.passages.index import Passages
from rds_guard.scoring.passages.placing import Spot, Statement
from rds_guard.scoring.passages.values import ValueChecker
from rds_guard.scoring.places import ROOT
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.patterns import occurs
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.types import CODE, FILLER, NAME, SPECIFIC, SYMBOL, Term

_BARE = 3  # With this few terms, an answer takes its place in the passages from the question.
_BRIEF = 2  # Claims.
_MOSTLY_NEW = 0.3  # Above this share of new words, a claim may be only small talk.
_LONGEST_FACT = 400  # Characters shown to a judge.
_LINKS = ("-", "and", "&", ",", "to", "or")
_NOT = Term("not", FILLER, "not", denied=True)


class Signs(NamedTuple):
    """Each is from 0 to 1."""

    bias: float
    false_flag: float  # It affirms a key that is false. Half, if the passages' prose has the key.
    null_flag: float  # It affirms one that is null.
    null_denied: float
    true_flag: float  # It denies one that is true.
    new_value: float
    rival_value: float  # The fit of a rival to a value that the passages lack.
    moved_value: float  # The lead of a rival over a value that they have elsewhere.
    rival_name: float
    moved_name: float
    opposite: float
    denial: float
    misanswer: float
    new_share: float  # The share of its words that the passages lack.
    anchored: float  # The share of its terms that one fact has.
    label: float
    of_source: float  # It speaks of the passages themselves.
    social: float  # The chance that it is no claim.
    formula: float
    data: float  # The passages are mostly data, for which a reply has to find its own words.


class Reading(NamedTuple):
    signs: Signs
    words: Array  # `wording.signs_of_words`.
    size: int  # The number of its words.
    rival: Spot  # The likeliest thing that the passages have instead.
    evidence: str  # The facts that bear on it, for a judge.
    has_new_specific: bool  # The passages lack one of its values or names.


def read_against(
    claims: Sequence[WordedClaim], question: Question, passages: Passages
) -> Iterator[Reading]:
    checker = ValueChecker([term.value for term in question.stated if term.value])
    for at, claim in enumerate(claims):
        check_deadline()
        place, terms = claim.places[0], [term for each in claim.places for term in each.terms]
        context = place.context
        if not at and len(phrases.content(terms)) <= _BARE:
            context |= {text[:ROOT] for text in question.asked}
        is_yes = stated_polarity(place.sentence) if question.wants == "yes_no" else None
        if is_yes is not None and not phrases.content(terms[1:]):
            # A bare yes states what was asked. A no that goes on is checked by what follows.
            terms = _as_answered(question, is_yes) if is_yes or not claims[1:] else []
        elif is_yes is not None:
            terms = terms[1:]
        if _only_says_what_is_missing(place.sentence.text):
            terms = []
        text, own = place.sentence.text, [*_without_references(terms)]
        statement = Statement(own, text, passages, context, question, is_label=claim.is_label)
        if is_yes is False:
            checker.accept_asked()  # "No, 45 days is too late" doesn't state the 45 days.
        is_answer = not at and (len(claims) <= _BRIEF or is_yes is not None)
        answer = misanswer(statement, question, is_yes=is_yes) if is_answer else Spot()
        yield _read(statement, checker, question, answer)


def _only_says_what_is_missing(text: str) -> bool:
    return occurs(english.NOT_STATED, text) and not occurs(rf"\w.*\b{english.CONTRAST_WORD}", text)


def _as_answered(question: Question, is_yes: bool) -> list[Term]:
    content = phrases.content(question.terms)
    if is_yes:
        return [*content]
    return [*content[:-2], _NOT, *(term._replace(denied=True) for term in content[-2:])]


def _without_references(terms: Sequence[Term]) -> Iterator[Term]:
    """Leave out "passages 1 and 2", "step 3" and "in 80 words", which are about the texts."""
    is_numbering = False
    for term, after in zip(terms, [*terms[1:], _NOT], strict=False):
        word = term.written.removesuffix("s")
        is_numbering = (is_numbering and bool(term.value or word in _LINKS)) or bool(
            word in english.NUMBERED and after.value
        )
        is_length = term.value and after.written.removesuffix("s") in ("word", "sentence")
        if not (is_numbering or is_length or term.kind == SYMBOL or word in english.TEXTS):
            yield term


def _read(claim: Statement, checker: ValueChecker, question: Question, answer: Spot) -> Reading:
    passages, content = claim.passages, claim.content
    flags = flags_in(claim.terms, claim.weights, passages) if passages.flags else []
    values = checker.findings(claim)
    new = wording.new_words(claim, {term.text for flag in flags for term in flag.terms})
    size = sum(not term.value for term in content)
    spots: dict[str, list[Spot]] = {"denial": [wording.denial(claim)]}
    spots["misanswer"] = [Spot() if flags else answer]
    for finding in values:
        spots.setdefault("rival_value" if finding.is_new else "moved_value", []).append(
            finding.rival
        )
    for at, term in enumerate(content):
        is_name = term.kind in (NAME, CODE) and (len(content) <= _BARE or not term.mark)
        if term.kind.startswith("contrast"):
            spots.setdefault("opposite", []).append(wording.rival_to_word(claim, at))
        elif is_name and not claim.is_label and not wording.is_acronym(term, passages):
            kind = "rival_name" if at in new else "moved_name"
            spots.setdefault(kind, []).append(wording.rival_to_word(claim, at))
    best = {kind: max(each) for kind, each in spots.items()}
    against = {
        "false_flag": [flag for flag in flags if flag.fact.state == "no" and not flag.is_denied],
        "true_flag": [flag for flag in flags if flag.fact.state == "yes" and flag.is_denied],
        "null_flag": [flag for flag in flags if flag.fact.state == "null" and not flag.is_denied],
        "null_denied": [flag for flag in flags if flag.fact.state == "null" and flag.is_denied],
    }
    best |= {kind: max(_spots(each, passages)) for kind, each in against.items() if each}
    share = len(new) / (size + 1)
    signs = Signs(
        **dict.fromkeys(Signs._fields, 0.0) | {kind: spot.fit for kind, spot in best.items()}
    )._replace(
        bias=1.0,
        new_value=any(each.is_new and not each.is_slight for each in values),
        new_share=share,
        anchored=claim.anchored,
        label=claim.is_label,
        of_source=occurs(english.OF_SOURCE, claim.text),
        social=1 - classify("reply", claim.text[:400])["claim"] if share > _MOSTLY_NEW else 0.0,
        formula="=" in claim.text or "≈" in claim.text,
        data=passages.is_data,
    )
    rivals = (spot for kind, spot in best.items() if spot.written and "null" not in kind)
    evidence = "\n".join(passages.facts[at].text[:_LONGEST_FACT] for at in sorted(claim.nearest))
    words = wording.signs_of_words(claim, new, question.asked)
    is_new = any(each.is_new for each in values) or any(content[at].kind in SPECIFIC for at in new)
    return Reading(signs, words, size, max(rivals, default=Spot()), evidence, is_new)


def _spots(flags: Sequence[Flag], passages: Passages) -> Iterator[Spot]:
    for flag in flags:
        in_prose = flag.fact.state != "yes" and phrases.texts(flag.terms) <= passages.unflagged
        yield Spot(0.5 if in_prose else 1.0, flag.fact.text)
