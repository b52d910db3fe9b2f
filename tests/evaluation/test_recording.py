import json
import subprocess
import sys
import warnings

import openai
import pytest
from langchain_core.output_parsers import StrOutputParser
from langchain_core.prompts import ChatPromptTemplate

from rds_guard import FileError, LocalChatModel, Policy, record
from rds_guard.evaluation.io.record_writer import open_record_writer
from tests.helpers import ABSTAIN, LOCAL_MODEL, chat, eventually, write_lines
from tests.stand_in import Fail

QUESTIONS = [f"Question {number}?" for number in range(12)]


def rows(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "records.jsonl"


@pytest.mark.takes_n
def test_a_chain_is_recorded_whatever_the_policy_would_do(server, model, out):
    server.disagree()
    chain = ChatPromptTemplate.from_template("{context} Q: {query}") | model | StrOutputParser()
    asked = [{"id": 7, "question": "Where?", "context": "Facts.", "answer": "Paris"}]
    state = record(asked, chain, out, policy=Policy(n=2, early_stop=True, on_uncertain="raise"))
    [row] = rows(out)
    assert row.pop("drawn_with").items() > {"model": "small", "n": 2}.items()
    assert [row] == [
        {
            "version": 1, "id": "7", "question": "Where?", "prompt": "Facts. Q: Where?",
            "answer": "Lyon", "samples": ["Nice", "Lille"], "reference": ["Paris"],
            "sample_mean_logprobs": [-0.2, -0.2], "sample_token_counts": [1, 1],
            "model": "small", "temperature": 1.0,
        }
    ]  # fmt: skip
    assert (state.recorded, state.input_tokens, state.output_tokens) == (1, 14, 9)


@pytest.mark.language_model
def test_the_local_model_adds_what_the_baselines_need(out):
    record(["What colour is the sky?"], LocalChatModel(LOCAL_MODEL), out, policy=ABSTAIN)
    [row] = rows(out)
    assert row["answer_mean_logprob"] < 0 < row["answer_token_count"]
    assert isinstance(row["eigen_score"], float)


@pytest.mark.slow
@pytest.mark.takes_n
def test_after_a_kill_it_resumes_with_no_row_lost_or_repeated(server, out, tmp_path):
    (tmp_path / "q.txt").write_text("\n".join(QUESTIONS))
    server.hook = lambda seen: server.released.wait() and None if len(server.seen) > 10 else None
    command = [sys.executable, "-m", "rds_guard", "record", tmp_path / "q.txt", "-o", out]
    command += ["--model", "small", "--base-url", server.url, "--concurrency", "1"]
    with subprocess.Popen(command) as process:
        eventually(lambda: len(server.seen) == 12)
        process.kill()
    kept = out.read_text()
    out.write_text(kept + kept[:30])
    server.released.set()
    server.seen.clear()
    subprocess.run(command, check=True, capture_output=True)
    assert out.read_text().startswith(kept)
    assert [row["question"] for row in rows(out)] == QUESTIONS
    assert len(server.seen) == 2 * 7


def test_a_failed_question_is_named_and_tried_again(server, model, out):
    server.hook = lambda seen: Fail(400) if "Question 3?" in str(seen.body) else None
    assert list(record(QUESTIONS, model, out).failed.values()) == ["The answer failed: HTTP 400."]
    server.hook = lambda seen: None
    state = record(QUESTIONS[::-1], model, out)
    assert (state.resumed, state.recorded, len(rows(out))) == (11, 1, 12)


def test_a_bad_key_stops_the_run_and_leaves_no_file(server, model, out):
    server.hook = lambda seen: Fail(401)
    with pytest.raises(openai.AuthenticationError):
        record([str(number) for number in range(100)], model, out, concurrency=1)
    assert len(server.seen) < 10
    assert not out.exists()


@pytest.mark.takes_n
def test_a_changed_reference_is_updated_at_no_cost(server, model, out):
    asked = [
        {"question": "A?", "reference": "1"},
        {"question": "B?"},
        {"question": "C?", "answer": "3"},
    ]
    record(asked, model, out, concurrency=1)
    out.chmod(0o640)
    before, asked[0]["reference"], asked[1]["reference"] = rows(out), "one", "2"
    state = record(asked, model, out)
    assert (state.resumed, state.updated, len(server.seen)) == (3, 2, 6)
    assert rows(out) == [
        old | {"reference": [new]} for old, new in zip(before, ["one", "2", "3"], strict=True)
    ]
    assert (record(["A?", "B?"], model, out).updated, out.stat().st_mode & 0o777) == (0, 0o640)


def test_records_that_were_drawn_differently_are_never_mixed(server, model, out):
    def chain(prompt="Q: {q}", llm=model):
        return ChatPromptTemplate.from_template(prompt) | llm | StrOutputParser()

    client = openai.OpenAI(base_url=server.url, api_key="k")
    one = [{"id": "1", "question": "A?"}]
    for first, changes in [
        ({"target": chain()}, {"target": chain("Be brief. {q}"), "as_input": lambda q: {"q": "?"}}),
        ({"target": chain()}, {"target": chain(llm=chat(server, model="large"))}),
        ({"target": model}, {"target": model.bind(temperature=0.5), "policy": Policy(n=4)}),
        ({"target": model}, {"template": "Q: {question}", "policy": Policy(temperature=0.7)}),
        ({"target": chain()}, {"target": chain(llm=model.bind(model="large"))}),
        ({"target": chain()}, {"target": chain(llm=chat(server, stop=["."]))}),
        ({"target": model}, {"questions": [one[0] | {"context": "New."}]}),
        ({"target": client, "model": "small"}, {"model": "large", "settings": {"max_tokens": 5}}),
    ]:
        out.unlink(missing_ok=True)
        given = {"questions": one, "output": out} | first
        record(**given)
        assert record(**given).resumed == 1
        server.seen.clear()
        for name, value in changes.items():
            with pytest.raises(FileError, match="can't be mixed"):
                record(**given | {"questions": ["Another?"], name: value})
        assert server.seen == []


def test_records_of_questions_that_are_gone_are_named_and_settings_keep_their_secrets(server, out):
    client = openai.OpenAI(base_url=server.url, api_key="k")
    given = {"model": "small", "settings": {"extra_body": {"token": "sk-secret"}}}
    record(["Capital?"], client, out, **given)
    with pytest.warns(UserWarning, match="reworded or removed"):
        record(["What is the capital?"], client, out, **given)
    assert "sk-secret" not in out.read_text()


def test_a_file_from_before_the_setup_was_stored_resumes_and_is_checked(model, out):
    old = {"id": "1", "question": "A?", "answer": "x", "samples": ["x"] * 10, "model": "small"}
    one = [{"id": "1", "question": "A?"}]
    write_lines(out, [old])
    assert record(one, model, out).resumed == 1
    for change in ({"policy": Policy(n=12)}, {"template": "Q: {question}"}):
        with pytest.raises(FileError, match="can't be mixed"):
            record(one, model, out, **change)


def test_a_column_that_may_hold_the_answers_is_named_before_any_request(server, model, out):
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="'solution'"):
        record([{"question": "A?", "Solution": "1"}], model, out)
    assert server.seen == []


@pytest.mark.takes_n
def test_it_never_spoils_a_file_that_is_there(server, model, out):
    record(QUESTIONS[:1], model, out)
    with pytest.raises(FileError, match="recorded with the model 'small'"):
        record(QUESTIONS, chat(server, model="large"), out)
    with open_record_writer(out), pytest.raises(FileError, match="Another run is writing"):
        record(QUESTIONS, model, out)
    with pytest.raises(FileError, match="both an input and the output"):
        record(out, model, out)
    out.write_text("my notes")
    with pytest.raises(FileError, match="not a record"):
        record(QUESTIONS, model, out)
    assert (out.read_text(), len(server.seen)) == ("my notes", 2)
