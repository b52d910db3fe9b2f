"""Ask another model on an OpenAI client, as a peer or as the judge."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from rds_guard.engine.request_params import kind_of_request
from rds_guard.engine.sampler import (
    HISTORY_ELSEWHERE,
    AddedParam,
    Sampler,
    SampleRequest,
    SampleResponse,
)
from rds_guard.integrations.openai.chat_completions import ChatCompletions
from rds_guard.integrations.openai.endpoint import Endpoint, Json, as_json, decoded, only, without
from rds_guard.integrations.openai.request import Request
from rds_guard.policy import Peer, Reroute
from rds_guard.scoring.judges.chat import JudgePrompt

# What is asked, and the form that the reply must have.
_CONTENT = (
    "messages", "input", "instructions", "previous_response_id", "tools", "tool_choice",
    "functions", "function_call", "response_format", "text", "store",
)  # fmt: skip
# What most models take. A peer that refuses either group is asked without it.
_SETTINGS = ("temperature", "top_p")
_LIMITS = (
    "max_tokens",
    "max_completion_tokens",
    "max_output_tokens",
    "stop",
    "parallel_tool_calls",
)
# Settings that were chosen for the user's own model, or for its reply.
_OWN_MODEL_ONLY = (
    "logit_bias", "logprobs", "top_logprobs", "include", "prediction", "seed", "reasoning",
    "reasoning_effort", "verbosity", "frequency_penalty", "presence_penalty", "service_tier", "n",
)  # fmt: skip
_GROUPS: dict[AddedParam, tuple[str, ...]] = {
    "settings": (*_SETTINGS, *_OWN_MODEL_ONLY),
    "limits": _LIMITS,
}


class _OtherModelSampler(Sampler):
    def __init__(self, request: Request, target: str | Peer, endpoint: Endpoint, path: str) -> None:
        peer = Peer(target) if isinstance(target, str) else target
        self.model = peer.model
        self._client = request.client if peer.client is None else peer.client
        self._request, self._endpoint, self._path = request, endpoint, path

    def payload(self, request: SampleRequest) -> Json:
        raise NotImplementedError

    def draw(self, request: SampleRequest) -> SampleResponse:
        return self._read(self._send(request))

    async def adraw(self, request: SampleRequest) -> SampleResponse:
        return self._read(await self._send(request))

    def _send(self, request: SampleRequest) -> Any:
        body = self.payload(request) | {"model": self.model}
        return self._request.send_to_other(self._client, self._path, body, request)

    def _read(self, reply: object) -> SampleResponse:
        return self._endpoint.read(as_json(decoded(reply)))


class PeerSampler(_OtherModelSampler):
    """A peer that is a reroute's target too gets the request that the reroute would send."""

    def __init__(self, request: Request, peer: str | Peer, handlers: Iterable[object]) -> None:
        super().__init__(request, peer, request.endpoint, request.path)
        self._may_be_served = any(map(self.is_same_as_reroute, handlers))
        body = request.plain_body
        is_same_server = self._client.base_url == request.client.base_url
        if body.get("previous_response_id") and not is_same_server:
            self.cannot_sample = HISTORY_ELSEWHERE
        if not self._may_be_served:
            # A gateway's own fields, such as its privacy settings, go to that gateway alone.
            portable = only(body, *_CONTENT, *_SETTINGS, *_LIMITS)
            body = without(body, *_OWN_MODEL_ONLY) if is_same_server else portable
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
        client = self._request.client if target.client is None else target.client
        # A reroute to another guarded client has its own verdict to reach.
        is_cascade = client is not self._request.client and hasattr(client.post, "unguarded")
        return client is self._client and not is_cascade

    def _read(self, reply: object) -> SampleResponse:
        response = super()._read(reply)
        usage = response.input_tokens, response.output_tokens
        native = self._endpoint.build(as_json(decoded(reply))) if self._may_be_served else None
        first = [replace(each, native=native, usage=usage) for each in response.candidates[:1]]
        return replace(response, candidates=first)


class JudgeSampler(_OtherModelSampler):
    """It always uses Chat Completions, which every compatible server has."""

    parameters = frozenset(["settings"])

    def __init__(self, request: Request, judge: Peer, prompt: JudgePrompt) -> None:
        super().__init__(request, judge, ChatCompletions(), "/chat/completions")
        self._prompt = prompt

    def payload(self, request: SampleRequest) -> Json:
        schema = {"response_format": self._prompt.response_format}
        return {"messages": self._prompt.messages} | (schema if request.added else {})
