"""Ask another model, as a peer or as the judge."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from rds_guard.engine.requests.features import kind_of_request
from rds_guard.engine.requests.identity import Identity
from rds_guard.engine.requests.side_effects import without_search
from rds_guard.engine.sampling.interface import (
    HISTORY_ELSEWHERE,
    AddedParam,
    Sampler,
    SampleRequest,
    SampleResponse,
)
from rds_guard.integrations.wire.chat_completions import ChatCompletions
from rds_guard.integrations.wire.json_data import Json, as_json, only, without
from rds_guard.integrations.wire.messages import Messages
from rds_guard.integrations.wire.request import Request
from rds_guard.models import unguarded_post
from rds_guard.policy import Peer, Reroute
from rds_guard.scoring.judges.chat import JudgePrompt

# What is asked, and the form that the reply must have.
_CONTENT = (
    "messages", "input", "instructions", "previous_response_id", "tools", "tool_choice",
    "functions", "function_call", "response_format", "text", "store", "system", "output_config",
)  # fmt: skip
# What most models take. A peer that refuses either group is asked without it.
_SETTINGS = ("temperature", "top_p")
_LIMITS = (
    "max_tokens",
    "max_completion_tokens",
    "max_output_tokens",
    "stop",
    "stop_sequences",
    "parallel_tool_calls",
)
# Settings that were chosen for the user's own model, or for its reply.
_OWN_MODEL_ONLY = (
    "logit_bias", "logprobs", "top_logprobs", "include", "prediction", "seed", "reasoning",
    "reasoning_effort", "verbosity", "frequency_penalty", "presence_penalty", "service_tier", "n",
    "thinking", "top_k", "speed", "fallbacks", "diagnostics",
)  # fmt: skip
_GROUPS: dict[AddedParam, tuple[str, ...]] = {
    "settings": (*_SETTINGS, *_OWN_MODEL_ONLY),
    "limits": _LIMITS,
}


class WireSampler(Sampler):
    """Sends its `payload`: to the user's own model, or to `peer`."""

    def __init__(self, request: Request, peer: Peer | None = None) -> None:
        self._request, self._peer = request, peer
        self._endpoint, self._path = request.endpoint, request.path
        self.model = peer.model if peer else request.body.get("model")

    def identity(self) -> Identity:
        return Identity(None, {"client": self._peer and self._peer.client})

    def draw(self, request: SampleRequest) -> SampleResponse:
        return self._read(as_json(self._send(request)))

    async def adraw(self, request: SampleRequest) -> SampleResponse:
        return self._read(as_json(await self._send(request)))

    def _send(self, request: SampleRequest) -> Any:
        body = {**(self.payload(request) or {}), **({"model": self.model} if self._peer else {})}
        return self._request.send_extra(self._path, body, request, self._peer)

    def _read(self, reply: Json) -> SampleResponse:
        return self._endpoint.read(reply)


class PeerSampler(WireSampler):
    """A peer that is a reroute's target too gets the request that the reroute would send."""

    def __init__(
        self, request: Request, peer: Peer, handlers: Iterable[object], keeps_tools: bool
    ) -> None:
        super().__init__(request, peer)
        self._client = request.client_for(peer)
        searchless = without_search(request.plain_body, keeps_tools)
        self.offers_search, body = searchless is not request.plain_body, dict(searchless)
        self._may_be_served = any(map(self.is_same_as_reroute, handlers))
        is_same_server = self._client.base_url == request.client.base_url
        if body.get("previous_response_id") and not is_same_server:
            self.cannot_sample = HISTORY_ELSEWHERE
        if not self._may_be_served:
            # A gateway's own fields, such as its privacy settings, go to that gateway alone.
            portable = only(body, *_CONTENT, *_SETTINGS, *_LIMITS)
            body = without(body, *_OWN_MODEL_ONLY) if is_same_server else portable
            if isinstance(config := body.pop("output_config", None), dict) and "format" in config:
                body["output_config"] = only(config, "format")  # Not every model takes its effort.
            self.parameters = request.endpoint.parameters & {"store"}
        self.parameters |= {group for group, names in _GROUPS.items() if only(body, *names)}
        self.key, self._body = (request.path, kind_of_request(body)), body

    def payload(self, request: SampleRequest) -> Json:
        dropped = (name for group in _GROUPS.keys() - request.added for name in _GROUPS[group])
        body = without(self._body, *dropped)
        return body if self._may_be_served else self._endpoint.sample_body(body, request)

    def is_same_as_reroute(self, target: object) -> bool:
        if not isinstance(target, Reroute) or target.model != self.model:
            return False
        client = self._request.client_for(target)
        # A reroute to another guarded client has its own verdict to reach.
        is_cascade = client is not self._request.client and unguarded_post(client) != client.post
        return client is self._client and not (is_cascade or self.offers_search)

    def _read(self, reply: Json) -> SampleResponse:
        response = super()._read(reply)
        native = self._request.build(reply) if self._may_be_served else None
        first = [
            replace(each, native=native, usage=response.usage) for each in response.candidates[:1]
        ]
        return replace(response, candidates=first)


class JudgeSampler(WireSampler):
    """Beside the Responses API it uses Chat Completions, which every compatible server has."""

    parameters = frozenset(["settings"])

    def __init__(self, request: Request, judge: Peer, prompt: JudgePrompt) -> None:
        super().__init__(request, judge)
        self._prompt = prompt
        if not isinstance(self._endpoint, Messages):
            self._endpoint, self._path = ChatCompletions(), "/chat/completions"

    def payload(self, request: SampleRequest) -> Json:
        return self._endpoint.judge_body(self._prompt, has_schema=bool(request.added))
