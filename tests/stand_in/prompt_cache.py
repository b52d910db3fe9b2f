"""A provider's prompt cache, for one prompt at a time."""

import time
from dataclasses import dataclass

from tests.stand_in.formats import Prompt

LONG = "The handbook has many lines. " * 700  # About 5,000 tokens.


@dataclass
class PromptCache:
    """An entry can be read once a first response has begun. Claude caches only what is marked."""

    prefill: float = 0.15  # Seconds. Reading the cache takes a tenth as long.
    tokens: int = 5000
    is_on: bool = True

    def __post_init__(self):
        self.clear()

    def clear(self):
        self.uses, self._is_written = [], False

    def use(self, seen):
        is_claude = "/messages" in seen.path or "claude" in f"{seen.path}{seen.body.get('model')}"
        caches = self.is_on and (seen.is_marked or not is_claude)
        is_read = caches and self._is_written
        self.uses.append("read" if is_read else "write" if caches else "plain")
        time.sleep(self.prefill / 10 if is_read else self.prefill)
        self._is_written |= caches
        return Prompt(self.tokens, self.tokens * is_read, self.tokens * (caches and not is_read))
