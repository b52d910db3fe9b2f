"""What a calibration promises, and the conditions under which that holds."""

import functools
import hashlib
import os
import shlex
from dataclasses import asdict, dataclass
from types import CodeType
from typing import Any

import numpy as np


@dataclass(frozen=True, kw_only=True)
class Conditions:
    method: str
    method_version: int
    encoder: str
    extract: str | None
    n: int
    temperature: float
    select: str
    early_stop: bool
    check: str = "always"  # What a file that doesn't name it was calibrated under.


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """With probability `confidence`, at most `max_error` of the answers let through are wrong."""

    max_error: float
    confidence: float
    threshold: float
    records: int
    answered: int  # Of the records, how many the threshold lets through,
    wrong: int  # and how many of those are wrong.
    conditions: Conditions
    weighted: bool | None  # Whether logprobs were used. None where only some records had them.
    model: str | None
    curve: tuple[tuple[float, float], ...]  # Points of p_correct against uncertainty.
    skipped: int = 0  # The records that `check` skips, of which the promise says nothing.

    def command(self, policy_file: str) -> str:
        """The command that makes the same promise again."""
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
            found.append(f"it was made {'with' if self.weighted else 'without'} logprobs")
        return found


def differences(calibrated: Conditions, now: Conditions) -> list[str]:
    then = asdict(calibrated)
    return [
        f"{name} is {value!r}, not {then[name]!r}"
        for name, value in asdict(now).items()
        if value != then[name]
    ]


def code_name(function: Any) -> str:
    """A function's name, with a digest of its names and constants to tell two lambdas apart."""
    if isinstance(function, functools.partial):
        given = [v for v in (*function.args, *function.keywords.values()) if _is_constant(v)]
        return f"{code_name(function.func)}{given}"
    name: str = getattr(function, "__name__", type(function).__name__)
    if not isinstance(code := getattr(function, "__code__", None), CodeType):
        return name
    captured = [cell.cell_contents for cell in function.__closure__ or ()]
    facts = _facts(code) | {repr(value) for value in captured if _is_constant(value)}
    facts -= {repr(function.__doc__)}
    return f"{name}#{hashlib.sha256(repr(sorted(facts)).encode()).hexdigest()[:8]}"


def _facts(code: CodeType) -> set[str]:
    """Bytecode is left out, since it changes with Python's version."""
    facts = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            facts |= _facts(constant)
        elif _is_constant(constant):
            facts.add(repr(constant))
    return facts


def _is_constant(value: object) -> bool:
    return isinstance(value, str | int | float)
