"""The private names that we use in both SDKs. `require` fails early if one has changed."""

import copy
from collections.abc import Container, Mapping
from typing import Any

from rds_guard.engine.requests.replay_headers import replay_overrides, without_replay
from rds_guard.errors import UnsupportedError


def require(sdk: Any, client: Any, *more: tuple[str, Container[str]]) -> None:
    """Each of `more` is a name, and the names that it must be among."""
    needed = [("_client", vars(client)), ("_parsed_by_type", attributes_of(sdk.APIResponse)), *more]
    if missing := [name for name, names in needed if name not in names]:
        raise UnsupportedError.of_version(sdk.__name__, missing[0])


def attributes_of(kind: Any) -> tuple[str, ...]:
    """An instance's attributes show among the names that its `__init__` uses."""
    return (*kind.__init__.__code__.co_names,)


def client_of(resource: Any) -> Any:
    return resource._client


def headers_for_extra(sdk: Any, client: Any, headers: Mapping[str, Any] | None) -> dict[str, Any]:
    """Request headers that undo those which would replay a reply, the HTTP client's included."""
    given = {**client.default_headers, **(headers or {})}
    kept, renewed = without_replay(given), replay_overrides(client._client.headers)
    changed = {
        name: kept.get(name, sdk.Omit())
        for name in given | dict(kept)
        if kept.get(name, sdk.Omit()) is not given.get(name) and name.lower() not in renewed
    }
    return {**without_replay(headers or {}), **changed, **renewed}


def parsing_to(raw: Any, reply_type: type, reply: object) -> Any:
    """A copy of a raw response whose `parse` gives `reply`, and that has no other."""
    copied = copy.copy(raw)
    del copied._parsed_by_type  # Unlike setting it, this fails if the name has changed.
    copied._parsed_by_type = {reply_type: reply}
    return copied


def with_request_ids(parsed: Any, reply: object, answer: object) -> Any:
    """The SDKs' own helpers read these from every reply. One that we built gets the answer's."""
    for name in ("_request_id", "_workspace_id"):
        setattr(parsed, name, getattr(reply, name, getattr(answer, name, None)))
    return parsed


def verdict_in(reply: object) -> Any:
    """A raw response caches its reply. A stream helper wraps a chunk, a response or a stream."""
    held = getattr(reply, "__dict__", {})
    inner = [*held.get("_parsed_by_type", {}).values()]
    inner += [held.get(name) for name in ("chunk", "response", "_raw_stream")]
    return next(filter(None, (getattr(each, "rds", None) for each in (reply, *inner))), None)
