"""One guarded request on an OpenAI client: how its samples are drawn and its reply is made."""

import copy
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import quote

from openai import NotGiven, Omit

from rds_guard.engine.deliver import Replier
from rds_guard.engine.narrowing import loosened, without_idempotency_key
from rds_guard.engine.outcome import Outcome
from rds_guard.engine.sampler import Candidate, Drawn, Request, Sampler
from rds_guard.engine.settings import (
    fills_schema,
    forces_tool,
    has_schema,
    has_tools,
    kind_of_request,
    side_effects,
    wants_structure,
)
from rds_guard.errors import ConfigurationError, UnsupportedError
from rds_guard.integrations.openai.endpoint import (
    Endpoint,
    Json,
    decoded,
    without,
    without_repeat_key,
)
from rds_guard.policy import Policy
from rds_guard.scoring.readers.structured import parse_json
from rds_guard.verdict import Verdict

_RAW_HEADER = "x-stainless-raw-response"
_DEPLOYMENT = re.compile(r"(?<=/openai/deployments/)[^/]+")


def as_json(reply: Any) -> Json:
    if isinstance(reply, dict):
        return reply
    if not hasattr(reply, "to_dict"):
        raise UnsupportedError(
            f"The server sent {type(reply).__name__}, not a reply of the OpenAI API. "
            "Check the base URL."
        )
    data: Json = reply.to_dict(warnings=False)
    return data


