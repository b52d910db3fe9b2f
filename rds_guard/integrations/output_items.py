"""Read a reply's items, or its content blocks, other than its words.

One of an unknown type is compared whole, so that a new type or field is never read as empty.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from rds_guard.engine.candidate import Candidate
from rds_guard.scoring.tool_calls import ToolCall

# What the words or the calls already cover, and what is no part of the answer.
_ASIDE = re.compile(
    r"message|(?:output_)?text|refusal|citations?|reference|.*(?:reasoning|thinking|thought).*"
    r"|compaction.*|.*reminder|configuration_update|image|image_url|audio|video|media|file"
)
_HOSTED_SEARCH = re.compile(r"(?:web|file|google)_search.*|server_tool_.*")
# These differ between two replies that do the same, or are set by the server or by the client.
_INCIDENTAL = re.compile(
    r"(?:call_|item_|tool_use_|request_|response_)?id|index|type|status|caller|created_(?:at|by)"
    r"|.*signature|encrypted_content|pending_safety_checks|parsed_arguments|extras?(?:_content)?"
    r"|provider_specific_fields"
)


def call_in(item: Mapping[str, Any]) -> ToolCall:
    """The item as a call, with all of it but its ids."""
    given = {k: v for k, v in item.items() if v is not None and not _INCIDENTAL.fullmatch(k)}
    name = given.pop("name", None) or item.get("type")
    if namespace := given.pop("namespace", None):
        name = f"{namespace}.{name}"
    if "arguments" not in given:
        return ToolCall.of(name, given)
    call = ToolCall.of(name, given.pop("arguments"))
    more = {key: value for key, value in given.items() if value}
    return replace(call, arguments={"arguments": call.arguments, **more}) if more else call


def is_call(item: Mapping[str, Any]) -> bool:
    """Whether it is a call for the caller to run."""
    kind = str(item.get("type"))
    return kind.endswith("_call") and "call_id" in item and not _HOSTED_SEARCH.fullmatch(kind)


def with_items(reply: Candidate, items: Iterable[Mapping[str, Any]]) -> Candidate:
    """The reply with what these items add to it. They hold none of its calls."""
    kinds = [(str(item.get("type") or "text"), item) for item in items]
    unknown = tuple(
        call_in(item)
        for kind, item in kinds
        if not (_ASIDE.fullmatch(kind) or _HOSTED_SEARCH.fullmatch(kind))
    )
    has_words_only = bool(reply.text.strip()) and not reply.calls
    return replace(
        reply,
        calls=reply.calls if has_words_only else (*reply.calls, *unknown),
        items=unknown if has_words_only else (),
        has_searched=reply.has_searched or any(_HOSTED_SEARCH.fullmatch(k) for k, _ in kinds),
        is_compaction=any(kind.startswith("compaction") for kind, _ in kinds),
    )
