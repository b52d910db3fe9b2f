"""Put the guard on a copy of an SDK's client."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from rds_guard.engine.engine import Engine, checked_policy
from rds_guard.errors import ConfigurationError, UnsupportedError
from rds_guard.integrations.sdk.client_copy import patched_copy, renew_resources
from rds_guard.integrations.wire.call import Call
from rds_guard.integrations.wire.json_data import Json
from rds_guard.integrations.wire.request import Request
from rds_guard.models import how_to_guard, is_async_client, kind_of, unguarded_post
from rds_guard.policy import Peer, Policy, Reroute, action_of


@dataclass(frozen=True, kw_only=True)
class Wrapper:
    package: str
    check_sdk: Callable[[Any], None]
    # Makes a request of a client, a path and the arguments of `post`, or None to let it through.
    request_for: Callable[[Any, str, Json], Request | None]
    # Mends what doesn't go through `post`, and returns the resources that must.
    patch: Callable[[Any], list[Any]]

    def wrap(self, client: Any, policy: Policy | None) -> Any:
        name = f"wrap_{self.package}()"
        if kind_of(client) not in (self.package, f"async_{self.package}"):
            raise UnsupportedError(
                f"{name} takes a client of the {self.package} package, not "
                f"{type(client).__name__}. {how_to_guard(client)}"
            )
        if unguarded_post(client) != client.post:
            raise UnsupportedError("This client is already guarded. Wrap the original one.")
        self.check(policy := checked_policy(policy, name), client)
        return patched_copy(client, partial(self._install, engine=Engine(policy)))

    def check(self, policy: Policy, client: Any) -> None:
        """Raise if the policy names a model that can't be asked as `client` is."""
        self.check_sdk(client)
        name, mode = f"wrap_{self.package}()", "an async" if is_async_client(client) else "a sync"
        like_ours = f"where the client is {mode} {self.package} one, like that which is wrapped."

        def is_usable(value: Any, form: type) -> bool:
            other = vars(value)["client"] if isinstance(value, form) else value
            return isinstance(value, form) and (other is None or kind_of(other) == kind_of(client))

        rerouting = (each for each in policy.handlers if action_of(each) == "reroute")
        if not all(is_usable(each, Reroute) for each in rerouting):
            raise ConfigurationError(
                f"{name} reroutes with Reroute(model, client=None), {like_ours}"
            )
        if not all(isinstance(peer, str) or is_usable(peer, Peer) for peer in policy.peers):
            raise ConfigurationError(
                f"For {name}, a peer is a model's name or Peer(model, client=None), {like_ours}"
            )
        if policy.has_chat_judge and not is_usable(policy.judge, Peer):
            raise ConfigurationError(
                f"For {name}, a chat model as judge is Peer(model, client=None), {like_ours}"
            )

    def guarded_copy(self, original: Any, engine: Engine, **options: Any) -> Any:
        return self._install(type(original).copy(original, **options), engine)

    def _install(self, client: Any, engine: Engine) -> Any:
        """Replace the client's `post`, through which the SDK's helpers send their requests."""
        unguarded = client.post

        def post(path: str, **arguments: Any) -> Any:
            if (request := self.request_for(client, path, arguments)) is None:
                return unguarded(path, **arguments)
            call = Call(request, engine)
            return call.arun() if is_async_client(client) else call.run()

        vars(post)["unguarded"] = unguarded
        client.post = post
        client.copy = client.with_options = partial(self.guarded_copy, client, engine)
        renew_resources(client)
        if not all(post in vars(each).values() for each in self.patch(client)):
            raise UnsupportedError.of_version(self.package, "post")
        return client
