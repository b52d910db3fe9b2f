"""The row of the direct answer. A reply that leaves this claim out counts against it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import combinations

from rds_guard.scoring import rules
from rds_guard.scoring.claims import WordedClaim
from rds_guard.scoring.kinds.compare import compare_all
from rds_guard.scoring.kinds.lists import weakest_item
from rds_guard.scoring.kinds.meaning import Meaning
from rds_guard.scoring.kinds.reading import (
    Exact,
    Formula,
    Items,
    Point,
    Program,
    Query,
    Reading,
    Steps,
    Worded,
)
from rds_guard.scoring.kinds.relation import AGREEMENT, Relation, conflict
from rds_guard.scoring.kinds.rewrites import compare_rewrites
from rds_guard.scoring.kinds.texts import Texts
from rds_guard.scoring.text import phrases
from rds_guard.scoring.text.blocks import Span, whole_span
from rds_guard.scoring.text.question import Question
from rds_guard.scoring.text.reply import Reply
from rds_guard.scoring.text.sentences import Sentence, is_label
from rds_guard.scoring.text.types import CODE

_ONE_FAVOURITE = 0.7  # Where taste decides, only a rival that this share of replies has conflicts.


def compare(
    answer: str,
    read: Mapping[str, Reading],
    columns: Counter[str],
    peers: Sequence[str],
    texts: Texts,
    meaning: Meaning,
) -> dict[str, Relation]:
    ours, question = read[answer], texts.question
    cells = dict(
        zip(
            columns,
            compare_all([(ours, read[r]) for r in columns], meaning, rules.RULES.answers),
            strict=True,
        )
    )
    if question.transforms and isinstance(ours, Worded):
        cells = compare_rewrites(texts.sentences[answer], texts.sentences, columns, cells)
    if not isinstance(ours, Items) and (label := question.labels.of(texts.said[answer])):
        for reply in columns:
            if other := question.labels.of(texts.said[reply]):
                if other != label:
                    cells[reply] = conflict("label", other)
                elif cells[reply].point not in ("value", "polarity"):
                    cells[reply] = AGREEMENT
    elif question.labels and isinstance(ours, Items):
        own = question.labels.of_lines(texts.said[answer])
        for reply in columns:
            theirs = question.labels.of_lines(texts.said[reply])
            if len(own) == len(theirs) and own != theirs:
                rival = next(b for a, b in zip(own, theirs, strict=True) if a != b)
                cells[reply] = conflict("label", rival)
    if question.pick == "taste" and isinstance(ours, Point):
        rivals = Counter(cells[reply].rival for reply in columns.elements() if cells[reply].point)
        if max(rivals.values(), default=0) < _ONE_FAVOURITE * columns.total():
            return dict.fromkeys(cells, AGREEMENT)
    # Peers that dissent weigh more if they agree with each other, so give those one rival.
    against = [peer for peer in dict.fromkeys(peers) if peer in cells and cells[peer].point]
    pairs = [*combinations(against, 2)]
    relations = compare_all([(read[a], read[b]) for a, b in pairs], meaning, rules.RULES.answers)
    for (first, second), relation in zip(pairs, relations, strict=True):
        if relation.stance == "agrees":
            cells[second] = cells[second]._replace(rival=cells[first].rival)
    return cells


def ends_working(ours: Reading, question: Question) -> bool:
    """Whether the reply works through a problem to this result."""
    if isinstance(ours, Point):
        return ours.is_result and question.sets_a_problem and any(term.value for term in ours.key)
    return isinstance(ours, Formula | Exact)


def points_of(read: Mapping[str, Reading]) -> dict[str, str]:
    """The part of each reply in words that answers the question, for a judge."""
    wholes = {reply: each.prose.whole for reply, each in read.items() if isinstance(each, Worded)}
    return {reply: each.gist if each.foreign else each.text for reply, each in wholes.items()}


def span_of(
    answer: str,
    read: Mapping[str, Reading],
    texts: Texts,
    claims: Sequence[WordedClaim],
    rivals: str,
) -> Span:
    """Where the answer gives its direct answer. `rivals` has what the replies say instead."""
    ours = read[answer]
    if texts.worded.get(answer) != answer:
        return span_of_part(answer, texts)
    if isinstance(ours, Items):
        lines = [each for each in texts.reply(answer).sentences if each.opens_item]
        if len(lines) == len(ours.labels if ours.is_batch else ours.items) > 0:
            line = lines[weakest_item(ours, [e for e in read.values() if isinstance(e, Items)])]
            return line.start, line.end
    if isinstance(ours, Steps) and (step := _disputed_step(texts.reply(answer), rivals)):
        return step.start, step.end
    if isinstance(ours, Worded):
        return ours.prose.sentence.start, ours.prose.sentence.end
    if isinstance(ours, Program | Query):
        claims = [claim for claim in claims if claim.places[0].sentence.block.kind == "code"][:1]
    elif isinstance(ours, Formula | Exact):
        written = ours.text if isinstance(ours, Formula) else ours.written
        marks = ("\\boxed", written)
        found = ([c for c in claims if mark in answer[c.start : c.end]] for mark in marks)
        claims = next(filter(None, found), claims)
    else:
        claims = []
    return claims[-1][:2] if claims else whole_span(answer)


def _disputed_step(reply: Reply, rivals: str) -> Sentence | None:
    """Of the steps that have a command or bold text, the one most like the rivals."""
    steps = (s for s in reply.sentences if any(t.mark or t.kind == CODE for t in s.terms))
    words = {*rivals.split()}
    return max(
        (step for step in steps if rivals and not is_label(step)),
        key=lambda step: len(words.intersection(phrases.written(step.terms).split())),
        default=None,
    )


def span_of_part(answer: str, texts: Texts) -> Span:
    """The span of a bare command, or of the answer's field in JSON."""
    start = answer.rfind(texts.said[answer])
    return whole_span(answer) if start < 0 else (start, start + len(texts.said[answer]))
