"""Write `rds_guard/scoring/passages/words.npz`: python -m training.passages.words

It has a short vector for each word in the vocabulary of all-MiniLM-L6-v2 (Apache-2.0), from that
model, so that words can be compared without running it. The vocabulary lists common words first.
"""

import numpy as np
from huggingface_hub import hf_hub_download
from tokenizers import Tokenizer

from rds_guard.scoring.encoders import load_encoder
from rds_guard.scoring.encoders.onnx import REPOSITORY, REVISION, TOKENIZER_FILE
from rds_guard.scoring.passages.words import SIZE, TABLE
from rds_guard.scoring.text.terms import stem

if __name__ == "__main__":
    path = hf_hub_download(REPOSITORY, TOKENIZER_FILE, revision=REVISION)
    ranks = Tokenizer.from_file(path).get_vocab()
    words = {}
    for word in sorted(ranks, key=ranks.get):
        if word.isascii() and word.isalpha() and len(word) > 2:
            words.setdefault(stem(word), word)
    vectors = load_encoder(None)([*words.values()])
    vectors -= vectors.mean(axis=0)
    vectors = vectors @ np.linalg.svd(vectors, full_matrices=False)[2][:SIZE].T
    vectors /= np.abs(vectors).max(axis=1, keepdims=True)
    stems = np.frombuffer("\n".join(words).encode(), dtype=np.uint8)
    np.savez_compressed(TABLE, stems=stems, vectors=(vectors * 15).round().astype(np.int8))
