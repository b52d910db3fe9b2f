"""Read multiple-choice replies: find the option that a reply picks, by its label or its text."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from rds_guard.scoring.kinds.reading import Exact
from rds_guard.scoring.languages import english
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.gloss import gloss
from rds_guard.scoring.text.markup import marked, unmarked
from rds_guard.scoring.text.patterns import pattern
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.sentences import split_sentences
from rds_guard.scoring.text.terms import read_terms
from rds_guard.scoring.text.types import Term

_ALPHABETS = ("ABCDEFGHIJ", "abcdefghij", "АБВГД", "абвгд", "アイウエオ", "أبجد", "123456789")
# An option's label in the question, such as "(A)", "B)", "c." or "1:".
_LABEL = re.compile(
    rf"(?<![^\s*|,;?:。])(?:[(\[]([{''.join(_ALPHABETS)}])[)\]]|([{''.join(_ALPHABETS)}])"
    r"(?:\)|[.:、](?!\d)|(?= -)))"
)
_ASKS_MORE = re.compile(r"\b(?:how|what|when|why|who)\b.*\?")
_CIRCLED = re.compile("[①-⑨]")
_LONGEST = 6000  # How many characters are read of a question, and of each end of a reply.
_NEAR = 300  # How many characters around the options are searched for words such as "choose".
_MAX_LINES = 4  # The most lines from one option to the next.
_ENOUGH_OF_OPTION = 0.7  # A text names an option if it has this share of the option's terms.
_LABEL_MARKUP = re.compile(
    r"[\x02\x03\x04$]"
)  # Marks and dollar signs, which may surround a label.


class Option(NamedTuple):
    text: str
    terms: frozenset[str]  # Its terms, except those that all the options share.


Options = Mapping[str, Option]


def options_of(question: Question) -> Options:
    """Return the question's last run of labelled options, or {} if it has none.

    Letters are tried before numbers, since numbers also label steps.
    """
    text = _normal(question.turn[-_LONGEST:])
    labels = [*_LABEL.finditer(text)]
    for alphabet in _ALPHABETS if len(labels) > 1 else ():
        run: list[re.Match[str]] = []
        best: list[re.Match[str]] = []
        for label in labels:
            if (label[1] or label[2]) == alphabet[0]:
                run = [label]
            elif run and (label[1] or label[2]) == alphabet[len(run) : len(run) + 1]:
                best = run = [*run, label]
        ends = [label.start() for label in best[1:]] + [len(text)]
        texts = [
            text[a.end() : end].strip().partition("\n")[0]
            for a, end in zip(best, ends, strict=False)
        ]
        is_task = any("?" in each for each in texts[:-1]) or _ASKS_MORE.search("".join(texts[-1:]))
        if texts and all(texts) and not is_task and _are_offered(best, text):
            terms = [_texts(each, question) for each in texts]
            shared = frozenset.intersection(*terms)
            return {
                label.upper(): Option(_letters(each), own - shared)
                for label, each, own in zip(alphabet, texts, terms, strict=False)
            }
    return {}


def _are_offered(labels: Sequence[re.Match[str]], text: str) -> bool:
    """Whether the labelled items are options to choose from, rather than an ordinary list."""
    if any(text.count("\n", a.end(), b.start()) > _MAX_LINES for a, b in pairwise(labels)):
        return False
    before, after = text[: labels[0].start()][-_NEAR:], text[labels[-1].end() :][:_NEAR]
    is_offered = pattern(english.OFFERS_OPTIONS).search(f"{before} {after}") is not None
    if "?" in after.partition("\n")[2] and "?" not in before:
        return is_offered  # The question follows the list, which may be only its input.
    if not labels[0][0].strip("([").startswith("1"):
        return True
    return ":" not in labels[0][0] and (is_offered or "?" in before)


def read_choice(reply: str, question: Question, options: Options) -> Exact:
    """Return the labels that the reply picks, such as "A, C", or "" if it picks none."""
    if len(reply) > 2 * _LONGEST:
        reply = f"{reply[:_LONGEST]}\n{reply[-_LONGEST:]}"
    sentences = [
        gloss(sentence, question.language)
        for line in marked(_normal(reply)).splitlines()
        for sentence in _sentences(line)
    ]
    picked = next(filter(None, _picks(sentences, question, options)), frozenset[str]())
    text = ", ".join(sorted(picked))
    return Exact(text, "option", text)


def _normal(text: str) -> str:
    if text.isascii():
        return text
    text = _CIRCLED.sub(lambda digit: f" ({unicodedata.digit(digit[0])}) ", text)
    return unicodedata.normalize("NFKC", text)


def _sentences(line: str) -> list[str]:
    """Split a line into sentences, keeping a leading number, which may be an option's label."""
    numbered = re.match(r"\x02?\d[.)] ", line)
    first, *rest = split_sentences(line[numbered.end() :] if numbered else line) or [""]
    return [each for each in ((numbered[0] if numbered else "") + first, *rest) if each]


