"""The conversation before a reply, in a form that is independent of any LLM framework."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from rds_guard.errors import ConfigurationError
from rds_guard.scoring.documents import document_text
from rds_guard.scoring.schemas import NO_SCHEMAS, Schemas
from rds_guard.scoring.tool_calls import ToolCall, calls_of_message

_ROLES = {"human": "user", "ai": "assistant", "developer": "system", "function": "tool"}
_TEXT_PARTS = ("text", "input_text", "output_text")


class Turn(NamedTuple):
    role: str  # "system", "user", "assistant" or "tool".
    text: str
    has_media: bool = False  # An image, a sound, or a file that isn't plain text.
    documents: tuple[str, ...] = ()  # The text of each of its document blocks.
    calls: tuple[ToolCall, ...] = ()

    @classmethod
    def of(cls, role: str, content: object, calls: Iterable[ToolCall] = ()) -> Self:
        """Build a turn from a string, or from a list of any provider's content parts."""
        parts = content if isinstance(content, list | tuple) else [content or ""]
        texts = [_text_of(part) for part in parts]
        others = [document_text(p) for p, text in zip(parts, texts, strict=True) if text is None]
        role, text = str(role).strip().lower(), "".join(filter(None, texts))
        documents = tuple(filter(None, others))
        return cls(_ROLES.get(role, role), text, not all(others), documents, tuple(calls))

    @property
    def has_attachment(self) -> bool:
        return self.has_media or bool(self.documents)

    def to_message(self) -> dict[str, Any]:
        """Its role, content and tool calls. Media become a placeholder part, without their data."""
        parts = [
            {"type": "text", "text": self.text},
            *({"type": "text-plain", "text": text} for text in self.documents),
            *[{"type": "media"}] * self.has_media,
        ]
        calls = [
            {"type": "function", "function": {"name": call.name, "arguments": call.arguments_text}}
            for call in self.calls
        ]
        message = {"role": self.role, "content": parts if parts[1:] else self.text}
        return message | ({"tool_calls": calls} if calls else {})


@dataclass(frozen=True)
class Conversation:
    turns: tuple[Turn, ...] = ()
    enum_values: tuple[str, ...] = ()  # The strings that the request's schemas allow.
    schemas: Schemas = NO_SCHEMAS
    kind: str | None = None  # What the gate took its last turn for, if that is known.

    @classmethod
    def of(cls, question: str | None = None, messages: object = None) -> Self:
        """Build a conversation from role and content dicts, a question, or both.

        The question is appended as a user turn unless the last user turn already contains it.
        """
        if isinstance(messages, cls):
            return messages
        turns = list(_turns(messages))
        asked = next((turn.text for turn in reversed(turns) if turn.role == "user"), "")
        if question and question not in asked:
            turns.append(Turn("user", question))
        return cls(tuple(turns))

    def with_schemas(self, schemas: Schemas) -> Self:
        return replace(self, schemas=schemas, enum_values=self.enum_values or schemas.enum_values)

    @property
    def question(self) -> str | None:
        """The text of the last user message."""
        return next((turn.text for turn in reversed(self.turns) if turn.role == "user"), None)

    def texts(self, role: str) -> list[str]:
        return [turn.text for turn in self.turns if turn.role == role]

    def to_messages(self) -> list[dict[str, Any]]:
        return [turn.to_message() for turn in self.turns]


def _turns(messages: object) -> Iterable[Turn]:
    if messages is None:
        return
    if not isinstance(messages, list | tuple):
        raise ConfigurationError(
            f"messages is a {type(messages).__name__}. Give a list of role and content dicts."
        )
    for index, message in enumerate(messages):
        if not (
            isinstance(message, Mapping)
            and isinstance(message.get("role"), str)
            and isinstance(message.get("content"), str | list | tuple | None)
        ):
            raise ConfigurationError(
                f"messages[{index}] is not a message. "
                'Give a dict such as {"role": "user", "content": "..."}.'
            )
        yield Turn.of(message["role"], message.get("content"), calls_of_message(message))


def _text_of(part: object) -> str | None:
    if isinstance(part, Mapping) and part.get("type") in _TEXT_PARTS:
        return str(part.get("text") or "")
    return part if isinstance(part, str) else None
