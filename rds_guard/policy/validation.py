"""Check a policy's values. `Policy` must stay a dataclass, so a pydantic model has the rules."""

import inspect
import os
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, InstanceOf, ValidationError

from rds_guard.errors import ConfigurationError
from rds_guard.models import kind_of
from rds_guard.policy.calibration import Calibration
from rds_guard.policy.values import MAX_PEERS, MAX_SAMPLES, NamedAction, Parameter, action_of


def validated(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that have a rule, with plain Python numbers. Raises `ConfigurationError`."""
    try:
        return dict(_Rules(**{name: _plain(value) for name, value in settings.items()}))
    except ValidationError as error:
        name = str(error.errors()[0]["loc"][0])
        fix = _Rules.model_fields[name].description
        raise ConfigurationError(f"{name}={settings[name]!r:.80} can't be used. {fix}") from None


def _plain(value: Any) -> Any:
    """Convert NumPy's scalars, string enums and lists to the types that the rules expect."""
    if isinstance(value, list | tuple):
        return tuple(map(_plain, value))
    if type(value) is dict:
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, np.bool_):  # pydantic would take it for a number.
        return bool(value)
    if isinstance(value, Real) and not isinstance(value, bool):
        return int(value) if isinstance(value, Integral) else float(value)
    return value


def _require(condition: Callable[[Any], object]) -> AfterValidator:
    def check(value: Any) -> Any:
        if not condition(value):
            raise ValueError
        return value

    return AfterValidator(check)


def _is_handler(value: Any) -> bool:
    if isinstance(value, str):
        return value in get_args(NamedAction)
    return not isinstance(value, type) and (action_of(value) == "reroute" or _takes(value, 3))


def _is_peer(value: Any) -> bool:
    if isinstance(value, str):
        return bool(value.strip())
    return kind_of(value) in ("peer", "runnable")


def _is_log(value: Any) -> bool:
    if isinstance(value, str | os.PathLike):
        return bool(os.fspath(value))
    return value is None or (callable(value) and _takes(value, 1))


def _is_text_function(value: Any) -> bool:
    return _takes(value, 1) and not inspect.iscoroutinefunction(value)


def _takes(function: Any, count: int) -> bool:
    """Whether `function` can be called with `count` positional arguments."""
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:
        return True  # A built-in function with no signature.
    return True


_Share = Annotated[float, Field(ge=0, le=1)]
_TextFunction = Annotated[Any, _require(_is_text_function)]
_Handler = Annotated[Any, _require(_is_handler)]
_Switch = Annotated[bool, Field(description="Use True or False.")]
_USE_AN_ACTION = (
    "Use 'annotate', 'abstain', 'trim', 'warn', 'raise', 'review' (in an agent), a model to "
    "reroute to, or a function (verdict, reply, messages)."
)


class _Rules(BaseModel):
    """Each field's `description` is the fix that its error gives."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    check: Literal["auto", "always"] | _Share | _TextFunction = Field(
        description="Use 'auto', 'always', a share from 0 to 1, "
        "or a synchronous function from the user's message to True or False."
    )
    n: Annotated[int, _require(lambda n: n != 1)] = Field(
        ge=0,
        le=MAX_SAMPLES,
        description=f"Use a whole number of samples, at least 2 and at most {MAX_SAMPLES}. "
        "With grounded=True or peers, it may be 0.",
    )
    temperature: float = Field(
        gt=0,
        description="At 0 all samples are the same and every answer looks sure. Use a number "
        "above 0, such as 1.0. The answer keeps your model's own temperature.",
    )
    peers: tuple[Annotated[Any, _require(_is_peer)], ...] = Field(
        max_length=MAX_PEERS,
        description=f"Use a list of up to {MAX_PEERS} LangChain chat models, or for an SDK client, "
        "of models' names and Peer(model, client).",
    )
    extract: _TextFunction | None = Field(
        description="Use a synchronous function from a reply's text to the part to compare."
    )
    threshold: _Share | None = Field(
        description="Use a number from 0 to 1, or None for the method's default."
    )
    on_uncertain: _Handler = Field(description=_USE_AN_ACTION)
    on_unscored: _Handler | None = Field(description=_USE_AN_ACTION)
    abstain_message: Annotated[InstanceOf[str], _require(str.strip)] = Field(
        description="Use a text that isn't empty."
    )
    select: Literal["answer", "central"] = Field(description="Use 'answer' or 'central'.")
    sentences: _Switch
    early_stop: _Switch
    timeout: float = Field(gt=0, description="Use a number of seconds above 0.")
    max_concurrency: int = Field(ge=1, description="Use a whole number, at least 1.")
    include_samples: _Switch
    log: Annotated[Any, _require(_is_log)] = Field(
        description="Use a file's path, a function that takes a record, or None."
    )
    without: tuple[Parameter, ...] = Field(
        description="Use a list of any of 'n', 'logprobs', 'store', 'temperature', 'stream' and "
        "'cache_control'."
    )
    calibration: InstanceOf[Calibration] | None = Field(
        description="It is set by calibrate() and Policy.load(). Use None to drop it."
    )
    grounded: _Switch
    notice: Annotated[InstanceOf[str], _require(str.strip)] | None = Field(
        description="Use a text that isn't empty, or None for the English default."
    )
    thresholds: Annotated[
        dict[Annotated[InstanceOf[str], _require(str.strip)], _Share | None], Field(strict=False)
    ] = Field(description="Use a dict from patterns to numbers from 0 to 1, or to None.")
    reuse: float | None = Field(gt=0, description="Use a number of seconds above 0, or None.")
