"""Classify the error of any client library: whether to retry, and whether the guard caused it."""

import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Any

# Parts of exception class names, in any client library.
_TRANSPORT = (
    "Timeout", "Connect", "Transport", "RateLimit", "Throttl", "Unavailable", "Overloaded",
    "Protocol", "Deadline", "Exhausted",
)  # fmt: skip
_CREDENTIALS = ("Authentication", "Unauthenticated", "Credential")
_OUT_OF_CREDIT = ("insufficient_quota", "billing_hard_limit_reached")
# gRPC statuses and their HTTP equivalents.
_GRPC = {
    "INVALID_ARGUMENT": 400, "UNAUTHENTICATED": 401, "PERMISSION_DENIED": 403, "ABORTED": 409,
    "RESOURCE_EXHAUSTED": 429, "INTERNAL": 500, "UNAVAILABLE": 503, "DEADLINE_EXCEEDED": 504,
}  # fmt: skip


@dataclass(frozen=True)
class Fault:
    label: str  # Such as "HTTP 429". It is safe to show and to log.
    transient: bool  # The same request may succeed later.
    may_be_parameter: bool  # A parameter that the guard added may be the cause.
    retry_after: float = 0.0


class ErrorInReply(Exception):
    """Stands for an error that came with HTTP 200."""

    def __init__(self, code: object) -> None:
        self.code = code


def classify(error: BaseException) -> Fault:
    """Go by the error's status and class. Its message may quote secrets, and is never read."""
    chain = list(_causes(error))
    names = " ".join(kind.__name__ for each in chain for kind in type(each).__mro__)
    for each in chain:
        if (status := _status(each)) is not None:
            # AWS can report throttling with HTTP 400.
            return _by_status(429 if "Throttl" in names else status, each)
    label = type(error).__name__
    if any(part in names for part in _TRANSPORT):
        return Fault(label, transient=True, may_be_parameter=False)
    if any(part in names for part in _CREDENTIALS):
        return Fault(label, transient=False, may_be_parameter=False)
    return Fault(
        label,
        transient=not isinstance(error, TypeError | NotImplementedError),
        may_be_parameter=True,
    )


def _by_status(status: int, error: BaseException) -> Fault:
    label, headers = f"HTTP {status}", _headers(error)
    codes = (getattr(error, "code", None), getattr(error, "type", None))
    if status in (401, 402, 407) or any(code in _OUT_OF_CREDIT for code in codes):
        return Fault(label, transient=False, may_be_parameter=False)
    is_overload = status in (408, 409, 424, 425, 429, 498, 499) or status > 501
    should_retry = {"true": True, "false": False}.get(headers.get("x-should-retry", ""))
    transient = (is_overload or status == 500) if should_retry is None else should_retry
    return Fault(
        label, transient, may_be_parameter=not is_overload, retry_after=_retry_after(headers)
    )


def _causes(error: BaseException) -> Iterator[BaseException]:
    """The error and its causes. LangChain wraps a client library's errors in its own."""
    cause: BaseException | None = error
    for _ in range(5):
        if cause is not None:
            yield cause
            cause = cause.__cause__ or (None if cause.__suppress_context__ else cause.__context__)


def _status(error: BaseException) -> int | None:
    found = [_aws(error).get("HTTPStatusCode")]
    for holder in (error, getattr(error, "response", None)):
        names = ("status_code", "code", "status", "http_status")
        found += [getattr(holder, name, None) for name in names]
    if callable(code := getattr(error, "code", None)):
        with suppress(Exception):
            found.append(_GRPC.get(code().name))
    return next((int(code) for code in found if isinstance(code, int) and 400 <= code < 600), None)


def _aws(error: BaseException) -> Mapping[str, Any]:
    response = getattr(error, "response", None)
    return response.get("ResponseMetadata") or {} if isinstance(response, Mapping) else {}


def _headers(error: BaseException) -> dict[str, str]:
    holders = (getattr(error, "response", None), error)
    found = [_aws(error).get("HTTPHeaders"), *(getattr(each, "headers", None) for each in holders)]
    headers = next((each for each in found if isinstance(each, Mapping)), {})
    return {str(name).lower(): str(value) for name, value in headers.items()}


def _retry_after(headers: Mapping[str, str]) -> float:
    with suppress(KeyError, ValueError):
        return float(headers["retry-after-ms"]) / 1000
    with suppress(KeyError, ValueError):
        return float(headers["retry-after"])
    with suppress(KeyError, ValueError):
        return parsedate_to_datetime(headers["retry-after"]).timestamp() - time.time()
    return 0.0
