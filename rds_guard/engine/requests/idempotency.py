"""Keep idempotency keys off samples. A server answers requests that share one identically."""

from collections.abc import Mapping
from typing import Any
from uuid import uuid4


def without_idempotency_key(headers: Mapping[str, Any]) -> Mapping[str, Any]:
    """The headers without such a key. If they have none, it returns the same object."""
    kept = {name: value for name, value in headers.items() if "idempotency" not in name.lower()}
    return headers if len(kept) == len(headers) else kept


def new_idempotency_keys(headers: Mapping[str, Any]) -> dict[str, str]:
    """Fresh values for keys that the HTTP client adds, which a request can only override."""
    return {name: str(uuid4()) for name in headers if "idempotency" in name.lower()}
