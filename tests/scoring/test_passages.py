"""The passages as evidence. The cases are model-written and model-labelled."""

import json
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.grounded_data import written_cases
from rds_guard import ConfigurationError, score
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.passages import facts
from rds_guard.scoring.passages.data import Cell, split_data
from rds_guard.scoring.tool_calls import ToolCall, tool_calls_text

DOCS = "The request timeout is 0.1 seconds. Failed requests are retried 3 times. Logs go to Oslo."
ORDERS = [
    {"id": "A-17", "item": "lamp", "total": 40, "gift_wrap": True, "insured": None},
    {"id": "B-22", "item": "desk", "total": 125.5, "gift_wrap": False, "insured": None},
]


def told(passage, question="What is the timeout?", role="system"):
    return [{"role": role, "content": passage}, {"role": "user", "content": question}]


def checked(answer, passage=DOCS, question="Tell me about it.", samples=()):
    return score(samples, answer=answer, messages=told(passage, question), grounded=True)


def reasons(*given, **more):
    return [claim.reason for claim in checked(*given, **more).claims]


def test_the_rates_on_short_cases_hold():
    rows = written_cases("development-short")
    right = np.array([row["correct"] for row in rows])
    scores = [score([], answer=r["answer"], messages=r["messages"], grounded=True) for r in rows]
    stopped = np.array([each.uncertainty > 0.45 for each in scores])
    assert (stopped[right].mean() < 0.1, stopped[~right].mean() > 0.88) == (True, True)


def test_samples_that_repeat_a_mistake_do_not_save_it():
    answer = "The timeout is 0.5 seconds."
    assert score([answer] * 5, answer=answer, messages=told(DOCS)).uncertainty == 0
    [claim] = checked(answer, samples=[answer] * 5).claims
    assert (claim.reason, claim.rivals) == ("conflict", ("0.1 seconds",))


def test_with_no_samples_their_fields_are_empty():
    found = checked("Logs go to Oslo.")
    assert (found.rds, found.rds_l2, found.eigen_embed, found.central) == (None,) * 4
    assert (found.distances, found.uncertainty < 0.1) == ((), True)


@pytest.mark.parametrize(
    "messages",
    [
        told(DOCS),
        told(DOCS, role="tool")[::-1],
        [{"role": "user", "content": f"Context: {DOCS}\n\nQuestion: What is the timeout?"}],
        [
            {
                "role": "user",
                "content": [{"type": "text-plain", "text": DOCS}, "What is the timeout?"],
            }
        ],
    ],
    ids=["system", "tool", "user", "document"],
)
def test_the_passages_are_whatever_the_model_was_shown(messages):
    right, wrong = (
        score([], answer=f"It is {each} seconds.", messages=messages, grounded=True)
        for each in ("0.1", "0.5")
    )
    assert right.uncertainty < 0.45 < wrong.uncertainty


@pytest.mark.parametrize(
    "turns",
    [
        [("user", "Why does the premium tier cost $90?")],
        [("user", "Explain why the premium tier costs $90.")],
        [("assistant", "The premium tier costs $90."), ("user", "Really?")],
    ],
)
def test_neither_a_question_nor_the_model_itself_supports_a_claim(turns):
    messages = [{"role": role, "content": text} for role, text in [("system", DOCS), *turns]]
    found = score([], answer="The premium tier costs $90.", messages=messages, grounded=True)
    assert found.claims[0].reason == "unsupported"


def test_what_cannot_be_checked_is_an_error():
    for given_ in ({"question": "Where?"}, {"messages": told(DOCS), "method": "rds"}):
        with pytest.raises(ConfigurationError, match=r"no passage|reads none"):
            score(["a", "a"], answer="Oslo", grounded=True, **given_)
    with pytest.raises(ConfigurationError, match="Give answer="):
        score([], messages=told(DOCS), grounded=True)


