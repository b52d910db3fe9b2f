"""A call's outcome as a row in the record format, which docs/cli.md describes."""

import json
from typing import Any

from rds_guard.engine.candidate import Candidate
from rds_guard.engine.reporting.verdict import Outcome
from rds_guard.policy import Policy

VERSION = 1
MAX_ROW_LENGTH = 16_000_000  # Characters. No longer row is read.
LINE_OPENING = '{"version": '  # How every row that rds-guard writes starts.


def record_row(outcome: Outcome, policy: Policy, **fields: Any) -> dict[str, Any]:
    """The row, with `fields` such as its id first. A field that is None is left out."""
    answer, samples, peers = outcome.answer, outcome.samples, outcome.peer_replies
    schemas = outcome.sampler.conversation.schemas
    has_logprobs = any(sample.logprob is not None for sample in samples)

    def as_scored(reply: Candidate) -> str:
        is_json = outcome.sampler.uses_tool_for_json and policy.extract is None
        return (reply.as_json_reply() if is_json else reply).scored_text

    usages = [
        {name: peer.usage[name] for name in ("input_tokens", "output_tokens")}
        for peer in peers.values()
    ]
    row = {
        "version": VERSION,
        **fields,
        "structured": outcome.sampler.wants_structure or bool(answer.calls) or None,
        "answer": as_scored(answer),
        "cut_off": answer.is_cut_off or None,
        "cut_off_samples": [at for at, each in enumerate(samples) if each.is_cut_off] or None,
        "enum_values": [*outcome.sampler.conversation.enum_values] or None,
        "tools": json.loads(schemas.tools_json) or None,
        "response_schema": json.loads(schemas.reply_json),
        "samples": [*map(as_scored, samples)],
        "lost_samples": dict(outcome.lost) or None,
        "peer_samples": [*map(as_scored, peers.values())] or None,
        "peer_models": [*peers] or None,
        "peer_usage": usages or None,
        "lost_peers": [*outcome.lost_peers] or None,
        "answer_mean_logprob": answer.logprob,
        "answer_token_count": answer.tokens,
        "sample_mean_logprobs": [sample.logprob for sample in samples] if has_logprobs else None,
        "sample_token_counts": [sample.tokens for sample in samples] if has_logprobs else None,
        "model": outcome.sampler.model,
        "temperature": outcome.temperature,
    }
    return {name: value for name, value in row.items() if value is not None}
