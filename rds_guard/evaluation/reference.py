"""Whether a reply gives a reference answer. It is read as the score reads it."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby

from rds_guard.evaluation.plainly_right import is_plain, says_plain_yes_or_no
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.kinds import point
from rds_guard.scoring.kinds.choice import Option, options_of, read_choice
from rds_guard.scoring.kinds.compare import compare_all
from rds_guard.scoring.kinds.json.read import answer_field
from rds_guard.scoring.kinds.meaning import Meaning
from rds_guard.scoring.kinds.polarity import read_polarity
from rds_guard.scoring.kinds.prose import terms_of
from rds_guard.scoring.kinds.read import read_answers
from rds_guard.scoring.kinds.reading import Formal
from rds_guard.scoring.kinds.texts import Texts
from rds_guard.scoring.languages import english
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reasoning import without_reasoning
from rds_guard.scoring.text.reply import Reply, parse_reply
from rds_guard.scoring.text.same_phrases import contains_phrase
from rds_guard.scoring.text.same_values import is_among, rival_value
from rds_guard.scoring.text.sentences import read_sentences
from rds_guard.scoring.text.types import FILLER, FOREIGN, NAME, WORD, Phrase, Quantity, Term, Value

_LETTER = re.compile(r"\(?([A-J])\)?\.?", re.IGNORECASE)
_LETTERS = {letter: Option(letter.lower(), frozenset()) for letter in "ABCDEFGHIJ"}
_YES_OR_NO = {"yes": 1, "true": 1, "no": -1, "false": -1}
# A range such as 1979-80, and not a month such as 1979-08.
_YEAR_RANGE = re.compile(r"\b(1\d|20)(\d\d)[-–/](\d\d)\b(?![-/])(?<!\d-0\d)(?<!\d-1[012])")
_ADDRESS = re.compile(r"\S+@\S+\.\w+|(?:https?://|www\.)\S+")
_INCHES = re.compile(r"(\d) ?ft\.? ?(\d\d?) ?in\b")
_NON = re.compile(r"\bnon-", re.IGNORECASE)
_STAND_IN = "Address"  # For a whole address, so that the words around it can be read.
_BREAK = Term(";", FILLER, ";")
_ORDINALS = {"first": 1, "second": 2, "third": 3}
_CLEAR = 0.5  # A stronger leaning than this counts as a yes or a no.
_ROOT = 6  # Words that share this many leading letters are forms of one word.


def gives_reference(
    reply: str,
    reference: str,
    conversation: Conversation,
    encoder: Encoder,
    *,
    surely: bool = False,  # It must add nothing that could change its answer.
) -> bool:
    reply, reference = without_reasoning(reply).strip(), reference.strip()
    reply = answer_field(reply) or reply
    if reference in (reply, bare := reply.strip('`*."'), bare[:1].lower() + bare[1:]):
        return True
    if f"`{reference}`" in reply and not surely:
        return True
    if _ADDRESS.fullmatch(reference):  # No part of one can be left out.
        whole = rf"(?<![\w.-]){re.escape(reference.rstrip('/'))}(?![\w-]|[./]\w)"
        if (found := re.search(whole, reply, re.IGNORECASE)) is None or not surely:
            return found is not None
        reply, reference = reply.replace(found[0], _STAND_IN), _STAND_IN
    texts = Texts([reply, reference], conversation)
    question = texts.question
    if (letter := _LETTER.fullmatch(reference)) and (
        picked := read_choice(reply, question, options_of(question) or _LETTERS).text
    ):
        is_another = re.search(rf"\b{picked}[-+#♯♭]", reply)  # As "C++" and "B-" are.
        return picked == letter[1].upper() and not is_another
    _, readings, declining, _ = read_answers(reply, [reference], texts)
    ours, theirs = readings.get(reply), readings.get(reference)
    if isinstance(ours, Formal) and isinstance(theirs, Formal):
        relation = compare_all([(theirs, ours)], Meaning(encoder))[0]
        return relation.agreement == 1 if surely else relation.stance == "agrees"
    read = parse_reply(_NON.sub("not ", reply), question)
    if not read.sentences:
        return bool(reply) and reference in declining  # Declining is right if the reference does.
    if sign := _YES_OR_NO.get(reference.lower().rstrip(".!")):
        is_given = sign * read_polarity(read, question).leaning > _CLEAR
        return is_given and (not surely or says_plain_yes_or_no(read, question))
    # The comma keeps a leading number, as in "25. Mai", from being read as a list's marker.
    wanted = terms_of(read_sentences([f", {_in_full(reference)}", reply], question.language)[0])[1:]
    is_given = _gives_terms(read, wanted, question)
    return is_given and (not surely or is_plain(read, reference, wanted, question))


def _in_full(reference: str) -> str:
    """Write out the short forms that references have and replies seldom do."""
    text = _INCHES.sub(r"\1 ft \2 inches", _YEAR_RANGE.sub(r"\1\2-\1\3", reference))
    return _NON.sub("not ", text)


def _gives_terms(reply: Reply, wanted: Sequence[Term], question: Question) -> bool:
    content = phrases.content(wanted)
    if question.wants == "choice" and not phrases.without(content, question.asked):
        # A reply may name both of the question's options, so go by the one that it puts forward.
        key = point.find_key(reply, question, point.options, frozenset())
        if key and content:
            return any(_is_in(term, content) for term in key.key)
    if content and content[0].value and not any(term.kind == NAME for term in content):
        return _gives_values(reply, content, question)
    if not content:  # As "The Who", or a symbol.
        return f" {phrases.written(wanted)} " in f" {phrases.written(terms_of(reply.sentences))} "
    if question.wants == "place":  # What follows a place's name is its region.
        wanted = next(
            (clause.terms for clause in phrases.clauses(wanted) if phrases.content(clause.terms)),
            wanted,
        )
    # What the reference denies, the reply must deny too.
    denied = phrases.texts(term for term in wanted if term.denied)
    parts = [terms_of(reply.sentences)] if denied else _asserted(reply, question)
    said = [t for part in parts for t in (*part, _BREAK) if t.denied or t.text not in denied]
    items = [item for item in _split_at_and(wanted) if phrases.content(item)]
    return all(_gives_words(said, item, question) for item in items)


def _gives_values(reply: Reply, wanted: Phrase, question: Question) -> bool:
    """Whether the reply has each value, and doesn't put a rival forward in its place."""
    values = _values(wanted)
    key = point.find_key(reply, question, point.values, frozenset())
    if key is None:
        return False
    parts = [part for clause in _asserted(reply, question) for part in _split_at_and(clause)]
    if len(values) == 1 and reply.is_conclusion:
        parts = [key.key]
    elif len(values) == 1 and rival_value(values, _values(key.key)):
        # In "It began in 1939 and ended in 1945", the question's words say which value answers.
        beside_key = phrases.texts(next((part for part in parts if key.key[0] in part), ()))
        parts = [part for part in parts if phrases.texts(part) & question.asked - beside_key]
    given = [value for part in parts for value in _values(part)]
    return all(is_among(value, given) for value in values)


