"""What the user's callback handlers get of the guard's inner runs.

Tokens come from one run only, and the text of a reply that may be withheld from none. Tracers such
as LangSmith's get everything, since they are the operator's record and not the user's screen.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from langchain_core.callbacks import BaseCallbackManager
from langchain_core.messages import AIMessage
from langchain_core.outputs import ChatGeneration, Generation, LLMResult
from langchain_core.runnables import RunnableConfig, RunnableWithFallbacks
from langchain_core.tracers.base import AsyncBaseTracer, BaseTracer

from rds_guard.errors import RDSGuardError
from rds_guard.integrations.langchain.messages import in_place_of, neutral
from rds_guard.integrations.langchain.unparsed import flaw_in
from rds_guard.integrations.langchain.wrappers import is_binding

_TOKEN_EVENTS = ("on_llm_new_token", "on_stream_event")


@dataclass(frozen=True)
class Muting:
    """Keeps tokens from handlers, and with `hides_text` whole replies too."""

    hides_text: bool = False

    def config(self, config: RunnableConfig) -> RunnableConfig:
        callbacks = config.get("callbacks")
        return {**config, "callbacks": self.callbacks(callbacks)} if callbacks else config

    def callbacks(self, callbacks: Any) -> Any:
        if not isinstance(callbacks, BaseCallbackManager):
            return [*map(self._handler, callbacks)]
        manager = callbacks.copy()
        manager.handlers = self.callbacks(manager.handlers)
        manager.inheritable_handlers = self.callbacks(manager.inheritable_handlers)
        return manager

    def _handler(self, handler: Any) -> Any:
        if isinstance(handler, _Muted):
            return _Muted(handler.handler, self.hides_text or handler.hides_text)
        is_tracer = isinstance(handler, BaseTracer | AsyncBaseTracer)
        if is_tracer and not hasattr(handler, "tap_output_aiter"):  # That one is `astream_log`'s.
            return handler
        return _Muted(handler, self.hides_text)


def own_handlers(runnable: Any) -> list[Any]:
    """Those that were given to the model itself, or bound to it."""
    if isinstance(runnable, RunnableWithFallbacks):
        return own_handlers(runnable.runnable)
    if is_binding(runnable):
        return [*_listed(runnable.config.get("callbacks")), *own_handlers(runnable.bound)]
    if "default" in vars(runnable):
        return own_handlers(runnable.default)
    return _listed(vars(runnable).get("callbacks"))


class _Muted:
    """It has none of the marks by which a handler asks for a stream."""

    def __init__(self, handler: Any, hides_text: bool) -> None:
        self.handler, self.hides_text = handler, hides_text

    def __eq__(self, other: object) -> bool:
        """So that LangChain doesn't add the handler again."""
        return self.handler is (other.handler if isinstance(other, _Muted) else other)

    def __hash__(self) -> int:
        return id(self.handler)

    def __getattr__(self, name: str) -> Any:
        if not name.startswith(("on_", "ignore_", "raise_error", "run_inline")):
            raise AttributeError(name)
        if name in _TOKEN_EVENTS:
            return _ignore
        own = getattr(self.handler, name)
        if self.hides_text and name in ("on_llm_end", "on_llm_error", "on_chain_end"):
            return _without_text(own)
        return own


def _ignore(*args: object, **kwargs: object) -> None:
    pass


def _without_text(event: Callable[..., Any]) -> Callable[..., Any]:
    def tell(result: Any, **run: Any) -> Any:
        if "response" in run:  # Beside an error, what had been streamed.
            run["response"] = _blank(run["response"])
        return event(_blank(result), **run)

    async def atell(result: Any, **run: Any) -> Any:
        return await tell(result, **run)

    return atell if inspect.iscoroutinefunction(event) else tell


def _blank(result: Any) -> Any:
    """Of the same type, and with the usage."""
    match result:
        case LLMResult():
            rows = [[*map(_blank, row)] for row in result.generations]
            return LLMResult(generations=rows, llm_output=neutral(result.llm_output or {}))
        case ChatGeneration():
            return ChatGeneration(message=_blank(result.message))
        case Generation():
            return Generation(text="")
        case AIMessage():
            return in_place_of(result, "")
        case BaseException():
            return RDSGuardError(type(result).__name__) if flaw_in(result) else result
    return "" if isinstance(result, str) else {}


def _listed(callbacks: Any) -> list[Any]:
    return [*(getattr(callbacks, "handlers", callbacks) or ())]
