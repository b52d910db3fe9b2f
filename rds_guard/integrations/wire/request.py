"""The user's request as JSON. An SDK wrapper, or the proxy, subclasses it to say how it is sent."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NoReturn

from rds_guard.engine.sampling.interface import SampleRequest
from rds_guard.errors import UnsupportedError
from rds_guard.integrations.wire.endpoint import Endpoint
from rds_guard.integrations.wire.json_data import Json, without
from rds_guard.policy import Peer, Reroute


class Request(ABC):
    """On an async client, each `send` method returns an awaitable."""

    reply_type: Any = dict
    headers: Mapping[str, Any] = {}
    query: Any = None
    is_stream = False
    is_raw = False  # The caller gets an HTTP response, and not only its reply.
    has_parser = False  # `parsed` makes the reply an object of the caller's schema.
    has_remote_parser = False  # The caller's own SDK parses any text that the reply has.

    def __init__(self, client: Any, endpoint: Endpoint, path: str, body: Json) -> None:
        self.client, self.endpoint, self.path = client, endpoint, path
        self.body = endpoint.resolved(body)
        self.plain_body = without(self.body, "stream", "stream_options")  # For further requests.
        if body.get("n") not in (None, 1):
            raise_unsupported(f"n={body['n']!r}, which asks for several answers,")
        if body.get("background"):
            raise_unsupported("background=True")

    @abstractmethod
    def send(self) -> Any:
        """Make the user's own request. It gives the reply, or the stream of its events."""

    @abstractmethod
    def send_extra(self, path: str, body: Json, sample: SampleRequest, peer: Peer | None) -> Any:
        """Ask for samples, or ask a peer or the judge, with no retry and no guard."""

    @abstractmethod
    def stream_extra(self, body: Json, sample: SampleRequest) -> Any:
        """Ask for a streamed sample. It gives a generator of events, async on an async client."""

    @abstractmethod
    def send_to(self, target: Reroute) -> Any: ...

    @abstractmethod
    def guarded_stream(self, events: Any, relay: Any) -> Any:
        """What the caller gets for a stream: the events that the `Relay` lets through."""

    def client_for(self, other: Peer | Reroute) -> Any:
        return self.client if other.client is None else other.client

    def build(self, data: Json, *, is_event: bool = False) -> Any:
        """This reply or event, in the caller's own type."""
        return data

    def parsed(self, reply: Any) -> Any:
        return reply

    def handed_over(self, reply: Any) -> Any:
        """What the caller gets for a reply."""
        return reply

    def would_be_retried(self, error: Exception) -> bool:
        """As in `ReplyBuilder`."""
        return False


def raise_unsupported(feature: str) -> NoReturn:
    raise UnsupportedError(
        f"{feature} can't be guarded. Use create(), parse() or stream() for one answer, "
        "or make this call on the original, unguarded client."
    )
