"""Errors that hold a reply. The OpenAI SDK parses structured output before LangChain has it."""

from contextlib import suppress
from typing import Any

from langchain_core.messages import AIMessage
from pydantic import ValidationError

from rds_guard.engine.endings import Flaw

_FLAWS: dict[str, Flaw] = {
    "LengthFinishReasonError": "cut_off",
    "ContentFilterFinishReasonError": "filtered",
}


def flaw_in(error: BaseException) -> Flaw | None:
    """None for an error that holds no reply."""
    if isinstance(error, ValidationError) and hasattr(error, "response"):
        return "cut_off"
    return _FLAWS.get(type(error).__name__)


def reply_in(error: Any) -> AIMessage:
    text, reason = "", "stop"
    with suppress(AttributeError, LookupError, ValueError):
        body = error.completion.to_dict() if hasattr(error, "completion") else error.response.json()
        text, reason = body["choices"][0]["message"]["content"], body["choices"][0]["finish_reason"]
    return AIMessage(text or "", response_metadata={"finish_reason": reason})
