"""How to sample, how to score, and what to do with an uncertain answer."""

import inspect
import math
import os
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any, Literal, Protocol, Self, TypeAlias, get_args

from rds_guard import policy_file
from rds_guard.errors import CalibrationWarning, ConfigurationError, FileError
from rds_guard.files import PathLike
from rds_guard.promise import Calibration, Conditions, code_name, differences
from rds_guard.scoring.encoders import EncoderLike, check_encoder, encoder_name
from rds_guard.scoring.methods import MethodName, find_method
from rds_guard.verdict import Action

MOST_SAMPLES = 1000

_loading_from = ContextVar("rds_policy_file", default="policy.json")  # For a warning to name.

NamedAction: TypeAlias = Literal["annotate", "abstain", "raise", "review"]
Parameter: TypeAlias = Literal["temperature", "logprobs", "store", "n"]


@dataclass(frozen=True)
class Reroute:
    """For `wrap_openai`: send the same request to `model`, on `client` if one is given."""

    model: str
    client: Any = None

    def __post_init__(self) -> None:
        if not (isinstance(self.model, str) and self.model):
            raise ConfigurationError(f"Reroute({self.model!r:.60}) needs a model's name.")


class _Runnable(Protocol):
    def invoke(self, *args: Any, **kwargs: Any) -> Any: ...


Handler: TypeAlias = NamedAction | Reroute | _Runnable | Callable[..., Any]


@dataclass(frozen=True, kw_only=True)
class Policy:
    """The guard's settings. docs/api.md describes each field."""

    check: Literal["auto", "always"] | float | Callable[[str], Any] = "auto"
    n: int = 10
    temperature: float = 1.0
    method: MethodName = "focused"
    encoder: EncoderLike = None
    extract: Callable[[str], Any] | None = None
    threshold: float | None = None
    on_uncertain: Handler = "annotate"
    on_unscored: Handler | None = None
    abstain_message: str = "I'm not sure enough to answer that."
    select: Literal["answer", "central"] = "answer"
    sentences: bool = False
    early_stop: bool = False
    timeout: float = 60.0
    max_concurrency: int = 128
    include_samples: bool = False
    without: tuple[Parameter, ...] = ()
    calibration: Calibration | None = None

    def __post_init__(self) -> None:
        find_method(self.method)
        check_encoder(self.encoder)
        for name, (holds, fix) in _RULES.items():
            value = getattr(self, name)
            if not holds(value):
                raise ConfigurationError(f"{name}={value!r:.80} can't be used. {fix}")
            if isinstance(value, Real) and not isinstance(value, bool):
                plain: Any = int if name in ("n", "max_concurrency") else float
                object.__setattr__(self, name, plain(value))  # NumPy's numbers are not JSON.
        object.__setattr__(self, "without", tuple(self.without))
        if isinstance(self.check, float) and self.actions != {"pass"}:
            raise ConfigurationError(
                f"check={self.check!r} would let the other calls through unchecked. "
                "Use a share only with on_uncertain='annotate', or use check='auto'."
            )
        if self.calibration:
            self._warn_if_promise_is_void(self.calibration)

    @property
    def cutoff(self) -> float:
        """The threshold in force: `threshold`, or the method's default."""
        return find_method(self.method).threshold if self.threshold is None else self.threshold

    @property
    def handlers(self) -> tuple[Handler, Handler]:
        """What handles an uncertain answer, and what an unscored one."""
        unscored = self.on_uncertain if self.on_unscored is None else self.on_unscored
        return self.on_uncertain, unscored

    @property
    def actions(self) -> set[Action]:
        return {action_of(handler) for handler in self.handlers}

    @property
    def holds_answer(self) -> bool:
        """Whether the answer may be withheld or replaced, so that none of it can go out early."""
        return self.actions != {"pass"} or self.select == "central"

    @property
    def uses_gate(self) -> bool:
        """Whether small talk and creative requests are skipped. The paper's methods skip none."""
        is_auto = self.check == "auto" or isinstance(self.check, float)
        return is_auto and find_method(self.method).reads_answer

    def conditions(self) -> Conditions:
        """The settings on which the meaning of a threshold depends."""
        is_code = inspect.isfunction(self.encoder)
        check = "auto" if self.uses_gate else "always"
        return Conditions(
            check=code_name(self.check) if callable(self.check) else check,
            method=self.method,
            method_version=find_method(self.method).version,
            encoder=code_name(self.encoder) if is_code else encoder_name(self.encoder),
            extract=None if self.extract is None else code_name(self.extract),
            n=self.n,
            temperature=self.temperature,
            select=self.select,
            early_stop=self.early_stop,
        )

    def departures(self) -> list[str]:
        """The settings that differ from the calibration's, so that `p_correct` doesn't apply."""
        if self.calibration is None:
            return []
        changed = differences(self.calibration.conditions, self.conditions())
        if self.early_stop and self.cutoff != self.calibration.threshold:
            changed.append("early stopping depends on the threshold")
        return changed

    def save(self, path: PathLike) -> None:
        """Write the policy as JSON. A function or model in it is stored by name alone."""
        policy_file.write(path, {each.name: getattr(self, each.name) for each in fields(self)})

    @classmethod
    def load(cls, path: PathLike, **overrides: Any) -> Self:
        """Read a policy file, with `overrides` in place of its settings. No code is run."""
        settings, calibration = policy_file.read(path, {f.name for f in fields(cls)}, overrides)
        try:
            stored = cls(**settings)
        except ConfigurationError as error:
            raise FileError(f"{path}: {error}") from error
        token = _loading_from.set(os.fspath(path))
        try:
            return replace(stored, **{"calibration": calibration, **overrides})
        finally:
            _loading_from.reset(token)

    def _warn_if_promise_is_void(self, calibration: Calibration) -> None:
        changed = self.departures()
        if self.cutoff != calibration.threshold:
            changed.append(f"threshold is {self.cutoff:g}, not {calibration.threshold:g}")
        if changed:
            message = f"The calibration's promise doesn't hold: {'; '.join(changed)}."
            is_same_method = calibration.conditions.method == self.method
            if (
                is_same_method
                and calibration.conditions.method_version != self.conditions().method_version
            ):
                message += (
                    " The score has changed. Calibrate again from the same records, which costs "
                    f"no tokens: {calibration.command(_loading_from.get())}"
                )
            warnings.warn(message, CalibrationWarning, stacklevel=4)


