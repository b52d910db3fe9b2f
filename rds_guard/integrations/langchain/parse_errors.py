"""Errors that contain a reply. The OpenAI SDK raises them when structured output won't parse."""

import traceback
from contextlib import suppress
from typing import Any

from langchain_core.messages import AIMessage
from pydantic import ValidationError

from rds_guard.engine.requests.finish_reasons import IncompleteReason
from rds_guard.engine.sampling.interface import SampleResponse
from rds_guard.integrations.wire.chat_completions import ChatCompletions

_REASONS: dict[str, IncompleteReason] = {
    "LengthFinishReasonError": "cut_off",
    "ContentFilterFinishReasonError": "filtered",
}


def incomplete_reason_of(error: BaseException) -> IncompleteReason | None:
    """Why the reply inside `error` is incomplete, or None if the error contains no reply."""
    if isinstance(error, ValidationError) and (
        hasattr(error, "response") or _is_from_stream(error)
    ):
        return "cut_off"
    return _REASONS.get(type(error).__name__)


def _is_from_stream(error: ValidationError) -> bool:
    """Whether the SDK raised it on a reply. From a stream, it has no `response`."""
    frames = traceback.walk_tb(error.__traceback__)
    return any(frame.f_globals.get("__name__", "").startswith("openai.lib") for frame, _ in frames)


def reply_in(error: Any) -> AIMessage:
    text, reason = "", "stop"
    with suppress(AttributeError, LookupError, ValueError):
        body = error.completion.to_dict() if hasattr(error, "completion") else error.response.json()
        text, reason = body["choices"][0]["message"]["content"], body["choices"][0]["finish_reason"]
    return AIMessage(text or "", response_metadata={"finish_reason": reason})


def response_in(error: Exception) -> SampleResponse | None:
    if (incomplete := incomplete_reason_of(error)) is None:
        return None
    usage = getattr(getattr(error, "completion", None), "usage", None)
    counted = ChatCompletions().usage(usage.to_dict() if usage else {})
    return SampleResponse([], counted, rejected_as=incomplete)