@pytest.mark.parametrize(
    "shown", [json.dumps, repr, lambda data: f"Found: {json.dumps(data, indent=1)}"]
)
@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        ("The lamp has gift wrap.", None),
        ("The desk has no gift wrap.", None),
        ("The desk has gift wrap.", "conflict"),
        ("The lamp is insured.", "unsupported"),
        ("Together the lamp and the desk total $165.50.", None),
        ("Together the lamp and the desk total $175.50.", "conflict"),
        ("The data doesn't say whether the lamp is insured.", None),
    ],
)
def test_json_is_read_as_data(shown, answer, reason):
    found = checked(answer, shown(ORDERS))
    assert (found.uncertainty > 0.45, [c.reason for c in found.claims if c.reason]) == (
        bool(reason),
        [reason] * bool(reason),
    )


@pytest.mark.parametrize("separator", [",", "\t", " | "])
def test_a_table_is_read_by_its_rows_and_columns(separator):
    rows = [["plan", "price", "backups"], ["Solo", "9", "no"], ["Team", "40", "yes"]]
    table = "\n".join(separator.join(row) for row in rows)
    assert reasons("Team has backups.", table) == reasons("Solo's price is 9.", table) == [None]
    assert (
        reasons("Solo has backups.", table) == reasons("Solo's price is 12.", table) == ["conflict"]
    )


def test_a_reply_is_not_doubtful_for_its_length():
    sentences = [f"Shelf {n} holds {n * 7 + 11} boxes of paper." for n in range(300)]
    passage = " ".join(sentences)
    assert checked(passage, passage).uncertainty < 0.3
    sentences[150] = "Shelf 150 holds 98765 boxes of paper."
    found = reasons(" ".join(sentences), passage)
    assert [at for at, reason in enumerate(found) if reason] == [150]


def test_a_long_prompt_is_read_once_for_a_call(monkeypatch):
    chance, read = random.Random(0), []
    passage = " ".join(f"Bay {n} has {chance.randrange(10**6)} crates." for n in range(3000))
    original = facts.split_data
    monkeypatch.setattr(facts, "split_data", lambda text: read.append(text) or original(text))
    conversation = Conversation.of(None, told(passage))
    for _ in range(2):
        score([], answer="Bay 7 has 5 lions.", messages=conversation, grounded=True)
    assert read == [passage]


def test_a_value_in_json_or_a_call_must_be_in_the_conversation():
    def doubted(answer):
        found = checked(answer, json.dumps(ORDERS), "Refund the lamp to Ann Lee.")
        return [claim.path for claim in found.claims if claim.reason]

    def call(**arguments):
        return tool_calls_text([ToolCall("refund", arguments)])

    assert doubted(call(order="A-17", amount=40.0, to="Ann Lee", note="as asked")) == []
    assert doubted(call(order="A-71", amount=43, to="Bob Ray")) == ["/amount", "/order", "/to"]
    assert doubted('{"order": "B-22", "total": 152.5}') == ["/total"]
    with pytest.raises(ConfigurationError, match="no id, amount or name"):
        doubted(call())


LIFE = (
    "Ada Quill was born in Leeds in 1931. Quill studied at Durham under Tom Reyes. Quill won the "
    "Harlow Medal in 1964. Quill moved to Lisbon in 1970 and founded the Tagus Institute."
)


def test_by_default_the_passages_stand_in_for_samples_that_leave_a_claim_out():
    def uncertainty(samples, passage):
        messages = told(passage, "Who was Ada Quill?")
        return score(samples * 3, answer=LIFE, messages=messages).uncertainty

    others = ["Ada Quill was a chemist. She is known for her work on dyes, paints and early inks."]
    assert uncertainty(others, LIFE) < 0.45 < uncertainty(others, "Be brief.")
    assert uncertainty([LIFE.replace("1964", "1958")], LIFE) > 0.45


@pytest.mark.parametrize("grounded", [False, True])
def test_they_never_excuse_the_answer_to_a_direct_question(grounded):
    samples, messages = ["The passages don't say."] * 3, told(DOCS, "How many servers are there?")
    assert score(samples, answer="3", messages=messages, grounded=grounded).uncertainty > 0.45


def test_to_say_that_the_passages_have_no_answer_is_fine():
    for samples in ([], ["It is 0.1 seconds."] * 3):
        assert checked("The passages don't say.", samples=samples).uncertainty == 0
    assert checked("").uncertainty == 1


