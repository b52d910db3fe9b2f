"""Time one scorer in this process. `speed.py` runs it once for each, in any environment."""

import json
import resource
import sys
import time


def ours(method):
    from rds_guard import score

    return lambda row: score(
        row["samples"], answer=row["answer"], question=row["question"], method=method
    )


def sentence_transformers():
    import numpy as np
    from sentence_transformers import SentenceTransformer

    model = SentenceTransformer("sentence-transformers/all-MiniLM-L6-v2", local_files_only=True)

    def rds(row):
        vectors = model.encode(row["samples"], normalize_embeddings=True, show_progress_bar=False)
        return np.abs(vectors - vectors.mean(axis=0)).sum()

    return rds


def passages():
    from rds_guard import score

    return lambda row: score([], answer=row["answer"], messages=row["messages"], grounded=True)


def embedded_passages():
    from sentence_transformers import SentenceTransformer

    model = SentenceTransformer("sentence-transformers/all-MiniLM-L6-v2", local_files_only=True)

    def embed(row):
        """In chunks that fit the model's window, or most of a passage would go unread."""
        texts = [text.split() for text in (*(m["content"] for m in row["messages"]), row["answer"])]
        chunks = [
            " ".join(each[at : at + 150]) for each in texts for at in range(0, len(each), 150)
        ]
        return model.encode(chunks, show_progress_bar=False)

    return embed


def uqlm():
    from uqlm.black_box import CosineScorer

    time.sleep = lambda seconds: None  # It pauses for its progress bar.
    scorer = CosineScorer()
    return lambda row: scorer.evaluate([row["answer"]], [row["samples"]])


SCORERS = {
    "sentence-transformers": sentence_transformers,
    "focused": lambda: ours("focused"),
    "rds": lambda: ours("rds"),
    "uqlm": uqlm,
    "passages": passages,
    "embedded passages": embedded_passages,
}

if __name__ == "__main__":
    rows, scorer = json.load(sys.stdin), SCORERS[sys.argv[1]]()
    scorer(rows[0])
    first = time.time()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    for row in rows[1:]:
        scorer(row)
    each = (time.time() - first) / (len(rows) - 1)
    print(json.dumps({"first": first, "each": each, "peak": peak}))
