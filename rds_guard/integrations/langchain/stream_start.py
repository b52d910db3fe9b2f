"""Tell when a model's stream has begun, and so has written the prompt cache."""

from collections.abc import Callable
from typing import Any

from langchain_core.callbacks import BaseCallbackHandler, BaseCallbackManager


class OnStreamStart(BaseCallbackHandler):
    run_inline = True
    ignore_chat_model = True

    def __init__(self, on_start: Callable[[], object]) -> None:
        self._on_start: Callable[[], object] | None = on_start

    def on_llm_new_token(self, token: Any, *, chunk: Any = None, **run: Any) -> None:
        if self._on_start and shows_start(chunk):
            self._on_start()
            self._on_start = None

    def beside(self, callbacks: Any) -> Any:
        """These callbacks, and this handler."""
        if not isinstance(callbacks, BaseCallbackManager):
            return [*(callbacks or ()), self]
        manager = callbacks.copy()
        manager.add_handler(self, inherit=False)
        return manager


def shows_start(chunk: Any) -> bool:
    """The Responses API, and Azure, send an empty chunk before the model has read the prompt."""
    if (message := getattr(chunk, "message", None)) is None or message.content:
        return True
    metadata = message.response_metadata
    is_known = metadata.keys() & {"model_provider", "model_name"}
    return bool(is_known) and not str(metadata.get("id")).startswith("resp")
