"""Load a model from the Hugging Face Hub."""

from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def cached_first(load: Callable[[bool], T]) -> T:
    """`load` is told whether to stay offline. Online, it asks the Hub even about cached files."""
    try:
        return load(True)
    except (OSError, ValueError):
        return load(False)
