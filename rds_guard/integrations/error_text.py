"""Take the model's words out of a provider's error, for a policy that withholds unchecked ones."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

from rds_guard.engine.requests.faults import causes
from rds_guard.integrations.http_response import with_body

T = TypeVar("T")

# Any other field may hold a reply, as Groq's `failed_generation` does.
_KEPT = re.compile(
    r"errors?|message|msg|details?|code|type|param|loc|status.*|request_?id|metadata|provider_name"
    r"|innererror|content_filter_results?|filtered|severity|reasons?|retry.*",
    re.IGNORECASE,
)
# From here on, a message quotes what the server failed to parse.
_QUOTES = re.compile(
    r"(?:failed_generation['\"]:|input_value=|raw=|generated (?:text|output):)"
    r"|\b(?:pars(?:e|ing)|decod(?:e|ing)|invalid json|tool call validation)\b[^:{'\"]{0,80}[:{'\"]",
    re.IGNORECASE,
)


def without_words(error: T) -> T:
    """An error's JSON, with its status, code and message, but nothing that the model wrote."""
    kept: Any = error
    if isinstance(error, dict):
        kept = {key: without_words(error[key]) for key in error if _KEPT.fullmatch(key)}
    elif isinstance(error, list):
        kept = [*map(without_words, error)]
    elif isinstance(error, str) and (found := _QUOTES.search(error)):
        kept = f"{error[: found.end() - 1]} […]"
    return cast(T, kept)


def hide_words(error: BaseException) -> None:
    """Change a client library's error and its causes in place, so that they keep their classes."""
    for each in causes(error):
        fields = vars(each)
        if (body := fields.get("body")) != (kept := without_words(body)):
            each.args = (f"Error code: {fields.get('status_code', 200)} - {kept}",)
            fields |= {"body": kept, "message": each.args[0]}
        else:
            each.args = tuple(without_words(a) if isinstance(a, str) else a for a in each.args)
            texts = [key for key in ("message", "error") if isinstance(fields.get(key), str)]
            fields |= {key: without_words(fields[key]) for key in texts}
        with suppress(Exception):  # It has no response, or one that is unread or isn't JSON.
            if (sent := fields["response"].json()) != (kept := without_words(sent)):
                fields["response"] = with_body(fields["response"], json.dumps(kept).encode())


@contextmanager
def hiding_words(is_held: bool) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if is_held:
            hide_words(error)
        raise
