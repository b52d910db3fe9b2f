"""The format of Anthropic's Messages endpoint."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar
from uuid import uuid4

from rds_guard.engine.candidate import Candidate
from rds_guard.engine.sampling.interface import SampleRequest
from rds_guard.integrations.error_text import without_words
from rds_guard.integrations.output_items import with_items
from rds_guard.integrations.wire import message_events
from rds_guard.integrations.wire.endpoint import Endpoint, count_in, text_of, with_more_text
from rds_guard.integrations.wire.json_data import Json, only, without
from rds_guard.scoring.conversation import Conversation, Turn
from rds_guard.scoring.judges.chat import MAX_TOKENS, JudgePrompt, messages_body
from rds_guard.scoring.tool_calls import ToolCall
from rds_guard.verdict import Usage

_HELPER = re.compile("x-stainless-(?:stream-)?helper")
_BLANK: Json = {"type": "text", "text": ""}


class Messages(Endpoint):
    parameters = frozenset(["temperature"])
    input_key, output_key = "messages", "content"
    usage_keys = ("input_tokens", "output_tokens")
    no_usage: ClassVar[Json] = dict.fromkeys(usage_keys, 0)
    keep_alive = b'event: ping\ndata: {"type": "ping"}\n\n'

    def sample_body(self, body: Json, request: SampleRequest) -> Json:
        # A credit is for the user's own request. A peer that refused the limit still needs one.
        return {"max_tokens": MAX_TOKENS} | without(body, "fallback_credit_token")

    def judge_body(self, prompt: JudgePrompt, *, has_schema: bool) -> Json:
        return messages_body(prompt.messages, prompt.response_format if has_schema else None)

    def caches_only_marked(self, model: object) -> bool:
        return True

    def usage(self, given: Json) -> Usage:
        read, written = (count_in(given, f"cache_{x}_input_tokens") for x in ("read", "creation"))
        total = count_in(given, "input_tokens") + read + written
        return Usage(0, total, count_in(given, "output_tokens"), None, read, written)

    def candidates(self, reply: Json) -> list[Candidate]:
        blocks = _blocks(reply.get("content"))
        found = Candidate.of(text_of(blocks), reply, reply, calls=self.calls_in(reply))
        found = with_items(found, (block for block in blocks if block.get("type") != "tool_use"))
        return [replace(found, is_paused=reply.get("stop_reason") == "pause_turn")]

    def calls_in(self, item: Mapping[str, Any]) -> tuple[ToolCall, ...]:
        used = (block for block in _blocks(item.get("content")) if block.get("type") == "tool_use")
        return tuple(ToolCall.of(block.get("name"), block.get("input")) for block in used)

    def conversation(self, body: Json) -> Conversation:
        turns = [Turn.of("system", body["system"])] if body.get("system") else []
        for message in body.get("messages") or ():
            blocks = _blocks(message.get("content"))
            if message["role"] == "assistant":
                turns.append(Turn.of("assistant", text_of(blocks), self.calls_in(message)))
                continue
            results = [block for block in blocks if block.get("type") == "tool_result"]
            turns += [Turn.of("tool", block.get("content")) for block in results]
            if (rest := [b for b in blocks if b.get("type") != "tool_result"]) or not results:
                turns.append(Turn.of(message["role"], rest))
        return Conversation(tuple(turns))

    def sample_reply(self, sample: Candidate, answer: Json) -> Json:
        return {**sample.native, "usage": answer.get("usage")}

    def text_reply(self, text: str, answer: Json, body: Json, *, is_refusal: bool) -> Json:
        """It has no thinking, which a later turn asks for only before a tool's result."""
        reply = _without_content(answer) | {"id": f"msg_rds{uuid4().hex}"}
        if answer.get("stop_reason") != "refusal":  # The caller has to learn of the model's own.
            details = {"type": "refusal", "explanation": text} if is_refusal else None
            reply |= {
                "stop_reason": "refusal" if is_refusal else "end_turn",
                "stop_details": details,
            }
        return reply | {"content": [_BLANK | {"text": text}]}

    def followed_by(self, reply: Json, text: str) -> Json:
        blocks = reply["content"]
        if any(block.get("citations") for block in blocks[-1:]):  # They don't cover the new text.
            return reply | {"content": [*blocks, _BLANK | {"text": text}]}
        return reply | {"content": with_more_text(blocks, text, _BLANK)}

    def ending_with(self, text: str, ending: Sequence[Json], stream: Sequence[Json]) -> list[Json]:
        """The answer's own blocks have been closed, so the text is one more."""
        index = len(self.accumulate(stream)["content"])
        added = message_events.of_block(_BLANK | {"text": text}, index)
        return [*added, *(ending or [self.closing_event(stream)])]

    def checked_part(self, reply: Json, answer: Candidate) -> Json:
        if not answer.failure:
            return reply
        return _without_content(reply) | without_words(only(reply, "type", "error"))

    def shows_start(self, event: Json) -> bool:
        return event.get("type") == "message_start"

    def is_final_event(self, event: Json) -> bool:
        return event.get("type") in ("message_delta", "message_stop")

    def accumulate(self, stream: Sequence[Json]) -> Json:
        return message_events.accumulate(stream)

    def as_events(self, reply: Json, body: Json) -> Iterator[Json]:
        return message_events.of_message(reply)

    def closing_event(self, stream: Sequence[Json]) -> Json:
        """With no `message_stop`, a client still sees that the stream broke off."""
        return message_events.ending_of(self.accumulate(stream))


def is_from_helper(headers: Iterable[str]) -> bool:
    """Whether one of the SDKs' helpers sent a request. Given a schema, those parse the text."""
    return any(_HELPER.match(name.lower()) for name in headers)


def _blocks(content: object) -> list[Json]:
    if isinstance(content, str):
        return [_BLANK | {"text": content}]
    return [b for b in content if isinstance(b, dict)] if isinstance(content, list) else []


def _without_content(reply: Json) -> Json:
    """A token for resumption would bring the content back."""
    details = without(reply.get("stop_details") or {}, "resumption") or None
    blank = {"type": "message", "role": "assistant", "model": "", "content": []}
    kept = only(reply, "id", "model", "stop_reason") | {"stop_details": details}
    return blank | kept | {"stop_sequence": None, "usage": reply.get("usage") or Messages.no_usage}
