"""Walk a request's settings, which providers spell differently and nest in dicts and objects."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import is_dataclass
from functools import lru_cache
from typing import Any

_SYNONYMS = {
    "temp": "temperature",
    **dict.fromkeys(["candidatecount", "numreturnsequences", "numgenerations", "ncmpl"], "n"),
}
# Settings that hold the user's own data, in which `top_k` or `temperature` means something else.
_CONTENT = re.compile(
    r"messages|contents?|input|prompt|profile|labels|tags|callbacks|cache|ratelimiter|pipeline"
    r"|.*(?:schema|format|metadata|headers|variables|bias|templatekwargs|prediction)"
    r"|.*(?:tool|function|retriev|search|rerank|knowledge|datasource|guided|structured).*|rag.*"
)
# Groups of settings that are part of the request.
GROUPS = (
    "modelkwargs", "extrabody", "options", "generationconfig", "pipelinekwargs", "toolconfig",
    "additionalmodelrequestfields",
)  # fmt: skip
_MAX_DEPTH = 8
_SCALAR = (str, int, float)


@lru_cache(maxsize=4096)
def normalize_name(name: object) -> str:
    """A setting's name in one spelling: "top_k" and "topK" both give "topk"."""
    key = str(name).lower().replace("_", "").replace("-", "")
    return _SYNONYMS.get(key, key)


def entries(holder: object) -> Mapping[Any, Any]:
    """The settings in a dict, or in an object of options such as `ollama.Options`."""
    if isinstance(holder, Mapping):
        return holder
    if isinstance(holder, list) and any(isinstance(item, Mapping) for item in holder):
        return dict(enumerate(holder))  # Such as a gateway's list of targets.
    if holder is None or isinstance(holder, (*_SCALAR, list, tuple, type)):
        return {}
    kind, held = type(holder), getattr(holder, "__dict__", {})
    if names := getattr(kind, "model_fields", None) or getattr(kind, "__fields__", None):
        return {name: held.get(name) for name in names}
    is_options = is_dataclass(holder) or kind.__name__.endswith(
        ("Config", "Options", "Params", "Parameters", "Settings", "Namespace")
    )
    return held if is_options else {}


def given_entries(holder: object) -> dict[Any, Any]:
    """The entries that aren't None."""
    return {name: value for name, value in entries(holder).items() if value is not None}


def normalized(holder: object) -> dict[str, Any]:
    return {normalize_name(name): value for name, value in given_entries(holder).items()}


def layers(settings: object) -> Iterator[dict[str, Any]]:
    """Yield the top-level settings, and then each nested group that is part of the request."""
    yield (layer := normalized(settings))
    for name in GROUPS:
        if name in layer:
            yield from layers(layer[name])


def walk(holder: object, depth: int = 0) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Yield each setting's path of normalized names and its value, outer settings first."""
    named = [(normalize_name(name), value) for name, value in given_entries(holder).items()]
    yield from (((name,), value) for name, value in named)
    for name, value in named:
        if not isinstance(value, _SCALAR) and may_hold_settings(name, depth):
            yield from (((name, *path), leaf) for path, leaf in walk(value, depth + 1))


def may_hold_settings(key: str, depth: int) -> bool:
    return depth < _MAX_DEPTH and not _CONTENT.fullmatch(key)
