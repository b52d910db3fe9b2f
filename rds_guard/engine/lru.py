"""A thread-safe LRU cache. Those of cachetools aren't thread-safe."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

T = TypeVar("T")


class LRUCache(Generic[T]):
    """`size` limits the items' total weight. Unless told otherwise, each weighs 1."""

    def __init__(self, size: int) -> None:
        self._room = size
        self._items: OrderedDict[Hashable, tuple[T, int]] = OrderedDict()
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._items)

    def get(self, key: Hashable) -> T | None:
        with self._lock:
            if key not in self._items:
                return None
            self._items.move_to_end(key)
            return self._items[key][0]

    def discard(self, key: Hashable) -> None:
        with self._lock:
            if key in self._items:
                self._room += self._items.pop(key)[1]

    def discard_oldest(self, condition: Callable[[T], bool]) -> None:
        """Discard the least recently used items, up to the first that fails the condition."""
        with self._lock:
            while self._items and condition(next(iter(self._items.values()))[0]):
                self._room += self._items.popitem(last=False)[1][1]

    def setdefault(self, key: Hashable, value: T, weight: int = 1) -> T:
        with self._lock:
            if key not in self._items:
                self._items[key] = value, weight
                self._room -= weight
            self._items.move_to_end(key)
            kept = self._items[key][0]
            while self._room < 0:
                self._room += self._items.popitem(last=False)[1][1]
            return kept
