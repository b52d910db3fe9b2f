"""Mark the end of a prompt for a provider that caches only what is marked."""

import re
from typing import Any

MARK = {"type": "ephemeral"}
_MARKED_MODELS = re.compile(r"claude|amazon\.nova", re.IGNORECASE)


def caches_only_marked(model: object) -> bool:
    """By its name, which is all that a gateway shows of it."""
    return bool(_MARKED_MODELS.search(str(model)))


def marked(content: Any) -> Any:
    """A message's content, with a mark on the last block that can take one."""
    if not (content and isinstance(content, str | list)):
        return content
    given = [content] if isinstance(content, str) else content
    blocks = [{"type": "text", "text": each} if isinstance(each, str) else each for each in given]
    for at, block in reversed([*enumerate(blocks)]):
        if "thinking" not in str(block.get("type")) and block.get("text") != "":
            blocks[at] = {**block, "cache_control": MARK}
            break
    return blocks
