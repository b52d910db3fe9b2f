"""How the proxy is set up, and the checks that it must pass before it listens."""

import ipaddress
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from rds_guard.errors import ConfigurationError
from rds_guard.policy import Policy

KEY_VARIABLE = "RDS_GUARD_API_KEY"


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Each worker process gets a pickled copy."""

    policy: Policy
    base_url: str | None  # None serves `local_model`.
    local_model: str | None = None
    host: str = "127.0.0.1"
    port: int = 8000
    workers: int = 1
    max_calls: int = 512  # For each worker.
    allowed_hosts: tuple[str, ...] = ()
    # Callers must present `proxy_key`, if there is one. Only then is `upstream_key` used.
    proxy_key: str | None = field(default=None, repr=False)
    upstream_key: str | None = field(default=None, repr=False)
    anthropic_key: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if "raise" in self.policy.actions or "review" in self.policy.actions:
            raise ConfigurationError(
                "The proxy can't raise or pause, since clients would retry until a guess passed. "
                'Set on_uncertain and on_unscored to "annotate" or "abstain" in the policy file, '
                "or use --on-uncertain."
            )
        if self.base_url is not None:
            _check_base_url(self.base_url)
        keys = {KEY_VARIABLE: self.proxy_key, "OPENAI_API_KEY": self.upstream_key}
        keys["ANTHROPIC_API_KEY"] = self.anthropic_key
        for name, key in keys.items():
            if key and not (key.isascii() and key.isprintable()):
                raise ConfigurationError(f"{name} has characters that a header can't hold.")
        for name in self.allowed_hosts:
            if not host_name(name) or "/" in name or "*" in name:
                raise ConfigurationError(
                    f"--allow-host {name!r} isn't a host's name. Give one like guard.example.com."
                )

    @property
    def is_anthropics(self) -> bool:
        """Whether the upstream is Anthropic's own server."""
        return urlsplit(self.base_url or "").hostname == "api.anthropic.com"

    def key_for(self, is_anthropic: bool) -> str | None:
        """The upstream's key for a call. A gateway that has its own never gets Anthropic's."""
        if self.is_anthropics:
            return self.anthropic_key or self.upstream_key
        return self.upstream_key or (self.anthropic_key if is_anthropic else None)

    @property
    def is_loopback(self) -> bool:
        return is_loopback(self.host)


def check_exposure(host: str, proxy_key: str | None, no_auth: bool) -> None:
    if not (is_loopback(host) or proxy_key or no_auth):
        raise ConfigurationError(
            f"On --host {host!r}, anyone who reaches this machine could call the proxy. Set "
            f"{KEY_VARIABLE} to a key that callers must present, or add --no-auth if something "
            "else guards the port."
        )


def is_loopback(host: str) -> bool:
    address = ip_address(host)
    return host.lower() == "localhost" if address is None else address.is_loopback


def ip_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def host_name(authority: str) -> str:
    """The name in a `Host` header, in lower case and without its port. Empty if it is malformed."""
    try:
        parts = urlsplit(f"//{authority}")
        is_plain = parts.netloc == authority and "@" not in authority and parts.port != 0
    except ValueError:
        return ""
    return (parts.hostname or "").removesuffix(".") if is_plain else ""


def _check_base_url(url: str) -> None:
    """No message quotes the URL, which may hold a key."""
    try:
        parts = urlsplit(url)
        is_url = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_url = False
    if not is_url or " " in url or not url.isprintable():
        raise ConfigurationError("The base URL must be one like http://localhost:11434/v1.")
    if "@" in parts.netloc:
        raise ConfigurationError(
            "The base URL has a user or a password, which every caller would get to use. "
            f"Put the upstream's key in OPENAI_API_KEY, and set {KEY_VARIABLE}."
        )
    if parts.path.rstrip("/").endswith(("/chat/completions", "/responses")):
        raise ConfigurationError("The base URL names a route. End it before that, as in .../v1.")
