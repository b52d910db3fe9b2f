"""Read and compare short explanations. The other readers of words wrap the `Prose` built here."""

from collections.abc import Iterable, Iterator, Sequence, Set
from itertools import islice

from rds_guard.scoring.kinds.foreign import compare_foreign
from rds_guard.scoring.kinds.meaning import Meaning
from rds_guard.scoring.kinds.reading import Prose, Statement, Steps, Worded
from rds_guard.scoring.kinds.relation import AGREEMENT, Relation, conflict, loosely, ramp
from rds_guard.scoring.kinds.statement import (
    compare_statements,
    opposites,
    overlap,
    read_statement,
)
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.comparisons import same_comparison
from rds_guard.scoring.text.markup import BOLD
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reply import Reply, is_specific, says_something
from rds_guard.scoring.text.same_phrases import share_in
from rds_guard.scoring.text.sentences import Sentence
from rds_guard.scoring.text.types import SPECIFIC, WORD, Phrase, Term

_WORD_WEIGHT = 0.25  # The weight of a plain word, where a name or a value has 1.
_ASKED_WEIGHT = 0.02  # The factor on the weight of a term that the question has too.
_ENOUGH_WORDS = 4  # A claim with fewer new words is extended by the next sentence.
_BRIEF = 9  # The most terms in a brief reply, not counting those of the question.
_MAX_STRESSED = 20
_LEAD = 4  # The main claim is looked for in this many opening sentences.

# Above this term overlap, replies are worded so alike that a difference is one of substance.
_SIMILAR_WORDING = 0.35
_OTHER_WORD = 0.6  # The cosine below which two words are no synonyms.
_ALIKE = 0.25, 0.5  # The similarities at which explanations count as unrelated, and as agreeing.


def read_prose(reply: Reply, question: Question) -> Prose:
    known = question.asked
    part = main_sentences(reply, known)
    claim = _claim(part, known)
    is_all = len(part) == len(reply.sentences)
    return Prose(
        claim=claim,
        whole=claim if is_all else _claim(reply.sentences, known),
        is_brief=_is_brief(reply, question, claim),
        stressed=tuple(islice(_stressed(reply.sentences, question.asked), _MAX_STRESSED)),
        sentence=max(part, key=lambda each: len(_new(each, known))),
        weights=_weights(reply, question.asked),
    )


def _is_brief(reply: Reply, question: Question, claim: Statement) -> bool:
    if claim.foreign and question.wants in ("person", "place", "why"):
        # The script may lack capitals to mark names, so the kind of question decides.
        return question.wants != "why"
    return len(phrases.texts(terms_of(reply.sentences)) - question.asked) <= _BRIEF


def main_sentences(reply: Reply, known: Set[str]) -> list[Sentence]:
    """Return the sentences of the main claim, starting at the first with bold or new content."""
    saying = [each for each in reply.sentences if says_something(each, known)] or reply.sentences
    lead = saying[:_LEAD]
    bold = (i for i, s in enumerate(lead) if any(t.mark == BOLD for t in _new(s, known)))
    own = (i for i, each in enumerate(lead) if _has_new_content(each, known))
    start = next(bold, None)
    if start is None or lead[start].block.is_item:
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


def _weights(reply: Reply, asked: Set[str]) -> dict[str, float]:
    """Weight each content term: names and values most, and terms of the question least."""
    terms = phrases.content(terms_of(reply.everything if reply.is_conclusion else reply.sentences))
    return {
        term.text: (1.0 if term.kind in SPECIFIC else _WORD_WEIGHT)
        * (_ASKED_WEIGHT if term.text in asked else 1.0)
        for term in terms
    }


def shared_weight(a: Prose, b: Prose) -> float:
    """The mean share of each reply's terms that the other has, by weight."""
    shared = sum(min(a.weights[term], b.weights[term]) for term in a.weights.keys() & b.weights)
    sizes = sum(a.weights.values()), sum(b.weights.values())
    return (shared / sizes[0] + shared / sizes[1]) / 2 if all(sizes) else float(not any(sizes))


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


def near_copy(a: Worded, b: Worded, meaning: Meaning) -> Relation | None:
    """Two sentences differ only in a negation, or in one word that is no synonym."""
    ours, theirs = ({t.text: t for t in each.prose.sentence.terms} for each in (a, b))
    differing = ours.keys() ^ theirs.keys()
    if differing - {"do", "does", "did"} == {"not"}:
        return conflict("polarity", b.prose.sentence.text)
    own, other = ([one[text] for text in differing & one.keys()] for one in (ours, theirs))
    if len(own) != 1 or len(other) != 1 or {own[0].kind, other[0].kind} != {WORD}:
        return None
    if own[0].text in b.prose.whole.terms or other[0].text in a.prose.whole.terms:
        return None
    is_opposite = any(base in differing for text in differing for _, base in opposites(text))
    if is_opposite or meaning.cosines([own[0].written], [other[0].written])[0, 0] < _OTHER_WORD:
        return conflict("statement", other[0].written)
    return None


def same_or_other_comparison(a: Worded, b: Worded, meaning: Meaning) -> Relation | None:
    is_same = same_comparison(a.prose.sentence.terms, b.prose.sentence.terms)
    if is_same is False:
        return conflict("statement", b.prose.sentence.text)
    return AGREEMENT if is_same and a.prose.is_brief else None


def other_in_bold(a: Worded, b: Worded, meaning: Meaning) -> Relation | None:
    applies = isinstance(a, Steps) or _are_explanations(a.prose, b.prose)
    return bold_rival(a.prose, b.prose) if applies else None


def _are_explanations(a: Prose, b: Prose) -> bool:
    return not (a.claim.foreign or (a.is_brief and b.is_brief))


def compare_prose(a: Prose, b: Prose, meaning: Meaning) -> Relation:
    """The relation by shared terms and by the encoder, where no rule has settled it."""
    if a.claim.foreign and not meaning.encoder.is_multilingual():
        return compare_foreign(a, b)
    if not _are_explanations(a, b):
        return compare_statements(a.claim, b.claim, meaning)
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


def bold_rival(a: Prose, b: Prose) -> Relation | None:
    """A conflict if two replies are worded alike, and each lacks the other's bold text."""
    own = [
        [phrase for phrase in ours.stressed if share_in(phrase, other.whole.asserted) <= 0.5]
        for ours, other in ((a, b), (b, a))
    ]
    is_worded_alike = overlap(a.whole.terms, b.whole.terms) > _SIMILAR_WORDING
    return (
        conflict("statement", phrases.written(own[1][0])) if all(own) and is_worded_alike else None
    )


def _covered(claim: Statement, other: Prose) -> float:
    """Return the share of the claim's new terms that occur anywhere in the other reply."""
    return len(claim.new & other.whole.terms) / len(claim.new) if claim.new else 0.0
