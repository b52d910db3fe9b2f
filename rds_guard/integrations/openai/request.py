"""What is particular to a request through the OpenAI SDK."""

import copy
import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

import openai
from openai.types.chat import ChatCompletion, ChatCompletionChunk
from openai.types.responses import Response, ResponseStreamEvent

from rds_guard.integrations.sdk.request import SdkRequest, event_types
from rds_guard.integrations.wire.chat_completions import ChatCompletions
from rds_guard.integrations.wire.json_data import Json
from rds_guard.integrations.wire.request import raise_unsupported
from rds_guard.integrations.wire.responses import Responses
from rds_guard.policy import Peer, Reroute

_ROUTES = {
    "chat/completions": (ChatCompletions(), ChatCompletion),
    "responses": (Responses(), Response),
}
_DEPLOYMENT = re.compile(r"(?<=/openai/deployments/)[^/]+")


def request_for(client: Any, path: str, arguments: Json) -> SdkRequest | None:
    """None for a request that asks for no answer."""
    route = path.split("?")[0].strip("/")
    for name, (endpoint, reply_type) in _ROUTES.items():
        if route == name or route.endswith(f"/{name}"):
            if arguments.get("cast_to") is not reply_type or "?" in path:
                raise_unsupported("A beta endpoint or a direct client.post()")
            return _OpenAIRequest(client, endpoint, path, arguments)
    return None


class _OpenAIRequest(SdkRequest):
    sdk = openai

    def frozen(self, body: Json) -> Any:
        return _deep_copy(body)

    def event_type(self, name: str | None) -> Any:
        return event_types(ResponseStreamEvent)[name] if name else ChatCompletionChunk

    def path_to(self, other: Peer | Reroute, path: str) -> str:
        """On a client for one Azure deployment the body's model is ignored, so change the URL."""
        url = str(self.client_for(other).base_url)
        is_same_deployment = _DEPLOYMENT.search(url) and url == str(self.client.base_url)
        if is_same_deployment and path.endswith("completions"):
            return _DEPLOYMENT.sub(quote(other.model, safe=""), url) + path.lstrip("/")
        return path


def _deep_copy(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _deep_copy(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_deep_copy(item) for item in value]
    return copy.copy(value)
