"""How the guard's inner calls appear to callbacks: as tagged child runs, each counted once."""

from collections.abc import AsyncIterator, Iterator
from contextlib import closing, contextmanager
from typing import Any
from uuid import UUID

from langchain_core.callbacks import BaseCallbackHandler, BaseCallbackManager, CallbackManager
from langchain_core.callbacks.manager import BaseRunManager
from langchain_core.language_models import BaseLanguageModel
from langchain_core.messages import AIMessage
from langchain_core.outputs import ChatGeneration, LLMResult
from langchain_core.runnables import RunnableConfig
from langchain_core.runnables.config import (
    get_callback_manager_for_config,
    var_child_runnable_config,
)

from rds_guard.integrations.langchain.wrappers import closed

TAGS = ["rds_guard", "nostream"]  # LangGraph leaves the second out of stream_mode="messages".
SAMPLE_TAG = "rds_guard:sample"


class _Editor(BaseCallbackHandler):
    """Stands first among a run's handlers, to correct its result before the others see it."""

    run_inline = True
    ignore_chat_model = True

    def edited(self, message: AIMessage, response: LLMResult) -> dict[str, Any]:
        raise NotImplementedError

    def on_llm_end(self, response: LLMResult, **kwargs: Any) -> None:
        if not any(response.generations):
            return
        first, *others = response.generations[0]
        if isinstance(first, ChatGeneration) and isinstance(first.message, AIMessage):
            message = first.message.model_copy(update=self.edited(first.message, response))
            response.generations = [[first.model_copy(update={"message": message}), *others]]


class UsageIsOnChildren(_Editor):
    """The guard's own run makes no request. The reply that the caller gets keeps its usage."""

    def edited(self, message: AIMessage, response: LLMResult) -> dict[str, Any]:
        metadata, response.llm_output = message.response_metadata, None
        kept = {key: metadata[key] for key in metadata if key not in ("token_usage", "usage")}
        return {"usage_metadata": None, "response_metadata": kept}


class NameTheModel(_Editor):
    """LangChain leaves the model's name off several choices, and then doesn't count them."""

    def edited(self, message: AIMessage, response: LLMResult) -> dict[str, Any]:
        name = (response.llm_output or {}).get("model_name")
        return {"response_metadata": {"model_name": name, **message.response_metadata}}


def led_by(
    editor: BaseCallbackHandler, config: RunnableConfig, model: BaseLanguageModel[Any]
) -> BaseCallbackManager:
    manager = get_callback_manager_for_config(config)
    if manager.handlers or model.callbacks:  # A run with no handler at all is quicker.
        manager.handlers.insert(0, editor)
    return manager


def children_of(parent: BaseCallbackManager | BaseRunManager, run_id: UUID) -> CallbackManager:
    child = CallbackManager([], parent_run_id=run_id)
    child.set_handlers(parent.inheritable_handlers)
    child.add_tags(parent.inheritable_tags)
    child.add_metadata(parent.inheritable_metadata)
    return child


def hidden(config: RunnableConfig, *more_tags: str) -> RunnableConfig:
    kept: Any = {key: value for key, value in config.items() if key not in ("run_id", "run_name")}
    copy: RunnableConfig = kept
    copy["tags"] = list(dict.fromkeys([*config.get("tags", []), *TAGS, *more_tags]))
    return copy


@contextmanager
def as_current(config: RunnableConfig) -> Iterator[None]:
    """A binding adds the handlers of the enclosing chain's config to those that it is given."""
    token = var_child_runnable_config.set(config)
    try:
        yield
    finally:
        var_child_runnable_config.reset(token)


def under(config: RunnableConfig, stream: Any) -> Iterator[Any]:
    """`config` is current while the stream works, and not while its reader does."""
    with closing(stream):
        while True:
            with as_current(config):
                piece = next(stream, None)
            if piece is None:
                return
            yield piece


async def aunder(config: RunnableConfig, stream: Any) -> AsyncIterator[Any]:
    async with closed(stream):
        while True:
            with as_current(config):
                piece = await anext(stream, None)
            if piece is None:
                return
            yield piece
