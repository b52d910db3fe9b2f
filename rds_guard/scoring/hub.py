"""Load a PyTorch model from the Hugging Face Hub."""

from collections.abc import Callable, Sequence
from importlib.util import find_spec
from typing import Any, TypeVar

from rds_guard.errors import MissingExtraError

T = TypeVar("T")


def require_pytorch(feature: str, library: str = "transformers") -> None:
    """Raise an error that says what to install, if PyTorch or `library` is missing."""
    if not all(map(find_spec, ("torch", library))):
        raise MissingExtraError.of_pytorch(feature)


def cached_first(load: Callable[[bool], T]) -> T:
    """Call `load(offline=True)` first: online, it contacts the Hub even for cached files.

    With only some of a model's files, the libraries raise errors of many classes.
    """
    try:
        return load(True)
    except Exception:
        return load(False)


def whole_tokenizer(tokenizer: T) -> T:
    """Where transformers finds no tokenizer's files, it makes one that knows no word."""
    given: Any = tokenizer
    if hasattr(given, "all_special_ids") and len(given) <= len(given.all_special_ids) + 1:
        raise FileNotFoundError("its tokenizer's files are missing")
    return tokenizer


def is_cached(names: Sequence[str], file: str, folder: str | None) -> bool:
    """Whether the cache has this file of a model. It raises if the Hub has never been asked."""
    from huggingface_hub import try_to_load_from_cache

    known = [found for name in names if (found := try_to_load_from_cache(name, file, folder))]
    if not known:
        raise FileNotFoundError(f"its {file} isn't in the cache")
    return isinstance(known[0], str)


def load_failure(kind: str, name: str, error: Exception) -> str:
    """The message for a model or an encoder that can't be loaded."""
    cause = (str(error).strip().splitlines() or [type(error).__name__])[0]
    return (
        f"Can't load the {kind} {name!r} ({cause}). Check the name and the connection to "
        "huggingface.co, or give a folder that holds the model."
    )
