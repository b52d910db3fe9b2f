"""The interface that an integration implements to draw samples."""

import json
import time
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

from rds_guard.engine.candidate import NO_USAGE, Candidate
from rds_guard.engine.requests import features
from rds_guard.engine.requests.finish_reasons import IncompleteReason
from rds_guard.engine.requests.identity import Identity
from rds_guard.engine.requests.prompt_size import PromptSize, prompt_size
from rds_guard.engine.requests.side_effects import side_effects, signs_tools, without_search
from rds_guard.policy import Parameter
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.judges.chat import JudgePrompt
from rds_guard.scoring.schemas import Schemas, enum_values_in
from rds_guard.verdict import Note, Usage

# What the guard adds to the user's own request, or takes from it as "unstreamed". A peer or the
# judge is instead sent groups of options that it may refuse: "settings" such as the temperature,
# and "limits" on its length.
AddedParam: TypeAlias = Parameter | Literal["unstreamed", "settings", "limits"]
AddedParams: TypeAlias = frozenset[AddedParam]

HISTORY_ELSEWHERE = Note("peers_lost", "the earlier turns are stored on another server")


@dataclass(frozen=True)
class SampleRequest:
    """One request for `count` samples."""

    count: int
    added: AddedParams
    temperature: float
    deadline: float  # On the monotonic clock.
    is_marked: bool = False  # Its prompt ends with a cache mark.
    on_start: Callable[[], object] | None = (
        None  # If given, it streams, and calls this as it begins.
    )

    def timeout(self, *own: object) -> float:
        """The client's timeout in seconds: just past the deadline, or the user's own if shorter."""
        left = max(self.deadline - time.monotonic(), 0) + 0.1
        limits = (getattr(each, "read", each) for each in own)  # A limit may be an `httpx.Timeout`.
        return min([left, *(each for each in limits if isinstance(each, int | float) and each > 0)])


@dataclass(frozen=True)
class SampleResponse:
    """The response to one `SampleRequest`."""

    candidates: list[Candidate]
    usage: Usage = NO_USAGE
    error_code: object = None  # Of an error that came with HTTP 200. It may be a status.
    # Set if one incomplete choice made the client library reject the whole response.
    rejected_as: IncompleteReason | None = None


class Sampler:
    """Draws samples for one call, from a frozen copy of its request."""

    model: str | None = None
    key: Hashable = None  # The server's capabilities are cached under this key.
    # Identifies the request, where strangers share a guard. See `Capabilities.seen_by`.
    witness: Hashable = None
    conversation = Conversation()
    settings: Mapping[str, Any] = {}
    schemas: object = None  # The part of the request that declares its tools and its format.
    wants_structure = False  # The reply must follow a schema, or suit a parser.
    has_tools = False
    # The request forces its only tool as a way to get JSON, so the arguments are the reply.
    uses_tool_for_json = False
    parameters: AddedParams = frozenset()  # The parameters that this kind of model can be sent.
    own_temperature: float | None = None  # The temperature that the user set, if it is known.
    cannot_sample: Note | None = None  # The reason, if no sample may be drawn.
    is_serial = False  # The model runs in this process, and takes one request at a time.
    rate_limiter: Any = None  # An object like LangChain's, with `acquire` and `aacquire`.
    fallback: str | None = None  # The model that replied in a peer's or the judge's place, if any.
    offers_search = False  # The answer may use a hosted search, which the samples go without.
    keeps_tools = False  # The search can't be removed, so the samples may call no tool at all.
    is_summary = False  # The framework says that the reply will replace the conversation.
    user: object = None  # With `metadata`, what the app says of the call. It is for the log.
    metadata: object = None
    prompt_size = PromptSize()
    can_lead = False  # It can stream a sample, and say when that begins.
    caches_only_marked = False  # The provider caches no prompt but one that has a cache mark.

    def read_request(
        self, conversation: Conversation, settings: Mapping[str, Any], messages: object
    ) -> None:
        """Set all that follows from the request's settings, in any provider's spelling."""
        self.settings, self.has_tools = settings, features.has_tools(settings)
        self.wants_structure |= features.wants_structure(settings)
        self.uses_tool_for_json = features.uses_tool_for_json(settings)
        self.offers_search = without_search(settings) is not settings
        self.keeps_tools = self.offers_search and signs_tools(settings, messages)
        searchless = without_search(settings, self.keeps_tools)
        self.cannot_sample = side_effects(searchless, messages)
        self.conversation, self.prompt_size = conversation, prompt_size(settings, messages)
        if self.wants_structure or self.has_tools:
            text = features.schemas_text(self.schemas)
            found = Schemas.in_request(json.loads(text), uses_tool_for_json=self.uses_tool_for_json)
            self.conversation = replace(
                conversation, enum_values=enum_values_in(text), schemas=found
            )

    @property
    def asks_for_no_answer(self) -> bool:
        return features.asks_for_no_answer(self.settings)

    @property
    def is_stream(self) -> bool:
        """Whether the user's own request streams."""
        return "unstreamed" in self.parameters

    def is_streamed(self, request: SampleRequest) -> bool:
        return bool(request.on_start) or "unstreamed" in self.parameters - request.added

    def identity(self) -> Identity:
        """All that could change a reply, and whose request it is."""
        raise NotImplementedError

    @property
    def max_tokens(self) -> int:
        """The request's own limit on the reply, or 0."""
        return features.max_tokens_in(self.settings)

    def payload(self, request: SampleRequest) -> Mapping[str, Any] | None:
        """The settings that the client would send, or None if they can't be read.

        It raises `UnsupportedError` if this version of the client can't be set up for samples.
        """
        return None

    def draw(self, request: SampleRequest) -> SampleResponse:
        """Make one request, with the client's own retries off."""
        raise NotImplementedError

    async def adraw(self, request: SampleRequest) -> SampleResponse:
        raise NotImplementedError

    def response_in(self, error: Exception) -> SampleResponse | None:
        """The response, if the client raised this error only because a choice is incomplete."""
        return None

    def for_peer(self, peer: Any) -> "Sampler":
        """A sampler that puts this call's messages, tools and schema to one of `Policy.peers`."""
        raise NotImplementedError

    def for_judge(self, judge: Any, prompt: JudgePrompt, *, hides_text: bool) -> "Sampler":
        """A sampler that puts `prompt` to the chat model in `Policy.judge`.

        With `hides_text`, the answer in the prompt may be withheld, so no callback may see it.
        """
        raise NotImplementedError

    def is_same_as_reroute(self, target: object) -> bool:
        """Whether this peer's reply, in `Candidate.native`, is what a reroute there would get."""
        return False