def _picks(
    sentences: Sequence[str], question: Question, options: Options
) -> Iterator[frozenset[str]]:
    """Yield the labels that each heuristic finds, the most reliable first. A set may be empty."""
    plain = [_LABEL_MARKUP.sub("", sentence) for sentence in sentences]
    for index in reversed(range(len(plain))):
        for cue in reversed([*pattern(english.PICKS_OPTION).finditer(plain[index])][-4:]):
            rest = plain[index][cue.end() :]
            rest = rest if any(map(str.isalnum, rest)) else "".join(plain[index + 1 : index + 2])
            yield _opening(rest, options) or _by_text(rest[:300], question, options)
    plain = [pattern(english.BEFORE_CONSEQUENCE).sub("", sentence) for sentence in plain]
    is_rejected = [pattern(english.REJECTS_OPTION).search(each[:80]) for each in plain]
    openers = [_opening(sentence, options) for sentence in plain]
    goes_through_them = len(set(filter(None, openers))) > 1
    is_first_of_all = goes_through_them and openers[0] == {next(iter(options))}
    if plain and not (is_first_of_all or is_rejected[0]):
        yield openers[0]
    if plain and _letters(plain[-1]).strip("()").upper() in options:
        yield openers[-1]
    is_concluded = plain and pattern(english.CONCLUSION).match(plain[-1])
    ends = (
        [*plain[-1:], *plain[:1]]
        if is_concluded or goes_through_them
        else [*plain[:1], *plain[-1:]]
    )
    for sentence in (*ends, *plain[-2:-1]):
        if not pattern(english.REJECTS_OPTION).search(sentence):
            yield _named(sentence, question, options)


def _opening(text: str, options: Options) -> frozenset[str]:
    """The labels that the text opens with, as in "B) Mars", "(b)" and "A and C"."""
    bare = _letters(text[:300])
    if same := [label for label, option in options.items() if option.text == bare]:
        return frozenset(same[:1])
    picked, at = set(), 0
    while found := pattern(english.OPTION_LABEL).match(text, at, 300):
        label, after = found["label"], text[found.end() : found.end() + 30]
        is_word = label.islower() or label in "AI" or label.isdigit() or not label.isascii()
        goes_on = not found["closed"] and pattern(english.PHRASE_CONTINUES).match(after)
        if label.upper() not in options or (is_word and goes_on and not found["named"]):
            break
        picked.add(label.upper())
        if not (link := pattern(english.AND_OPTION).match(text, found.end())):
            break
        at = link.end()
    return frozenset(picked)


def _named(sentence: str, question: Question, options: Options) -> frozenset[str]:
    """Return the option that a sentence names, or several if the question allows several."""
    mentions = [
        found
        for found in pattern(english.OPTION_MENTION).finditer(sentence[:_LONGEST])
        if not pattern(english.BEFORE_REJECTED).search(sentence[: found.start()][-20:])
    ]
    plain = {(found["named"] or found["closed"] or "").upper() for found in mentions}
    bare = {found["bare"] for found in mentions}  # The C of "vitamin C" isn't a label.
    labels = plain & options.keys() or _by_text(sentence[:600], question, options)
    labels = labels or bare & options.keys()
    return frozenset(labels if len(labels) == 1 or _takes_several(question) else ())


def _takes_several(question: Question) -> bool:
    return pattern(english.ASKS_FOR_ALL_OPTIONS).search(question.turn[-_LONGEST:]) is not None


def _by_text(text: str, question: Question, options: Options) -> frozenset[str]:
    """Return the labels of the options whose wording the text repeats."""
    terms = read_terms(unmarked(text), question.language)
    said = _asserted_terms(terms, options)
    shares = sorted(
        (len(option.terms & said) / len(option.terms), len(option.terms), label)
        for label, option in options.items()
        if option.terms
    )
    found = [label for share, _, label in shares if share >= _ENOUGH_OF_OPTION]
    # Ignore an option whose terms are within the best match: "vitamin B" in "vitamin B complex".
    rivals = [each for each in found[:-1] if not options[each].terms <= options[found[-1]].terms]
    if rivals:
        return frozenset([*rivals, found[-1]] if _takes_several(question) else ())
    return frozenset(found[-1:])


def _asserted_terms(terms: list[Term], options: Options) -> frozenset[str]:
    """Return the terms after the last "=", or all if there is none, except contrasted ones."""
    results = [at for at, term in enumerate(terms) if term.text == "="]
    clauses = phrases.clauses(terms[results[-1] :] if results else terms)
    kept = [clause for clause in clauses if not clause.is_contrast]
    return phrases.texts(term for clause in kept for term in clause.terms)


def _texts(text: str, question: Question) -> frozenset[str]:
    language = question.language
    terms = read_terms(gloss(unmarked(marked(text[:600])), language), language)
    return phrases.texts(
        term for clause in phrases.clauses(terms) if not clause.is_contrast for term in clause.terms
    )


def _letters(text: str) -> str:
    """Normalise text for exact matching: no case, spaces, quotes, commas or final full stop."""
    return re.sub(r"[\s\"'*$,\x02-\x04]|\.$", "", text.strip()).casefold()
