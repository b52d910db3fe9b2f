"""A call's replies, each parsed once, however many tables are made of them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.encoders import Encoder
from rds_guard.scoring.gate import kind_of_turn
from rds_guard.scoring.gate.classifier import classify
from rds_guard.scoring.gate.replies import claims_something
from rds_guard.scoring.kinds.json.read import answer_field, only_answer
from rds_guard.scoring.kinds.small_talk import must_be_shared, only_defers
from rds_guard.scoring.languages import english
from rds_guard.scoring.text.json_text import data_of
from rds_guard.scoring.text.patterns import occurs
from rds_guard.scoring.text.question import Question, read_question
from rds_guard.scoring.text.reasoning import without_reasoning
from rds_guard.scoring.text.reply import Reply, read_reply, shared_boilerplate
from rds_guard.scoring.text.sections import Sections, read_sections
from rds_guard.scoring.text.sentences import Sentence, is_refusal, read_sentences
from rds_guard.scoring.tool_calls import split_calls, tool_calls_text

# A shell command with a flag and no backticks, such as "ls -la". It is read as code.
_BARE_COMMAND = re.compile(r"[a-z][\w.-]*(?: [a-z]+){0,2} --?[a-zA-Z][^\n`]{0,300}")
_LONGEST_CHAT = 80  # Words.
_SURELY_CHAT = 0.75  # The probability of small talk at which even a question is free.
_LIKELY = 0.15  # That of a factual turn, by its words alone.
_OPENING = 3  # A reply that has no refusal or question in this many sentences gives an answer.


class Texts:
    def __init__(
        self, replies: Iterable[str], conversation: Conversation, encoder: Encoder | None = None
    ) -> None:
        """Without an encoder, every turn is taken for a question."""
        whole = {reply: without_reasoning(reply) for reply in replies}
        self.conversation = conversation
        self.question = read_question(conversation, [*whole.values()])
        self._encoder, self._has_history = encoder, len(conversation.texts("user")) > 1
        is_long = len(next(iter(whole.values())).split()) > _LONGEST_CHAT
        # For a long answer the kind matters little, and the encoder would take most of the time.
        is_plain = is_long and classify("turn", self.question.turn[:1000])["factual"] >= _LIKELY
        self._turn = kind_of_turn(conversation, encoder) if encoder and not is_plain else "factual"
        if _is_free(self.question, self._turn, encoder, is_long=is_long):
            self.question = replace(self.question, is_free=True)
        # Of JSON that has only reasoning and an answer, just the answer is read.
        self.fields = {r: field for r in whole if (field := answer_field(whole[r])) is not None}
        self.said = whole | self.fields
        self.data: dict[str, Any] = {}
        self.beside: dict[str, str] = {}  # The words that come with a reply's calls.
        self.sections = _sections_of(whole, conversation)
        for reply in whole:
            self._read_data(reply)
        # The text that a reply's sentences have their offsets in.
        self.worded = {
            reply: f"`{text}`" if _BARE_COMMAND.fullmatch(text) else self.fields.get(reply, reply)
            for reply, text in self.said.items()
            if reply not in self.data
        }
        self._replies: dict[str, Reply] = {}

    def _read_data(self, reply: str) -> None:
        words, calls = split_calls(reply)
        if calls:
            self.beside[reply], self.said[reply] = words, calls
            self.fields.pop(reply, None)
        elif found := self.sections.get(reply):
            if found.calls:
                self.beside[reply], self.said[reply] = found.words, tool_calls_text(found.calls)
            elif (answer := only_answer(found.data)) is not None:
                self.fields[reply] = self.said[reply] = answer
            else:
                self.data[reply] = found.data
        if reply not in self.data and (data := data_of(self.said[reply])) is not None:
            self.data[reply] = data

    def of(self, parts: Iterable[str]) -> "Texts":
        """The same for some parts of the replies, such as their values of one field."""
        return Texts(parts, self.conversation, self._encoder)

    @cached_property
    def sentences(self) -> dict[str, list[Sentence]]:
        bodies = read_sentences([*self.worded.values()], self.question.language)
        found, labels = dict(zip(self.worded, bodies, strict=True)), self.question.labels
        for reply, body in found.items():
            label = labels.of(said := self.said[reply]) or ""
            # A refusal that only mentions a label is still one.
            if self.question.transforms or labels.has(said) or is_refusal(label):
                found[reply] = [each._replace(refuses=False, is_result=True) for each in body]
        return found

    @cached_property
    def _boilerplate(self) -> set[str]:
        return shared_boilerplate([*self.sentences.values()])

    def reply(self, text: str) -> Reply:
        if text not in self._replies:
            self._replies[text] = read_reply(self.sentences[text], self.question, self._boilerplate)
        return self._replies[text]

    def defers(self, text: str) -> bool:
        """Whether the reply only asks, refuses or hands over, and so claims nothing."""
        if not self._encoder or text not in self.worded or text in self.fields:
            return False
        return only_defers(self.sentences[text], self.question, self._encoder)

    def claims_something(self, text: str) -> bool:
        if not self._encoder or text not in self.worded:
            return True
        return claims_something(self.sentences[text], self.question, self._encoder)

    def lead(self, text: str) -> Reply:
        """The part of an answer that the others must share. In small talk, that is its claims."""
        reply, encoder = self.reply(text), self._encoder
        if not (self.question.is_free and encoder):
            return reply
        may_answer = self._has_history or len(reply.everything) == 1
        is_shared = partial(
            must_be_shared, question=self.question, encoder=encoder, may_answer=may_answer
        )
        stating = [] if self._turn == "open" else [*filter(is_shared, reply.sentences)]
        return replace(reply, sentences=stating)

    def gives_no_answer(self, text: str) -> bool:
        """Whether a reply in words is empty or declines. It is quick for one that is long."""
        body = self.sentences[text]
        is_plain = not any(each.refuses or "?" in each.text for each in body[:_OPENING])
        return not (is_plain and body[_OPENING:]) and not self.reply(text).sentences


def _sections_of(replies: Mapping[str, str], conversation: Conversation) -> dict[str, Sections]:
    """Plain lines are fields only if most of the replies have the first one's labels."""
    tools = conversation.schemas.tools
    found = {r: each for r, text in replies.items() if (each := read_sections(text, tools))}
    first = found.get(next(iter(replies)))
    labels = {*first.data} if first else set()
    alike = sum(2 * len(labels & {*each.data}) > len(labels) for each in found.values())
    is_form = alike > 1 and 2 * alike > len(replies)
    return {reply: each for reply, each in found.items() if is_form or not each.is_plain}


def _is_free(question: Question, turn: str, encoder: Encoder | None, *, is_long: bool) -> bool:
    """Whether good replies needn't share a direct answer. It takes more than the gate's skip."""
    if turn not in ("small_talk", "open"):
        return False
    if question.transforms or question.labels or occurs(english.ASKS_FOR_SOURCES, question.own):
        return False
    if turn != "small_talk" or not encoder:
        return turn == "open"
    if is_long:
        return False  # Nobody answers mere small talk at length.
    chances = classify("turn", question.turn, encoder)
    if question.wants or question.is_open:
        return chances["small_talk"] > _SURELY_CHAT
    return chances["factual"] < 0.5
