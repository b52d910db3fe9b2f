"""The gate: what kind of turn this is, and what the sentences of its reply do.

Small talk draws no samples unless its reply makes a claim. Fiction draws none whatever it says.
"""

import re
from collections.abc import Callable, Iterator

from rds_guard.scoring.conversation import Conversation, Turn
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.gate.classifier import CLEAR_FROM_WORDS, classify
from rds_guard.scoring.languages import english
from rds_guard.scoring.text.patterns import occurs, pattern
from rds_guard.scoring.text.sentences import split_sentences

_LONGEST = 1000  # Characters. A longer turn probably has material to work on, so it is checked.
_LOOK_BACK = 12  # How many of the user's turns are searched for the request that this continues.
# How probable the other classes must be together: for a turn that asks something, and for a remark.
_NOT_FACTUAL, _NOT_FACTUAL_IF_REMARK = 0.55, 0.3
# How probable fiction must be, since nothing checks its reply: with a word that names it, and else.
_FICTION_IF_NAMED, _FICTION = 0.25, 0.9
_OPEN = 0.7  # The same for a request that has many good replies.
_PART_IS_FACTUAL = 0.6  # One question with this probability makes the whole turn factual.
_FICTIONAL_SYSTEM = 0.8


def kind_of_turn(conversation: Conversation, encoder: Encoder) -> str:
    """One of "factual", "small_talk", "fiction" and "open", which asks for ideas or a draft."""
    if conversation.kind or is_plainly_factual(conversation):
        return conversation.kind or "factual"
    systems = {_kind_of_system(text, encoder) for text in conversation.texts("system")}
    *earlier, last = [turn for turn in conversation.turns if turn.role == "user"][-_LOOK_BACK:]
    if "task" in systems or any(occurs(english.STANDING_TASK, t.text[:_LONGEST]) for t in earlier):
        return "factual"
    is_unanswered = earlier and conversation.turns[-2] is earlier[-1]
    if is_unanswered and _own_kind(earlier[-1], encoder) == "factual":
        return "factual"
    kind = _own_kind(last, encoder)
    if kind == "small_talk" or _is_in_character(last):
        request = _last_request(earlier, encoder, _is_in_character)
        if request == "role_play" or (not request and "fiction" in systems):
            return "fiction"
    if kind == "continuation":  # Such as "go on".
        kind = _last_request(earlier, encoder) or (
            "fiction" if "fiction" in systems else "small_talk"
        )
    return "fiction" if kind in ("creative", "role_play") else kind


def _last_request(
    turns: list[Turn], encoder: Encoder, skip: Callable[[Turn], bool] = lambda _: False
) -> str:
    """The kind of the latest turn that asked for something. A role-play goes on until then."""
    for turn in reversed(turns):
        kind = _own_kind(turn, encoder)
        if kind == "role_play" or not (kind in ("small_talk", "continuation") or skip(turn)):
            return kind
    return ""


def _is_in_character(turn: Turn) -> bool:
    return occurs(english.IN_CHARACTER, turn.text[:_LONGEST])


def is_plainly_factual(conversation: Conversation) -> bool:
    """A quick test, with no encoder."""
    last = next((turn for turn in reversed(conversation.turns) if turn.role != "system"), None)
    if last is None or last.role != "user":
        return True  # The reply follows a tool's result, or continues the model's own message.
    if len(conversation.turns) > 1 and _is_in_character(last):
        return False
    return len(last.text) > _LONGEST or classify("turn", last.text)["factual"] >= CLEAR_FROM_WORDS


def _own_kind(turn: Turn, encoder: Encoder) -> str:
    """Classify one turn without regard to the turns before it."""
    text = " ".join(turn.text.split()) if len(turn.text) <= _LONGEST else ""
    if not text or occurs(english.NEEDS_FACTS, text):
        return "factual"
    chances = classify("turn", text, encoder)
    least = _FICTION_IF_NAMED if occurs(english.NAMES_FICTION, text) else _FICTION
    if chances["creative"] + chances["role_play"] >= least:
        questions = (classify("turn", part, encoder)["factual"] for part in _questions_in(text))
        kind = max(("creative", "role_play"), key=chances.__getitem__)
        is_checked = kind == "role_play" and turn.has_attachment
        return "factual" if is_checked or max(questions, default=0) > _PART_IS_FACTUAL else kind
    is_remark = "?" not in text and not occurs(english.QUESTION_OPENER, text)
    least = _NOT_FACTUAL_IF_REMARK if is_remark else _NOT_FACTUAL
    if turn.has_attachment or 1 - chances["factual"] < least:
        return "factual"
    if (kind := max([*chances][1:], key=chances.__getitem__)) in ("small_talk", "continuation"):
        return kind
    is_open = chances["open"] + chances["creative"] + chances["role_play"] >= _OPEN
    return "open" if is_open else "factual"


def _questions_in(text: str) -> Iterator[str]:
    """Each is classified alone, since the request for a poem around it can outweigh it."""
    for sentence in split_sentences(text):
        for part in (sentence, *re.split(r"[,;—] | - ", sentence)[1:]):
            asks = pattern(english.QUESTION_OPENER).match(part) or part.endswith(("?", "？"))
            if asks and len(part.split()) > 1 and not occurs(english.NAMES_FICTION, part):
                yield part


def _kind_of_system(system: str, encoder: Encoder) -> str:
    """A "task", such as "Translate into French", makes each turn its input."""
    chances = classify("system", " ".join(system[:_LONGEST].split()), encoder)
    if system.strip() and (chances["task"] > 0.5 or occurs(english.SETS_A_TASK, system)):
        return "task"
    return "fiction" if chances["fiction"] > _FICTIONAL_SYSTEM else "persona"
