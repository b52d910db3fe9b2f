"""Keep off samples the headers that make a server repeat a reply: idempotency keys and caching."""

import re
from collections.abc import Mapping
from typing import Any
from uuid import uuid4

_KEY = re.compile(r"idempotency|(?<!prompt-)cache-key")
_CACHE_SWITCH = re.compile(r"(?!.*\b(?:no|skip|bypass|disable|prompt)\b).*\bcache(?:-enabled)?")


def without_replay(headers: Mapping[str, Any]) -> Mapping[str, Any]:
    """The headers with no such key, and with the cache off. The same object, if nothing changes."""
    kept = {name: value for name, value in headers.items() if not _KEY.search(name.lower())}
    kept |= _caches_off(headers)
    return headers if kept == headers else kept


def replay_overrides(headers: Mapping[str, Any]) -> dict[str, str]:
    """New values for those that the HTTP client adds, which a request can only override."""
    keys = {name: str(uuid4()) for name in headers if _KEY.search(name.lower())}
    return keys | _caches_off(headers)


def _caches_off(headers: Mapping[str, Any]) -> dict[str, str]:
    switches = [name for name in headers if _CACHE_SWITCH.fullmatch(name.lower())]
    off = {name: "false" for name in switches if str(headers[name]).lower() == "true"}
    is_cloudflares = any(name.lower().startswith("cf-aig-cache") for name in headers)
    return off | ({"cf-aig-skip-cache": "true"} if is_cloudflares else {})
