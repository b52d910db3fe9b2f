"""`guard`: one line around a model or a chain."""

from typing import Any, TypeVar, overload

from langchain_core.language_models import BaseChatModel, BaseLLM, LanguageModelInput
from langchain_core.messages import AIMessage
from langchain_core.runnables import Runnable, RunnableWithFallbacks

from rds_guard.engine.engine import Engine, checked_policy
from rds_guard.errors import ConfigurationError, UnsupportedError
from rds_guard.integrations.langchain.call import Guard
from rds_guard.integrations.langchain.chain import guard_chain
from rds_guard.integrations.langchain.chat_model import GuardedChatModel
from rds_guard.integrations.langchain.completion import GuardedLLM
from rds_guard.integrations.langchain.parser_sequences import watch_sequences
from rds_guard.integrations.langchain.peer_or_judge import check_other_models
from rds_guard.integrations.langchain.private import check_langchain_core
from rds_guard.integrations.langchain.wrappers import AnyRunnable, default_model
from rds_guard.models import how_to_guard
from rds_guard.policy import Policy, Reroute

ChatModel = TypeVar("ChatModel", bound=BaseChatModel)
In = TypeVar("In")
Out = TypeVar("Out")


@overload
def guard(model_or_chain: ChatModel, policy: Policy | None = None) -> ChatModel: ...  # type: ignore[overload-overlap]
@overload
def guard(  # type: ignore[overload-overlap]
    model_or_chain: RunnableWithFallbacks[LanguageModelInput, AIMessage],
    policy: Policy | None = None,
) -> BaseChatModel: ...
@overload
def guard(model_or_chain: Runnable[In, Out], policy: Policy | None = None) -> Runnable[In, Out]: ...
def guard(model_or_chain: AnyRunnable, policy: Policy | None = None) -> AnyRunnable:
    """Guard a LangChain model, or the model that writes a chain's final answer.

    Args:
        model_or_chain: A chat model, a completion LLM or a chain. It is left unchanged.
        policy: The settings. By default the verdict is attached, and every answer passes.

    Returns:
        For a chat model, a stand-in of the same type, whose settings are read-only and whose client
        is hidden. For anything else, a Runnable with the same input and output types.

    Raises:
        UnsupportedError: The guard can't see which model answers, or that model is already guarded.
        ConfigurationError: The policy has an action, a peer or a judge that `guard` can't take.
        EncoderError: The policy's encoder can't be loaded.
        JudgeError: The policy's NLI judge can't be loaded.

    Example:
        ```python
        from langchain_openai import ChatOpenAI
        from rds_guard import Policy, guard

        llm = guard(ChatOpenAI(model="gpt-5.6-luna"), Policy(on_uncertain="abstain"))
        print(llm.invoke("What is the capital of France?").text)  # Paris
        ```
    """
    if not isinstance(model_or_chain, Runnable):
        raise UnsupportedError(
            f"guard() takes a LangChain model or chain, not {type(model_or_chain).__name__}. "
            + how_to_guard(model_or_chain)
        )
    return guard_with(model_or_chain, Engine(for_langchain(checked_policy(policy, "guard()"))))


def guard_with(model_or_chain: AnyRunnable, engine: Engine) -> AnyRunnable:
    return guard_chain(
        model_or_chain,
        lambda model, accepts: guard_model(model, engine, accepts_abstention=accepts),
    )


def guard_model(model: AnyRunnable, engine: Engine, **options: Any) -> Any:
    default = default_model(model)
    if isinstance(default, GuardedChatModel):
        raise UnsupportedError("This model is already guarded. Guard each model once.")
    if engine.policy.may_change_reply and not options.get("has_middleware"):
        watch_sequences()
    guarded = Guard(model, engine, **options)
    return GuardedLLM(guarded) if isinstance(default, BaseLLM) else GuardedChatModel.of(guarded)


def for_langchain(policy: Policy) -> Policy:
    """Return the policy. Raise if it names a model in a way that only an SDK client can use."""
    if any(isinstance(handler, Reroute) for handler in policy.handlers):
        raise ConfigurationError(
            "Reroute(...) is for an SDK client. Here, give the LangChain model itself: "
            "Policy(on_uncertain=model)."
        )
    check_other_models(policy)
    check_langchain_core()
    return policy
