"""Read explanations and essays, and build the `Prose` that other natural-language readers wrap."""

from collections.abc import Iterable, Iterator, Sequence, Set
from itertools import islice

from rds_guard.scoring.kinds.foreign import compare_foreign
from rds_guard.scoring.kinds.meaning import Meaning
from rds_guard.scoring.kinds.reading import Essay, Prose, Slot, Statement
from rds_guard.scoring.kinds.relation import AGREEMENT, Relation, conflict, loosely, ramp
from rds_guard.scoring.kinds.statement import (
    compare_statements,
    contradiction,
    is_short,
    overlap,
    read_statement,
)
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.markup import BOLD
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reply import Reply, Sentence, is_specific, says_something
from rds_guard.scoring.text.same_phrases import contains_phrase, share_in
from rds_guard.scoring.text.same_values import rival_value
from rds_guard.scoring.text.types import CODE, FILLER, FOREIGN, NAME, SPECIFIC, WORD, Phrase, Term

_WORD_WEIGHT = 0.25  # The weight of a plain word, where a name or a value has 1.
_ASKED_WEIGHT = 0.02  # The factor on the weight of a term that the question has too.
_ENOUGH_WORDS = 4  # A claim with fewer new words is extended by the next sentence.
_BRIEF = 9  # The most terms in a brief reply, not counting those of the question.
_MAX_STRESSED = _MAX_ENDINGS = 20
_LEAD = 4  # The main claim is looked for in this many opening sentences.

# Above this term overlap, replies are worded so alike that a difference is one of substance.
_SIMILAR_WORDING = 0.35
_FEWEST_FACTS = 6  # A reply with fewer facts can't fully support an essay.
_DESPITE_A_RIVAL = 0.7  # The factor on two essays' agreement if they conflict on a fact.
_OTHER_ENDING = 0.6  # Two sentences' last words conflict if their cosine is below this.
_ALIKE = 0.25, 0.5  # The similarities at which explanations count as unrelated, and as agreeing.
_LONGEST_SLOT = 20


def read_prose(reply: Reply, question: Question, *, quotes: bool = True) -> Prose:
    """Parse a reply as prose. With `quotes`, words from the conversation can be the answer."""
    known = question.asked if quotes else question.asked | question.given
    part = main_sentences(reply, known)
    claim = _claim(part, known)
    said = reply.everything if reply.is_conclusion else reply.sentences
    is_all = len(part) == len(reply.sentences)
    return Prose(
        claim=claim,
        whole=claim if is_all else _claim(reply.sentences, known),
        is_brief=_is_brief(reply, question, claim),
        stressed=tuple(islice(_stressed(reply.sentences, question.asked), _MAX_STRESSED)),
        weights=term_weights(terms_of(said), question.asked),
        endings={} if reply.is_conclusion else _endings(reply.sentences[:_MAX_ENDINGS]),
        slots={} if reply.is_conclusion else _slots(reply.sentences, part),
    )


def _is_brief(reply: Reply, question: Question, claim: Statement) -> bool:
    if claim.foreign and question.wants in ("person", "place", "why"):
        # The script may lack capitals to mark names, so the kind of question decides.
        return question.wants != "why"
    return len(phrases.texts(terms_of(reply.sentences)) - question.asked) <= _BRIEF


def read_essay(reply: Reply, question: Question) -> Essay:
    return Essay(read_prose(reply, question), facts_of(reply, question))


def facts_of(reply: Reply, question: Question) -> dict[str, float]:
    """Return the reply's new names and values with their weights. A value counts double."""
    terms = phrases.without(terms_of(reply.sentences), question.given)
    return {term.text: 2.0 if term.value else 1.0 for term in terms if term.kind in SPECIFIC}


def quotes_its_answer(reply: Reply, question: Question) -> bool:
    """Whether the reply's point is taken from the conversation, as from a retrieved passage."""
    terms = phrases.without(terms_of(reply.sentences[:_LEAD]), question.asked)
    point = [term for term in terms if term.mark == BOLD]
    if point:
        return 2 * len(phrases.without(point, question.given)) <= len(point)
    return not any(_has_new_content(each, question.given) for each in reply.sentences[:2])


def main_sentences(reply: Reply, known: Set[str]) -> list[Sentence]:
    """Return the sentences of the main claim, starting at the first with bold or new content."""
    saying = [each for each in reply.sentences if says_something(each, known)] or reply.sentences
    lead = saying[:_LEAD]
    bold = (i for i, s in enumerate(lead) if any(t.mark == BOLD for t in _new(s, known)))
    own = (i for i, each in enumerate(lead) if _has_new_content(each, known))
    start = next(bold, None)
    if start is None or lead[start].in_item:
        start = next(own, 0)
    part: list[Sentence] = []
    count = 0
    for sentence in saying[start : start + _LEAD]:
        part.append(sentence)
        count += len(_new(sentence, known))
        if not sentence.text.endswith(":") and (
            count >= _ENOUGH_WORDS or is_specific(sentence, known)
        ):
            break
    return part


