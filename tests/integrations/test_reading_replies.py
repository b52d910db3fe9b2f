"""The same reply is read alike, whichever way it travels."""

import json
from itertools import cycle

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openai import OpenAI
from pydantic import BaseModel

from rds_guard import collect_verdicts, guard, score, wrap_openai
from rds_guard.integrations.wire.streamed_tool_calls import accumulate_tool_calls
from rds_guard.scoring.text.reasoning import without_reasoning
from tests.helpers import QUESTION, chat, rds
from tests.stand_in import Call

THOUGHTS = ["Lyon is large.", "It has been the seat since 987.", "Of 18 regions, one holds it."]
MARKED = [
    "<think>{}</think>{}",
    "{}</think>\n{}",
    "[THINK]{}[/THINK]{}",
    "◁think▷{}◁/think▷{}",
    "<seed:think>{}</seed:think>{}",
    "<thought>{}</thought>\n<answer>{}</answer>",
    "<|begin_of_thought|>{}<|end_of_thought|><|begin_of_solution|>{}<|end_of_solution|>",
    "<|START_THINKING|>{}<|END_THINKING|><|START_RESPONSE|>{}<|END_RESPONSE|>",
    "<|channel|>analysis<|message|>{}<|end|><|start|>assistant<|channel|>final<|message|>{}<|return|>",
    "analysis{}assistantfinal{}",
    "<|think|>{}<|end|><|begin|>assistant<|content|>{}",
    "<|channel>thought\n{}<channel|>{}",
    "Here is my thought process:\n{}\nHere is my response:\n{}",
]
words = st.text("abc XYZ.,\n", max_size=30)


@given(st.sampled_from(MARKED), words, words)
def test_reasoning_is_set_aside_in_each_models_markers(form, thought, said):
    assert without_reasoning(form.format(thought, said)) == said.strip()


@pytest.mark.parametrize(
    "text", ["Dear Ann, no. Here is my response: [1] yes", "<answer>1</answer>"]
)
def test_a_reply_without_reasoning_is_left_whole(text):
    assert without_reasoning(text) == text


@pytest.mark.parametrize("way", ["sdk", "langchain", "langchain v1"])
def test_commentary_is_not_the_answer(server, way):
    thoughts = cycle(THOUGHTS)

    def with_commentary(reply):
        final = reply["output"][0]
        part = final["content"][0] | {"text": next(thoughts)}
        aside = final | {"id": "msg_0", "phase": "commentary", "content": [part]}
        return reply | {"output": [aside, final | {"phase": "final_answer"}]}

    server.rewrite = with_commentary
    if way == "sdk":
        client = wrap_openai(OpenAI(base_url=server.url, api_key="k"))
        verdict = client.responses.create(model="small", input=QUESTION).rds
    else:
        version = "v1" if "v1" in way else "responses/v1"
        verdict = rds(
            guard(chat(server, use_responses_api=True, output_version=version)).invoke(QUESTION)
        )
    assert verdict["uncertainty"] == 0


class Reasoned(BaseModel):
    reasoning: str
    answer: str


@pytest.mark.parametrize("others", [["Paris", "It is Paris."], ["Paris", "Lyon"]])
def test_structured_output_scores_alike_as_json_and_as_a_tool_call(server, model, others):
    def reasoned(answers):
        thoughts = cycle(THOUGHTS)

        def say(seen):
            data = {"reasoning": next(thoughts), "answer": next(answers)}
            return Call("Reasoned", data) if seen.body.get("tools") else json.dumps(data)

        return say

    server.answer, server.samples = reasoned(cycle(["Paris"])), reasoned(cycle(others))
    server.gives_logprobs = False
    with collect_verdicts() as verdicts:
        for method in ("json_schema", "function_calling"):
            guard(model).with_structured_output(Reasoned, method=method).invoke(QUESTION)
    assert verdicts[0].uncertainty == verdicts[1].uncertainty
    assert (verdicts[0].status == "confident") == ("Lyon" not in others)


def test_reasoning_fields_are_set_aside_at_any_depth():
    answer, *samples = (
        json.dumps({"cities": [{"chainOfThought": thought, "name": "Paris"}]})
        for thought in THOUGHTS
    )
    assert score(samples, answer=answer).uncertainty == 0


def test_an_empty_call_beside_words_is_no_tool_call(server, model):
    def with_empty_call(reply):
        for choice in reply["choices"]:
            empty = {"id": "", "type": "function", "function": {"name": "", "arguments": ""}}
            choice["message"]["tool_calls"] = [empty]
        return reply

    server.disagree()
    server.rewrite = with_empty_call
    client = wrap_openai(OpenAI(base_url=server.url, api_key="k"))
    asked = [{"role": "user", "content": QUESTION}]
    assert client.chat.completions.create(model="m", messages=asked).rds["status"] == "uncertain"
    assert rds(guard(model).invoke(QUESTION))["status"] == "uncertain"


@given(
    calls=st.lists(
        st.tuples(st.sampled_from(["pay", "ask"]), st.integers(0, 999)), min_size=1, max_size=3
    ),
    index=st.sampled_from(["own", "zero", "none"]),
    ids=st.sampled_from(["first", "repeated", "none"]),
    repeats_name=st.booleans(),
    size=st.sampled_from([1, 4, 99, "object"]),
)
def test_streamed_calls_are_joined_however_sloppy(calls, index, ids, repeats_name, size):
    pieces = []
    for number, (name, amount) in enumerate(calls):
        text = json.dumps({"amount": amount})
        parts = (
            [json.loads(text)]
            if size == "object"
            else [text[at : at + size] for at in range(0, len(text), size)]
        )
        for at, part in enumerate(parts):
            piece = {
                "function": {"arguments": part, "name": name if repeats_name or not at else None}
            }
            piece |= {} if index == "none" else {"index": number if index == "own" else 0}
            piece |= (
                {"id": f"c{number}"} if ids == "repeated" or (ids == "first" and not at) else {}
            )
            pieces.append(piece)
    joined = [call["function"] for call in accumulate_tool_calls(pieces)]
    assert [(call["name"], json.loads(call["arguments"])["amount"]) for call in joined] == calls


def test_interleaved_calls_are_joined_by_their_index():
    sent = [(0, "pay", '{"a"'), (1, "ask", '{"b"'), (0, None, ": 1}"), (1, None, ": 2}")]
    pieces = [
        {"index": at, "function": {"name": name, "arguments": text}} for at, name, text in sent
    ]
    assert [call["function"]["arguments"] for call in accumulate_tool_calls(pieces)] == [
        '{"a": 1}',
        '{"b": 2}',
    ]
