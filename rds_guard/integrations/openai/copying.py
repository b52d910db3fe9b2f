"""Copy a client with what other libraries have patched onto it, such as tracing."""

import copy
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from types import CellType, FunctionType, MethodType
from typing import Any

from rds_guard.errors import UnsupportedError

_GUARDED = ("chat.completions.", "responses.")
_MOST_DEPTH = 12


def patched_copy(original: Any, install: Callable[[Any], Any]) -> Any:
    """The SDK's own `copy()` drops patches, and in old releases Azure's endpoint too.

    `install` changes the copy before it has resources, since each keeps the `post` that it finds.
    """
    client = copy.copy(original)
    for name in vars(original):
        if _is_resource(original, name):
            del vars(client)[name]
    twins = {id(original): client}
    _carry_patches(original, client, twins, "")
    install(client)
    _carry_resources(original, client, twins, "")
    return client


def _is_resource(holder: object, name: str) -> bool:
    return isinstance(getattr(type(holder), name, None), cached_property)


def _carry_resources(old: Any, new: Any, twins: dict[int, Any], path: str) -> None:
    for name, resource in vars(old).copy().items():
        if _is_resource(old, name) and hasattr(resource, "_post"):
            twin = twins[id(resource)] = getattr(new, name)
            _carry_patches(resource, twin, twins, f"{path}{name}.")
            _carry_resources(resource, twin, twins, f"{path}{name}.")


def _carry_patches(old: Any, new: Any, twins: dict[int, Any], path: str) -> None:
    for name, value in vars(old).copy().items():
        if callable(value) and callable(getattr(type(old), name, None)):
            moved = vars(new)[name] = _moved(value, twins, 0)
            if moved is value and path in _GUARDED and name in ("create", "parse", "stream"):
                raise UnsupportedError(
                    f"Another library has replaced this client's {path}{name} with one that would "
                    "go round the guard. Call wrap_openai() first, and then the other library."
                )


def _moved(value: Any, twins: dict[int, Any], depth: int) -> Any:
    """A patch holds the method that it replaced. This is its like, holding the copy's method."""
    if id(value) in twins:
        return twins[id(value)]
    if depth > _MOST_DEPTH or not callable(value) or isinstance(value, type):
        return value
    twins[id(value)] = value  # A function may hold itself.
    held = _held_by(value)
    moved = [_moved(each, twins, depth + 1) for each in held]
    if any(new is not old for new, old in zip(moved, held, strict=True)):
        twins[id(value)] = _holding(value, moved)
    return twins[id(value)]


def _held_by(value: Any) -> list[Any]:
    if type(value) is MethodType:
        return [value.__func__, value.__self__]
    if type(value) is partial:
        return [value.func, *value.args, *value.keywords.values()]
    if type(value) is FunctionType:
        defaults = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
        return [*map(_content, value.__closure__ or ()), *defaults]
    is_proxy = value.__class__ is not type(value)
    return [] if is_proxy else [*getattr(value, "__dict__", {}).values()]


def _holding(value: Any, held: Iterable[Any]) -> Any:
    """A copy of `value`, with `held` for what `_held_by` lists."""
    rest = iter(held)
    if type(value) is MethodType:
        return MethodType(*rest)
    if type(value) is partial:
        function, args = next(rest), [next(rest) for _ in value.args]
        return partial(function, *args, **dict(zip(value.keywords, rest, strict=True)))
    if type(value) is not FunctionType:
        twin = copy.copy(value)
        vars(twin).update(zip(vars(value), rest, strict=True))
        return twin
    cells = tuple(
        cell if (content := next(rest)) is _content(cell) else CellType(content)
        for cell in value.__closure__ or ()
    )
    defaults = tuple(next(rest) for _ in value.__defaults__ or ())
    twin = FunctionType(value.__code__, value.__globals__, value.__name__, defaults, cells)
    twin.__kwdefaults__ = dict(zip(value.__kwdefaults__ or (), rest, strict=True))
    vars(twin).update(vars(value))
    return twin


def _content(cell: CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # A variable that isn't assigned yet.
        return None
