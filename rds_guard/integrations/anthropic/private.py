"""The private names of the Anthropic SDK: how it prepares a body, and its stream helpers."""

from collections.abc import AsyncIterator, Iterator
from typing import Any

import anthropic
from anthropic import _utils

from rds_guard.integrations.sdk.private import attributes_of, require


def check_sdk(client: Any) -> None:
    names = attributes_of(anthropic.MessageStream)
    helper = ("_iterator", names), ("_raw_stream", names)
    require(anthropic, client, *helper, ("prepare_request_data", vars(_utils)))


def as_sent(body: object) -> Any:
    """A copy as plain JSON. It may hold the SDK's own objects, generators and open files."""
    return _utils.prepare_request_data(body, location="body")


def with_verdict(helper: Any) -> Any:
    """`messages.stream()` builds its final message and its last event itself, without `.rds`."""
    source, stream = helper._iterator, helper._raw_stream

    def noted(event: Any) -> Any:
        if event.type == "message_stop":
            event.rds = event.message.rds = stream.rds
        return event

    async def aevents() -> AsyncIterator[Any]:
        async for event in source:
            yield noted(event)

    helper._iterator = map(noted, source) if isinstance(source, Iterator) else aevents()
    return helper
