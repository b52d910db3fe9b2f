"""Make a guarded model look like `wrapped`, the model that it guards."""

import re
from typing import Any

# Other methods, and clients, are hidden because they could get a reply past the guard.
_SAFE_METHOD = re.compile(r"_?(?:get|count|supports?|is|max_tokens|modelname)_\w+")
_HIDDEN = re.compile(r"__.*|.*client.*|pipeline|llm")


class DelegatesAttributes:
    """Looks up missing attributes, such as settings and token counts, on the wrapped model."""

    def __getattr__(self, name: str) -> Any:
        wrapped = vars(self).get("wrapped")
        if wrapped is not None and not _HIDDEN.fullmatch(name) and hasattr(wrapped, name):
            value = getattr(wrapped, name)
            if not callable(value) or _SAFE_METHOD.fullmatch(name):
                return value
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")


class DelegatesClass(DelegatesAttributes):
    """Also passes `isinstance`, by which middleware picks options such as prompt caching."""

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        wrapped = vars(self).get("wrapped")
        return type(self) if wrapped is None else type(wrapped)
