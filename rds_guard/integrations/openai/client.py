"""`wrap_openai`: one line around an OpenAI client."""

from functools import partial
from typing import Any, TypeVar

from openai import AsyncOpenAI, OpenAI

from rds_guard.engine.engine import Engine, checked_policy
from rds_guard.errors import ConfigurationError, UnsupportedError
from rds_guard.integrations.openai.client_copy import patched_copy
from rds_guard.integrations.openai.private import check_sdk
from rds_guard.integrations.openai.request import ROUTES, SdkRequest
from rds_guard.integrations.openai.stream import stream_with_verdict
from rds_guard.integrations.wire.call import Call
from rds_guard.integrations.wire.request import raise_unsupported
from rds_guard.models import unguarded_post
from rds_guard.policy import Peer, Policy, Reroute, action_of

Client = TypeVar("Client", bound=OpenAI | AsyncOpenAI)


def wrap_openai(client: Client, policy: Policy | None = None) -> Client:
    """Guard an OpenAI client's chat completions and responses.

    Args:
        client: A sync, async or Azure client. It is left unchanged.
        policy: The settings. By default the verdict is attached, and every answer passes.

    Returns:
        A new client of the same type. `verdict_of` gives a reply's verdict.

    Raises:
        UnsupportedError: `client` isn't an OpenAI client, or is already guarded.
        ConfigurationError: The policy has an action, a peer or a judge that `wrap_openai` can't
            take.
        EncoderError: The policy's encoder can't be loaded.
        JudgeError: The policy's NLI judge can't be loaded.

    Example:
        ```python
        from openai import OpenAI
        from rds_guard import Policy, wrap_openai

        client = wrap_openai(OpenAI(), Policy(on_uncertain="abstain"))
        reply = client.responses.create(model="gpt-5.6-luna", input="Where is the Louvre?")
        print(reply.output_text)  # Paris
        ```
    """
    if not isinstance(client, OpenAI | AsyncOpenAI):
        raise UnsupportedError(
            f"wrap_openai() takes an OpenAI or AsyncOpenAI client, not {type(client).__name__}. "
            "For a LangChain model, use guard()."
        )
    if unguarded_post(client) != client.post:
        raise UnsupportedError("This client is already guarded. Wrap the original one.")
    policy = for_client(checked_policy(policy, "wrap_openai()"), client)
    guarded: Client = patched_copy(client, partial(_install, engine=Engine(policy)))
    return guarded


def for_client(policy: Policy, client: OpenAI | AsyncOpenAI) -> Policy:
    """Return the policy. Raise if it names a model that can't be asked as `client` is."""
    check_sdk(client)
    kind = AsyncOpenAI if isinstance(client, AsyncOpenAI) else OpenAI
    like_ours = f"where the client is an {kind.__name__} like the one that is wrapped."

    def is_usable(value: Any, form: type) -> bool:
        return isinstance(value, form) and isinstance(vars(value)["client"], kind | None)

    if any(
        action_of(each) == "reroute" and not is_usable(each, Reroute) for each in policy.handlers
    ):
        raise ConfigurationError(
            f"wrap_openai() reroutes with Reroute(model, client=None), {like_ours}"
        )
    if not all(isinstance(peer, str) or is_usable(peer, Peer) for peer in policy.peers):
        raise ConfigurationError(
            f"For wrap_openai(), a peer is a model's name or Peer(model, client=None), {like_ours}"
        )
    if policy.has_chat_judge and not is_usable(policy.judge, Peer):
        raise ConfigurationError(
            f"For wrap_openai(), a chat model as judge is Peer(model, client=None), {like_ours}"
        )
    return policy


def guarded_copy(original: Any, engine: Engine, **options: Any) -> Any:
    return _install(type(original).copy(original, **options), engine)


def _install(client: Any, engine: Engine) -> Any:
    """Replace the client's `post`, through which all of the SDK's helpers send their requests."""
    unguarded = client.post

    def post(path: str, **arguments: Any) -> Any:
        route = path.split("?")[0].strip("/")
        for name in ROUTES:
            if route == name or route.endswith(f"/{name}"):
                call = Call(SdkRequest(client, name, path, arguments), engine)
                return call.arun() if isinstance(client, AsyncOpenAI) else call.run()
        return unguarded(path, **arguments)

    vars(post)["unguarded"] = unguarded
    client.post = post
    client.copy = client.with_options = partial(guarded_copy, client, engine)
    chat, responses = client.chat.completions, client.responses
    if not all(post in vars(each).values() for each in (chat, responses)):
        raise UnsupportedError.of_version("openai", "post")
    chat.stream = partial(stream_with_verdict, chat.stream)
    for resource in (responses, client.beta.responses):  # This doesn't go through `post`.
        resource.connect = lambda *args, **kwargs: raise_unsupported(".connect()")
    return client
