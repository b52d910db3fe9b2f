"""What an integration gives the engine: a way to draw samples for one call."""

import time
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from rds_guard.engine.endings import Flaw
from rds_guard.policy import Parameter
from rds_guard.scoring.conversation import Conversation
from rds_guard.verdict import Note

Added: TypeAlias = frozenset[Parameter]


@dataclass(frozen=True)
class Candidate:
    """The answer or a sample."""

    text: str  # Its words, or its tool calls as `tool_calls_text` writes them.
    native: Any = None  # The provider's own object.
    logprob: float | None = None  # The mean over its tokens.
    tokens: int | None = None
    flaw: Flaw | None = None
    states_ending: bool = True  # False where it has no finish reason.
    calls_tools: bool = False
    usage: tuple[int, int] = (0, 0)  # The input and output tokens of its whole request.


@dataclass(frozen=True)
class Request:
    count: int
    added: Added  # The parameters to add to the user's own request.
    temperature: float
    deadline: float  # On the monotonic clock.

    def timeout(self, *own: object) -> float:
        """Seconds for the client to wait: to just past the deadline, or the user's own if less."""
        left = max(self.deadline - time.monotonic(), 0) + 0.1
        limits = (getattr(each, "read", each) for each in own)  # It may be httpx's `Timeout`.
        return min([left, *(each for each in limits if isinstance(each, int | float) and each > 0)])


@dataclass(frozen=True)
class Drawn:
    """The reply to one request."""

    candidates: list[Candidate]
    input_tokens: int = 0
    output_tokens: int = 0
    looks_cached: bool = False  # It reports that no tokens were used.
    spoiled: Flaw | None = None  # One bad choice made the client library reject them all.


class Sampler:
    """Draws samples for one call, from a frozen copy of its request."""

    model: str | None = None
    key: Hashable = None  # What the server teaches is remembered under this.
    conversation = Conversation()
    wants_structure = False  # The reply must follow a schema, or suit a parser.
    has_tools = False
    fills_schema = False  # Its one tool is a way to get JSON, so the arguments are the reply.
    parameters: Added = frozenset()  # Those that this kind of model can be sent.
    own_temperature: float | None = None  # The user's, where it is known.
    obstacle: Note | None = None  # Why no sample may be drawn.
    is_serial = False  # The model runs in this process, and takes one request at a time.
    rate_limiter: Any = None  # It has `acquire` and `aacquire`, as LangChain's do.

    def wire(self, request: Request) -> Mapping[str, Any] | None:
        """The settings that the client would send, or None where they can't be read."""
        return None

    def draw(self, request: Request) -> Drawn:
        """Make one request, with the client's own retries off."""
        raise NotImplementedError

    async def adraw(self, request: Request) -> Drawn:
        raise NotImplementedError
