"""`guard`: one line around a model or a chain."""

from typing import Any, TypeVar, overload

from langchain_core.language_models import BaseChatModel, BaseLLM
from langchain_core.runnables import Runnable

from rds_guard.engine.check import Engine, checked_policy
from rds_guard.errors import ConfigurationError, UnsupportedError
from rds_guard.integrations.langchain.call import Guard
from rds_guard.integrations.langchain.chain import guard_chain
from rds_guard.integrations.langchain.chat_model import GuardedChatModel
from rds_guard.integrations.langchain.completion import GuardedLLM
from rds_guard.integrations.langchain.wrappers import AnyRunnable, default_model
from rds_guard.policy import Policy, Reroute

In = TypeVar("In")
Out = TypeVar("Out")


@overload
def guard(model_or_chain: BaseChatModel, policy: Policy | None = None) -> BaseChatModel: ...  # type: ignore[overload-overlap]
@overload
def guard(model_or_chain: Runnable[In, Out], policy: Policy | None = None) -> Runnable[In, Out]: ...
def guard(model_or_chain: AnyRunnable, policy: Policy | None = None) -> AnyRunnable:
    """Guard a model, or the model that writes a chain's final answer. The original is unchanged.

    A chat model gives a chat model, whose replies have the verdict in
    `response_metadata["rds"]`. Anything else gives a Runnable with the same input and output.
    """
    if not isinstance(model_or_chain, Runnable):
        raise UnsupportedError(
            f"guard() takes a LangChain model or chain, not {type(model_or_chain).__name__}. "
            "For an OpenAI client, use wrap_openai()."
        )
    return guard_with(model_or_chain, Engine(for_langchain(checked_policy(policy, "guard()"))))


def guard_with(model_or_chain: AnyRunnable, engine: Engine) -> AnyRunnable:
    return guard_chain(
        model_or_chain,
        lambda model, takes: guard_model(model, engine, takes_abstention=takes),
    )


def guard_model(model: AnyRunnable, engine: Engine, **options: Any) -> Any:
    default = default_model(model)
    if isinstance(default, GuardedChatModel):
        raise UnsupportedError("This model is already guarded. Guard each model once.")
    guarded = Guard(model, engine, **options)
    return GuardedLLM(guarded) if isinstance(default, BaseLLM) else GuardedChatModel.of(guarded)


def for_langchain(policy: Policy) -> Policy:
    if any(isinstance(handler, Reroute) for handler in policy.handlers):
        raise ConfigurationError(
            "Reroute(...) is for wrap_openai(). Here, give the LangChain model itself: "
            "Policy(on_uncertain=model)."
        )
    return policy
