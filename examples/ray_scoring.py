"""Score a log of records that is too large for one machine, on Ray Data.

pip install "ray[data]"
python examples/ray_scoring.py RECORDS OUTPUT_FOLDER [POLICY_FILE]
"""

import json
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import ray

BATCH = 5000  # Records. Each batch starts a process, which loads the encoder.


def score_batch(batch: dict[str, Any], policy: bytes | None) -> dict[str, list[Any]]:
    """`rds-guard score` applies the whole policy, with its passages, peers and thresholds."""
    with TemporaryDirectory() as folder:
        (records := Path(folder, "records.jsonl")).write_text("\n".join(batch["text"]), "utf-8")
        command = [sys.executable, "-m", "rds_guard", "score", str(records)]
        if policy:
            (file := Path(folder, "policy.json")).write_bytes(policy)
            command += ["--policy", str(file)]
        lines = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.splitlines()
    rows = [json.loads(line) for line in lines]
    return {
        "id": [row["id"] for row in rows],
        "uncertainty": [row["uncertainty"] for row in rows],
        "confident": [row["status"] == "confident" for row in rows],
    }


if __name__ == "__main__":
    log, output, *policy_file = sys.argv[1:] if len(sys.argv) > 2 else sys.exit(__doc__)
    scoring = partial(score_batch, policy=Path(*policy_file).read_bytes() if policy_file else None)
    ray.init(include_dashboard=False)  # Set RAY_ADDRESS to use a cluster.
    ray.data.read_text(log).map_batches(scoring, batch_size=BATCH).write_json(output)