def action_of(handler: Handler) -> Action:
    if isinstance(handler, str):
        return "pass" if handler == "annotate" else handler
    return "reroute" if isinstance(handler, Reroute) or hasattr(handler, "invoke") else "custom"


def _is_number(value: Any, kind: type = Real) -> bool:
    return not isinstance(value, bool) and isinstance(value, kind) and math.isfinite(value)  # type: ignore[arg-type]


def _is_handler(value: Any) -> bool:
    if isinstance(value, str):
        return value in get_args(NamedAction)
    if isinstance(value, type):
        return False
    return action_of(value) == "reroute" or _takes(value, 3)


def _is_text_function(value: Any) -> bool:
    return _takes(value, 1) and not inspect.iscoroutinefunction(value)


def _takes(function: Any, count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:
        return True  # A built-in function with no signature.
    return True


_ACTIONS = (
    "Use 'annotate', 'abstain', 'raise', 'review' (in an agent), a model to reroute to, "
    "or a function (verdict, reply, messages)."
)
_SWITCH = (lambda value: isinstance(value, bool), "Use True or False.")
_RULES: dict[str, tuple[Callable[[Any], Any], str]] = {
    "check": (
        lambda value: (
            value in ("auto", "always")
            if isinstance(value, str)
            else (_is_number(value) and 0 <= value <= 1) or _is_text_function(value)
        ),
        "Use 'auto', 'always', a share from 0 to 1, "
        "or a plain function from the user's message to True or False.",
    ),
    "n": (
        lambda value: _is_number(value, Integral) and 2 <= value <= MOST_SAMPLES,
        f"Use a whole number of samples, at least 2 and at most {MOST_SAMPLES}.",
    ),
    "temperature": (
        lambda value: _is_number(value) and value > 0,
        "At 0 all samples are the same and every answer looks sure. Use a number above 0, "
        "such as 1.0. The answer keeps your model's own temperature.",
    ),
    "extract": (
        lambda value: value is None or _is_text_function(value),
        "Use a plain function from a reply's text to the part that matters, or None.",
    ),
    "threshold": (
        lambda value: value is None or (_is_number(value) and 0 <= value <= 1),
        "Use a number from 0 to 1, or None for the method's default.",
    ),
    "on_uncertain": (_is_handler, _ACTIONS),
    "on_unscored": (lambda value: value is None or _is_handler(value), _ACTIONS),
    "abstain_message": (
        lambda value: isinstance(value, str) and value.strip(),
        "Use a text that isn't empty.",
    ),
    "select": (lambda value: value in ("answer", "central"), "Use 'answer' or 'central'."),
    "sentences": _SWITCH,
    "early_stop": _SWITCH,
    "include_samples": _SWITCH,
    "timeout": (lambda value: _is_number(value) and value > 0, "Use a number of seconds above 0."),
    "max_concurrency": (
        lambda value: _is_number(value, Integral) and value >= 1,
        "Use a whole number, at least 1.",
    ),
    "without": (
        lambda value: (
            isinstance(value, tuple | list) and all(name in get_args(Parameter) for name in value)
        ),
        "Use a list of any of 'n', 'logprobs', 'store' and 'temperature'.",
    ),
    "calibration": (
        lambda value: value is None or isinstance(value, Calibration),
        "It is set by calibrate() and Policy.load(). Use None to drop it.",
    ),
}
