"""Make a guarded model look like `wrapped`, the model that it guards."""

from typing import Any

# Any other method, a client or an inner model could get a reply past the guard.
_METHODS = (
    "get_num_tokens", "get_num_tokens_from_messages", "get_token_ids", "get_sub_prompts",
    "max_tokens_for_prompt", "modelname_to_contextsize",
)  # fmt: skip
_INNER_MODELS = ("llm", "pipeline")


class DelegatesAttributes:
    """Looks up missing attributes, such as settings and token counts, on the wrapped model."""

    def __getattr__(self, name: str) -> Any:
        wrapped = vars(self).get("wrapped")
        is_hidden = name.startswith("__") or "client" in name or name in _INNER_MODELS
        if wrapped is not None and not is_hidden:
            value = getattr(wrapped, name)
            if name in _METHODS or not callable(value):
                return value
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")


class DelegatesClass(DelegatesAttributes):
    """Also passes `isinstance`, by which middleware picks options such as prompt caching."""

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        wrapped = vars(self).get("wrapped")
        return type(self) if wrapped is None else type(wrapped)
