"""How a LangChain model's samples go through its OpenAI client.

The SDK builds an object for each token's logprob and walks each of its bytes in Python, and
LangChain then turns them back into dicts. For ten replies that costs more than the score does.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

from openai.types.chat import ChatCompletion
from pydantic import TypeAdapter, ValidationError

from rds_guard.integrations.openai.endpoint import decoded, without_repeat_key

# The union has it built now. The class's own is built on first use, which threads would race for.
_COMPLETION: TypeAdapter[ChatCompletion | None] = TypeAdapter(ChatCompletion | None)


@lru_cache(maxsize=16)
def for_samples(resource: Any, *, keeps_tokens: bool) -> Any:
    """The like of a resource such as `chat.completions`, with no retries and quick logprobs.

    It sends through the resource's own client, so it follows a later change of key or address.
    """
    copy = resource._client.with_options()
    copy.post = partial(_post, resource._client, keeps_tokens)
    return type(resource)(copy)


def _post(client: Any, keeps_tokens: bool, path: str, **sent: Any) -> Any:
    options = sent["options"] = {**(sent.get("options") or {}), "max_retries": 0}
    options["headers"] = without_repeat_key(client, options.get("headers"))
    if sent.get("cast_to") is ChatCompletion and not sent.get("stream"):
        options["post_parser"] = partial(_completion, keeps_tokens, options.get("post_parser"))
        sent["cast_to"] = object
    return client.post(path, **sent)


def _completion(keeps_tokens: bool, parse: Callable[[Any], Any] | None, body: object) -> Any:
    data = decoded(body)
    if not keeps_tokens:
        _keep_only_the_numbers(data)
    try:
        reply = _COMPLETION.validate_python(data)
    except ValidationError:  # Servers leave fields out. The SDK's own reader allows that.
        reply = ChatCompletion.model_construct(**data) if isinstance(data, dict) else data
    return parse(reply) if parse else reply


def _keep_only_the_numbers(data: Any) -> None:
    """Put logprobs in the form that the Completions endpoint has. Any other shape stays."""
    with suppress(KeyError, TypeError):
        for choice in data["choices"]:
            numbers = [token["logprob"] for token in choice["logprobs"]["content"]]
            choice["logprobs"] = {"token_logprobs": numbers}
