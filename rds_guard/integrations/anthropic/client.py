"""`wrap_anthropic`: one line around an Anthropic client."""

import re
from functools import cache, partial
from typing import Any, TypeVar

from rds_guard.errors import MissingExtraError
from rds_guard.integrations.sdk.stream import managed
from rds_guard.integrations.sdk.wrapping import Wrapper
from rds_guard.integrations.wire.request import raise_unsupported
from rds_guard.policy import Policy

Client = TypeVar("Client")

# The routes by which an answer would come that the guard can't check, as "METHOD url".
_UNGUARDED = {
    "A batch": re.compile(r"post .*/messages/batches$|.*/messages/batches/.*/results$"),
    "A server-side agent": re.compile(r".*/v1/(?:sessions|dreams)\b.*|.*/deployments/[^/]+/run$"),
    "A text completion": re.compile(r".*/v1/complete$"),
}


def wrap_anthropic(client: Client, policy: Policy | None = None) -> Client:
    """Guard an Anthropic client's messages: `create`, `stream`, `parse` and `tool_runner`.

    It needs the `anthropic` extra. Batches, threads and server-side agents raise
    `UnsupportedError` on the new client.

    Args:
        client: A sync or async client, also for Bedrock or Vertex. It is left unchanged.
        policy: The settings. By default the verdict is attached, and every answer passes.

    Returns:
        A new client of the same type. `verdict_of` gives a message's verdict.

    Raises:
        UnsupportedError: `client` isn't an Anthropic client, or is already guarded.
        ConfigurationError: The policy has an action, a peer or a judge that it can't take.

    Example:
        ```python
        from anthropic import Anthropic
        from rds_guard import Policy, verdict_of, wrap_anthropic

        client = wrap_anthropic(Anthropic(), Policy(on_uncertain="abstain"))
        reply = client.messages.create(
            model="claude-sonnet-5",
            max_tokens=1000,
            messages=[{"role": "user", "content": "Where is the Louvre?"}],
        )
        verdict = verdict_of(reply)
        print(verdict and verdict.status)  # confident
        ```
    """
    guarded: Client = wrapper().wrap(client, policy)
    return guarded


@cache
def wrapper() -> Wrapper:
    try:
        from rds_guard.integrations.anthropic.private import check_sdk, with_verdict
        from rds_guard.integrations.anthropic.request import request_for
    except ImportError as error:
        raise MissingExtraError.of("wrap_anthropic()", "anthropic") from error
    patch = partial(_patch, with_verdict)
    return Wrapper(package="anthropic", check_sdk=check_sdk, request_for=request_for, patch=patch)


def _patch(with_verdict: Any, client: Any) -> list[Any]:
    client.request = partial(_unless_unguarded, client.request)
    beta = client.beta.messages
    for resource in (client.messages, beta):
        resource.stream = managed(resource.stream, with_verdict)
    if hasattr(beta, "tool_runner"):  # In a thread the server has the history, and samples don't.
        beta.tool_runner = partial(beta.tool_runner, thread=False)
    beta.thread = lambda *args, **kwargs: raise_unsupported("A thread")
    return [client.messages, beta]


def _unless_unguarded(request: Any, cast_to: Any, options: Any, **more: Any) -> Any:
    route = f"{options.method.lower()} /{options.url.split('?')[0].strip('/')}"
    for feature in (name for name, routes in _UNGUARDED.items() if routes.match(route)):
        raise_unsupported(feature)
    return request(cast_to, options, **more)
