"""The errors and the warning that rds-guard raises."""

from typing import Any

from rds_guard.verdict import Verdict


class RDSGuardError(Exception):
    """The base of every error that rds-guard raises itself."""


class ConfigurationError(RDSGuardError, ValueError):
    """A setting or an argument has a value that can't work."""


class UnsupportedError(ConfigurationError, TypeError):
    """The object, or this way of calling it, can't be guarded."""


class EncoderError(RDSGuardError, ValueError):
    """The encoder couldn't be loaded, or failed on a text."""


class FileError(RDSGuardError, ValueError):
    """A questions, records or policy file is missing, broken or ambiguous."""


class CalibrationError(RDSGuardError, ValueError):
    """No threshold can keep the promise on these records."""


class MissingExtraError(RDSGuardError, ImportError):
    """A feature needs packages that come with an optional extra."""

    @classmethod
    def of(cls, feature: str, extra: str) -> "MissingExtraError":
        return cls(
            f"{feature} needs the '{extra}' extra. Install rds-guard[{extra}]; "
            f'in a clone, run: pip install ".[{extra}]"'
        )


class UncertainAnswerError(RDSGuardError):
    """The answer was withheld. `verdict` says why."""

    def __init__(self, verdict: Verdict) -> None:
        if verdict.uncertainty is None:
            reason = "it couldn't be scored. " + " ".join(note.message for note in verdict.notes)
        else:
            reason = (
                f"its uncertainty is {verdict.uncertainty:.2f}, "
                f"and the threshold is {verdict.threshold:.2f}."
            )
        super().__init__(f"The answer was withheld: {reason}".strip())
        self.verdict = verdict

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.verdict,)


class CalibrationWarning(UserWarning):
    """A calibrated policy is in use outside the conditions of its promise."""
