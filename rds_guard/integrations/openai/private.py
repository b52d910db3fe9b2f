"""The private names of the OpenAI SDK that we use. `check_sdk` fails early if one has changed."""

import copy
from collections.abc import Mapping
from typing import Any

from openai import APIResponse, Omit
from openai.lib.streaming.chat import ChatCompletionStream

from rds_guard.engine.requests.replay_headers import replay_overrides, without_replay
from rds_guard.errors import UnsupportedError


def check_sdk(client: Any) -> None:
    # An instance's attributes show among the names that its `__init__` uses.
    needed = [
        ("_client", vars(client)),
        ("_parsed_by_type", APIResponse.__init__.__code__.co_names),
        ("_state", ChatCompletionStream.__init__.__code__.co_names),
        ("_raw_stream", ChatCompletionStream.__init__.__code__.co_names),
    ]
    if missing := [name for name, names in needed if name not in names]:
        raise UnsupportedError.of_version("openai", missing[0])


def client_of(resource: Any) -> Any:
    return resource._client


def headers_for_extra(client: Any, headers: Mapping[str, Any] | None) -> dict[str, Any]:
    """Request headers that undo those which would replay a reply, the HTTP client's included."""
    given = {**client.default_headers, **(headers or {})}
    kept, renewed = without_replay(given), replay_overrides(client._client.headers)
    changed = {
        name: kept.get(name, Omit())
        for name in given | dict(kept)
        if kept.get(name, Omit()) is not given.get(name) and name.lower() not in renewed
    }
    return {**without_replay(headers or {}), **changed, **renewed}


def parsing_to(raw: Any, reply_type: type, reply: object) -> Any:
    """A copy of a raw response whose `parse` gives `reply`, and that has no other."""
    copied = copy.copy(raw)
    del copied._parsed_by_type  # Unlike setting it, this fails if the name has changed.
    copied._parsed_by_type = {reply_type: reply}
    return copied


def with_request_id(parsed: Any, reply: object) -> Any:
    parsed._request_id = getattr(reply, "_request_id", None)
    return parsed


def with_verdict(helper: Any) -> Any:
    """`chat.completions.stream()` builds its final completion itself, and would lose `.rds`."""
    original, stream = helper._state.get_final_completion, helper._raw_stream

    def get_final_completion() -> Any:
        completion = original()
        completion.rds = getattr(stream, "rds", None)
        return completion

    helper._state.get_final_completion = get_final_completion
    return helper


def verdict_in(reply: object) -> Any:
    """A raw response caches its reply. A stream helper wraps a chunk, a response or a stream."""
    held = getattr(reply, "__dict__", {})
    inner = [*held.get("_parsed_by_type", {}).values()]
    inner += [held.get(name) for name in ("chunk", "response", "_raw_stream")]
    return next(filter(None, (getattr(each, "rds", None) for each in (reply, *inner))), None)
