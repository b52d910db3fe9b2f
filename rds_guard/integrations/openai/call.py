"""One guarded request on an OpenAI client: how its samples are drawn and its reply is made."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from openai import NotGiven, Omit

from rds_guard.engine.deliver import Replier
from rds_guard.engine.outcome import Outcome
from rds_guard.engine.sampler import Candidate, Drawn, Request, Sampler
from rds_guard.engine.settings import (
    has_tools,
    loosened,
    own_temperature,
    side_effects,
    wants_structure,
    without_idempotency_key,
)
from rds_guard.errors import ConfigurationError, UncertainAnswerError, UnsupportedError
from rds_guard.integrations.openai.endpoint import Endpoint, Json, decoded, without
from rds_guard.scoring.readers.structured import parse_json
from rds_guard.verdict import Verdict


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

    def __init__(self, client: Any, endpoint: Endpoint, path: str, sent: Json) -> None:
        self.endpoint = endpoint
        self._client, self._path, self._sent = client, path, sent
        self._options = dict(sent.get("options") or {})
        # Parsing waits for the final reply: one cut-off choice would fail all the samples.
        self._parse: Callable[[Any], Any] | None = self._options.pop("post_parser", None)
        merged = {**(sent.get("body") or {}), **(self._options.pop("extra_json", None) or {})}
        given = {k: v for k, v in merged.items() if not isinstance(v, Omit | NotGiven)}
        self.body: Json = _frozen(given)
        self._refuse_other_ways()
        self.model = self.body.get("model")
        self.key = (path, self.model, str(client.base_url))
        self.conversation = endpoint.conversation(self.body)
        self.wants_structure = wants_structure(self.body)
        self.has_tools = has_tools(self.body)
        self.parameters = endpoint.parameters
        self.own_temperature = own_temperature(self.body)
        self.obstacle = side_effects(self.body)
        self.messages = self.body.get(endpoint.input_key)
        self.takes_abstention = not (self._parse and endpoint.has_schema(self.body))

    @property
    def is_stream(self) -> bool:
        return bool(self._sent.get("stream"))

    def ask(self) -> Any:
        """The user's own request."""
        sent = self._sent | {"body": self.body, "options": self._options}
        return self._unguarded_post(self._path, **sent)

    def read(self, reply: Any) -> Candidate:
        drawn = self._drawn(reply)
        first = drawn.candidates[0] if drawn.candidates else Candidate("")
        return replace(first, native=reply, usage=(drawn.input_tokens, drawn.output_tokens))

    def draw(self, request: Request) -> Drawn:
        return self._drawn(decoded(self._ask_for(request)))

    async def adraw(self, request: Request) -> Drawn:
        return self._drawn(decoded(await self._ask_for(request)))

    def chosen(self, outcome: Outcome) -> Any:
        if outcome.reply is outcome.answer:
            return outcome.answer.native
        return self.built(self.endpoint.promoted(outcome.reply, as_json(outcome.answer.native)))

    def saying(self, text: str, outcome: Outcome) -> Any:
        if not self.takes_abstention and parse_json(text) is None:
            raise UncertainAnswerError(outcome.verdict)
        return self.built(self.endpoint.saying(text, as_json(outcome.answer.native)))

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
        body = _unstreamed(self.body) | {"model": target.model}
        return post(self._path, cast_to=self.endpoint.reply_type, body=body, options=self._fresh())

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
        added = {"temperature": request.temperature} if "temperature" in request.added else {}
        body = self.endpoint.sample_body(loosened(_unstreamed(self.body), added) | added, request)
        timeout = request.timeout(self._options.get("timeout", self._client.timeout))
        options = self._fresh() | {"max_retries": 0, "timeout": timeout}
        # As plain JSON: the SDK would build an object for each token's logprob, slowly.
        return self._unguarded_post(self._path, cast_to=object, body=body, options=options)

    def _unguarded_post(self, path: str, **sent: Any) -> Any:
        return type(self._client).post(self._client, path, **sent)

    def _fresh(self) -> Json:
        """The user's options, for a further request that must not be taken for a repeat."""
        headers = without_idempotency_key(self._options.get("headers") or {})
        return without_idempotency_key(self._options) | {"headers": headers}

    def _drawn(self, reply: Any) -> Drawn:
        data = as_json(reply)
        usage = data.get("usage") or {}
        read, written = (usage.get(key) or 0 for key in self.endpoint.usage_keys)
        candidates = self.endpoint.candidates(data)
        return Drawn(candidates, read, written, looks_cached=bool(usage) and not read + written)

    def _refuse_other_ways(self) -> None:
        headers = {
            name.lower(): value for name, value in (self._options.get("headers") or {}).items()
        }
        is_typed = self._sent.get("cast_to") is self.endpoint.reply_type
        if "x-stainless-raw-response" in headers or not is_typed or "?" in self._path:
            refuse("A raw, beta or hand-made request")
        if "stream" in str(headers.get("x-stainless-helper-method")):
            refuse(".stream()")
        if self.body.get("n") not in (None, 1):
            refuse(f"n={self.body['n']!r}, which asks for several answers,")
        if self.body.get("background"):
            refuse("background=True")


def refuse(way: str) -> Any:
    raise UnsupportedError(
        f"{way} can't be guarded. Use create() or parse() for one answer, with stream=True to "
        "stream it, or make this call on the client that you wrapped."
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
