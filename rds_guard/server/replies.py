"""The proxy's HTTP responses, and which of the upstream's headers they keep."""

import json
import re
from collections.abc import Mapping

import httpx2
from starlette.responses import Response

from rds_guard.integrations.wire.json_data import Json

# What a client uses to pace itself, or to quote a request to the provider. Cookies, CORS and the
# like belong to the upstream's own address.
_RELAYED = re.compile(
    r"retry-after.*|x-should-retry|.*request-?id|.*ratelimit.*|openai-processing-ms|www-authenticate"
)
# A browser that is sent to one of our URLs must not run what the upstream wrote.
_INERT = {"x-content-type-options": "nosniff", "content-security-policy": "sandbox"}


def relayed_headers(headers: Mapping[str, str]) -> dict[str, str]:
    return {
        name: value
        for name, value in headers.items()
        if _RELAYED.fullmatch(name) and value.isascii() and value.isprintable()
    }


def json_response(data: Json, status: int, headers: Mapping[str, str] | None = None) -> Response:
    # Starlette's JSONResponse refuses the -Infinity that some servers give as a logprob.
    return Response(json.dumps(data, separators=(",", ":")), status, headers, "application/json")


def guarded_response(reply: Json, upstream_headers: Mapping[str, str]) -> Response:
    verdict = reply["rds"]
    # "null" parses as no number. In JavaScript a missing or empty header would give 0: sure.
    own = {
        "x-rds-id": verdict["id"],
        "x-rds-status": verdict["status"],
        "x-rds-uncertainty": json.dumps(verdict["uncertainty"]),
    }
    return json_response(reply, 200, relayed_headers(upstream_headers) | own)


def relayed_response(response: httpx2.Response, body: bytes | None = None) -> Response:
    """The upstream's own status and body."""
    kind = {"content-type": response.headers.get("content-type", "application/json")}
    headers = relayed_headers(response.headers) | kind | _INERT
    return Response(body or response.content, response.status_code, headers)
