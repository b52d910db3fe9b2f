"""What a verdict may show of its claims. Their text needs `include_samples`."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, takewhile

from rds_guard.engine.requests.features import schemas_text
from rds_guard.engine.sampling.interface import Sampler
from rds_guard.verdict import Claim


def without_text(claims: Sequence[Claim]) -> tuple[Claim, ...]:
    return tuple(replace(claim, text=None, rivals=None) for claim in claims)


def without_new_names(claims: Sequence[Claim], sampler: Sampler) -> tuple[Claim, ...]:
    """For a withheld answer: a key or a tool that the model made up is a part of that answer."""
    if not any(claim.path or claim.tool for claim in claims):
        return tuple(claims)
    said = (text for turn in sampler.conversation.turns for text in (turn.text, *turn.documents))
    request = "\n".join([schemas_text(sampler.schemas), *said])
    keys = {key for claim in claims for key in _keys(claim.path)}
    known = {
        name
        for name in keys | {claim.tool or "" for claim in claims}
        if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", request)
    }
    # A list's indices come in order. Any other number is a key, and may be the answer.
    known |= {str(index) for index in takewhile(lambda at: str(at) in keys, count())}
    return tuple(
        replace(
            claim,
            path=claim.path if known.issuperset(_keys(claim.path)) else None,
            tool=claim.tool if claim.tool in known else None,
        )
        for claim in claims
    )


def _keys(path: str | None) -> list[str]:
    return [key.replace("~1", "/").replace("~0", "~") for key in (path or "").split("/")[1:]]
