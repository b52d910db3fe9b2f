"""Copy a client with what other libraries have patched onto it, such as tracing.

A patch, such as instructor's or LangSmith's, keeps the old client's method in its closure. Copied
as it is, it would bypass the guard, and the old client may not be changed. So it is rebuilt.
"""

import copy
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from types import CellType, FunctionType, MethodType
from typing import Any

from rds_guard.errors import UnsupportedError
from rds_guard.models import is_of_class, is_of_sdk

_GUARDED = ("chat.completions.", "responses.", "messages.", "beta.messages.")
_MAX_DEPTH = 12


def patched_copy(original: Any, install: Callable[[Any], Any]) -> Any:
    """Copy a client, and `install` the guard on the copy. The SDK's own `copy()` drops patches."""
    client = copy.copy(original)
    copies = {id(original): client}
    _carry_patches(original, client, copies, "")
    install(client)
    _carry_resources(original, client, copies, "")
    return client


def renew_resources(client: Any) -> None:
    """Each resource, such as `chat`, keeps the `post` that its client had when it was made."""
    for name, resource in _resources_of(client).items():
        if hasattr(type(client), name):
            del vars(client)[name]  # It is made on first use.
        else:
            vars(client)[name] = type(resource)(client)


def _resources_of(holder: object) -> dict[str, Any]:
    def is_resource(name: str, value: object) -> bool:
        is_lazy = isinstance(getattr(type(holder), name, None), cached_property)
        return (is_lazy and is_of_sdk(value)) or is_of_class(
            value, "SyncAPIResource", "AsyncAPIResource"
        )

    return {name: each for name, each in vars(holder).copy().items() if is_resource(name, each)}


def _carry_resources(old: Any, new: Any, copies: dict[int, Any], path: str) -> None:
    for name, resource in _resources_of(old).items():
        copied = copies[id(resource)] = getattr(new, name)
        _carry_patches(resource, copied, copies, f"{path}{name}.")
        _carry_resources(resource, copied, copies, f"{path}{name}.")


def _carry_patches(old: Any, new: Any, copies: dict[int, Any], path: str) -> None:
    for name, value in vars(old).copy().items():
        if callable(value) and callable(getattr(type(old), name, None)):
            rebound = vars(new)[name] = _rebound(value, copies, 0)
            if rebound is value and path in _GUARDED and name in ("create", "parse", "stream"):
                package = type(old).__module__.partition(".")[0]
                raise UnsupportedError(
                    f"Another library has replaced this client's {path}{name} with one that would "
                    f"bypass the guard. Call wrap_{package}() first, and then the other library."
                )


def _rebound(value: Any, copies: dict[int, Any], depth: int) -> Any:
    """A copy of a patch that refers to the new client's objects in place of the old one's.

    `copies` maps each old object's id to its new counterpart.
    """
    if id(value) in copies:
        return copies[id(value)]
    if depth > _MAX_DEPTH or not callable(value) or isinstance(value, type):
        return value
    copies[id(value)] = value  # This ends the recursion if a function refers to itself.
    held = _held_by(value)
    rebound = [_rebound(each, copies, depth + 1) for each in held]
    if any(new is not old for new, old in zip(rebound, held, strict=True)):
        copies[id(value)] = _with_held(value, rebound)
    return copies[id(value)]


def _held_by(value: Any) -> list[Any]:
    """The objects that a callable refers to: its closure, defaults, bound arguments or fields."""
    if type(value) is MethodType:
        return [value.__func__, value.__self__]
    if type(value) is partial:
        return [value.func, *value.args, *value.keywords.values()]
    if type(value) is FunctionType:
        defaults = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
        return [*map(_content, value.__closure__ or ()), *defaults]
    is_proxy = value.__class__ is not type(value)
    return [] if is_proxy else [*getattr(value, "__dict__", {}).values()]


def _with_held(value: Any, held: Iterable[Any]) -> Any:
    """A copy of `value` in which `held` replaces the objects that `_held_by` lists."""
    rest = iter(held)
    if type(value) is MethodType:
        return MethodType(*rest)
    if type(value) is partial:
        function, args = next(rest), [next(rest) for _ in value.args]
        return partial(function, *args, **dict(zip(value.keywords, rest, strict=True)))
    if type(value) is not FunctionType:
        copied = copy.copy(value)
        vars(copied).update(zip(vars(value), rest, strict=True))
        return copied
    cells = tuple(
        cell if (content := next(rest)) is _content(cell) else CellType(content)
        for cell in value.__closure__ or ()
    )
    defaults = tuple(next(rest) for _ in value.__defaults__ or ())
    copied = FunctionType(value.__code__, value.__globals__, value.__name__, defaults, cells)
    copied.__kwdefaults__ = dict(zip(value.__kwdefaults__ or (), rest, strict=True))
    vars(copied).update(vars(value))
    return copied


def _content(cell: CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # A variable that isn't assigned yet.
        return None
