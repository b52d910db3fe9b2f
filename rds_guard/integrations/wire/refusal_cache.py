"""Give a parser that retries after the guard's refusal the same refusal, with no new request.

Some libraries, such as instructor in its JSON modes, read a refusal as empty JSON. They append
their error to the messages and retry. That is another request, with a draw of its own.
"""

import copy
import re
from collections.abc import Hashable
from typing import Any

from rds_guard.engine.engine import Engine
from rds_guard.engine.lru import LRUCache
from rds_guard.engine.sampling.interface import Sampler

_PARSER_ERROR = re.compile(
    r"validation ?errors?|invalid json|json.{0,80}\berrors?\b", re.IGNORECASE
)
_refusals = LRUCache[Any](1000)


def cached_refusal(engine: Engine, sampler: Sampler) -> Any:
    """The guard's earlier refusal, if this request is a parser's retry of the refused one."""
    key, is_retry = _original_request(engine, sampler)
    if not is_retry:
        _refusals.discard(key)
    return copy.deepcopy(_refusals.get(key))


def cache_refusal(engine: Engine, sampler: Sampler, reply: Any) -> None:
    _refusals.setdefault(_original_request(engine, sampler)[0], copy.deepcopy(reply))


def _original_request(engine: Engine, sampler: Sampler) -> tuple[Hashable, bool]:
    """A key for the request without any parser errors at its end, and whether it had some."""
    turns = [*sampler.conversation.turns]
    while (
        len(turns) > 1 and turns[-1].role == "user" and _PARSER_ERROR.search(turns[-1].text[:300])
    ):
        turns.pop()
        if turns[-1].role == "assistant" and turns[-1].text in ("", engine.policy.abstain_message):
            turns.pop()
    key = (engine.identity, sampler.key, hash(tuple(turns)))
    return key, len(turns) < len(sampler.conversation.turns)
