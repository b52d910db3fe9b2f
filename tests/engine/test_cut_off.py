"""Answers that a limit cut off."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openai import OpenAI

from rds_guard import Policy, guard, wrap_openai
from rds_guard.evaluation.replay import scored_rows
from rds_guard.scoring.cut_off import before_cut
from tests.helpers import QUESTION, chat, codes, rds
from tests.stand_in import Say

WHY = "Tell me how bridges stay up."
LONG = (
    "A bridge carries its own weight and its traffic down to the ground. Beams resist bending, "
    "while arches turn the load into compression along their curve. Suspension cables hang between "
    "towers and pull on heavy anchorages. Engineers also allow for wind, heat, earthquakes and the "
    "slow fatigue of steel. Expansion joints let the deck grow on warm days without cracking. "
    "Inspectors visit every {} years to look for rust. Deep piles then spread"
)


@pytest.mark.parametrize(
    ("question", "answer", "sample"),
    [
        ("What is the usual dose?", "Take 2", "Take 2 tablets."),
        ("What is the usual dose?", "Take 2.", "Take 2."),
        ("Can I drive after it?", "Yes. It is fine, unless you", "Yes. It is fine."),
        ("Name the rainbow's colours.", "- Red\n- Orange\n- Yel", "- Red\n- Orange"),
        ("What is 3 * 4 + 5?", "3 * 4 = 12. 12 + 5 = 17. So th", "3 * 4 = 12. 12 + 5 = 17."),
        ("Write a loop.", "Here you are.\n```python\nfor i in x:\n    go(i)", "Here you are."),
        ("Give it as JSON.", '{"city": "Paris", "size": 2', '{"city": "Paris", "size": 2}'),
        ("他住在哪里？", "他住在北方的一个", "他住在北方的一个"),
        (QUESTION, "Paris", "Paris"),
    ],
)
@pytest.mark.parametrize("ending", ["stop", "length"])
def test_a_cut_in_the_direct_answer_leaves_it_unscored(
    server, model, question, answer, sample, ending
):
    server.answer, server.samples = Say(answer, "length"), [Say(sample, ending)]
    verdict = rds(guard(model).invoke(question))
    assert (verdict["status"], verdict["notes"][0]["code"]) == ("unscored", "answer_cut_off")


@pytest.mark.parametrize("ending", ["stop", "length"])
@pytest.mark.parametrize(("years", "status"), [(2, "confident"), (9, "uncertain")])
def test_a_long_reply_is_scored_on_its_whole_claims(server, model, years, status, ending):
    answer, records = LONG.format(years), []
    server.answer, server.samples = Say(answer, "length"), [Say(LONG.format(2), ending)]
    verdict = rds(guard(model, Policy(log=records.append)).invoke(WHY))
    assert (verdict["status"], "answer_cut_off" in codes(verdict)) == (status, True)
    assert answer[verdict["claims"][-1]["end"] :] == " Deep piles then spread"
    [replayed] = scored_rows(records, Policy(), all_samples=False)
    assert replayed["uncertainty"] == verdict["uncertainty"]


def test_a_complete_sample_keeps_its_last_line(server, model):
    records = []
    server.answer = Say(LONG.format(9), "length")
    server.samples = [LONG.format(2).removesuffix(" to look for rust. Deep piles then spread")]
    verdict = rds(guard(model, Policy(log=records.append)).invoke(WHY))
    [replayed] = scored_rows(records, Policy(), all_samples=False)
    assert (verdict["status"], replayed["uncertainty"]) == ("uncertain", verdict["uncertainty"])


def test_a_central_sample_must_be_a_whole_label_too(server):
    server.answer, server.samples = Say("B", "length"), [Say("The", "length")]
    verdict = rds(guard(chat(server, max_tokens=1), Policy(select="central")).invoke(QUESTION))
    assert (verdict["status"], verdict["notes"][0]["code"]) == ("unscored", "answer_cut_off")


def test_a_whole_name_before_the_cut_is_scored(server, model):
    server.answer, server.samples = Say("It is Paris. The city lies on", "length"), ["Paris."]
    assert rds(guard(model).invoke(QUESTION))["status"] == "confident"


@pytest.mark.parametrize(
    ("question", "answer", "limit", "status"),
    [
        (QUESTION, "B", 1, "confident"),
        ("对吗？", "是", 1, "confident"),
        ("Label it as good, very good or bad: yum", "very good", 2, "confident"),
        ("Label it as good, very good or bad: yum", "very", 1, "unscored"),
        (QUESTION, "The", 1, "unscored"),
        ("他住在哪里？", "他住在北方", 4, "unscored"),
        (QUESTION, "B", 500, "unscored"),
    ],
)
def test_a_label_is_whole_under_a_limit_of_a_few_tokens(server, question, answer, limit, status):
    server.answer = Say(answer, "length")
    client = wrap_openai(OpenAI(base_url=server.url, api_key="none"))
    messages = [{"role": "user", "content": question}]
    reply = client.chat.completions.create(model="m", messages=messages, max_tokens=limit)
    assert reply.rds["status"] == status
    assert rds(guard(chat(server, max_tokens=limit)).invoke(question))["status"] == status


@given(st.lists(st.sampled_from(["It is 5", ".", " ", "\n", "```", "- ", "|", "Yes", "。", "**"])))
def test_what_is_kept_is_an_opening_of_the_reply(parts):
    assert "".join(parts).startswith(before_cut("".join(parts)))
