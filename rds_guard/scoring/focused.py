"""The focused method's vectors: replies that agree are parallel, and others at right angles."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from rds_guard.scoring.agreement import agreements
from rds_guard.scoring.claim import Claim
from rds_guard.scoring.dispersion import Array
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.focus import Prose, question_terms, read_prose
from rds_guard.scoring.structured import Structure, differing_claims, parse_json, read_structure
from rds_guard.scoring.text import without_reasoning

_AXES = 8  # Every reply is compared with this many, which keeps the work linear in N.
_REST = 0.2  # How much the rest of a reply counts beside the part that answers,
_MOST_REST = 0.9  # and how much in an open-ended reply
_MANY_FACTS = 5  # with this many names and numbers that the other lacks.

Reading = Prose | Structure | None


def read_replies(replies: Sequence[str], question: str | None) -> dict[str, Reading]:
    """Read each distinct reply. None stands for one that is empty or declines to answer."""
    readings: dict[str, Reading] = {}
    prose: dict[str, str] = {}
    for reply in dict.fromkeys(replies):
        text = without_reasoning(reply)
        if (data := parse_json(text)) is not None:
            readings[reply] = read_structure(data)
        else:
            prose[reply] = text
    return readings | dict(
        zip(prose, read_prose(list(prose.values()), question_terms(question)), strict=True)
    )


def focused_vectors(
    replies: Sequence[str], readings: dict[str, Reading], encoder: Encoder, *, first_is_answer: bool
) -> Array:
    """A unit vector for each reply, such that two vectors' dot product is the replies' agreement.

    This is Gram-Schmidt on the agreements. The first axis is the answer, so agreement with the
    answer is exact. What the axes leave of a reply goes on an axis of its own.
    """
    counts = Counter(replies)
    answering = {text: reading for text, reading in readings.items() if reading is not None}
    lead = replies[0] if first_is_answer else None
    order = sorted(answering, key=lambda text: (text != lead, -counts[text], len(text), text))
    axes = min(_AXES, len(order))
    pairs = [(axis, row) for axis in range(axes) for row in range(axis + 1, len(order))]
    agreement = np.eye(len(order), axes)
    scores = _agreements([(answering[order[i]], answering[order[j]]) for i, j in pairs], encoder)
    for (axis, row), value in zip(pairs, scores, strict=True):
        agreement[row, axis] = value

    shared = np.zeros((len(order), axes))
    left = np.ones(len(order))  # Each vector's squared length that is not yet on an axis.
    for axis in range(axes):
        if left[axis] > 1e-3:
            rest = slice(axis, None)
            along = (agreement[rest, axis] - shared[rest] @ shared[axis]) / np.sqrt(left[axis])
            shared[rest, axis] = np.clip(along, 0, np.sqrt(left[rest]))
            left[rest] = np.maximum(left[rest] - shared[rest, axis] ** 2, 0)

    rows = {text: row for row, text in enumerate(order)}
    vectors = np.zeros((len(replies), axes + len(replies)))
    own_axis: dict[str, int] = {}
    for index, reply in enumerate(replies):
        if reply in rows:
            vectors[index, :axes] = shared[rows[reply]]
            vectors[index, axes + own_axis.setdefault(reply, index)] = np.sqrt(left[rows[reply]])
        else:
            vectors[index, axes + index] = 1.0  # It agrees with nothing, not even its twin.
    return vectors


def _agreements(
    pairs: Sequence[tuple[Prose | Structure, Prose | Structure]], encoder: Encoder
) -> list[float]:
    claims = [_claims_to_compare(a, b) for a, b in pairs]
    values = iter(agreements([pair for each in claims for pair in each or ()], encoder))
    results = []
    for (a, b), each in zip(pairs, claims, strict=True):
        value = 0.0 if each is None else min([next(values) for _ in each], default=1.0)
        if isinstance(a, Prose) and isinstance(b, Prose):
            value = _with_the_rest(value, a, b)
        results.append(value)
    return results


def _with_the_rest(answers_agree: float, a: Prose, b: Prose) -> float:
    """Blend in the overlap of the whole replies, more so where each has many facts of its own."""
    shared = sum(min(a.weights[term], b.weights[term]) for term in a.weights.keys() & b.weights)
    size = sum(a.weights.values()) + sum(b.weights.values())
    overlap = 2 * shared / size if size else answers_agree
    rest = _REST
    if a.all_matters and b.all_matters:
        own = min(len(a.specifics - b.specifics), len(b.specifics - a.specifics))
        rest += (_MOST_REST - _REST) * min(own / _MANY_FACTS, 1) * (1 - overlap**2)
    return (1 - rest) * answers_agree + rest * overlap


def _claims_to_compare(
    a: Prose | Structure, b: Prose | Structure
) -> list[tuple[Claim, Claim]] | None:
    if isinstance(a, Structure) and isinstance(b, Structure):
        return differing_claims(a, b)
    if isinstance(a, Prose) and isinstance(b, Prose) and not _clash(a, b):
        return [(a.answer, b.answer)]
    return None


def _clash(a: Prose, b: Prose) -> bool:
    """Whether the replies put different numbers or names between the same words."""
    return any(
        a.slots[slot] - b.slots[slot] and b.slots[slot] - a.slots[slot]
        for slot in a.slots.keys() & b.slots.keys()
    )
