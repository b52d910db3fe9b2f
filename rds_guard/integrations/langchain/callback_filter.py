"""Filter what the user's callback handlers see of the guard's inner runs.

Handlers get tokens from one run only, and never the text of a reply that may be withheld. Tracers
such as LangSmith's get everything, because they are the operator's record and no user sees them.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from langchain_core.callbacks import BaseCallbackManager
from langchain_core.messages import AIMessage
from langchain_core.outputs import ChatGeneration, Generation, LLMResult
from langchain_core.runnables import RunnableConfig, RunnableWithFallbacks
from langchain_core.tracers import LogStreamCallbackHandler
from langchain_core.tracers.base import AsyncBaseTracer, BaseTracer

from rds_guard.errors import RDSGuardError
from rds_guard.integrations.error_text import hide_words
from rds_guard.integrations.langchain.messages import content_free, replacement_for
from rds_guard.integrations.langchain.parse_errors import incomplete_reason_of
from rds_guard.integrations.langchain.wrappers import is_binding

JUDGE_TAG = "rds_guard:judge"

_TOKEN_EVENTS = ("on_llm_new_token", "on_stream_event")
# What each start event gets in place of the judge's prompt, which quotes the answer.
_NO_INPUT: dict[str, Any] = {
    "on_chat_model_start": [[]],
    "on_llm_start": [""],
    "on_chain_start": {},
}


@dataclass(frozen=True)
class CallbackFilter:
    """Wraps handlers so that they get no tokens and, with `hides_text`, no reply text either."""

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
        if isinstance(handler, _FilteredHandler):
            return _FilteredHandler(handler.handler, self.hides_text or handler.hides_text)
        is_tracer = isinstance(handler, BaseTracer | AsyncBaseTracer)
        # `astream_log` is a tracer too, but its output reaches users.
        if is_tracer and not isinstance(handler, LogStreamCallbackHandler):
            return handler
        return _FilteredHandler(handler, self.hides_text)


def own_handlers(runnable: Any) -> list[Any]:
    """The handlers that were given to the model itself, or bound to it."""
    if isinstance(runnable, RunnableWithFallbacks):
        return own_handlers(runnable.runnable)
    if is_binding(runnable):
        return [*_listed(runnable.config.get("callbacks")), *own_handlers(runnable.bound)]
    if "default" in vars(runnable):
        return own_handlers(runnable.default)
    return _listed(vars(runnable).get("callbacks"))


class _FilteredHandler:
    """A proxy for a handler. It hides the attributes that make LangChain stream for one."""

    def __init__(self, handler: Any, hides_text: bool) -> None:
        self.handler, self.hides_text = handler, hides_text

    def __eq__(self, other: object) -> bool:
        """Equal to its handler, so that LangChain doesn't add the unfiltered one beside it."""
        return self.handler is (other.handler if isinstance(other, _FilteredHandler) else other)

    def __hash__(self) -> int:
        return id(self.handler)

    def __getattr__(self, name: str) -> Any:
        if not name.startswith(("on_", "ignore_", "raise_error", "run_inline")):
            raise AttributeError(name)
        if name in _TOKEN_EVENTS:
            return _ignore
        own = getattr(self.handler, name)
        if self.hides_text and name in ("on_llm_end", "on_llm_error", "on_chain_end"):
            return _filtered(own, _without_text)
        if self.hides_text and name in _NO_INPUT:
            return _filtered(own, partial(_without_judges_input, _NO_INPUT[name]))
        return own


def _ignore(*args: object, **kwargs: object) -> None:
    pass


def _filtered(event: Callable[..., Any], call: Callable[..., Any]) -> Callable[..., Any]:
    """The event as `call(event, ...)`. LangChain goes by whether it is a coroutine function."""

    async def acall(*args: Any, **run: Any) -> Any:
        return await call(event, *args, **run)

    return acall if inspect.iscoroutinefunction(event) else partial(call, event)


def _without_text(event: Callable[..., Any], result: Any, **run: Any) -> Any:
    if "response" in run:  # With an error, this holds what had been streamed so far.
        run["response"] = _blank(run["response"])
    return event(_blank(result), **run)


def _without_judges_input(
    blank: object, event: Callable[..., Any], serialized: Any, given: Any, *more: Any, **run: Any
) -> Any:
    is_judge = JUDGE_TAG in (run.get("tags") or ())
    return event(serialized, blank if is_judge else given, *more, **run)


def _blank(result: Any) -> Any:
    """A result of the same type, with its token usage and without its text."""
    match result:
        case LLMResult():
            rows = [[*map(_blank, row)] for row in result.generations]
            return LLMResult(generations=rows, llm_output=content_free(result.llm_output or {}))
        case ChatGeneration():
            return ChatGeneration(message=_blank(result.message))
        case Generation():
            return Generation(text="")
        case AIMessage():
            return replacement_for(result, "")
        case BaseException() if incomplete_reason_of(result):
            return RDSGuardError(type(result).__name__)
        case BaseException():
            hide_words(result)
            return result
    return "" if isinstance(result, str) else {}


def _listed(callbacks: Any) -> list[Any]:
    return [*(getattr(callbacks, "handlers", callbacks) or ())]
