"""The user's request on an OpenAI client, and the further requests that are derived from it."""

import copy
import re
from collections.abc import Callable, Mapping
from typing import Any, NoReturn
from urllib.parse import quote

from openai import NotGiven, Omit

from rds_guard.engine.idempotency import without_idempotency_key
from rds_guard.engine.sampler import SampleRequest
from rds_guard.errors import UnsupportedError
from rds_guard.integrations.openai.endpoint import (
    Endpoint,
    Json,
    headers_without_idempotency_key,
    without,
)
from rds_guard.policy import Reroute

RAW_HEADER = "x-stainless-raw-response"
_DEPLOYMENT = re.compile(r"(?<=/openai/deployments/)[^/]+")


class Request:
    """`arguments` are those of the SDK's `post`. By then the body is plain JSON.

    On an async client, each `send` method returns an awaitable.
    """

    def __init__(self, client: Any, endpoint: Endpoint, path: str, arguments: Json) -> None:
        self.client, self.endpoint, self.path = client, endpoint, path
        self._arguments, self._post = arguments, getattr(client.post, "unguarded", client.post)
        self._options = dict(arguments.get("options") or {})
        # `parse()` runs only on the final reply, since one cut-off choice would fail all samples.
        self.parser: Callable[[Any], Any] | None = self._options.pop("post_parser", None)
        merged = {**(arguments.get("body") or {}), **(self._options.pop("extra_json", None) or {})}
        given = {k: v for k, v in merged.items() if not isinstance(v, Omit | NotGiven)}
        self.body: Json = endpoint.resolved(_deep_copy(given))
        self._check_supported()

    @property
    def headers(self) -> Json:
        return {**self.client._custom_headers, **(self._options.get("headers") or {})}

    @property
    def plain_body(self) -> Json:
        """The body without streaming, for samples and reroutes."""
        return without(self.body, "stream", "stream_options")

    @property
    def is_stream(self) -> bool:
        return bool(self._arguments.get("stream"))

    @property
    def is_raw(self) -> bool:
        """Whether it came through `with_raw_response` or `with_streaming_response`."""
        return RAW_HEADER in map(str.lower, self._options.get("headers") or ())

    def send(self) -> Any:
        arguments = self._arguments | {"body": self.body, "options": self._options}
        return self._post(self.path, **arguments)

    def send_sample(self, body: Json, sample: SampleRequest) -> Any:
        timeout = sample.timeout(self._options.get("timeout", self.client.timeout))
        options = self._derived_options(self.client) | {"max_retries": 0, "timeout": timeout}
        # Ask for the bytes: the SDK is slow to build an object for each token's logprob.
        return self._post(self.path, cast_to=bytes, body=body, options=options)

    def send_to(self, target: Reroute) -> Any:
        # Another client's `post` may be guarded, which makes a cascade. This one's would loop.
        is_own = target.client is None or target.client is self.client
        client, post = (self.client, self._post) if is_own else (target.client, target.client.post)
        body, options = self.plain_body | {"model": target.model}, self._derived_options(client)
        path = self._path_to(client, target.model, self.path)
        return post(path, cast_to=self.endpoint.reply_type, body=body, options=options)

    def send_to_other(self, client: Any, path: str, body: Json, sample: SampleRequest) -> Any:
        """Send a peer's or the judge's request. If `client` is guarded, its guard is bypassed."""
        if client is self.client:
            options, own_timeout = self._derived_options(client), self._options.get("timeout")
        else:  # The user's headers and query may hold secrets that are meant for one provider.
            options, own_timeout = {"headers": headers_without_idempotency_key(client, None)}, None
        options |= {"max_retries": 0, "timeout": sample.timeout(own_timeout or client.timeout)}
        post = getattr(client.post, "unguarded", client.post)
        path = self._path_to(client, body["model"], path)
        return post(path, cast_to=object, body=body, options=options)

    def _path_to(self, client: Any, model: str, path: str) -> str:
        """On a client for one Azure deployment the body's model is ignored, so change the URL."""
        url = str(client.base_url)
        is_same_deployment = _DEPLOYMENT.search(url) and client.base_url == self.client.base_url
        if is_same_deployment and path.endswith("completions"):
            return _DEPLOYMENT.sub(quote(model, safe=""), url) + path.lstrip("/")
        return path

    def _derived_options(self, client: Any) -> Json:
        """The user's options without an idempotency key, and without asking for a raw response."""
        headers = headers_without_idempotency_key(client, self._options.get("headers"))
        headers = {name: value for name, value in headers.items() if name.lower() != RAW_HEADER}
        return {**without_idempotency_key(self._options), "headers": headers}

    def _check_supported(self) -> None:
        if self._arguments.get("cast_to") is not self.endpoint.reply_type or "?" in self.path:
            raise_unsupported("A beta endpoint or a direct client.post()")
        if self.body.get("n") not in (None, 1):
            raise_unsupported(f"n={self.body['n']!r}, which asks for several answers,")
        if self.body.get("background"):
            raise_unsupported("background=True")


def raise_unsupported(feature: str) -> NoReturn:
    raise UnsupportedError(
        f"{feature} can't be guarded. Use create(), parse() or stream() for one answer, "
        "or make this call on the original, unguarded client."
    )


def _deep_copy(value: Any) -> Any:
    """Copy the containers, so that the caller's later changes don't reach the samples."""
    if isinstance(value, Mapping):
        return {key: _deep_copy(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_deep_copy(item) for item in value]
    return copy.copy(value)
