"""Load a PyTorch model from the Hugging Face Hub."""

from collections.abc import Callable
from importlib.util import find_spec
from typing import TypeVar

from rds_guard.errors import MissingExtraError

T = TypeVar("T")


def require_pytorch(feature: str, library: str = "transformers") -> None:
    """Raise an error that says what to install, if PyTorch or `library` is missing."""
    if not all(map(find_spec, ("torch", library))):
        raise MissingExtraError.of_pytorch(feature)


def cached_first(load: Callable[[bool], T]) -> T:
    """Call `load(offline=True)` first: online, it contacts the Hub even for cached files."""
    try:
        return load(True)
    except (OSError, ValueError):
        return load(False)


def load_failure(kind: str, name: str, error: Exception) -> str:
    """The message for a model or an encoder that can't be loaded."""
    cause = (str(error).strip().splitlines() or [type(error).__name__])[0]
    return (
        f"Can't load the {kind} {name!r} ({cause}). Check the name and the connection to "
        "huggingface.co, or give a folder that holds the model."
    )
