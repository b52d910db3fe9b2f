"""The private names of the OpenAI SDK's stream helper."""

from typing import Any

import openai
from openai.lib.streaming.chat import ChatCompletionStream

from rds_guard.integrations.sdk.private import attributes_of, require


def check_sdk(client: Any) -> None:
    names = attributes_of(ChatCompletionStream)
    require(openai, client, ("_state", names), ("_raw_stream", names))


def with_verdict(helper: Any) -> Any:
    """`chat.completions.stream()` builds its final completion itself, and would lose `.rds`."""
    original, stream = helper._state.get_final_completion, helper._raw_stream

    def get_final_completion() -> Any:
        completion = original()
        completion.rds = getattr(stream, "rds", None)
        return completion

    helper._state.get_final_completion = get_final_completion
    return helper
