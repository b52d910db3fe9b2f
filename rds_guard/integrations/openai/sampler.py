"""Draw samples for a request on an OpenAI client."""

from dataclasses import replace
from typing import Any

from rds_guard.engine.decoding import for_sampling
from rds_guard.engine.request_params import (
    has_tools,
    kind_of_request,
    max_tokens_in,
    side_effects,
    uses_tool_for_json,
    wants_structure,
)
from rds_guard.engine.sampler import Candidate, Sampler, SampleRequest, SampleResponse
from rds_guard.engine.schemas import with_enum_values
from rds_guard.integrations.openai.endpoint import Json, as_json, decoded
from rds_guard.integrations.openai.other_models import JudgeSampler, PeerSampler
from rds_guard.integrations.openai.request import Request
from rds_guard.policy import Policy
from rds_guard.scoring.judges.chat import JudgePrompt

_DECLARING = ("tools", "functions", "response_format", "text")


class RequestSampler(Sampler):
    def __init__(self, request: Request, policy: Policy) -> None:
        self._request, self._endpoint, body = request, request.endpoint, request.body
        self._handlers = policy.handlers
        self.model = body.get("model")
        kind = kind_of_request(body | {"headers": request.headers})
        self.key = (request.path, self.model, str(request.client.base_url), kind)
        self.conversation = self._endpoint.conversation(body)
        self.wants_structure = wants_structure(body)
        self.has_tools = has_tools(body)
        if self.wants_structure or self.has_tools:
            self.conversation = with_enum_values(self.conversation, self.schemas)
        self.uses_tool_for_json = uses_tool_for_json(body)
        self.cannot_sample = side_effects(body)
        self.parameters = self._endpoint.parameters
        if policy.select == "central":  # The next turn may continue from a sample's id.
            self.parameters -= {"store"}

    @property
    def max_tokens(self) -> int:
        return max_tokens_in(self._request.body)

    @property
    def schemas(self) -> object:
        return [self._request.plain_body.get(key) for key in _DECLARING]

    def payload(self, request: SampleRequest) -> Json:
        added = {"temperature": request.temperature} if "temperature" in request.added else {}
        body = for_sampling(self._request.plain_body, added) | added
        return self._endpoint.sample_body(body, request)

    def draw(self, request: SampleRequest) -> SampleResponse:
        return self._read(decoded(self._request.send_sample(self.payload(request), request)))

    async def adraw(self, request: SampleRequest) -> SampleResponse:
        return self._read(decoded(await self._request.send_sample(self.payload(request), request)))

    def for_peer(self, peer: Any) -> Sampler:
        return PeerSampler(self._request, peer, self._handlers)

    def for_judge(self, judge: Any, prompt: JudgePrompt, *, hides_text: bool) -> Sampler:
        return JudgeSampler(self._request, judge, prompt)

    def read_answer(self, reply: Any) -> Candidate:
        response = self._read(reply)
        first = response.candidates[0] if response.candidates else Candidate("")
        return replace(first, native=reply, usage=(response.input_tokens, response.output_tokens))

    def _read(self, reply: Any) -> SampleResponse:
        return self._endpoint.read(as_json(reply))
