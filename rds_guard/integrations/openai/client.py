"""`wrap_openai`: one line around an OpenAI client."""

from contextlib import ExitStack
from functools import partial
from typing import Any, TypeVar

from openai import AsyncOpenAI, OpenAI

from rds_guard.engine.check import Engine, checked_policy
from rds_guard.engine.deliver import adeliver, deliver
from rds_guard.engine.turns import take_turn
from rds_guard.errors import ConfigurationError, UnsupportedError
from rds_guard.integrations.openai.call import Call, refuse
from rds_guard.integrations.openai.chat_completions import ChatCompletions
from rds_guard.integrations.openai.responses import Responses
from rds_guard.integrations.openai.stream import GuardedAsyncStream, GuardedStream
from rds_guard.policy import Policy, Reroute, action_of

Client = TypeVar("Client", bound=OpenAI | AsyncOpenAI)

_ENDPOINTS = {"chat/completions": ChatCompletions(), "responses": Responses()}


def wrap_openai(client: Client, policy: Policy | None = None) -> Client:
    """A new client of the same type, whose chat completions and responses are guarded.

    Each reply gains `.rds`, the verdict as a dict. A stream has it once it has finished.
    """
    if not isinstance(client, OpenAI | AsyncOpenAI):
        raise UnsupportedError(
            f"wrap_openai() takes an OpenAI or AsyncOpenAI client, not {type(client).__name__}. "
            "For a LangChain model, use guard()."
        )
    if "post" in vars(client):
        raise UnsupportedError("This client is already guarded. Wrap the original one.")
    policy = checked_policy(policy, "wrap_openai()")
    kind = AsyncOpenAI if isinstance(client, AsyncOpenAI) else OpenAI
    for handler in policy.handlers:
        is_usable = isinstance(handler, Reroute) and isinstance(handler.client, kind | None)
        if action_of(handler) == "reroute" and not is_usable:
            raise ConfigurationError(
                "wrap_openai() reroutes with Reroute(model, client=None), "
                f"where the client is an {kind.__name__} like the one that is wrapped."
            )
    guarded: Client = guarded_copy(client, Engine(policy))
    return guarded


def guarded_copy(original: Any, engine: Engine, **options: Any) -> Any:
    """Every helper of the SDK sends through the client's `post`, so the guard stands there."""
    client = type(original).copy(original, **options)
    guarded = _aguarded if isinstance(client, AsyncOpenAI) else _guarded

    def post(path: str, **sent: Any) -> Any:
        route = path.split("?")[0].strip("/")
        for name, endpoint in _ENDPOINTS.items():
            if route == name or route.endswith(f"/{name}"):
                return guarded(Call(client, endpoint, path, sent), engine)
        return type(client).post(client, path, **sent)

    client.post = post
    client.copy = client.with_options = partial(guarded_copy, client, engine)
    # These would give no way to read the verdict, or don't go through `post`.
    for resource in (
        client.chat.completions,
        client.responses,
        getattr(client.beta, "responses", None),
    ):
        for name in ("stream", "connect"):
            if hasattr(resource, name):
                setattr(resource, name, partial(_refuse_call, name))
    return client


def _guarded(call: Call, engine: Engine) -> Any:
    decided = None
    if call.is_stream and engine.policy.holds_answer:
        decided = engine.decide(call.conversation, wants_structure=call.wants_structure)
    with ExitStack() as unfinished:
        check = unfinished.enter_context(engine.start(call, decided))
        answer = call.ask()
        if call.is_stream:
            unfinished.pop_all()
            return GuardedStream(answer, call, check, engine.policy)
        return deliver(check.finish(call.read(answer)), call, engine.policy)


async def _aguarded(call: Call, engine: Engine) -> Any:
    await take_turn()
    decided = None
    if call.is_stream and engine.policy.holds_answer:
        decided = await engine.adecide(call.conversation, wants_structure=call.wants_structure)
    with ExitStack() as unfinished:
        check = unfinished.enter_context(engine.astart(call, decided))
        answer = await call.ask()
        if call.is_stream:
            unfinished.pop_all()
            return GuardedAsyncStream(answer, call, check, engine.policy)
        return await adeliver(await check.afinish(call.read(answer)), call, engine.policy)


def _refuse_call(name: str, *args: object, **kwargs: object) -> None:
    refuse(f".{name}()")
