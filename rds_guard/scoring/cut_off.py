"""What can be scored of a reply that was cut off."""

import re

from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.kinds.read import read_answers
from rds_guard.scoring.kinds.reading import Point
from rds_guard.scoring.kinds.texts import Texts
from rds_guard.scoring.languages import english
from rds_guard.scoring.text.labels import read_labels
from rds_guard.scoring.text.sentences import sentence_spans

_WHOLE = re.compile(r"(?:\D[.!?]|[。！？])[\"”)*]*$")  # "5." may be the start of "5.5".
# One word of a script that has spaces, or else a yes or a no of one or two characters.
_ONE_WORD = re.compile(r"[^\s\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3000-\u9fff]{1,19}|\w{1,2}")
_AN_EXPLANATION = 3  # Whole sentences.


def is_one_label(text: str, conversation: Conversation) -> bool:
    """Whether the text is whole, if a limit of a few tokens ended it."""
    word = text.strip()
    if labels := read_labels(conversation):
        return labels.has(word)
    is_opening = len(word) > 1 and word.lower() in english.FILLER - {"no", "yes"}
    return bool(_ONE_WORD.fullmatch(word)) and not is_opening


def before_cut(text: str) -> str:
    """The text without its last sentence, row or block of code, unless that is whole."""
    spans = sentence_spans(text)
    if spans and not (_WHOLE.search(text[-8:].rstrip()) and text.count("```") % 2 == 0):
        spans.pop()
    if not spans:
        return ""
    fence = re.compile(r"\s*```").match(text, spans[-1][1])
    is_open = text.count("```", 0, spans[-1][1]) % 2
    return text[: fence.end() if fence and is_open else spans[-1][1]]


def holds_the_answer(opening: str, conversation: Conversation) -> bool:
    """Whether the cut after these whole sentences falls outside the direct answer."""
    texts = Texts([opening], conversation)
    kind, read, declining, _ = read_answers(opening, [], texts)
    if declining or kind in ("json", "code", "sql", "maths", "literal"):
        return False
    reply = texts.reply(opening)
    if reply.is_conclusion:
        return False  # It is still working towards its result.
    if reply.is_long or (kind == "prose" and len(reply.sentences) >= _AN_EXPLANATION):
        return bool(read) or texts.question.wants not in ("value", "choice")
    # In a short reply, what follows a yes, a reason or a list's item is a part of the answer.
    return isinstance(ours := read.get(opening), Point) and bool(ours.key)