def terms_of(sentences: Iterable[Sentence]) -> list[Term]:
    return [term for sentence in sentences for term in sentence.terms]


def term_weights(terms: Iterable[Term], asked: Set[str]) -> dict[str, float]:
    """Weight each content term: names and values most, and terms of the question least."""
    return {
        term.text: (1.0 if term.kind in SPECIFIC else _WORD_WEIGHT)
        * (_ASKED_WEIGHT if term.text in asked else 1.0)
        for term in terms
        if term.kind != FILLER
    }


def _stressed(sentences: Iterable[Sentence], asked: Set[str]) -> Iterator[Phrase]:
    """Yield the bold phrases that aren't headings, without the question's terms."""
    for sentence in sentences:
        for start, span in phrases.emphasised(sentence.terms, BOLD):
            end = start + len(span)
            is_heading = start == 0 and any(
                t.text == ":" for t in sentence.terms[end - 1 : end + 1]
            )
            if not is_heading and (phrase := phrases.without(span, asked)):
                yield phrase


def text_of(sentences: Iterable[Sentence]) -> str:
    return " ".join(sentence.text for sentence in sentences)


def source_of(sentences: Iterable[Sentence]) -> str:
    """Join the sentences as they were before glossing. Empty for English."""
    return " ".join(dict.fromkeys(sentence.source for sentence in sentences)).strip()


def _claim(sentences: Sequence[Sentence], known: Set[str]) -> Statement:
    return read_statement(text_of(sentences), terms_of(sentences), known, source_of(sentences))


def _new(sentence: Sentence, known: Set[str]) -> Phrase:
    return phrases.without(sentence.terms, known)


def _has_new_content(sentence: Sentence, known: Set[str]) -> bool:
    """Whether over a quarter of the sentence's content terms are not in `known`."""
    return 4 * len(_new(sentence, known)) > len(phrases.content(sentence.terms))


def _endings(sentences: Iterable[Sentence]) -> dict[Slot, Term]:
    said = (phrases.content(each.terms) for each in sentences if not each.text.endswith(":"))
    return {tuple(t.text for t in terms[:-1]): terms[-1] for terms in said if len(terms) > 2}


def _slots(body: Sequence[Sentence], main: Sequence[Sentence]) -> dict[Slot, Phrase]:
    """Index each run of values and names by the two terms on either side of it.

    Each sentence also gets a slot that says whether it is negated. Names count only in the main
    sentences, since a different name in an aside is just another example.
    """
    slots: dict[Slot, list[Term]] = {}
    for sentence in body:
        if content := phrases.content(sentence.terms):
            stance = "denied" if any(term.denied for term in content) else "asserted"
            slots.setdefault(("", *(t.text for t in content)), []).append(Term(stance, WORD, ""))
        ignored = (WORD, FOREIGN, FILLER, CODE, *([] if sentence in main else [NAME]))
        texts = ["", "", *("_" if t.kind in SPECIFIC else t.text for t in sentence.terms), "", ""]
        start = end = -1
        for index, term in enumerate([*sentence.terms, Term("", WORD, "")]):
            if term.kind not in ignored:
                start, end = index if start < 0 else start, index + 1
            elif start >= 0 and term.text not in (",", "and", "or"):
                slot = (*texts[start : start + 2], *texts[end + 2 : end + 4])
                if sum(text[:1].isalpha() for text in slot) >= 2:
                    slots.setdefault(slot, []).extend(phrases.content(sentence.terms[start:end]))
                start = -1
    return {slot: tuple(terms) for slot, terms in slots.items()}


def compare_prose(a: Prose, b: Prose, meaning: Meaning) -> Relation:
    if a.whole.text == b.whole.text:
        return AGREEMENT
    if a.claim.foreign and not meaning.encoder.is_multilingual():
        return compare_foreign(a, b)
    if (a.is_brief and b.is_brief) or a.claim.foreign:
        return compare_statements(a.claim, b.claim, meaning)
    ours, theirs = a.claim, b.claim
    rival = rival_value(ours.values, theirs.values, a.whole.values, b.whole.values)
    if rival and is_short(ours, theirs):
        return conflict("value", rival.text)
    if overlap(ours.terms, theirs.terms) > _SIMILAR_WORDING and (
        found := contradiction(ours, theirs)
    ):
        return found
    if found := rival_in_bold(a, b):
        return found
    if has_what_is_stressed(a, b):
        return AGREEMENT
    covered = max(_covered(a.claim, b), _covered(b.claim, a))
    if covered == 1:
        return AGREEMENT
    return loosely(ramp(_likeness(a, b, covered, meaning), *_ALIKE))


