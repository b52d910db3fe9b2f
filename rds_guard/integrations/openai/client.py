"""`wrap_openai`: one line around an OpenAI client."""

from typing import Any, TypeVar

from openai import AsyncOpenAI, OpenAI

from rds_guard.integrations.openai.private import check_sdk, with_verdict
from rds_guard.integrations.openai.request import request_for
from rds_guard.integrations.sdk.stream import managed
from rds_guard.integrations.sdk.wrapping import Wrapper
from rds_guard.integrations.wire.request import raise_unsupported
from rds_guard.policy import Policy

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
    guarded: Client = WRAPPER.wrap(client, policy)
    return guarded


def _patch(client: Any) -> list[Any]:
    chat, responses = client.chat.completions, client.responses
    chat.stream = managed(chat.stream, with_verdict)
    for resource in (responses, client.beta.responses):
        resource.connect = lambda *args, **kwargs: raise_unsupported(".connect()")
    return [chat, responses]


WRAPPER = Wrapper(package="openai", check_sdk=check_sdk, request_for=request_for, patch=_patch)