class Call(Sampler, Replier[Any]):
    """`sent` holds the arguments of the SDK's `post`, by which time the body is plain JSON."""

    def __init__(
        self, client: Any, endpoint: Endpoint, path: str, sent: Json, policy: Policy
    ) -> None:
        self.endpoint, self._unguarded_post = endpoint, client.post.unguarded
        self._client, self._path, self._sent = client, path, sent
        self._options = dict(sent.get("options") or {})
        # Parsing waits for the final reply: one cut-off choice would fail all the samples.
        self._parse: Callable[[Any], Any] | None = self._options.pop("post_parser", None)
        merged = {**(sent.get("body") or {}), **(self._options.pop("extra_json", None) or {})}
        given = {k: v for k, v in merged.items() if not isinstance(v, Omit | NotGiven)}
        self.body: Json = endpoint.resolved(_frozen(given))
        self._refuse_other_ways()
        self.model = self.body.get("model")
        headers = {**client._custom_headers, **(self._options.get("headers") or {})}
        kind = kind_of_request(self.body | {"headers": headers})
        self.key = (path, self.model, str(client.base_url), kind)
        self.conversation = endpoint.conversation(self.body)
        self.wants_structure = wants_structure(self.body)
        self.has_tools = has_tools(self.body)
        self.fills_schema = fills_schema(self.body)
        self.parameters = endpoint.parameters
        if policy.select == "central":  # The next turn may go on from a sample's id.
            self.parameters -= {"store"}
        self.obstacle = side_effects(self.body)
        self.messages = self.body.get(endpoint.input_key)
        is_typed = has_schema(self.body)
        self.needs_structure = is_typed or forces_tool(self.body)
        self.has_refused = False
        self.takes_abstention = not (self._parse and is_typed)

    @property
    def is_stream(self) -> bool:
        return bool(self._sent.get("stream"))

    @property
    def is_raw(self) -> bool:
        """It came through `with_raw_response` or `with_streaming_response`."""
        return _RAW_HEADER in map(str.lower, self._options.get("headers") or ())

    def ask(self) -> Any:
        """The user's own request."""
        sent = self._sent | {"body": self.body, "options": self._options}
        return self._unguarded_post(self._path, **sent)

    def read(self, reply: Any) -> Candidate:
        drawn = self._drawn(reply)
        first = drawn.candidates[0] if drawn.candidates else Candidate("")
        return replace(first, native=reply, usage=(drawn.input_tokens, drawn.output_tokens))

    def wire(self, request: Request) -> Json:
        added = {"temperature": request.temperature} if "temperature" in request.added else {}
        return self.endpoint.sample_body(loosened(_unstreamed(self.body), added) | added, request)

    def draw(self, request: Request) -> Drawn:
        return self._drawn(decoded(self._ask_for(request)))

    async def adraw(self, request: Request) -> Drawn:
        return self._drawn(decoded(await self._ask_for(request)))

    def chosen(self, outcome: Outcome) -> Any:
        if outcome.reply is outcome.answer:
            return outcome.answer.native
        return self.built(self.endpoint.promoted(outcome.reply, as_json(outcome.answer.native)))

    def saying(self, text: str, outcome: Outcome) -> Any:
        is_words = parse_json(text) is None
        if is_words and not self.takes_abstention:
            return None
        # A caller that waits for JSON or a tool call would take words for a slip, and ask again.
        self.has_refused = is_words and self.needs_structure
        answer = as_json(outcome.answer.native)
        return self.built(
            self.endpoint.saying(text, answer, self.body, is_refusal=self.has_refused)
        )

    def adopt(self, returned: object, outcome: Outcome) -> Any:
        if not isinstance(returned, self.endpoint.reply_type):
            raise ConfigurationError(
                f"The handler of an uncertain answer returned {type(returned).__name__}. "
                f"It must return a text or a {self.endpoint.reply_type.__name__}."
            )
        return returned

    def reroute(self, target: Any) -> Any:
        # Another client's own `post` may be guarded, which makes a cascade. Ours would loop.
        is_own = target.client is None or target.client is self._client
        post = self._unguarded_post if is_own else target.client.post
        client = self._client if is_own else target.client
        path, url = self._path, str(client.base_url)
        is_same_deployment = _DEPLOYMENT.search(url) and client.base_url == self._client.base_url
        if is_same_deployment and path.endswith("completions"):  # Azure ignores the body's model.
            path = _DEPLOYMENT.sub(quote(target.model, safe=""), url) + path.lstrip("/")
        body = _unstreamed(self.body) | {"model": target.model}
        return post(path, cast_to=self.endpoint.reply_type, body=body, options=self._fresh(client))

    async def areroute(self, target: Any) -> object:
        return await self.reroute(target)

    def signed(self, reply: Any, verdict: Verdict) -> Any:
        if self._parse and not self.is_stream:
            request_id, reply = getattr(reply, "_request_id", None), self._parse(reply)
            reply._request_id = request_id
        reply.rds = verdict.to_dict()  # On a message it would go back to the server next turn.
        return reply

    def built(self, data: Json) -> Any:
        return self.endpoint.reply_type.model_construct(**data)

    def _ask_for(self, request: Request) -> Any:
        body = self.wire(request)
        timeout = request.timeout(self._options.get("timeout", self._client.timeout))
        options = self._fresh(self._client) | {"max_retries": 0, "timeout": timeout}
        # As plain JSON: the SDK would build an object for each token's logprob, slowly.
        return self._unguarded_post(self._path, cast_to=object, body=body, options=options)

    def _fresh(self, client: Any) -> Json:
        """The user's options, for a further request that must not be taken for a repeat."""
        headers = without_repeat_key(client, self._options.get("headers"))
        headers = {name: value for name, value in headers.items() if name.lower() != _RAW_HEADER}
        return {**without_idempotency_key(self._options), "headers": headers}

    def _drawn(self, reply: Any) -> Drawn:
        data = as_json(reply)
        usage = data.get("usage") or {}
        read, written = (usage.get(key) or 0 for key in self.endpoint.usage_keys)
        candidates = self.endpoint.candidates(data)
        return Drawn(candidates, read, written, looks_cached=bool(usage) and not read + written)

    def _refuse_other_ways(self) -> None:
        if self._sent.get("cast_to") is not self.endpoint.reply_type or "?" in self._path:
            refuse("A beta or hand-made request")
        if self.body.get("n") not in (None, 1):
            refuse(f"n={self.body['n']!r}, which asks for several answers,")
        if self.body.get("background"):
            refuse("background=True")


def refuse(way: str) -> Any:
    raise UnsupportedError(
        f"{way} can't be guarded. Use create(), parse() or stream() for one answer, "
        "or make this call on the client that you wrapped."
    )


def _frozen(value: Any) -> Any:
    """A copy of the containers, so that the caller's later changes don't reach the samples."""
    if isinstance(value, Mapping):
        return {key: _frozen(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_frozen(item) for item in value]
    return copy.copy(value)


def _unstreamed(body: Json) -> Json:
    return without(body, "stream", "stream_options")