def _likeness(a: Prose, b: Prose, covered: float, meaning: Meaning) -> float:
    """Return a similarity from shared terms, and from embeddings if too few are shared."""
    enough = _ALIKE[1]
    if covered >= enough:
        return covered
    claims = float(meaning.cosines([a.claim.gist], [b.claim.gist])[0, 0])
    if claims + covered / 2 >= enough:
        return claims + covered / 2
    best = float(meaning.cosines([a.claim.gist, a.whole.gist], [b.claim.gist, b.whole.gist]).max())
    return (best + claims + covered) / 2


def compare_essays(a: Essay, b: Essay) -> Relation:
    """Grade two essays by the share of the shorter one's facts that the other has too."""
    shared = sum(a.facts[fact] for fact in a.facts.keys() & b.facts)
    size = min(sum(a.facts.values()), sum(b.facts.values()))
    agreement = ramp(shared / max(size, _FEWEST_FACTS), 0.1, 0.65)
    if found := rival_in_slot(a.prose, b.prose):
        return found._replace(agreement=_DESPITE_A_RIVAL * agreement)
    return Relation(agreement)


def rival_in_slot(a: Prose, b: Prose) -> Relation | None:
    """Return a conflict if the same words surround a different value, name or negation."""
    for slot in sorted(a.slots.keys() & b.slots.keys()):
        ours, theirs = a.slots[slot], b.slots[slot]
        if ours != theirs and _lacks(theirs, ours) and _lacks(ours, theirs):
            if not theirs[0].written:
                return conflict("polarity")
            return conflict("value" if theirs[0].value else "name", phrases.written(theirs))
    return None


def rival_at_the_end(a: Prose, b: Prose, meaning: Meaning) -> Relation | None:
    """Return a conflict if two sentences are the same except for their last term."""
    for opening in sorted(a.endings.keys() & b.endings.keys()):
        ours, theirs = a.endings[opening], b.endings[opening]
        if ours.text in b.whole.terms or theirs.text in a.whole.terms or ours.kind != theirs.kind:
            continue
        if ours.kind == WORD:
            if meaning.cosines([ours.written], [theirs.written])[0, 0] < _OTHER_ENDING:
                return conflict("statement", theirs.written)
        elif ours.kind not in (CODE, FOREIGN) and not contains_phrase([ours], (theirs,)):
            return conflict("value" if ours.value else "name", theirs.written)
    return None


def has_what_is_stressed(a: Prose, b: Prose) -> bool:
    """Whether `b` has most of each phrase that `a` puts in bold.

    A single bold word isn't enough, since a conflicting reply may well have it too.
    """
    return bool(a.stressed) and all(
        (len(phrase) > 1 or phrase[0].value)
        and share_in(phrase, b.whole.terms if phrase[-1].denied else b.whole.asserted) > 0.5
        for phrase in a.stressed
    )


def rival_in_bold(a: Prose, b: Prose) -> Relation | None:
    """Return a conflict if one reply denies the other's bold text, or each lacks the other's."""
    for ours, other in ((a, b), (b, a)):
        for phrase in ours.stressed:
            if not any(t.denied for t in phrase) and share_in(phrase, other.whole.denied) > 0.5:
                return conflict("statement", b.claim.text)
    own = [
        [phrase for phrase in ours.stressed if share_in(phrase, other.whole.asserted) <= 0.5]
        for ours, other in ((a, b), (b, a))
    ]
    is_worded_alike = overlap(a.whole.terms, b.whole.terms) > _SIMILAR_WORDING
    return (
        conflict("statement", phrases.written(own[1][0])) if all(own) and is_worded_alike else None
    )


def shared_weight(a: Prose, b: Prose) -> float:
    """The mean share of each reply's terms that the other has, by weight."""
    shared = sum(min(a.weights[term], b.weights[term]) for term in a.weights.keys() & b.weights)
    sizes = sum(a.weights.values()), sum(b.weights.values())
    return (shared / sizes[0] + shared / sizes[1]) / 2 if all(sizes) else float(not any(sizes))


def _lacks(terms: Phrase, others: Phrase) -> bool:
    return not all(
        contains_phrase(terms[:_LONGEST_SLOT], (term,)) for term in others[:_LONGEST_SLOT]
    )


def _covered(claim: Statement, other: Prose) -> float:
    """Return the share of the claim's new terms that occur anywhere in the other reply."""
    return len(claim.new & other.whole.terms) / len(claim.new) if claim.new else 0.0
