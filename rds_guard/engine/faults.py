"""Sort a sample's error by its status and type. Its words are never read, or repeated."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Any

_TRANSPORT = ("Timeout", "Connect", "Transport", "RateLimit")  # In any HTTP library's class names.
_OUT_OF_CREDIT = ("insufficient_quota", "billing_hard_limit_reached")


@dataclass(frozen=True)
class Fault:
    label: str
    passing: bool  # The same request may succeed later.
    suspect: bool  # A parameter that the guard added may be the cause.
    retry_after: float = 0.0


def classify(error: BaseException) -> Fault:
    chain = list(_causes(error))
    for each in chain:
        if (status := _status(each)) is not None:
            return _by_status(status, each)
    label = type(error).__name__
    names = [kind.__name__ for each in chain for kind in type(each).__mro__]
    if any(part in name for name in names for part in _TRANSPORT):
        return Fault(label, passing=True, suspect=False)
    return Fault(
        label, passing=not isinstance(error, TypeError | NotImplementedError), suspect=True
    )


def _by_status(status: int, error: BaseException) -> Fault:
    label = f"HTTP {status}"
    codes = (getattr(error, "code", None), getattr(error, "type", None))
    if status in (401, 402, 407) or any(code in _OUT_OF_CREDIT for code in codes):
        return Fault(label, passing=False, suspect=False)
    if status in (408, 409, 425, 429) or status > 502:
        return Fault(label, passing=True, suspect=False, retry_after=_retry_after(error))
    return Fault(label, passing=status >= 500, suspect=True, retry_after=_retry_after(error))


def _causes(error: BaseException) -> Iterator[BaseException]:
    """LangChain's integrations wrap the client library's errors in their own."""
    cause: BaseException | None = error
    for _ in range(5):
        if cause is not None:
            yield cause
            cause = cause.__cause__


def _status(error: BaseException) -> int | None:
    response = getattr(error, "response", None)
    found = [getattr(error, "status_code", None), getattr(error, "code", None)]
    found.append(getattr(response, "status_code", None))
    return next((code for code in found if isinstance(code, int) and 400 <= code < 600), None)


def _retry_after(error: BaseException) -> float:
    headers: Any = getattr(getattr(error, "response", None), "headers", None) or {}
    with suppress(TypeError, ValueError):
        return float(headers.get("retry-after-ms")) / 1000
    with suppress(TypeError, ValueError):
        return float(headers.get("retry-after"))
    with suppress(TypeError, ValueError):
        return parsedate_to_datetime(headers.get("retry-after")).timestamp() - time.time()
    return 0.0
