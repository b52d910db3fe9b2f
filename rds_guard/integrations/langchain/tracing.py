"""How the guard's inner calls appear to callbacks: as tagged child runs, each counted once."""

from collections.abc import AsyncIterator, Iterator
from contextlib import closing, contextmanager
from typing import Any
from uuid import UUID, uuid4

from langchain_core.callbacks import BaseCallbackHandler, BaseCallbackManager, CallbackManager
from langchain_core.callbacks.manager import BaseRunManager
from langchain_core.language_models import BaseLanguageModel
from langchain_core.messages import AIMessage
from langchain_core.outputs import ChatGeneration, LLMResult
from langchain_core.runnables import RunnableConfig
from langchain_core.runnables.config import (
    ensure_config,
    get_callback_manager_for_config,
    var_child_runnable_config,
)

from rds_guard.integrations.langchain.wrappers import closing_stream

# LangGraph omits runs tagged "nostream" from stream_mode="messages".
TAGS = ["rds_guard", "nostream"]
SAMPLE_TAG = "rds_guard:sample"
# BaseChatModel doesn't pass the config or the run to `_stream`, so this kwarg carries them there.
INNER_CONFIG = "_rds_guard_config"


class _ResultEditor(BaseCallbackHandler):
    """A handler that runs first, to edit a run's result before the other handlers see it."""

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


class DropUsage(_ResultEditor):
    """Hide token usage on the guard's own run, as its child runs have already reported it."""

    def edited(self, message: AIMessage, response: LLMResult) -> dict[str, Any]:
        metadata, response.llm_output = message.response_metadata, None
        kept = {key: metadata[key] for key in metadata if key not in ("token_usage", "usage")}
        return {"usage_metadata": None, "response_metadata": kept}


class AddModelName(_ResultEditor):
    """Add the model's name, which LangChain omits when `n` > 1 and needs for counting usage."""

    def edited(self, message: AIMessage, response: LLMResult) -> dict[str, Any]:
        name = (response.llm_output or {}).get("model_name")
        return {"response_metadata": {"model_name": name, **message.response_metadata}}


def with_first_handler(
    editor: BaseCallbackHandler, config: RunnableConfig, model: BaseLanguageModel[Any]
) -> BaseCallbackManager:
    manager = get_callback_manager_for_config(config)
    if manager.handlers or model.callbacks:  # A run with no handler at all is quicker.
        manager.handlers.insert(0, editor)
    return manager


def children_of(parent: BaseCallbackManager | BaseRunManager, run_id: UUID) -> CallbackManager:
    """A callback manager for the child runs of `run_id`."""
    child = CallbackManager([], parent_run_id=run_id)
    child.set_handlers(parent.inheritable_handlers)
    child.add_tags(parent.inheritable_tags)
    child.add_metadata(parent.inheritable_metadata)
    return child


def child_config(config: RunnableConfig, *more_tags: str) -> RunnableConfig:
    """The config for an inner call: tagged as the guard's, without the parent's id and name."""
    kept: Any = {key: value for key, value in config.items() if key not in ("run_id", "run_name")}
    copy: RunnableConfig = kept
    copy["tags"] = list(dict.fromkeys([*config.get("tags", []), *TAGS, *more_tags]))
    return copy


@contextmanager
def as_current(config: RunnableConfig) -> Iterator[None]:
    """Make `config` the ambient one. Otherwise a binding would bring back unfiltered handlers."""
    token = var_child_runnable_config.set(config)
    try:
        yield
    finally:
        var_child_runnable_config.reset(token)


def iterate_in(config: RunnableConfig, stream: Any) -> Iterator[Any]:
    """Iterate with `config` ambient while the stream produces, but not while its reader runs."""
    with closing(stream):
        while True:
            with as_current(config):
                piece = next(stream, None)
            if piece is None:
                return
            yield piece


async def aiterate_in(config: RunnableConfig, stream: Any) -> AsyncIterator[Any]:
    async with closing_stream(stream):
        while True:
            with as_current(config):
                piece = await anext(stream, None)
            if piece is None:
                return
            yield piece


def own_run_arguments(
    model: BaseLanguageModel[Any], config: RunnableConfig | None, kwargs: dict[str, Any]
) -> dict[str, Any]:
    """The arguments for the guard's own run. One of them holds the config for its child runs."""
    if INNER_CONFIG in kwargs:
        return {"config": config, **kwargs}
    config = ensure_config(config)
    run_id = config.get("run_id") or uuid4()
    callbacks = with_first_handler(DropUsage(), config, model)
    inner = {**config, "callbacks": children_of(callbacks, run_id)}
    outer = {**config, "callbacks": callbacks, "run_id": run_id}
    return {"config": outer, INNER_CONFIG: inner, **kwargs}
