"""Score a log of records that is too large for one machine, on Ray Data.

pip install "ray[data]"
python examples/ray_scoring.py RECORDS OUTPUT_FOLDER [POLICY_FILE]
"""

import json
import sys
from functools import partial
from typing import Any

import ray

from rds_guard import Policy, score


def add_score(row: dict[str, Any], policy: Policy) -> dict[str, Any]:
    """Ray pickles the policy. Each worker loads the encoder on its first row, and keeps it."""
    record = json.loads(row["text"])
    logprobs = record.get("sample_mean_logprobs")
    result = score(
        record["samples"][: policy.n],
        answer=record["answer"],
        question=record.get("prompt") or record.get("question"),
        logprobs=logprobs[: policy.n] if logprobs else None,
        method=policy.method,
        encoder=policy.encoder,
    )
    is_sure = result.uncertainty <= policy.cutoff
    return {"id": record["id"], "uncertainty": result.uncertainty, "confident": is_sure}


if __name__ == "__main__":
    records, output, *policy_file = sys.argv[1:] if len(sys.argv) > 2 else sys.exit(__doc__)
    settings = Policy.load(*policy_file) if policy_file else Policy()
    ray.init(include_dashboard=False)  # Set RAY_ADDRESS to use a cluster.
    ray.data.read_text(records).map(partial(add_score, policy=settings)).write_json(output)
