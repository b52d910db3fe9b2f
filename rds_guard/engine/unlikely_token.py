"""Find the token of a reply that its own logprobs call least likely."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

from rds_guard.scoring.kinds.json.spans import value_spans
from rds_guard.scoring.logprobs import mean_logprob

_UNLIKELY = math.log(1 / 3)


class Token(NamedTuple):
    at: int
    logprob: float


def unlikely_token(text: str, tokens: Sequence[tuple[Any, Any]]) -> Token | None:
    """`tokens` has each one's text, if that is known, and its logprob."""
    rare = [
        Token(at, logprob)
        for at, (_, logprob) in enumerate(tokens)
        if isinstance(logprob, float | int) and logprob < _UNLIKELY and mean_logprob([logprob])
    ]
    if rare and text.lstrip().startswith(("{", "[")):
        # A schema can force a key or a bracket that the model finds unlikely.
        starts = [0, *accumulate(len(str(written or "")) for written, _ in tokens)]
        values = {
            at
            for start, end in value_spans(text).values()
            if text[start] not in "{["
            for at in range(start + (text[start] == '"'), end - (text[start] == '"'))
        }
        rare = [
            each for each in rare if not values.isdisjoint(range(*starts[each.at : each.at + 2]))
        ]
    return min(rare, key=lambda token: token.logprob, default=None)
