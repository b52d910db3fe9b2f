"""Recognise an app's own calls about a chat: for its title, tags, follow-ups or summary."""

import re
from collections.abc import Iterator

from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.text.json_text import data_of
from rds_guard.scoring.text.reasoning import without_reasoning

_END = 400  # Characters. An app's instruction stands at one end of the chat that it quotes.
_CHAT = r"(?:chat|conversation|dialog(?:ue)?|discussion|thread|session|(?:first|user's) message)"
_MAKE = (
    r"\b(?:write|generate|create|suggest|provide|give|make|propose|produce|come up with|predict"
    r"|return|extract|assign|(?:summari[sz]e|condense)[^.?!\n]{0,60}? (?:in|into|as|with))\b"
)
_NEW = r"(?:(?!\b(?:the|its|their|my|his|her)\b)[^.?!\n]){0,60}?\b"  # "The title" exists already.
_REQUESTS = {
    "title": re.compile(
        rf"{_MAKE}{_NEW}(?:title|(?:name|topic|headline|label) for)\b[^.?!\n]{{0,100}}?\b{_CHAT}"
        rf"|\bsummari[sz]e [^.?!\n]{{0,30}}{_CHAT} (?:in|into|as|with){_NEW}title\b"
        rf"|(?:^|[.:\n] ?|please )(?:name|title) (?:this|the|our)(?: \w+)? {_CHAT}\b"
        rf"|\b(?:give|assign) (?:this|the|our)(?: \w+)? {_CHAT} a{_NEW}(?:title|name)\b"
        rf"|\b{_CHAT}[^.?!\n]{{0,40}}, {_MAKE}{_NEW}title\b|\b{_CHAT} title generator"
    ),
    "tags": re.compile(rf"{_MAKE}{_NEW}tags\b[^.?!\n]{{0,100}}?\b{_CHAT}"),
    "follow_ups": re.compile(
        rf"{_MAKE}[^.?!\n]{{0,60}}?\b(?:follow[- ]?ups?\b(?! (?:e-?mail|letter|message|plan))"
        r"|questions[^.?!\n]{0,50}\bask next)"
    ),
}
_MAY_ASK = re.compile(r"title|name|topic|headline|label|tags|follow|ask next")  # A quick test.
_AS_WELL = re.compile(r"\b(?:also|after|then|each|every|always|end)\b[^.?!\n]*$")
# The most items in such a reply, and the most words in an item.
_SIZES = {"title": (2, 15), "tags": (12, 30), "follow_ups": (8, 40)}
_KEYS = re.compile(r"title|tag|follow|question|suggest|prompt|topic|name|language|emoji", re.I)
_SUMMARY = re.compile(
    rf"\bsummar[^.?!\n]{{0,60}}\b(?:{_CHAT}|messages) (?:so far|history|above|up to)"
    rf"|\bsummar[^.?!\n]{{0,40}}\b(?:above|preceding|earlier|previous) (?:{_CHAT}|messages)"
    r"|\b(?:extend|update) (?:the|this) (?:\w+ )?summary|\bprogressively summar"
    r"|\b(?:running|handoff) summary|\bcontext (?:\w+ )?(?:compaction|extraction)"
    r"|\bsummar[^.?!\n]{0,100}\b(?:future context|to continue the (?:task|work|conversation))"
)


def kind_of_app_call(conversation: Conversation) -> str | None:
    """One of "title", "tags" and "follow_ups", for a call that asks for nothing else."""
    for text in filter(_MAY_ASK.search, _instructions(conversation)):
        for kind, request in _REQUESTS.items():
            if (found := request.search(text)) and not _AS_WELL.search(text[: found.start()]):
                return kind
    return None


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
    """Whether the reply is likely to take the place of the conversation so far."""
    return any(map(_SUMMARY.search, _instructions(conversation)))


def _instructions(conversation: Conversation) -> Iterator[str]:
    """Both ends of the last turn, and the opening of the system prompt of a single exchange."""
    turns = conversation.turns
    if turns and turns[-1].role in ("user", "system"):
        yield turns[-1].text[:_END].lower()
        if len(turns[-1].text) > _END:
            yield turns[-1].text[-_END:].lower()
    if len(turns) == 2 and turns[0].role == "system":
        yield turns[0].text[: _END // 2].lower()
