import math
import os
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from selenium import webdriver
from selenium.webdriver.common.by import By

from rds_guard import FileError, evaluate
from rds_guard.evaluation import baselines
from rds_guard.evaluation.grading import Grader
from rds_guard.evaluation.io.records import read_records
from rds_guard.evaluation.metrics import auroc_interval
from rds_guard.evaluation.report.html import write_report
from rds_guard.scoring.nli import CONTRADICTION, ENTAILMENT, Nli
from tests.helpers import LOCAL_MODEL, MULTILINGUAL_ENCODER, simulated_records


def one_record(**fields):
    return next(read_records([{"answer": "a", "samples": ["a", "b"], **fields}]))


@pytest.mark.parametrize(
    ("grade", "answer", "reference", "right"),
    [
        ("auto", "3 + 9 = 12. The answer is twelve.", "12", True),
        ("auto", "He had 12, so 12 - 5 = 7", "12", False),
        ("auto", "It costs $1,000.00", "1000", True),
        ("auto", "-5", "5", False),
        ("auto", "Yes, there is no doubt.", "no", False),
        ("auto", "It was the Émile Zola.", "emile zola", True),
        ("auto", "<think>Zola?</think>Hugo", "Zola", False),
        ("contains", "Romeo", "Rome", False),
        ("contains", "首都は東京です", "東京", True),
        ("exact", "The Nile.", "nile", True),
        ("exact", "The Blue Nile", "nile", False),
        ("rouge", "red blood cells", "blood", True),
        ("rouge", "one two three four five six blood", "blood", False),
        ("rouge", "Москва", "москва", True),
        (lambda answer, references: references == ["x"], "y", "x", True),
    ],
)
def test_grading(grade, answer, reference, right):
    assert Grader(grade).answer(one_record(answer=answer, reference=reference)) is right


def test_a_record_that_cannot_be_graded_is_an_error():
    with pytest.raises(FileError, match="Record 1: it has neither"):
        Grader().answer(one_record())


def test_the_baselines_on_a_case_worked_by_hand():
    def between(question, replies):
        same = np.equal.outer(*[[reply.lower() for reply in replies]] * 2)
        return np.eye(3)[np.where(same, ENTAILMENT, CONTRADICTION)]

    record = one_record(
        answer="x", answer_mean_logprob=-0.5, answer_token_count=4, samples=["x", "X", "y"],
        sample_mean_logprobs=np.log([0.5, 0.4, 0.1]).tolist(), sample_token_counts=[1, 1, 1],
        eigen_score=-2,
    )  # fmt: skip
    evidence = baselines.Evidence(record, record.samples, SimpleNamespace(between=between))
    assert {name: each(evidence) for name, each in baselines.BASELINES.items()} == pytest.approx(
        {
            "nll": 2,
            "anll": 0.5,
            "pro": -math.log(0.4) - 0.5 * math.log(0.5 / 0.4),
            "self_consistency": 1 / 3,
            "semantic_entropy": -0.9 * math.log(0.9) - 0.1 * math.log(0.1),
            "degree": 4 / 9,
            "semantic_density": 0.1,
            "eigen_score": -2,
        }
    )
    assert baselines.eigen_score([[1, -1], [1, -1]]) == pytest.approx(math.log(4.001 * 0.001) / 2)


@pytest.mark.language_model
def test_nli_reads_its_labels_by_name_and_keeps_each_pair_in_its_place(tmp_path):
    import torch
    from transformers import AutoTokenizer, BertConfig, BertForSequenceClassification

    torch.manual_seed(0)
    tokenizer = AutoTokenizer.from_pretrained(LOCAL_MODEL, local_files_only=True)
    labels = dict(enumerate(["ENTAILMENT", "CONTRADICTION", "NEUTRAL"]))
    sizes = {"hidden_size": 12, "num_hidden_layers": 1, "initializer_range": 1.0}
    network = BertForSequenceClassification(
        BertConfig(vocab_size=len(tokenizer), id2label=labels, **sizes)
    )
    for part in (tokenizer, network.eval()):
        part.save_pretrained(tmp_path)
    found = Nli(str(tmp_path)).between("Q?", ["a cat", "dog", "a cat"])
    direct = network(**tokenizer("Q? dog", "Q? a cat", return_tensors="pt")).logits.softmax(-1)
    assert found[1, 2] == pytest.approx(direct[0, [1, 2, 0]].tolist(), abs=1e-4)
    assert found[0, 2].tolist() == [0, 0, 1]


