"""What is particular to a request through the Anthropic SDK."""

from typing import Any

import anthropic
from anthropic.types import Message, RawMessageStreamEvent
from anthropic.types.beta import BetaMessage, BetaRawMessageStreamEvent

from rds_guard.integrations.anthropic.private import as_sent
from rds_guard.integrations.sdk.request import SdkRequest, event_types
from rds_guard.integrations.wire.json_data import Json
from rds_guard.integrations.wire.messages import Messages, is_from_helper
from rds_guard.integrations.wire.request import raise_unsupported

_EVENTS = {Message: RawMessageStreamEvent, BetaMessage: BetaRawMessageStreamEvent}


def request_for(client: Any, path: str, arguments: Json) -> SdkRequest | None:
    """None for a request that asks for no answer."""
    if not f"/{path}".split("?")[0].rstrip("/").endswith("/v1/messages"):
        return None
    if arguments.get("cast_to") not in _EVENTS or "content" in arguments:
        raise_unsupported("A direct client.post()")
    request = _AnthropicRequest(client, Messages(), path, arguments)
    request.has_parser |= is_from_helper(request.headers)
    return request


class _AnthropicRequest(SdkRequest):
    sdk = anthropic

    def frozen(self, body: Json) -> Any:
        return as_sent(body)

    def event_type(self, name: str | None) -> Any:
        return event_types(_EVENTS[self.reply_type])[name]