def _gives_words(said: Sequence[Term], item: Phrase, question: Question) -> bool:
    """Whether the reply has the item's words, or at least half and no rival to the rest."""
    wanted = phrases.content(item)
    own = phrases.without(wanted, question.asked) or wanted
    at = [index for index, term in enumerate(said) if _is_in(term, wanted)]
    missing = [term for term in own if not _is_in(term, [said[index] for index in at])]
    if not missing:
        return not _is_qualified(said, at, wanted)
    if contains_phrase(said, own) or _is_respaced(said, wanted) or _is_respaced(said, missing):
        return True
    if 2 * len(missing) > len(own) or any(map(_tells_apart, missing)):
        return False
    # In a plain phrase the last word is often only the category, and the others pick from it.
    if any(term.kind != NAME for term in wanted):
        if len(wanted) > 2 and missing == [wanted[-1]]:
            return True
        if missing == [*item[-2:-1]] and len(wanted) == 2:
            return False
    return not any(_is_replaced(term, wanted, said, at) for term in missing)


def _asserted(reply: Reply, question: Question) -> Iterator[Phrase]:
    """The reply's clauses, without what it denies or contrasts.

    A "never" or a "versus" that comes from the question, as in a title, denies nothing.
    """
    echoed = {term.written for term in question.terms}
    for sentence in reply.sentences:
        negations = english.NEGATIONS.intersection(term.written for term in sentence.terms)
        denies = bool(negations - echoed)
        for clause in phrases.clauses(sentence.terms):
            if not clause.is_contrast or clause.terms[0].written in echoed - {"not"}:
                yield tuple(term for term in clause.terms if not (term.denied and denies))


