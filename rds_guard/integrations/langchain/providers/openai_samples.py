"""A faster path for samples through a LangChain model's OpenAI client.

The SDK builds an object for each token's logprob, and LangChain then turns those back into dicts.
For ten replies that takes longer than scoring them.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

import openai
from openai.types.chat import ChatCompletion
from pydantic import TypeAdapter, ValidationError

from rds_guard.integrations.sdk.private import client_of, headers_for_extra
from rds_guard.integrations.wire.json_data import decoded

# The union makes pydantic build the validator here. Building it on first use isn't thread-safe.
_COMPLETION: TypeAdapter[ChatCompletion | None] = TypeAdapter(ChatCompletion | None)


@lru_cache(maxsize=16)
def for_samples(resource: Any, keeps_tokens: bool) -> tuple[Any, Any]:
    """A client, and its resource such as `chat.completions`, with no retries and fast logprobs.

    It sends through the original client, so it follows later changes of key or URL.
    """
    headers_for_extra(
        openai, client := client_of(resource), None
    )  # Fail now if the SDK has changed.
    copy = client.with_options()
    copy.post = partial(_post, client, keeps_tokens)
    return copy, type(resource)(copy)


def _post(client: Any, keeps_tokens: bool, path: str, **sent: Any) -> Any:
    options = sent["options"] = {**(sent.get("options") or {}), "max_retries": 0}
    options["headers"] = headers_for_extra(openai, client, options.get("headers"))
    if sent.get("cast_to") is ChatCompletion and not sent.get("stream"):
        options["post_parser"] = partial(_completion, keeps_tokens, options.get("post_parser"))
        sent["cast_to"] = object
    return client.post(path, **sent)


def _completion(keeps_tokens: bool, parse: Callable[[Any], Any] | None, body: object) -> Any:
    data = decoded(body)
    if not keeps_tokens:
        _flatten_logprobs(data)
    try:
        reply = _COMPLETION.validate_python(data)
    except ValidationError:  # Servers omit fields, which the SDK tolerates.
        reply = ChatCompletion.model_construct(**data) if isinstance(data, dict) else data
    return parse(reply) if parse else reply


def _flatten_logprobs(data: Any) -> None:
    """Reduce logprobs to flat lists, as in the Completions API. Other shapes stay."""
    with suppress(KeyError, TypeError):
        for choice in data["choices"]:
            tokens = choice["logprobs"]["content"]
            choice["logprobs"] = {
                "tokens": [token.get("token") for token in tokens],
                "token_logprobs": [token["logprob"] for token in tokens],
            }
