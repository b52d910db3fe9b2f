"""A call's replies, each parsed once, however many tables are made of them."""

import re
from collections.abc import Iterable
from functools import cached_property

from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.kinds.json.read import answer_field, data_of
from rds_guard.scoring.text.question import read_question
from rds_guard.scoring.text.reasoning import without_reasoning
from rds_guard.scoring.text.reply import Reply, read_reply, shared_boilerplate
from rds_guard.scoring.text.sentences import Sentence, read_sentences

# A shell command with a flag and no backticks, such as "ls -la". It is read as code.
_BARE_COMMAND = re.compile(r"[a-z][\w.-]*(?: [a-z]+){0,2} --?[a-zA-Z][^\n`]{0,300}")
_OPENING = 3  # A reply that has no refusal or question in this many sentences gives an answer.


class Texts:
    def __init__(self, replies: Iterable[str], conversation: Conversation) -> None:
        whole = {reply: without_reasoning(reply) for reply in replies}
        self.question = read_question(conversation, [*whole.values()])
        # Of JSON that has only reasoning and an answer, just the answer is read.
        self.fields = {r: field for r in whole if (field := answer_field(whole[r])) is not None}
        self.said = whole | self.fields
        self.data = {r: data for r in whole if (data := data_of(self.said[r])) is not None}
        # The text that a reply's sentences have their offsets in.
        self.worded = {
            reply: f"`{text}`" if _BARE_COMMAND.fullmatch(text) else self.fields.get(reply, reply)
            for reply, text in self.said.items()
            if reply not in self.data
        }
        self._replies: dict[str, Reply] = {}

    @cached_property
    def sentences(self) -> dict[str, list[Sentence]]:
        bodies = read_sentences([*self.worded.values()], self.question.language)
        return dict(zip(self.worded, bodies, strict=True))

    @cached_property
    def _boilerplate(self) -> set[str]:
        return shared_boilerplate([*self.sentences.values()])

    def reply(self, text: str) -> Reply:
        if text not in self._replies:
            self._replies[text] = read_reply(self.sentences[text], self.question, self._boilerplate)
        return self._replies[text]

    def gives_no_answer(self, text: str) -> bool:
        """Whether a reply in words is empty or declines. It is quick for one that is long."""
        body = self.sentences[text]
        is_plain = not any(each.refuses or "?" in each.text for each in body[:_OPENING])
        return not (is_plain and body[_OPENING:]) and not self.reply(text).sentences
