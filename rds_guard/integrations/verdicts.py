"""`verdict_of`: find the verdict on any integration's reply, without importing its library."""

from collections.abc import Mapping
from typing import Any

from rds_guard.errors import UncertainAnswerError
from rds_guard.integrations.sdk.private import verdict_in
from rds_guard.verdict import Verdict


def verdict_of(reply: object) -> Verdict | None:
    """Return the verdict of a guarded reply, or None if it has none.

    A string, a parsed object or a chain's own dict can't carry a verdict, and an agent's result
    gives only that of its last model call. `collect_verdicts` gives all of them.

    Args:
        reply: From LangChain: a message, a stream's last chunk or the sum of its chunks, an agent's
            result or state, or the result of `with_structured_output(include_raw=True)`. From the
            OpenAI or Anthropic SDK: a reply, a raw response, a stream that has ended, or its last
            event. An `UncertainAnswerError` works too.

    Example:
        ```python
        from langchain_openai import ChatOpenAI
        from rds_guard import guard, verdict_of

        reply = guard(ChatOpenAI(model="gpt-5.6-luna")).invoke("What is the capital of France?")
        verdict = verdict_of(reply)
        print(verdict.status if verdict else "not guarded")  # confident
        ```
    """
    if isinstance(reply, UncertainAnswerError):
        return reply.verdict
    try:
        return Verdict.from_dict(_stored_verdict(reply))
    except (KeyError, TypeError):  # There is none, or a server has its own field of that name.
        return None


def _stored_verdict(reply: Any) -> Any:
    """Only the libraries' own types are read, so a model's JSON can't pose as a verdict."""
    if _is_from("openai", reply) or _is_from("anthropic", reply):
        return verdict_in(reply)
    if _is_from("langgraph", reply):  # A GraphOutput or a StateSnapshot, which holds the state.
        reply = getattr(reply, "value", None) or getattr(reply, "values", None)
    if isinstance(reply, Mapping):
        history = reply.get("messages")
        reply = _last_non_tool_message(history) if isinstance(history, list) else reply.get("raw")
    if not _is_from("langchain_core", reply):
        return None
    return getattr(getattr(reply, "message", reply), "response_metadata", {}).get("rds")


def _last_non_tool_message(history: list[Any]) -> Any:
    """The reply of an agent's last turn. A tool's result may follow it."""
    return next((each for each in history[::-1] if getattr(each, "type", None) != "tool"), None)


def _is_from(package: str, value: object) -> bool:
    """An SDK's `BaseModel` doesn't count, because users derive their output schemas from it."""
    kinds = (kind for kind in type(value).__mro__ if kind.__name__ != "BaseModel")
    return any(kind.__module__.partition(".")[0] == package for kind in kinds)
