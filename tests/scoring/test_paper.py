"""The paper's scores, against its formulas and its propositions."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rds_guard import score
from rds_guard.scoring.dispersion import dispersion, unit_rows
from rds_guard.scoring.encoders import load_encoder
from rds_guard.scoring.methods import METHODS

TEXTS = ["Oslo", "It is Oslo.", "Bergen, on the west coast", "", "Λισαβόνα", "word " * 400]
LOGPROBS = [-0.1, -0.7, -1.5, -2.0, -3.0, -0.4]


def random_vectors(seed, n, width, bias):
    return unit_rows(np.random.default_rng(seed).normal(bias, size=(n, width)))


unit_vectors = st.builds(
    random_vectors, st.integers(0, 10**6), st.integers(2, 20), st.integers(2, 64), st.floats(0, 3)
)


@pytest.fixture(scope="module")
def reference():
    from sentence_transformers import SentenceTransformer

    return SentenceTransformer("sentence-transformers/all-MiniLM-L6-v2", local_files_only=True)


@pytest.mark.language_model
def test_the_onnx_encoder_gives_sentence_transformers_vectors(reference):
    assert np.abs(load_encoder(None)(TEXTS) - reference.encode(TEXTS)).sum(axis=1).max() < 0.001


@pytest.mark.language_model
def test_the_scores_are_the_papers_formulas(reference):
    vectors = reference.encode(TEXTS, normalize_embeddings=True)
    centred = vectors - vectors.mean(axis=0)
    weights = np.exp(LOGPROBS) / np.exp(LOGPROBS).sum()
    result = score(TEXTS, logprobs=LOGPROBS, method="rds")
    assert result.rds == pytest.approx(np.abs(centred).sum(), abs=0.002)
    assert result.distances == pytest.approx(np.abs(centred).sum(axis=1), abs=0.001)
    assert result.rds_w == pytest.approx(
        weights @ np.abs(vectors - weights @ vectors).sum(1), abs=0.001
    )
    assert result.rds_l2 == pytest.approx(np.linalg.norm(centred, axis=1).sum(), abs=0.001)
    assert result.eigen_embed == pytest.approx(np.trace(np.cov(vectors.T, bias=True)), abs=0.001)
    assert result.central == np.abs(centred).sum(axis=1).argmin()


def test_uncertainty_is_the_documented_rescale():
    n, width = len(TEXTS), 384
    found = {name: score(TEXTS, logprobs=LOGPROBS, method=name) for name in METHODS}
    raw = found["rds"]
    expected = {
        "rds": raw.rds / math.sqrt(width * n * (n - 1)),
        "rds_w": raw.rds_w / math.sqrt(width * (n - 1) / n),
        "rds_l2": raw.rds_l2 / math.sqrt(n * (n - 1)),
        "eigen_embed": raw.eigen_embed * n / (n - 1),
    }
    assert {name: found[name].uncertainty for name in expected} == pytest.approx(expected)


@given(unit_vectors)
def test_proposition_1_rds_is_above_eigen_embed_unless_all_are_the_same(vectors):
    found = dispersion(vectors)
    assert 0 < found.eigen_embed <= 1 + 1e-9
    assert found.rds > found.eigen_embed
    same = dispersion(np.repeat(vectors[:1], len(vectors), axis=0))
    assert same.rds == same.eigen_embed == 0


@given(unit_vectors)
def test_proposition_2_a_zero_centroid_saturates_eigen_embed_but_not_rds(vectors):
    opposed = np.vstack([vectors, -vectors])
    n, found = len(opposed), dispersion(opposed)
    assert ((opposed @ opposed.T).sum() - n) / (n * (n - 1)) == pytest.approx(-1 / (n - 1))
    assert found.eigen_embed == pytest.approx(1)
    assert found.rds >= n


@pytest.mark.parametrize("method", METHODS)
@given(st.permutations(range(5)))
@pytest.mark.slow
def test_the_order_of_samples_does_not_matter(method, order):
    def scored(indices):
        texts, logprobs = ([values[i] for i in indices] for values in (TEXTS, LOGPROBS))
        return score(texts, answer="Oslo", logprobs=logprobs, method=method)

    first, second = scored(range(5)), scored(order)
    for figure in ("uncertainty", "rds", "rds_w", "rds_l2", "eigen_embed"):
        assert getattr(second, figure) == pytest.approx(getattr(first, figure), abs=1e-4)
    assert second.distances == pytest.approx([first.distances[i] for i in order], abs=1e-4)
