"""What kind of model an object is. Nothing else decides that, and no library is imported for it."""

import os
from dataclasses import dataclass
from typing import Any, Literal

from rds_guard.errors import ConfigurationError, UnsupportedError

Kind = Literal["name", "peer", "runnable", "openai", "async_openai", "anthropic", "async_anthropic"]

# By the package and the name of their base class. Those for Bedrock and Vertex have no other.
_CLIENTS: dict[tuple[str, str], Kind] = {
    ("openai", "OpenAI"): "openai",
    ("openai", "AsyncOpenAI"): "async_openai",
    ("anthropic", "SyncAPIClient"): "anthropic",
    ("anthropic", "AsyncAPIClient"): "async_anthropic",
}
SYNC_CLIENTS = ("openai", "anthropic")


@dataclass(frozen=True)
class Peer:
    """Another model to ask as a peer or as the judge, for `wrap_openai` or `wrap_anthropic`.

    With `guard`, give the LangChain model itself.

    Raises:
        ConfigurationError: `model` is empty, or isn't a string.

    Example:
        ```python
        from openai import OpenAI
        from rds_guard import Peer, Policy

        ollama = OpenAI(base_url="http://localhost:11434/v1", api_key="none")
        policy = Policy(peers=["gpt-5.6-sol", Peer("llama3.3", ollama)])
        ```
    """

    model: str
    """The model's name. On Azure, a deployment's name."""

    client: Any = None
    """Another client of the same SDK to ask it on. Its provider gets your prompt."""

    def __post_init__(self) -> None:
        if not (isinstance(self.model, str) and self.model.strip()):
            raise ConfigurationError(f"Peer({self.model!r:.60}) needs a model's name.")


class Guarded:
    """The base of what a guarded LangChain model keeps as its `guard`."""

    inner: Any  # The model without its guard.


def kind_of(model: object) -> Kind | None:
    """A "name" may be a folder. A "runnable" has `invoke`, as LangChain's models and chains do."""
    if isinstance(model, str | os.PathLike):
        return "name"
    if isinstance(model, Peer):
        return "peer"
    for kind in model.__class__.__mro__:
        if found := _CLIENTS.get((kind.__module__.partition(".")[0], kind.__name__)):
            return found
    return "runnable" if hasattr(model, "invoke") and not isinstance(model, type) else None


def is_async_client(client: object) -> bool:
    return str(kind_of(client)).startswith("async_")


def is_of_sdk(value: object) -> bool:
    return type(value).__module__.partition(".")[0] in SYNC_CLIENTS


def how_to_guard(model: object) -> str:
    """For an error's message."""
    if (package := str(kind_of(model)).removeprefix("async_")) in SYNC_CLIENTS:
        return f"For this client, use wrap_{package}()."
    return "Use guard() for LangChain, and wrap_openai() or wrap_anthropic() for an SDK's client."


def is_of_class(value: object, *names: str) -> bool:
    """`isinstance` by name, for classes whose package is optional or slow to import."""
    return any(kind.__name__ in names for kind in type(value).__mro__)


def guard_of(model: object) -> Any:
    """The guard of a LangChain model, also through its bindings and fallbacks, or None."""
    guard = getattr(model, "guard", None)
    return guard if isinstance(guard, Guarded) else None


def unguarded_post(client: Any) -> Any:
    """An SDK client's `post` without the guard. It equals `client.post` if there is none."""
    return getattr(client.post, "unguarded", client.post)


# These are the only private names of the `langchain` package that we use. It has no public way to
# reach the model behind what `init_chat_model` returns when a call's config may choose another.


def is_unresolved(model: object) -> bool:
    if not is_of_class(model, "_ConfigurableModel"):
        return False
    if "_model" not in dir(type(model)):
        raise UnsupportedError.of_version("langchain", "_ConfigurableModel._model")
    return True


def resolved(model: Any, config: object) -> Any:
    return model._model(config)


def default_settings(model: object) -> object:
    return vars(model).get("_default_config") if is_unresolved(model) else None
