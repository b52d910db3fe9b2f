"""The private names of langchain-core that we use, beyond those that any model class defines."""

from contextlib import suppress
from typing import Any

from langchain_core.callbacks import BaseCallbackHandler
from langchain_core.language_models import BaseChatModel, FakeListChatModel

from rds_guard.errors import UnsupportedError
from rds_guard.integrations.langchain.tracing import INNER_CONFIG
from rds_guard.integrations.langchain.wrappers import default_model


class TracedAsWrapped(BaseChatModel):
    """Gives handlers and tracers the name, the settings and the usage of the guarded model."""

    @property
    def _llm_type(self) -> str:
        return str(wrapped._llm_type) if (wrapped := vars(self)["wrapped"]) else "rds-guard"

    def _get_ls_params(self, stop: list[str] | None = None, **kwargs: Any) -> Any:
        model = default_model(vars(self)["guard"].inner)
        source: Any = model if isinstance(model, BaseChatModel) else super()
        return source._get_ls_params(stop=stop, **kwargs)

    def _get_invocation_params(self, stop: list[str] | None = None, **kwargs: Any) -> Any:
        kwargs.pop(INNER_CONFIG, None)
        model = vars(self)["wrapped"]
        source: Any = model if isinstance(model, BaseChatModel) else super()
        return source._get_invocation_params(stop=stop, **kwargs)

    def _combine_llm_outputs(self, llm_outputs: list[Any]) -> dict[str, Any]:
        with suppress(AttributeError, KeyError):  # Another model may have answered.
            return dict(vars(self)["wrapped"]._combine_llm_outputs(llm_outputs))
        return {}


def check_langchain_core() -> None:
    for name in ("_get_ls_params", "_get_invocation_params", "_combine_llm_outputs"):
        if not hasattr(BaseChatModel, name):
            raise UnsupportedError.of_version("langchain-core", name)


def own_settings(model: BaseChatModel) -> dict[str, Any]:
    """What a callback is told of the model's settings, in a call that adds none."""
    return model._get_invocation_params()


def is_run_of(model: object, serialized: object) -> bool:
    """A callback isn't given the model, but only this dict of the model's own."""
    return serialized is getattr(model, "_serialized", model)


def check_callbacks() -> None:
    """Try `is_run_of` on a run that is stopped as it starts, before any tracer hears of it."""

    class Started(BaseException):
        pass

    class Listener(BaseCallbackHandler):
        def on_chat_model_start(self, serialized: object, *args: Any, **run: Any) -> None:
            raise Started(serialized)

    check_langchain_core()
    model = FakeListChatModel(responses=[""], cache=False)
    try:
        model.generate([[]], callbacks=[Listener()])
    except Started as started:
        if is_run_of(model, started.args[0]):
            return
    raise UnsupportedError.of_version("langchain-core", "_serialized")
