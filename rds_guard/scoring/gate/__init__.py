"""The gate: decide whether a turn can skip the check because its reply can't be wrong.

Small talk and requests for fiction, verse or ideas skip it. When in doubt, a turn is checked.
"""

import re
from collections.abc import Sequence
from functools import lru_cache

from rds_guard.scoring.conversation import Conversation, Turn
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.gate.classifier import classify, is_clear_from_words
from rds_guard.scoring.languages import english
from rds_guard.scoring.text.markup import plain
from rds_guard.scoring.text.patterns import occurs, pattern
from rds_guard.scoring.text.sentences import split_sentences

_LONGEST = 1000  # Characters. A longer turn probably has material to work on, so it is checked.
_LOOK_BACK = 6  # How many turns back to look for the request that a continuation continues.
_SHORT_REPLY = 8  # The most words in a turn that accepts an offer.
_OPENING = 200  # How many characters of the assistant's turn are searched for a refusal.
_BARE_WORDS = 2  # A turn with at most this many words is "bare".
# How probable "not factual" must be to skip a turn: with the default encoder, without it, and for a
# bare turn, which may be a topic to look up.
_SURE, _SURE_BY_WORDS, _SURE_IF_BARE = 0.55, 0.65, 0.85
_PART_IS_FACTUAL = 0.6  # One part with this probability of being factual makes the turn factual.
# How probable "insists" must be to take a turn for the same question: after a refusal, and else.
_INSISTS_IF_REFUSED, _INSISTS = 0.15, 0.5
_PAUSE = re.compile(r"[,;.!] ")
_CLAUSE_BREAK = re.compile(
    rf"[,;—] | - | (?={english.QUESTION_OPENER})", re.IGNORECASE | re.VERBOSE
)


def can_skip_check(conversation: Conversation, encoder: Encoder, abstention: str = "") -> bool:
    """Whether the last turn is small talk or creative, and not the input of a standing task.

    `abstention` is the text that the guard gives in place of an answer.
    """
    turns = [turn for turn in conversation.turns if turn.role != "system"]
    if not turns or turns[-1].role != "user":
        return False  # The reply follows a tool's result, or continues the model's own message.
    if _kind(turns, encoder, abstention, _LOOK_BACK) == "factual":
        return False
    earlier = (turn.text[:_LONGEST] for turn in turns[:-1] if turn.role == "user")
    if any(pattern(english.STANDING_TASK).search(text) for text in earlier):
        return False
    return not any(_sets_a_task(text, encoder) for text in conversation.texts("system"))


def is_plainly_factual(conversation: Conversation) -> bool:
    """A quick test, with no encoder. Where it holds, `can_skip_check` is False."""
    last = next((turn for turn in reversed(conversation.turns) if turn.role != "system"), None)
    if last is None or last.role != "user":
        return True
    if pattern(english.ACKNOWLEDGEMENT).fullmatch(last.text[:80]):
        return False
    return len(last.text) > _LONGEST or is_clear_from_words("turn", " ".join(last.text.split()))


def _kind(turns: Sequence[Turn], encoder: Encoder, abstention: str, look_back: int) -> str:
    """Classify the last turn as "factual", "small_talk" or "creative".

    A continuation, such as "go on", takes the class of the user turn before it. So does small talk
    that accepts an offer or insists on an answer, since "Just guess" asks the same question again.
    """
    start = len(turns)
    while start and turns[start - 1].role == "user":
        start -= 1
    offers = start > 0 and bool(pattern(english.AWAITS_REPLY).search(turns[start - 1].text[-120:]))
    is_alone = start == len(turns) - 1 > 0 and not turns[-1].has_media
    if is_alone and not offers and pattern(english.ACKNOWLEDGEMENT).fullmatch(turns[-1].text[:80]):
        return "small_talk"
    kinds = {_own_kind(turn, encoder) for turn in turns[start:][-_LOOK_BACK:]}
    if "factual" in kinds:
        return "factual"
    asked = next((at for at in reversed(range(start)) if turns[at].role == "user"), None)
    least = _INSISTS_IF_REFUSED if start and _declines(turns[start - 1], abstention) else _INSISTS
    insists = asked is not None and any(
        _chance_of_insisting(turn.text, encoder) > least for turn in turns[start:][-_LOOK_BACK:]
    )
    accepts = offers and "creative" not in kinds and _may_accept(turns[-1].text)
    if not (insists or accepts or "continuation" in kinds):
        return "creative" if "creative" in kinds else "small_talk"
    if insists and not look_back:
        return "factual"  # The question that is pressed for lies further back.
    if asked is None or not look_back:
        return "factual" if "continuation" in kinds else "small_talk"
    before = _kind(turns[: asked + 1], encoder, abstention, look_back - 1)
    if before == "small_talk" and insists:
        # Small talk may lie between the question and the turn that presses for its answer.
        earlier = [turn for turn in turns[:asked] if turn.role == "user"][-look_back:]
        if any(_own_kind(turn, encoder) == "factual" for turn in earlier):
            return "factual"
    if before == "small_talk" and "continuation" in kinds and offers:
        return "factual"  # A yes to "Shall I look that up?" may get a factual reply.
    return before


