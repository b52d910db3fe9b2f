import json
import math
import subprocess
import sys

import numpy as np
import pytest
from huggingface_hub import try_to_load_from_cache
from hypothesis import given
from hypothesis import strategies as st
from langchain_core.embeddings import DeterministicFakeEmbedding

from rds_guard import ConfigurationError, EncoderError, score, score_sentences
from rds_guard.scoring.encoders.onnx import MODEL_FILE, REPOSITORY, REVISION
from rds_guard.scoring.text.markup import plain
from rds_guard.scoring.text.reasoning import without_reasoning
from rds_guard.scoring.text.sentences import split_sentences
from rds_guard.scoring.text.terms import read_terms

FRAGMENTS = [
    "Yes", "No", "not", "12", "-3.5", "1/0", "twelve", "minus", "Paris", "the answer is", "Step 1:",
    "=", "東京", "١٢", "²", "\ud83d", "mg", '{"a": ', "}", "[", "]", "\n", ". ", "**", "<think>",
    "</think>", "\\boxed{", "I don't know",
]  # fmt: skip
replies = st.one_of(st.text(max_size=40), st.lists(st.sampled_from(FRAGMENTS)).map(" ".join))
json_values = st.recursive(
    st.integers() | st.booleans() | st.sampled_from(["oslo", "a b"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, min_size=1)
    ),
    max_leaves=8,
)


@given(st.lists(replies, min_size=2, max_size=12), st.none() | replies, st.none() | replies)
def test_any_text_gets_a_score_in_range(samples, answer, question):
    result = score(samples, answer=answer, question=question)
    assert 0 <= result.uncertainty <= 1
    assert not result.unread
    assert all(map(math.isfinite, result.distances))
    for sentence in score_sentences(answer or "", samples, question=question):
        assert 0 <= sentence.uncertainty <= 1


@given(st.integers(0, 10))
def test_focused_uncertainty_is_the_share_that_disagrees(count):
    samples = ["1815"] * count + ["1814"] * (10 - count)
    assert score(samples, answer="1814").uncertainty == pytest.approx(count / 10)


@given(st.integers(-(10**12), 10**12))
def test_a_number_has_one_spelling(value):
    for written in (f"{value}", f"{value:,}", f"{value}.00"):
        assert [(t.text, t.value.amount) for t in read_terms(written)] == [(str(value), value)]


@given(st.dictionaries(st.sampled_from("abc"), json_values, min_size=1))
def test_json_is_the_same_in_any_layout(data):
    data = {**data, "id": 1}
    layouts = [json.dumps(data), json.dumps(data, sort_keys=True, indent=2, ensure_ascii=False)]
    assert score(layouts).uncertainty == 0
    assert score(layouts, answer=json.dumps({**data, "id": 2})).uncertainty > 0.9


@given(
    st.lists(st.sampled_from(["It is so.", "Dr. No left!", "Is 3.5 big?", "東京。"]), min_size=1)
)
def test_sentences_come_back_as_they_were_joined(sentences):
    assert split_sentences(" ".join(sentences)) == sentences


@given(
    st.text(st.characters(exclude_characters="<")), st.text(st.characters(exclude_characters="<"))
)
def test_reasoning_is_removed_and_nothing_else(thought, said):
    assert without_reasoning(f"<think>{thought}</think>{said}") == said.strip()


def test_markup_is_removed():
    assert plain("**[Oslo](http://x.y)** isn't `big`") == "Oslo http://x.y is not big"


@pytest.mark.parametrize("placeholder", [-9999, -100, -math.inf, math.nan, None, [], [None]])
@pytest.mark.parametrize("method", ["focused", "rds_w"])
def test_placeholder_logprobs_give_equal_weights(placeholder, method):
    samples = ["Oslo", "Lima", "Quito"]
    result = score(samples, logprobs=[-0.1, placeholder, placeholder], method=method)
    assert result == score(samples, method=method)
    assert result.rds_w is None


def test_one_sample_never_takes_all_the_weight():
    result = score(["Oslo", "Lima", "Quito"], answer="Oslo", logprobs=[-0.01, -40, -40])
    assert result.uncertainty == pytest.approx(2 / 3)


def test_token_logprobs_are_averaged_and_weigh_the_samples():
    by_token = score(["Oslo", "Lima"], answer="Oslo", logprobs=[[-0.1, -0.3], [-2, -9999]])
    assert by_token == score(["Oslo", "Lima"], answer="Oslo", logprobs=np.array([-0.2, -2]))
    assert by_token.weighted
    assert by_token.uncertainty < 0.5


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        ("Paris", {}, "samples is a str. Give a list"),
        (["Paris"], {}, "at least 2"),
        (["Paris", None], {}, r"samples\[1\] is a NoneType"),
        (["a", "b"], {"logprobs": [-1]}, "1 entries for 2 samples"),
        (["a", "b"], {"logprobs": [0.5, -1]}, "at most 0"),
        (["a", "b"], {"method": "cosine"}, "'cosine' is unknown.*'focused'"),
        (["a", "b"], {"answer": 4}, "answer is a int"),
        (["a", "b"], {"encoder": 4}, "not an encoder"),
    ],
)
def test_bad_input_names_the_cause(samples, options, message):
    with pytest.raises(ConfigurationError, match=message):
        score(samples, **options)


@pytest.mark.parametrize(
    "vectors", [[[1.0, 0.0]], [[0.0, 0.0]] * 2, [[math.nan, 1.0]] * 2, [1.0, 2.0], "no"]
)
def test_an_encoder_that_returns_nonsense_is_an_error(vectors):
    with pytest.raises(EncoderError):
        score(["a", "b"], method="rds", encoder=lambda texts: vectors)


def test_each_distinct_text_is_embedded_once():
    batches = []

    def encoder(texts):
        batches.append(texts)
        return DeterministicFakeEmbedding(size=8).embed_documents(texts)

    by_function = score(["a", "b", "a"], method="rds", encoder=encoder)
    assert batches == [["a", "b"]]
    assert by_function == score(
        ["a", "b", "a"], method="rds", encoder=DeterministicFakeEmbedding(size=8)
    )


def test_the_default_encoder_loads_from_a_folder():
    folder = try_to_load_from_cache(REPOSITORY, MODEL_FILE, revision=REVISION)
    folder = folder.removesuffix(MODEL_FILE)
    assert score(["a", "b"], method="rds", encoder=folder) == score(["a", "b"], method="rds")


def test_sentences_that_the_samples_do_not_support_stand_out():
    answer = (
        "Sure! Ada Lovelace was an English mathematician. "
        "She was born in 1825. She had no children."
    )
    samples = [
        "Ada Lovelace, born in 1815, was an English mathematician and writer. She had children.",
        "Lovelace was a mathematician from England. She was born in 1815. She had three children.",
        "Ada Lovelace was an English mathematician. Her birth was in 1815. She had children.",
    ]
    found = score_sentences(answer, samples, question="Who was Ada Lovelace?")
    assert [s.uncertainty > 0.5 for s in found] == [False, False, True, True]
    assert (
        score_sentences([s.text for s in found], samples, question="Who was Ada Lovelace?") == found
    )


@pytest.mark.slow
def test_scoring_and_help_never_import_pytorch():
    program = (
        "import sys, rds_guard; from rds_guard.cli.main import run; run(['--help']);"
        "rds_guard.score(['a physician', 'a doctor']); rds_guard.guard; rds_guard.wrap_openai;"
        "sys.exit('torch' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)
