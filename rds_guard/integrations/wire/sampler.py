"""Draw samples for a request."""

from dataclasses import replace
from typing import Any

from rds_guard.engine.candidate import Candidate
from rds_guard.engine.requests.features import kind_of_request
from rds_guard.engine.requests.greedy_settings import for_sampling
from rds_guard.engine.requests.side_effects import without_search
from rds_guard.engine.sampling.interface import Sampler, SampleRequest
from rds_guard.integrations.wire.json_data import Json, as_json, only
from rds_guard.integrations.wire.peer_or_judge import JudgeSampler, PeerSampler, WireSampler
from rds_guard.integrations.wire.request import Request
from rds_guard.policy import Peer, Policy
from rds_guard.scoring.judges.chat import JudgePrompt


class RequestSampler(WireSampler):
    def __init__(self, request: Request, policy: Policy) -> None:
        super().__init__(request)
        body, self._handlers = request.body, policy.handlers
        kind = kind_of_request(body | {"headers": request.headers})
        self.key = (request.path, self.model, str(request.client.base_url), kind)
        self.schemas = [*only(body, "tools", "functions", "response_format", "text").values()]
        messages = body.get(self._endpoint.input_key)
        self.read_request(self._endpoint.conversation(body), body, messages)
        self.user = body.get("user") or body.get("safety_identifier")
        self.metadata = body.get("metadata")
        self.parameters = self._endpoint.parameters
        if request.is_stream:
            self.parameters |= {"unstreamed"}

    def payload(self, request: SampleRequest) -> Json:
        added = {"temperature": request.temperature} if "temperature" in request.added else {}
        body = self._request.body if self.is_streamed(request) else self._request.plain_body
        return self._endpoint.sample_body(
            for_sampling(without_search(body), added) | added, request
        )

    def for_peer(self, peer: Any) -> Sampler:
        named = Peer(peer) if isinstance(peer, str) else peer
        return PeerSampler(self._request, named, self._handlers)

    def for_judge(self, judge: Any, prompt: JudgePrompt, *, hides_text: bool) -> Sampler:
        return JudgeSampler(self._request, judge, prompt)

    def read_answer(self, reply: Any) -> Candidate:
        response = self._read(as_json(reply))
        first = response.candidates[0] if response.candidates else Candidate("")
        return replace(first, native=reply, usage=(response.input_tokens, response.output_tokens))