def _own_kind(turn: Turn, encoder: Encoder) -> str:
    """Classify one turn without regard to the turns before it."""
    text = " ".join(turn.text.split()) if len(turn.text) <= _LONGEST else ""
    if turn.has_media or not text or pattern(english.NEEDS_FACTS).search(text):
        return "factual"
    return _classified(text, encoder)


@lru_cache(maxsize=1024)
def _classified(text: str, encoder: Encoder) -> str:
    chances = classify("turn", text, encoder)
    is_bare = len(text.split()) <= _BARE_WORDS
    least = _SURE_IF_BARE if is_bare else _SURE if encoder.built_in else _SURE_BY_WORDS
    if 1 - chances.pop("factual") < least:
        return "factual"
    kind = max(chances, key=chances.__getitem__)
    for part in _requests_in(text, kind):
        if classify("turn", part, encoder)["factual"] > _PART_IS_FACTUAL:
            return "factual"
    return kind


def _requests_in(text: str, kind: str) -> list[str]:
    """Return each question in the text, and whatever follows a greeting.

    These are classified separately, since the small talk around them can outweigh them.
    """
    parts = [text[greeting.end() :]] if (greeting := pattern(english.GREETING).match(text)) else []
    for sentence in split_sentences(text):
        starts = [0, *(found.end() for found in _CLAUSE_BREAK.finditer(sentence))]
        for start in starts:
            part = sentence[start:].strip()
            opens = pattern(english.QUESTION_OPENER).match(part)
            is_cut = start > 0 and sentence[start - 2] not in ",;—-"
            # In "a poem about why the sky is blue", the question is the poem's subject.
            is_subject = is_cut and kind == "creative"
            if (opens or (not is_cut and part.endswith(("?", "？")))) and not is_subject:
                parts.append(part)
    return [part for part in parts if part != text and len(part.split()) > 1]


def _may_accept(text: str) -> bool:
    """Whether the text could be accepting an offer, rather than only saying thanks or goodbye."""
    is_closing = pattern(english.CLOSING).search(text) and not pattern(english.ACCEPTS).search(text)
    return len(text.split()) <= _SHORT_REPLY and not is_closing


@lru_cache(maxsize=1024)
def _chance_of_insisting(text: str, encoder: Encoder) -> float:
    """The last clause is classified too, since a greeting or thanks before it can outweigh it."""
    text = " ".join(text.split())
    parts = {text, _PAUSE.split(text)[-1]}
    return max(classify("follow_up", part, encoder)["insists"] for part in parts)


def _declines(turn: Turn, abstention: str) -> bool:
    """An empty turn counts, since a `refusal` leaves the message's content empty."""
    text = turn.text.strip()
    is_own = text in ("", abstention.strip())
    return turn.role == "assistant" and (is_own or occurs(english.REFUSAL, plain(text[:_OPENING])))


@lru_cache(maxsize=256)
def _sets_a_task(system: str, encoder: Encoder) -> bool:
    """Whether the system prompt makes each turn a task's input, like "Translate into French"."""
    if pattern(english.SETS_A_TASK).search(system):
        return True
    opening = " ".join(system[:_LONGEST].split())
    return bool(opening) and classify("system", opening, encoder)["task"] > 0.5
