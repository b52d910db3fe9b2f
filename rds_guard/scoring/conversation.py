"""The conversation before a reply, in a form that is independent of any LLM framework."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from rds_guard.errors import ConfigurationError

_ROLES = {"human": "user", "ai": "assistant", "developer": "system", "function": "tool"}
_TEXT_PARTS = ("text", "input_text", "output_text")


class Turn(NamedTuple):
    role: str  # "system", "user", "assistant" or "tool".
    text: str
    has_media: bool = False  # An image, a sound or a file.

    @classmethod
    def of(cls, role: str, content: object) -> Self:
        """Build a turn from a string, or from a list of OpenAI or LangChain content parts."""
        parts = content if isinstance(content, list | tuple) else [content or ""]
        texts = [_text_of(part) for part in parts]
        role = str(role).strip().lower()
        return cls(_ROLES.get(role, role), "".join(filter(None, texts)), None in texts)


@dataclass(frozen=True)
class Conversation:
    turns: tuple[Turn, ...] = ()
    enum_values: tuple[str, ...] = ()  # The strings that the request's schemas allow.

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

    @property
    def question(self) -> str | None:
        """The text of the last user message."""
        return next((turn.text for turn in reversed(self.turns) if turn.role == "user"), None)

    def texts(self, role: str) -> list[str]:
        return [turn.text for turn in self.turns if turn.role == role]

    def to_messages(self) -> list[dict[str, Any]]:
        """Return role and content dicts. Media become a placeholder part, without their data."""
        return [
            {
                "role": role,
                "content": [{"type": "text", "text": text}, {"type": "media"}] if media else text,
            }
            for role, text, media in self.turns
        ]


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
        yield Turn.of(message["role"], message.get("content"))


def _text_of(part: object) -> str | None:
    if isinstance(part, Mapping) and part.get("type") in _TEXT_PARTS:
        return str(part.get("text") or "")
    return part if isinstance(part, str) else None
