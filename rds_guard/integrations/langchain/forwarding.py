"""Let a guarded model answer for its model's settings and token counts."""

import re
from typing import Any

# Anything else that is callable, or a client, could give a reply round the guard.
_SAFE_METHOD = re.compile(r"_?(?:get|count|supports?|is|max_tokens|modelname)_\w+")
_CLIENT = re.compile(r".*client.*|pipeline|llm")


def setting_of(model: object, name: str, owner: object) -> Any:
    is_hidden = model is None or name.startswith("__") or _CLIENT.fullmatch(name)
    if not is_hidden and hasattr(model, name):
        value = getattr(model, name)
        if not callable(value) or _SAFE_METHOD.fullmatch(name):
            return value
    raise AttributeError(f"{type(owner).__name__!r} object has no attribute {name!r}")
