"""A calibration: its guarantee, and the conditions under which the guarantee holds."""

import functools
import hashlib
import os
import shlex
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from types import CodeType
from typing import Any

import numpy as np

STOPPING_RULE = 2


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The policy settings on which the meaning of a threshold depends."""

    method: str
    method_version: int
    encoder: str
    extract: str | None
    n: int
    temperature: float
    select: str
    early_stop: bool
    # These defaults are for files that don't have the fields.
    check: str = "always"
    peers: tuple[str, ...] = ()  # Their names, sorted.
    judge: str | None = None
    grounded: bool = False
    thresholds: tuple[tuple[str, float | None], ...] = ()  # Sorted.
    stopping_rule: int = 1  # The version of early stopping's rule. It counts only if that is on.


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """With probability `confidence`, at most `max_error` of the confident answers are wrong."""

    max_error: float
    confidence: float
    threshold: float
    records: int
    answered: int  # The number of records that the threshold lets through.
    wrong: int  # The number of those that are wrong.
    conditions: Conditions
    weighted: bool | None  # Whether logprobs were used. None where only some records had them.
    model: str | None
    curve: tuple[tuple[float, float], ...]  # Points of p_correct against uncertainty.
    skipped: int = 0  # The number of records that `check` skips. The guarantee leaves them out.

    def command(self, policy_file: str) -> str:
        """The shell command that calibrates again for the same guarantee."""
        output = os.path.splitext(policy_file)[0] + "-new.json"
        return (
            f"rds-guard calibrate RECORDS --policy {shlex.quote(policy_file)} --max-error "
            f"{self.max_error:g} --confidence {self.confidence:g} -o {shlex.quote(output)}"
        )

    def p_correct(self, uncertainty: float) -> float:
        uncertainties, chances = zip(*self.curve, strict=True)
        return round(float(np.interp(uncertainty, uncertainties, chances)), 6)

    def mismatches(self, model: str | None, temperature: float | None, weighted: bool) -> list[str]:
        """How one call's samples differ from those that were calibrated on."""
        found = []
        if self.model and model != self.model:
            found.append(f"the model is {model!r}, not {self.model!r}")
        if temperature not in (None, self.conditions.temperature):
            found.append(f"the samples' temperature is {temperature:g}")
        if self.weighted not in (None, weighted):
            has = "the records" if self.weighted else "this call's samples"
            found.append(f"only {has} have logprobs")
        return found


def void_guarantee_message(reasons: Sequence[str]) -> str:
    return f"The calibration's guarantee doesn't hold: {'; '.join(reasons)}."


def describe_changes(calibrated: Conditions, now: Conditions) -> list[str]:
    """Describe each setting that differs from the calibrated one."""
    then = asdict(calibrated)
    if not (calibrated.early_stop and now.early_stop):
        then["stopping_rule"] = now.stopping_rule
    return [
        f"{name} is {value!r}, not {then[name]!r}"
        for name, value in asdict(now).items()
        if value != then[name]
    ]


def function_name(function: Any) -> str:
    """A function's name, with a digest of its names and constants to tell two lambdas apart."""
    if isinstance(function, functools.partial):
        given = [v for v in (*function.args, *function.keywords.values()) if _is_constant(v)]
        return f"{function_name(function.func)}{given}"
    name: str = getattr(function, "__name__", type(function).__name__)
    if not isinstance(code := getattr(function, "__code__", None), CodeType):
        return name
    captured = [cell.cell_contents for cell in function.__closure__ or ()]
    parts = _names_and_constants(code) | {repr(value) for value in captured if _is_constant(value)}
    parts -= {repr(function.__doc__)}
    return f"{name}#{hashlib.sha256(repr(sorted(parts)).encode()).hexdigest()[:8]}"


def _names_and_constants(code: CodeType) -> set[str]:
    """Bytecode is left out, because it changes with Python's version."""
    parts = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            parts |= _names_and_constants(constant)
        elif _is_constant(constant):
            parts.add(repr(constant))
    return parts


def _is_constant(value: object) -> bool:
    return isinstance(value, str | int | float)
