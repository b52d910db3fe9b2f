"""A parser that asks again after the guard's refusal gets the same refusal, at no cost.

Some read a refusal as empty JSON, as instructor's JSON modes do. They add their error to the
messages and try again, until a lucky draw passes.
"""

import re
from collections.abc import Hashable
from typing import Any

from rds_guard.engine.check import Engine
from rds_guard.engine.recent import Recent
from rds_guard.integrations.openai.call import Call

_PARSER_ERROR = re.compile(
    r"validation ?errors?|invalid json|json.{0,80}\berrors?\b", re.IGNORECASE
)
_refusals = Recent[Any](1000)


def earlier_refusal(call: Call, engine: Engine) -> Any:
    if not call.needs_structure or call.is_stream or call.is_raw:
        return None
    key, is_repeat = _first_attempt(call, engine)
    if not is_repeat:
        _refusals.forget(key)
    reply = _refusals.get(key)
    return None if reply is None else reply.model_copy(deep=True)


def remember_refusal(call: Call, engine: Engine, reply: Any) -> None:
    if call.has_refused:
        free = reply.model_copy(update={"usage": None}, deep=True)
        _refusals.setdefault(_first_attempt(call, engine)[0], free)


def _first_attempt(call: Call, engine: Engine) -> tuple[Hashable, bool]:
    """The request without a parser's complaints at its end, and whether it had any."""
    turns = [*call.conversation.turns]
    while (
        len(turns) > 1 and turns[-1].role == "user" and _PARSER_ERROR.search(turns[-1].text[:300])
    ):
        turns.pop()
        if turns[-1].role == "assistant" and not turns[-1].text:
            turns.pop()
    key = (id(engine), call.key, hash(tuple(turns)))
    return key, len(turns) < len(call.conversation.turns)