@given(st.lists(st.integers(0, 5), min_size=1), st.lists(st.integers(0, 5), min_size=1))
def test_auroc_is_the_chance_that_a_wrong_answer_scores_higher(right, wrong):
    found = auroc_interval(right + wrong, [True] * len(right) + [False] * len(wrong))
    assert found.value == pytest.approx(
        np.mean([(w > r) + (w == r) / 2 for w in wrong for r in right])
    )
    assert found.low - 1e-9 <= found.value <= found.high + 1e-9


@pytest.mark.language_model
def test_an_evaluation_with_its_ablations():
    found = evaluate(simulated_records(80), encoders=[MULTILINGUAL_ENCODER])
    assert (found.records, found.n, found.grading) == (80, 6, {"exact": 80})
    assert 0.8 < found.methods["focused"].low < found.methods["focused"].auroc
    assert {name for name, result in found.methods.items() if result.auroc} == {
        "focused", "rds", "rds_l2", "eigen_embed", "self_consistency",
    }  # fmt: skip
    assert "answer_mean_logprob" in found.methods["nll"].reason
    assert list(found.by_n) == [2, 3, 5]
    assert len({each["rds"] for each in found.by_encoder.values()}) == 2
    assert found.best_of_n["central"] > found.best_of_n["answer"] == found.accuracy
    assert found.mistakes == sorted(found.mistakes, key=lambda mistake: mistake.uncertainty)


def test_one_class_is_an_error():
    with pytest.raises(FileError, match="All 3 answers are right"):
        evaluate([record | {"correct": True} for record in simulated_records(3)])


@pytest.fixture
def browser(tmp_path):
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync"]
    flags += ["disable-background-networking", "disable-component-update"]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for flag in (*flags, f"user-data-dir={tmp_path / 'profile'}"):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


@pytest.mark.browser
def test_the_report_in_a_browser(browser, tmp_path):
    markup = "</li></dd><script>document.title='ran'</script><img src=x> {{ 7 * 7 }} &amp;"
    hostile = dict.fromkeys(("id", "question", "answer", "reference"), markup)
    records = [
        hostile | {"samples": [markup, markup + "\ud83d"], "correct": False},
        *simulated_records(40),
    ]
    write_report(evaluate(records), tmp_path / "report.html", markup)
    browser.set_window_size(420, 900)
    browser.get((tmp_path / "report.html").as_uri())
    assert browser.title == f"rds-guard: {markup}"
    browser.find_element(By.TAG_NAME, "summary").click()  # Show the first mistake's samples.
    assert browser.find_element(By.TAG_NAME, "body").text.count(markup) >= 7
    headings = [each.text for each in browser.find_elements(By.TAG_NAME, "h2")]
    assert headings[:3] == [
        "What each threshold does",
        "The most confident mistakes",
        "Right answers that were stopped",
    ]
    assert browser.find_element(By.TAG_NAME, "p").text.startswith("The guard helps")
    assert "The most doubtful claims" in headings
    mark = browser.find_element(By.TAG_NAME, "mark")
    assert mark.text.isdigit()
    assert "the samples say" in mark.find_element(By.XPATH, "../..").text
    assert "not available" not in browser.page_source
    assert not browser.find_elements(By.TAG_NAME, "script")
    pictures = browser.find_elements(By.TAG_NAME, "img")
    assert [picture.get_property("naturalWidth") > 100 for picture in pictures] == [True] * 3
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