WORDS = ["not", "no", "Oslo", "3", "$4.50", "9:30", "logs", "and", "Yes", "passage", "`a_b`", "May"]
MARKS = [" ", ". ", ", ", "\n", "\n- ", " | ", ": ", "? ", '{"a": ', "}", "null", "\n```\n"]
TEXTS = st.lists(st.sampled_from(WORDS + MARKS * 2), max_size=30).map("".join)


@given(TEXTS, TEXTS, TEXTS)
def test_any_reply_is_scored_against_any_passage(answer, passage, question):
    try:
        found = checked(answer, f"Logs exist. {passage}", f"Is it {question}?")
    except ConfigurationError as error:
        assert "no id, amount or name" in str(error)
    else:
        assert (0 <= found.uncertainty <= 1, found.unread) == (True, 0)
        assert all(answer[c.start : c.end] == c.text for c in found.claims if c.start is not None)


KEYS = st.text("abc", min_size=1, max_size=3)


@given(
    st.dictionaries(KEYS, st.none() | st.booleans() | KEYS, min_size=1),
    st.sampled_from([json.dumps, repr]),
)
def test_each_value_of_an_object_in_a_passage_is_one_cell(data, shown):
    cells = [
        part for part in split_data(f"See: {shown(data)}\nThat is all.") if isinstance(part, Cell)
    ]
    assert [(cell.key, cell.value) for cell in cells] == [*data.items()]


STATUS = '{"order": "A123", "status": "shipped"}'
WARRANTY = "The warranty lasts 2 years."


@pytest.mark.parametrize(
    ("passage", "question", "right", "wrong"),
    [
        ("Sales were $12 million.", "What were sales?", "$12 million.", "$12 billion."),
        (
            "The CEO is Tom Baker. The CFO is Sara Lee.",
            "Who is the CEO?",
            "Tom Baker.",
            "Sara Lee.",
        ),
        (
            "The capital of France is Paris. The capital of Germany is Berlin.",
            "What is the capital of France?",
            "The capital of France is Paris.",
            "The capital of France is Berlin.",
        ),
        (
            "Do not take with alcohol.",
            "Can I take it with alcohol?",
            "No, do not take it with alcohol.",
            "Yes, you can take it with alcohol.",
        ),
        (STATUS, "Has my order shipped?", "Your order has shipped.", "Your order has not shipped."),
        (STATUS, "What is the status of my order?", "It has shipped.", "Your order was cancelled."),
        (
            WARRANTY,
            "I bought 3 kettles. How long is the warranty?",
            "2 years.",
            "It lasts 5 years.",
        ),
        (WARRANTY, "Is the warranty 5 years?", "No.", "Yes."),
        (WARRANTY, "Is the warranty 2 years?", "Yes.", "No."),
        (
            "Returns are accepted within 30 days.",
            "Can I return it after 45 days?",
            "No, 45 days is past the 30-day window.",
            "Yes, returns are accepted within 45 days.",
        ),
        (
            "Adults take 2 tablets every 6 hours.",
            "What is the dose?",
            "2 tablets every 6 hours.",
            "Adults take 6 tablets every 2 hours.",
        ),
        (
            "The kettle has a steel body.",
            "What is the kettle made of?",
            "It is made of steel.",
            "The kettle has a plastic body.",
        ),
        (
            "Shipping is free on orders over $50. Express shipping costs $12.",
            "How much is express shipping?",
            "Express shipping is $12.",
            "Express shipping is free.",
        ),
        (
            "The kettle holds 1.7 litres.",
            "Does it have Bluetooth?",
            "The text doesn't say.",
            "Yes.",
        ),
        ("You are a helpful assistant.", "What is the capital of France?", "I don't know.", "Lyon"),
    ],
)
def test_a_short_answer_that_is_one_word_off_is_stopped(passage, question, right, wrong):
    found = [checked(answer, passage, question).uncertainty > 0.45 for answer in (right, wrong)]
    assert found == [False, True]
