"""Draw samples for a request."""

from contextlib import aclosing
from dataclasses import replace
from typing import Any

from rds_guard.engine.candidate import Candidate
from rds_guard.engine.requests.features import kind_of_request
from rds_guard.engine.requests.greedy_settings import for_sampling
from rds_guard.engine.requests.identity import Identity
from rds_guard.engine.requests.nested_settings import normalized
from rds_guard.engine.requests.side_effects import without_search
from rds_guard.engine.sampling.interface import Sampler, SampleRequest, SampleResponse
from rds_guard.integrations.cache_marks import marked
from rds_guard.integrations.wire.json_data import Json, as_json, only
from rds_guard.integrations.wire.peer_or_judge import JudgeSampler, PeerSampler, WireSampler
from rds_guard.integrations.wire.request import Request
from rds_guard.policy import Peer, Policy
from rds_guard.scoring.judges.chat import JudgePrompt

_FORMATS = ("response_format", "text", "output_config", "output_format")


class RequestSampler(WireSampler):
    can_lead = True

    def __init__(self, request: Request, policy: Policy) -> None:
        super().__init__(request)
        body, self._handlers = request.body, policy.handlers
        kind = kind_of_request(body | {"headers": request.headers})
        self.key = (request.path, self.model, str(request.client.base_url), kind)
        self.schemas = [*only(body, "tools", "functions", *_FORMATS).values()]
        messages = body.get(self._endpoint.input_key)
        self.read_request(self._endpoint.conversation(body), body, messages)
        self.metadata = body.get("metadata")
        self.user = body.get("user") or body.get("safety_identifier")
        self.user = self.user or normalized(self.metadata).get("userid")
        self.parameters = self._endpoint.parameters
        if request.is_stream:
            self.parameters |= {"unstreamed"}
        self.caches_only_marked = self._endpoint.caches_only_marked(self.model)

    def identity(self) -> Identity:
        request = self._request
        content = request.path, request.query, request.plain_body
        return Identity(content, {"client": request.client, "headers": request.headers})

    def payload(self, request: SampleRequest) -> Json:
        added = {"temperature": request.temperature} if "temperature" in request.added else {}
        body = self._request.body if self.is_streamed(request) else self._request.plain_body
        body = {**for_sampling(without_search(body, self.keeps_tools), added), **added}
        if request.is_marked:
            *earlier, last = body["messages"]
            body["messages"] = [*earlier, last | {"content": marked(last.get("content"))}]
        body |= self._endpoint.streaming if request.on_start else {}
        return self._endpoint.sample_body(body, request)

    def draw(self, request: SampleRequest) -> SampleResponse:
        if not self.is_streamed(request):
            return super().draw(request)
        events: list[Json] = []
        for event in self._request.stream_extra(self.payload(request), request):
            self._add(event, events, request)
        return self._read(self._endpoint.accumulate(events))

    async def adraw(self, request: SampleRequest) -> SampleResponse:
        if not self.is_streamed(request):
            return await super().adraw(request)
        events: list[Json] = []
        async with aclosing(self._request.stream_extra(self.payload(request), request)) as stream:
            async for event in stream:
                self._add(event, events, request)
        return self._read(self._endpoint.accumulate(events))

    def _add(self, event: Json, events: list[Json], request: SampleRequest) -> None:
        shows_start = self._endpoint.shows_start
        if request.on_start and shows_start(event) and not any(map(shows_start, events)):
            request.on_start()
        events.append(event)

    def for_peer(self, peer: Any) -> Sampler:
        named = Peer(peer) if isinstance(peer, str) else peer
        return PeerSampler(self._request, named, self._handlers, self.keeps_tools)

    def for_judge(self, judge: Any, prompt: JudgePrompt, *, hides_text: bool) -> Sampler:
        return JudgeSampler(self._request, judge, prompt)

    def read_answer(self, reply: Any) -> Candidate:
        response = self._read(as_json(reply))
        first = response.candidates[0] if response.candidates else Candidate("")
        return replace(first, native=reply, usage=response.usage)
