"""Load any value of `Policy.judge` as a function from open pairs to their rulings."""

import os
import threading
from functools import cache, partial
from typing import Any

from rds_guard.errors import ConfigurationError, JudgeError, MissingExtraError
from rds_guard.models import SYNC_CLIENTS, kind_of
from rds_guard.scoring.judges.chat import ask_chat_model
from rds_guard.scoring.judges.nli import NliJudge
from rds_guard.scoring.methods import find_method
from rds_guard.scoring.nli import DEFAULT_NLI_JUDGE, Nli
from rds_guard.scoring.rulings import Judge, OpenPairs, Rulings

_loading = threading.Lock()


def check_judge(judge: Any, method: str) -> None:
    if judge is None:
        return
    kind = kind_of(judge)
    if kind not in ("name", "peer", "runnable") or (
        kind == "name" and not os.fspath(judge).strip()
    ):
        raise ConfigurationError(
            f"judge={judge!r:.60} is not a judge. Give 'nli', an NLI model's Hugging Face name or "
            "folder, a LangChain chat model, or Peer(model, client)."
        )
    if not find_method(method).reads_answer:
        raise ConfigurationError(
            f"method={method!r} compares no pairs of replies, so a judge has nothing to settle. "
            "Use method='focused', or no judge."
        )


def nli_name(judge: str | os.PathLike[str]) -> str:
    return DEFAULT_NLI_JUDGE if judge == "nli" else os.fspath(judge)


def load_nli_judge(judge: object) -> NliJudge | None:
    """The local model that `judge` names, or None. It is loaded once per process."""
    if not isinstance(judge, str | os.PathLike):
        return None
    with _loading:
        return _load_named(nli_name(judge))


def load_judge(judge: Any) -> Judge:
    """A judge for use outside a guarded call. It raises `JudgeError` if it fails."""
    if kind_of(judge) == "peer" and kind_of(judge.client) not in SYNC_CLIENTS:
        raise ConfigurationError(
            "Outside a guarded call, the judge needs a sync client of its own: "
            f"Peer({judge.model!r}, OpenAI())."
        )
    return partial(_raising_judge_error, load_nli_judge(judge) or partial(ask_chat_model, judge))


def _raising_judge_error(judge: Judge, pairs: OpenPairs) -> Rulings:
    """A foreign error's message is left out, as it may quote a key."""
    try:
        return judge(pairs)
    except JudgeError:
        raise
    except Exception as error:
        raise JudgeError(f"The judge failed with {type(error).__name__}.") from error


@cache
def _load_named(name: str) -> NliJudge:
    try:
        return NliJudge(Nli(name, is_quick=True))
    except MissingExtraError:
        raise
    except ConfigurationError as error:
        fix = (
            "A judge that is a text is a local model. For a hosted one, give Peer(name) in Python."
        )
        raise JudgeError(f"{error} {fix}") from error
