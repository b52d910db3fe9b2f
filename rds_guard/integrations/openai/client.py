"""`wrap_openai`: one line around an OpenAI client."""

import inspect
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
from rds_guard.integrations.openai.copying import patched_copy
from rds_guard.integrations.openai.raw import raw_reply
from rds_guard.integrations.openai.reasking import earlier_refusal, remember_refusal
from rds_guard.integrations.openai.responses import Responses
from rds_guard.integrations.openai.stream import GuardedAsyncStream, GuardedStream, signed_stream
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
    if hasattr(client.post, "unguarded"):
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
    guarded: Client = patched_copy(client, partial(_install, engine=Engine(policy)))
    return guarded


def guarded_copy(original: Any, engine: Engine, **options: Any) -> Any:
    return _install(type(original).copy(original, **options), engine)


def _install(client: Any, engine: Engine) -> Any:
    """Every helper of the SDK sends through the client's `post`, so the guard stands there."""
    guarded = _aguarded if isinstance(client, AsyncOpenAI) else _guarded
    unguarded = client.post

    def post(path: str, **sent: Any) -> Any:
        route = path.split("?")[0].strip("/")
        for name, endpoint in _ENDPOINTS.items():
            if route == name or route.endswith(f"/{name}"):
                return guarded(Call(client, endpoint, path, sent, engine.policy), engine)
        return unguarded(path, **sent)

    vars(post)["unguarded"] = unguarded
    client.post = post
    client.copy = client.with_options = partial(guarded_copy, client, engine)
    chat, responses = client.chat.completions, client.responses
    chat.stream = partial(signed_stream, chat.stream)
    for resource in (responses, getattr(client.beta, "responses", None)):
        if resource and hasattr(resource, "connect"):  # It doesn't go through `post`.
            resource.connect = lambda *args, **kwargs: refuse(".connect()")
    return client


def _guarded(call: Call, engine: Engine) -> Any:
    if refusal := earlier_refusal(call, engine):
        return refusal
    decided = None
    if call.is_stream and engine.policy.holds_answer:
        decided = engine.decide(call.conversation, wants_structure=call.wants_structure)
    with ExitStack() as unfinished:
        check = unfinished.enter_context(engine.start(call, decided))
        check.turn.wait()
        asked = call.ask()
        answer = asked.parse() if call.is_raw else asked
        if call.is_stream:
            unfinished.pop_all()
            reply = GuardedStream(answer, call, check, engine.policy)
        else:
            reply = deliver(check.finish(call.read(answer)), call, engine.policy)
            remember_refusal(call, engine, reply)
    return raw_reply(asked, reply, is_stream=call.is_stream) if call.is_raw else reply


async def _aguarded(call: Call, engine: Engine) -> Any:
    await take_turn()
    if refusal := earlier_refusal(call, engine):
        return refusal
    decided = None
    if call.is_stream and engine.policy.holds_answer:
        decided = await engine.adecide(call.conversation, wants_structure=call.wants_structure)
    with ExitStack() as unfinished:
        check = unfinished.enter_context(engine.astart(call, decided))
        await check.turn.await_slot()
        asked = await call.ask()
        answer = asked.parse() if call.is_raw else asked
        answer = await answer if inspect.isawaitable(answer) else answer
        if call.is_stream:
            unfinished.pop_all()
            reply = GuardedAsyncStream(answer, call, check, engine.policy)
        else:
            reply = await adeliver(await check.afinish(call.read(answer)), call, engine.policy)
            remember_refusal(call, engine, reply)
    return raw_reply(asked, reply, is_stream=call.is_stream) if call.is_raw else reply
