"""Compare translations and rewrites, in which good replies differ in any word but not in sense.

One reply can't show whether another word is a synonym, in a language that the encoder doesn't read.
All of them can: where the replies vary among themselves, the wording is free.
"""

from collections import Counter
from collections.abc import Mapping

from rds_guard.scoring.kinds.relation import Relation, conflict, loosely
from rds_guard.scoring.places import ROOT
from rds_guard.scoring.text.sentences import Sentence
from rds_guard.scoring.text.types import FILLER, FOREIGN, NAME, WORD, Term

_AGREED = 0.75  # The share of the replies that makes a term a part of the sense.
_MUCH_LOST = 1 / 3  # The share of such terms that an answer can't lack by its wording alone.
_NEAR_COPY = 3  # The most terms in which it differs from a reply that it nearly repeats.
_MOST_NOVEL = 0.5  # The share of its terms that no reply has, in a mere rewording.
_REWORDED = 0.8


def compare_rewrites(
    answer: list[Sentence],
    others: Mapping[str, list[Sentence]],
    counts: Counter[str],
    cells: Mapping[str, Relation],
) -> dict[str, Relation]:
    """Revise the readers' relations by what the other replies agree on."""
    ours, theirs = _terms(answer), {reply: _terms(others.get(reply, [])) for reply in counts}
    spread = Counter(text for reply in counts.elements() for text in theirs[reply])
    agreed = {text for text, count in spread.items() if count >= _AGREED * counts.total()}
    novel = ours.keys() - spread.keys()
    lost = agreed - ours.keys()
    is_near = any(len(ours.keys() ^ terms.keys()) <= _NEAR_COPY for terms in theirs.values())
    is_replaced = bool(novel) and (is_near or len(lost) >= _MUCH_LOST * len(agreed))
    # Another day or number is no synonym. Nor can a near copy do without one, or without a "not".
    kinds = {ours[text].kind for text in novel}
    if is_near or not novel:
        kinds |= {term.kind for terms in theirs.values() for term in terms.values()}
    kinds -= {WORD, FOREIGN} if is_near else {WORD, FOREIGN, NAME}
    found = dict(cells)
    for reply, terms in theirs.items():
        rivals = [
            t.written
            for text, t in terms.items()
            if text in lost and (is_replaced or t.kind in kinds)
        ]
        is_reworded = len(novel) <= _MOST_NOVEL * len(ours) and "not" not in novel
        if rivals:
            found[reply] = conflict("statement", " ".join(rivals))
        elif is_reworded and cells[reply].point in ("", "statement") and terms.keys() & ours.keys():
            found[reply] = max(cells[reply], loosely(_REWORDED), key=lambda cell: cell.agreement)
    return found


def _terms(sentences: list[Sentence]) -> dict[str, Term]:
    terms = (term for sentence in sentences for term in sentence.terms)
    return {
        term.text[: None if term.value else ROOT]: term
        for term in terms
        if term.kind != FILLER or term.text == "not"
    }
