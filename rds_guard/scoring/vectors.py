"""Build the focused method's vectors: one per reply, with agreement as their dot product.

Replies are parsed by `readers` and compared by `compare`. Replies that agree get parallel vectors,
and replies that conflict get orthogonal ones. `methods` turns the vectors into a score.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rds_guard.scoring.dispersion import Array
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.kinds.compare import compare_all
from rds_guard.scoring.kinds.meaning import Meaning
from rds_guard.scoring.kinds.read import read_replies
from rds_guard.scoring.kinds.relation import Relation, discount_loose_agreement
from rds_guard.scoring.replies import Replies
from rds_guard.scoring.rulings import OpenPairs, find_open_pairs, settled
from rds_guard.scoring.text.question import read_question

_AXES = 8  # Each reply is compared with at most this many others, so the work is linear in N.
_NEAR = 0.8  # A sample that agrees this much with the answer is compared with no other sample.
_GUESS = 0.5  # The agreement of two replies that make the same guess.
# In characters: a reported rival, and a gap between its words.
_LONGEST_RIVAL, _LONGEST_GAP = 80, 8


@dataclass(frozen=True)
class Dissent:
    """A summary of the samples that give an answer but don't agree with the one being scored."""

    conflicting: int = 0
    silent: int = 0  # The samples that say nothing about the answer's main point.
    point: str | None = None  # What most of the conflicts are on, such as "value" or "name".
    rivals: tuple[str, ...] = ()  # What the samples say instead of the answer, commonest first.


class Embedded(NamedTuple):
    """The replies' unit vectors, and what a method learned while building them."""

    vectors: Array
    declines: list[bool]  # For each reply, whether it is empty or gives no answer.
    kind: str | None = None  # The reader that was used, such as "value" or "sql".
    dissent: Dissent = Dissent()
    open_pairs: OpenPairs | None = None


def embed_readings(given: Replies, encoder: Encoder) -> Embedded:
    """Return a unit vector for each reply, such that dot products are the replies' agreements."""
    replies, lead = given.texts, given.answer
    question = read_question(given.conversation, replies)
    readings = read_replies(replies, question, first_is_answer=lead is not None)
    read, counts = readings.by_reply, Counter(replies)
    # Peers come early so that they get axes, since their weights depend on their own agreements.
    order = sorted(
        read,
        key=lambda text: (text != lead, text not in given.peers, -counts[text], len(text), text),
    )
    meaning = Meaning(encoder)
    to_answer: dict[str, Relation] = {}
    open_pairs = None
    if lead in read:
        relations = compare_all([(read[order[0]], read[each]) for each in order[1:]], meaning)
        by_rules = dict(zip(order[1:], relations, strict=True))
        open_pairs = find_open_pairs(given.conversation, read, order[0], by_rules)
        relations = [settled(by_rules[each], given.rulings.get(each)) for each in order[1:]]
        relations = discount_loose_agreement(relations, [counts[each] for each in order[1:]])
        to_answer = dict(zip(order[1:], relations, strict=True))
        # Pairs of samples don't affect the uncertainty, so they are compared without the encoder.
        meaning = meaning.without_encoder()
    if not encoder.has_worked:
        # Call the encoder even if no comparison needs it, so that a broken one fails early.
        encoder(["Hello."])
    # A sample that agrees with the answer is positioned by that agreement alone.
    near = [reply for reply, relation in to_answer.items() if relation.agreement >= _NEAR]
    rest = [
        reply for reply in order if reply not in to_answer or to_answer[reply].agreement < _NEAR
    ]
    order, axes = rest + near, min(_AXES, len(rest))
    agreement = np.eye(len(order), axes)
    if to_answer:
        agreement[1:, 0] = [to_answer[reply].agreement for reply in order[1:]]
    pairs = [(i, j) for i in range(bool(to_answer), axes) for j in range(i + 1, len(rest))]
    relations = compare_all([(read[order[i]], read[order[j]]) for i, j in pairs], meaning)
    for (axis, row), relation in zip(pairs, relations, strict=True):
        agreement[row, axis] = relation.agreement
    shared, left = _gram_schmidt(agreement)

    rows = {text: row for row, text in enumerate(order)}
    vectors = np.zeros((len(replies), axes + len(order) + len(replies)))
    for index, reply in enumerate(replies):
        # A refusal's whole vector, and half of a guess's, lies on an axis of its own. So two
        # identical refusals don't agree, and two identical guesses only half agree.
        firm = 0.0 if reply not in rows else _GUESS if reply in readings.guesses else 1.0
        vectors[index, axes + len(order) + index] = np.sqrt(1 - firm)
        if firm:
            vectors[index, :axes] = np.sqrt(firm) * shared[rows[reply]]
            vectors[index, axes + rows[reply]] = np.sqrt(firm * left[rows[reply]])
    dissent = _dissent([(each, to_answer[each]) for each in given.samples if each in to_answer])
    declines = [reply not in rows for reply in replies]
    return Embedded(vectors, declines, readings.kind, dissent, open_pairs)


def _gram_schmidt(agreement: Array) -> tuple[Array, Array]:
    """Return each reply's coordinates on the shared axes, and its residual squared length.

    The first axis is the answer, so every reply's agreement with the answer is kept exactly.
    """
    shared, left = np.zeros_like(agreement), np.ones(len(agreement))
    for axis in range(agreement.shape[1]):
        if left[axis] > 1e-3:
            rest = slice(axis, None)
            along = (agreement[rest, axis] - shared[rest] @ shared[axis]) / np.sqrt(left[axis])
            shared[rest, axis] = np.clip(along, 0, np.sqrt(left[rest]))
            left[rest] = np.maximum(left[rest] - shared[rest, axis] ** 2, 0)
    return shared, left


def _dissent(samples: Sequence[tuple[str, Relation]]) -> Dissent:
    conflicts = [(reply, each) for reply, each in samples if each.stance == "conflicts"]
    points = Counter(each.point for _, each in conflicts).most_common(1)
    rivals = Counter(_as_written(each.rival, reply) for reply, each in conflicts if each.rival)
    return Dissent(
        conflicting=len(conflicts),
        silent=sum(each.stance == "silent" for _, each in samples),
        point=points[0][0] if points else None,
        rivals=tuple(rival for rival, _ in rivals.most_common()),
    )


def _as_written(rival: str, reply: str) -> str:
    """Recover a rival's spelling from the reply, since the readers lowercase and drop words."""
    words = rival[:_LONGEST_RIVAL].split()
    text = reply.lower()
    start = end = text.find(words[0]) if words and len(text) == len(reply) else -1
    for word in words:
        found = text.find(word, end, end + len(word) + _LONGEST_GAP)
        if start < 0 or found < 0:
            return rival[:_LONGEST_RIVAL]
        end = found + len(word)
    return " ".join(reply[start:end].split())
