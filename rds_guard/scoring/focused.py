"""The focused method's vectors: replies that agree are parallel, and rivals at right angles."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rds_guard.scoring.compare import compare_all
from rds_guard.scoring.compare.meaning import Meaning
from rds_guard.scoring.compare.relation import Relation, in_view_of_rivals
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.dispersion import Array
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.readers import read_replies
from rds_guard.scoring.readers.question import read_question

_AXES = 8  # Every reply is compared with this many, which keeps the work linear in N.
_NEAR = 0.8
_GUESS = 0.5  # The agreement of two replies that make the same guess.
_LONGEST_RIVAL, _LONGEST_GAP = 80, 8  # Characters.


@dataclass(frozen=True)
class Dissent:
    """The samples that answer, but not as the answer does."""

    conflicting: int = 0
    silent: int = 0  # They say nothing on the answer's main point.
    point: str | None = None  # What most of the conflicts are on, such as "value" or "name".
    rivals: tuple[str, ...] = ()  # What the samples have in the answer's place, commonest first.


class Embedded(NamedTuple):
    vectors: Array
    declines: list[bool]  # For each reply, whether it is empty or gives no answer.
    kind: str | None = None
    dissent: Dissent = Dissent()


def embed_readings(
    replies: Sequence[str], conversation: Conversation, encoder: Encoder, first_is_answer: bool
) -> Embedded:
    """A unit vector for each reply, such that two vectors' dot product is their agreement."""
    question = read_question(conversation, replies)
    readings = read_replies(replies, question, first_is_answer=first_is_answer)
    read, counts = readings.by_reply, Counter(replies)
    lead = replies[0] if first_is_answer else None
    order = sorted(read, key=lambda text: (text != lead, -counts[text], len(text), text))
    meaning = Meaning(encoder)
    to_answer: dict[str, Relation] = {}
    if lead in read:
        relations = compare_all([(read[order[0]], read[each]) for each in order[1:]], meaning)
        relations = in_view_of_rivals(relations, [counts[each] for each in order[1:]])
        to_answer = dict(zip(order[1:], relations, strict=True))
        # The other pairs don't move the uncertainty, so they aren't worth the encoder's time.
        meaning = meaning.without_encoder()
    if not encoder.has_worked:
        encoder(["Hello."])  # These replies didn't need it. A broken one should show at once.
    # A sample that agrees with the answer is placed by that alone.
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
    shared, left = _placed(agreement)

    rows = {text: row for row, text in enumerate(order)}
    vectors = np.zeros((len(replies), axes + len(order) + len(replies)))
    for index, reply in enumerate(replies):
        # What is not firm in a reply agrees with nothing, not even with its twin.
        firm = 0.0 if reply not in rows else _GUESS if reply in readings.guesses else 1.0
        vectors[index, axes + len(order) + index] = np.sqrt(1 - firm)
        if firm:
            vectors[index, :axes] = np.sqrt(firm) * shared[rows[reply]]
            vectors[index, axes + rows[reply]] = np.sqrt(firm * left[rows[reply]])
    dissent = _dissent([(reply, to_answer[reply]) for reply in replies if reply in to_answer])
    return Embedded(vectors, [reply not in rows for reply in replies], readings.kind, dissent)


def _placed(agreement: Array) -> tuple[Array, Array]:
    """Each reply's place on the axes, and the squared length that they leave of it.

    This is Gram-Schmidt. The first axis is the answer, so agreement with the answer is exact.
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
    """A rival is read in lower case and without small words. Find it in the reply again."""
    words = rival[:_LONGEST_RIVAL].split()
    text = reply.lower()
    start = end = text.find(words[0]) if words and len(text) == len(reply) else -1
    for word in words:
        found = text.find(word, end, end + len(word) + _LONGEST_GAP)
        if start < 0 or found < 0:
            return rival[:_LONGEST_RIVAL]
        end = found + len(word)
    return " ".join(reply[start:end].split())
