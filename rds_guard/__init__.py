"""Ask a model the same thing N times, and act on how far its replies scatter."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rds_guard.errors import (
        CalibrationError,
        CalibrationWarning,
        ConfigurationError,
        EncoderError,
        FileError,
        JudgeError,
        MissingExtraError,
        RDSGuardError,
        UncertainAnswerError,
        UnsupportedError,
    )
    from rds_guard.evaluation.calibration import calibrate
    from rds_guard.evaluation.evaluate import evaluate
    from rds_guard.evaluation.io.questions import Question
    from rds_guard.evaluation.probe import Probe, probe
    from rds_guard.evaluation.recording import Recording, record
    from rds_guard.evaluation.results import Evaluation
    from rds_guard.integrations.anthropic.client import wrap_anthropic
    from rds_guard.integrations.langchain.callback import RDSCallbackHandler
    from rds_guard.integrations.langchain.guard import guard
    from rds_guard.integrations.langchain.local_model import LocalChatModel
    from rds_guard.integrations.langchain.middleware import RDSMiddleware as RDSMiddleware
    from rds_guard.integrations.openai.client import wrap_openai
    from rds_guard.integrations.verdicts import verdict_of
    from rds_guard.policy import Peer, Policy, Reroute
    from rds_guard.scoring.measure import Score
    from rds_guard.scoring.score import score
    from rds_guard.scoring.sentences import score_sentences
    from rds_guard.verdict import (
        Claim,
        Note,
        PeerReply,
        SentenceScore,
        Usage,
        Verdict,
        collect_verdicts,
    )

__version__ = "0.2.0"

# RDSMiddleware is left out, so that `import *` works without the agents extra.
__all__ = [
    "CalibrationError", "CalibrationWarning", "Claim", "ConfigurationError", "EncoderError",
    "Evaluation", "FileError", "JudgeError", "LocalChatModel", "MissingExtraError", "Note", "Peer",
    "PeerReply", "Policy", "Probe", "Question", "RDSCallbackHandler", "RDSGuardError", "Recording",
    "Reroute", "Score", "SentenceScore", "UncertainAnswerError", "UnsupportedError", "Usage",
    "Verdict", "calibrate", "collect_verdicts", "evaluate", "guard", "probe", "record", "score",
    "score_sentences", "verdict_of", "wrap_anthropic", "wrap_openai",
]  # fmt: skip

# Each name is imported on first use, so that a program pays only for the parts that it needs.
_MODULES = {
    "errors": [name for name in __all__ if name.endswith(("Error", "Warning"))],
    "evaluation.calibration": ["calibrate"],
    "evaluation.evaluate": ["evaluate"],
    "evaluation.results": ["Evaluation"],
    "evaluation.io.questions": ["Question"],
    "evaluation.probe": ["Probe", "probe"],
    "evaluation.recording": ["Recording", "record"],
    "integrations.anthropic.client": ["wrap_anthropic"],
    "integrations.langchain.callback": ["RDSCallbackHandler"],
    "integrations.langchain.guard": ["guard"],
    "integrations.langchain.middleware": ["RDSMiddleware"],
    "integrations.langchain.local_model": ["LocalChatModel"],
    "integrations.openai.client": ["wrap_openai"],
    "integrations.verdicts": ["verdict_of"],
    "policy": ["Peer", "Policy", "Reroute"],
    "scoring.measure": ["Score"],
    "scoring.score": ["score"],
    "scoring.sentences": ["score_sentences"],
    "verdict": [
        "Claim",
        "Note",
        "PeerReply",
        "SentenceScore",
        "Usage",
        "Verdict",
        "collect_verdicts",
    ],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"rds_guard.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'rds_guard' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