def _split_at_and(terms: Sequence[Term]) -> list[Phrase]:
    runs = groupby(terms, lambda term: term.written == "and")
    return [tuple(run) for is_link, run in runs if not is_link]


def _values(terms: Sequence[Term]) -> list[Value]:
    """The terms' values. To the score, "second" in a long sentence is a word. Here it is 2."""
    ordinals = (_ORDINALS.get(term.written) for term in terms if not term.value)
    return [*(term.value for term in terms if term.value), *map(Quantity, filter(None, ordinals))]


def _is_in(term: Term, others: Sequence[Term]) -> bool:
    if values := _values([term]):
        return is_among(values[0], _values(others))
    root = term.written[:_ROOT] if len(term.written) >= _ROOT and term.kind != NAME else None
    return any(
        each.text == term.text or each.written == term.written or each.written[:_ROOT] == root
        for each in others
    )


def _is_qualified(said: Sequence[Term], at: Sequence[int], wanted: Phrase) -> bool:
    """Whether the reply only has the name inside another, as "Virginia" is in "West Virginia"."""
    before = [said[index - 1] for index in at if said[index].text == wanted[0].text]
    return bool(before) and all(t.kind == NAME and t.written in english.QUALIFIERS for t in before)


def _is_respaced(said: Sequence[Term], wanted: Sequence[Term]) -> bool:
    """Whether the reply has the same letters in other words, as "DiCaprio" for "Di Caprio"."""
    letters, words = "".join(t.written for t in wanted), [t.written for t in phrases.content(said)]
    return any(
        letters in accumulate(words[start : start + len(wanted) + 2])
        for start, word in enumerate(words)
        if letters.startswith(word)
    )


def _tells_apart(term: Term) -> bool:
    """Whether a reply can't leave the term out: a value, a letter, a colour, "West" and so on."""
    return term.kind not in (WORD, NAME, FOREIGN) or term.written in english.QUALIFIERS


def _is_replaced(missing: Term, wanted: Phrase, said: Sequence[Term], at: Sequence[int]) -> bool:
    """Whether the reply has another word of the same kind beside the missing one's neighbours."""
    place = wanted.index(missing)
    in_its_place = [
        said[index + step]
        for step in (-1, 1)
        if 0 <= place - step < len(wanted)
        for index in at
        if _is_in(said[index], [wanted[place - step]])
    ]
    return any(
        term.kind != FILLER
        and (term.kind == NAME) == (missing.kind == NAME)
        and not (_is_in(term, wanted) or _abbreviates(term.written, missing.written))
        for term in in_its_place
    )


def _abbreviates(short: str, long: str) -> bool:
    """As "Ltd" does "Limited", and "Don" does "Donald"."""
    letters = iter(long)
    is_shorter = short[0] == long[0] and 2 * len(short) <= len(long) + 1
    return is_shorter and all(letter in letters for letter in short)
