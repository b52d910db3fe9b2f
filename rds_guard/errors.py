"""The errors and the warning that rds-guard raises."""

import sys
from typing import Any

from rds_guard.verdict import Verdict

_EXTRAS = {
    "anthropic": "anthropic",
    "agents": "langchain langgraph",
    "eval": "jinja2 matplotlib openpyxl rouge-score",
    "serve": "aiohttp httptools httpx2 prometheus-client starlette uvicorn "
    + "uvloop " * (sys.platform != "win32")
    + "zstandard",
}


class RDSGuardError(Exception):
    """The base of every error that rds-guard raises itself."""


class ConfigurationError(RDSGuardError, ValueError):
    """A setting or an argument has a value that can't work."""


class UnsupportedError(ConfigurationError, TypeError):
    """The object, or this way of calling it, can't be guarded."""

    @classmethod
    def of_version(cls, package: str, name: str) -> "UnsupportedError":
        """For a private name of another library, which a release of it has changed."""
        return cls(
            f"The guard needs `{name}`, which isn't as it expects in this version of {package}. "
            "Upgrade rds-guard, or install the version in its constraints.txt."
        )


class EncoderError(RDSGuardError, ValueError):
    """The encoder couldn't be loaded, or failed on a text."""


class JudgeError(RDSGuardError, ValueError):
    """The judge couldn't be loaded, or it or a grading model failed outside a guarded call."""


class FileError(RDSGuardError, ValueError):
    """A questions, records or policy file is missing, broken or ambiguous."""


class CalibrationError(RDSGuardError, ValueError):
    """No threshold can give the requested guarantee on these records."""


class MissingExtraError(RDSGuardError, ImportError):
    """A feature needs packages that aren't installed. The message has the command to run."""

    @classmethod
    def of(cls, feature: str, extra: str) -> "MissingExtraError":
        # The packages are named, since installing the extra would add PyTorch to a slim install.
        return cls(
            f"{feature} needs the extra rds-guard[{extra}]. "
            f"To add its packages, run: pip install {_EXTRAS[extra]}"
        )

    @classmethod
    def of_pytorch(cls, feature: str) -> "MissingExtraError":
        """For the packages that the slim install leaves out."""
        return cls(
            f"{feature} needs PyTorch, transformers and sentence-transformers. For the CPU build, "
            "run: pip install torch --index-url https://download.pytorch.org/whl/cpu && "
            "pip install sentence-transformers"
        )


class UncertainAnswerError(RDSGuardError):
    """The answer was withheld. The error's `verdict` says why."""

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
    """A calibrated policy is used outside the conditions of its guarantee."""
