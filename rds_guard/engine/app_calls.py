"""Recognise an app's own calls about a chat: for its title, tags, follow-ups or summary."""

import re
from collections.abc import Iterator

from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.text.json_text import data_of
from rds_guard.scoring.text.reasoning import without_reasoning

_END = 400  # Characters. An app's instruction stands at one end of the chat that it quotes.
_MAY_ASK = re.compile(
    r"title|name|topic|label|tags|follow|would ask|ask next|summar|distill|condense|continuing"
)
_SENTENCE = re.compile(r"[^.?!\n]+[.?!]?")
# What may come before an instruction's verb. With a condition or sequel, it is one job of many.
_LEAD_IN = re.compile(
    r"(?:\W|\d+\)|please|briefly|now|help me|task:|you (?:will|must|should)|your (?:task|job) is to"
    r"|(?:based on|given|from|using) [^,]*,)*"
)
_ONE_OF_SEVERAL = re.compile(
    r"\b(?:then|also|if|when(?:ever)?|before|after|otherwise|each reply)\b"
)

_CHAT = r"(?:chat|conversation|dialog(?:ue)?|discussion|thread|session|(?:first|user's) message)"
_MAKE = r"(?:write|generate|create|suggest|provide|give|make|propose|produce|come up with|predict"
_MAKE += r"|return|reply with|respond with|extract|assign)\b"
_NEW = r"(?:(?!\b(?:the|its|their|my|his|her)\b).){0,60}?\b"  # "The title" exists already.
# Each is matched at the start of an instruction.
_REQUESTS = {
    "title": re.compile(
        rf"{_MAKE}{_NEW}(?:title\b.*\b{_CHAT}|{_CHAT} title|(?:name|topic|label) for .*{_CHAT})"
        rf"|summari[sz]e .*(?:{_CHAT}|user's \w+) (?:in|into|as|with)\b"
        rf"(?:{_NEW}title|.*\b(?:\d|10|three|four|five|six) words)\b"
        rf"|(?:name|title) (?:this|the|our)(?: \w+)? {_CHAT}\b"
        rf"|(?:give|assign) (?:this|the|our)(?: \w+)? {_CHAT} a{_NEW}(?:title|name)\b"
        r"|a (?:concise|short|brief) title\b|you are a (?:\w+ )?title generator"
    ),
    "tags": re.compile(rf"{_MAKE}{_NEW}tags\b.*\b{_CHAT}"),
    "follow_ups": re.compile(
        rf"{_MAKE}.{{0,60}}?\b(?:follow[- ]?up (?:question|prompt|suggestion)|follow[- ]?ups\b"
        r"|questions.{0,50}\b(?:ask next|would ask))"
    ),
}
# The most items in such a reply, and the most words in an item.
_SIZES = {"title": (2, 15), "tags": (12, 30), "follow_ups": (8, 40)}
_KEYS = re.compile(r"title|tag|follow|question|suggest|prompt|topic|name|language|emoji", re.I)
_SUM_UP = rf"(?:summari[sz]e|distill|condense|{_MAKE}.{{0,30}}\bsummary)\b.{{0,40}}?\b"
_SUMMARY = re.compile(
    rf"{_SUM_UP}(?:(?:{_CHAT}|messages) (?:so far|history|above|to date)"
    rf"|(?:above|preceding|earlier|previous) (?:{_CHAT}|messages)|.*future context)"
    r"|(?:extend|update) (?:the|this) (?:\w+ )?summary|progressively summar"
    rf"|{_MAKE}.{{0,30}}\b(?:(?:running|handoff) summary|prompt for continuing our)"
)
_SUMMARY_OF_A_CHAT = re.compile(rf"{_SUM_UP}(?:this|our|the following)(?: \w+)? {_CHAT}\b")
_ASSISTANTS_TURN = re.compile(r"^\W*(?:assistant|ai)\W*(?::|$)", re.IGNORECASE | re.MULTILINE)


def kind_of_app_call(conversation: Conversation) -> str | None:
    """One of "title", "tags" and "follow_ups", for a call that asks for nothing else."""
    asked = _instructions(conversation)
    return next((k for each in asked for k in _REQUESTS if _REQUESTS[k].match(each)), None)


def is_only(kind: str, reply: str) -> bool:
    """Whether the reply has the form of a title, tags or follow-ups, and no answer beside them."""
    data, (most, longest) = data_of(said := without_reasoning(reply)), _SIZES[kind]
    if data is None:
        items = [line for line in said.splitlines() if line.strip() and line.strip()[-1] != ":"]
        if kind == "follow_ups" and not all(re.search("[?？؟]", item) for item in items):
            return False
    elif isinstance(data, dict) and not all(map(_KEYS.search, data)):
        return False
    else:
        values = data.values() if isinstance(data, dict) else [data]
        items = [str(v) for each in values for v in (each if isinstance(each, list) else [each])]
    return len(items) <= most and all(len(item.split()) <= longest for item in items)


def asks_for_summary(conversation: Conversation) -> bool:
    """Whether the reply is likely to take the place of the conversation so far.

    A summary of other people's conversation, such as a support call, is an answer like any other.
    """
    asked = [*_instructions(conversation)]
    if any(map(_SUMMARY.match, asked)):
        return True
    return any(map(_SUMMARY_OF_A_CHAT.match, asked)) and any(
        turn.role == "assistant" or _ASSISTANTS_TURN.search(turn.text[:10_000])
        for turn in conversation.turns
    )


def _instructions(conversation: Conversation) -> Iterator[str]:
    """The sentences, from the verb on, at both ends of the last turn and at a new chat's start."""
    if not (turns := conversation.turns) or turns[-1].role not in ("user", "system"):
        return
    last = turns[-1].text
    texts = [last[:_END], last[-_END:]] if len(last) > _END else [last]
    if len(turns) <= 3 and not conversation.texts("assistant"):
        texts += [turn.text[:_END] for turn in turns[:-1]]
    for text in filter(_MAY_ASK.search, map(str.lower, texts)):
        for sentence in _SENTENCE.findall(text):
            if not (sentence.endswith("?") or _ONE_OF_SEVERAL.search(sentence)):
                yield _LEAD_IN.sub("", sentence, count=1)
