"""Take the model's words out of a provider's error, for a policy that withholds unchecked ones."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar, cast

from rds_guard.integrations.http_response import with_body

T = TypeVar("T")

# Any other field may hold a reply, as Groq's `failed_generation` does.
_KEPT = re.compile(
    r"errors?|message|msg|details?|code|type|param|loc|status.*|request_?id|metadata|provider_name"
    r"|innererror|content_filter_results?|filtered|severity|reasons?|retry.*|base_resp",
    re.IGNORECASE,
)
# From here on, a message quotes what the server failed to parse.
_QUOTES = re.compile(
    r"(?:failed_generation['\"]:|input_value=|raw=|generated (?:text|output):)"
    r"|\b(?:pars(?:e|ing)|decod(?:e|ing)|invalid json|tool call validation)\b"
    r"(?![^:]* \[…\])[^:{'\"]{0,80}[:{'\"]",
    re.IGNORECASE,
)


def without_words(error: T, *, only_quotes: bool = False) -> T:
    """An error's JSON, with its status, code and message, but nothing that the model wrote."""
    inner, kept = partial(without_words, only_quotes=only_quotes), cast(Any, error)
    if type(error) is dict:
        kept = {key: inner(kept[key]) for key in kept if only_quotes or _KEPT.fullmatch(key)}
    elif type(error) in (list, tuple):
        kept = type(kept)(map(inner, kept))
    elif isinstance(error, str) and (found := _QUOTES.search(error)):
        kept = f"{error[: found.end() - 1]} […]"
    return cast(T, kept)


def hide_words(error: BaseException | None, depth: int = 5) -> None:
    """Change a client library's error and its causes in place, so that they keep their classes."""
    if error is None or not depth:
        return
    fields = vars(error)
    if (body := without_words(fields.get("body"))) != fields.get("body"):
        error.args = (f"Error code: {fields.get('status_code', 200)} - {body}",)
        fields |= {"body": body, "message": error.args[0]}
    else:
        error.args = without_words(error.args)
        fields |= without_words(fields, only_quotes=True)
    with suppress(Exception):  # It has no response, or one that is unread or isn't JSON.
        if (sent := fields["response"].json()) != (kept := without_words(sent)):
            fields["response"] = with_body(fields["response"], json.dumps(kept).encode())
    hide_words(error.__cause__ or error.__context__, depth - 1)


@contextmanager
def hiding_words(is_held: bool) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if is_held:
            hide_words(error)
        raise
