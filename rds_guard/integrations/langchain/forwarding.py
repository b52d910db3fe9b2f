"""Let a guarded model answer for `like`, the model that it guards."""

import re
from typing import Any

# Anything else that is callable, or a client, could give a reply round the guard.
_SAFE_METHOD = re.compile(r"_?(?:get|count|supports?|is|max_tokens|modelname)_\w+")
_HIDDEN = re.compile(r"__.*|.*client.*|pipeline|llm")


class ShowsItsModel:
    """Settings and token counts that the guarded model lacks are its model's."""

    def __getattr__(self, name: str) -> Any:
        like = vars(self).get("like")
        if like is not None and not _HIDDEN.fullmatch(name) and hasattr(like, name):
            value = getattr(like, name)
            if not callable(value) or _SAFE_METHOD.fullmatch(name):
                return value
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")


class PassesForItsModel(ShowsItsModel):
    """Middleware picks options such as prompt caching by `isinstance`."""

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        like = vars(self).get("like")
        return type(self) if like is None else type(like)
