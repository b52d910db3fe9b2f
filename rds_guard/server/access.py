"""Who may call the proxy, and with which key the upstream is then called."""

import hmac

from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from rds_guard.server.errors import ApiError, is_messages
from rds_guard.server.settings import KEY_VARIABLE, Settings, host_name, ip_address, is_loopback

# What Docker and Podman call their host. `.internal` isn't public, so no web page has such a name.
_FROM_CONTAINERS = ("host.docker.internal", "host.containers.internal")
_CREDENTIALS = (
    "authorization", "api-key", "x-api-key", "openai-organization", "openai-project",
    "anthropic-workspace-id", "anthropic-user-profile-id",
)  # fmt: skip
_FEATURES = ("anthropic-version", "anthropic-beta")


class RefuseWebPages:
    """Middleware. A page can reach loopback by a name of its own, which `Host` gives away."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._is_loopback = app, settings.is_loopback
        self._allowed = {*map(host_name, settings.allowed_hosts), *_FROM_CONTAINERS}
        # On a network the proxy has names that we can't know, and there a page lacks the key.
        has_known_names = self._is_loopback or bool(settings.allowed_hosts)
        self._allows_any = bool(settings.proxy_key) and not has_known_names

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(Headers(scope=scope)) if scope["type"] == "http" else None
        await (refusal.response(scope["path"]) if refusal else self._app)(scope, receive, send)

    def _refusal(self, headers: Headers) -> ApiError | None:
        # Desktop apps send origins such as app://, which no web page has.
        if headers.get("origin", "").lower().startswith(("http:", "https:", "null")):
            message = "A web page can't call this proxy. Call it from your app's server."
            return ApiError(403, "origin_not_allowed", message)
        name = host_name(headers.get("host", ""))
        is_own_address = not self._is_loopback and ip_address(name) is not None
        if self._allows_any or is_own_address or is_loopback(name) or name in self._allowed:
            return None
        message = "The proxy doesn't answer to this Host. Start it with --allow-host and the name."
        return ApiError(403, "host_not_allowed", message)


def speaks_anthropic(request: Request) -> bool:
    return is_messages(request.scope["path"]) or "anthropic-version" in request.headers


def upstream_credentials(
    headers: Headers, settings: Settings, is_anthropic: bool
) -> dict[str, str]:
    """The headers that tell the upstream who calls, and how. Raise if the caller may not call."""
    given = {name: value for name in _CREDENTIALS if (value := headers.get(name, "").strip())}
    features = {name: value for name in _FEATURES if (value := ",".join(headers.getlist(name)))}
    if not _is_plain(features):
        raise ApiError(400, "invalid_request", "A version or beta header isn't plain ASCII.")
    if settings.proxy_key is None:
        if not _is_plain(given):
            raise _unauthorized("The key has characters that no key has. Copy it again.")
        return given | features
    scheme, _, bearer = given.get("authorization", "").partition(" ")
    keys = [given.get(name, "") for name in ("api-key", "x-api-key")]
    keys.append(bearer.strip() if scheme.lower() == "bearer" else "")
    if not any(hmac.compare_digest(key.encode(), settings.proxy_key.encode()) for key in keys):
        raise _unauthorized(f"Give the proxy's key, {KEY_VARIABLE}, as your API key.")
    if not (key := settings.key_for(is_anthropic)):
        return features
    # Other servers with Anthropic's API differ in which of the two they read.
    sent = {"x-api-key": key} if is_anthropic else {}
    return (
        features
        | sent
        | ({} if sent and settings.is_anthropics else {"authorization": f"Bearer {key}"})
    )


def _is_plain(headers: dict[str, str]) -> bool:
    return all(value.isascii() and value.isprintable() for value in headers.values())


def _unauthorized(message: str) -> ApiError:
    return ApiError(401, "invalid_api_key", message, headers={"www-authenticate": "Bearer"})
