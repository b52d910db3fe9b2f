"""What a verdict shows of its claims, and what it keeps back."""

import json

import pytest
from openai import OpenAI

from rds_guard import Policy, Verdict, guard, verdict_of, wrap_openai
from tests.helpers import ABSTAIN, City, codes, rds, weather
from tests.stand_in import Call

ASKED = "When did the line open, and how long is it?"
SAID = "<think>Hm.</think>It opened in 1901. The line is {} km long."


@pytest.fixture
def disputed(server):
    server.answer, server.samples = SAID.format(40), SAID.format(12)


def test_a_claim_has_its_place_and_its_text_needs_include_samples(disputed, model):
    reply = guard(model).invoke(ASKED)
    sure, doubtful = verdict_of(reply).claims
    assert reply.text[doubtful.start : doubtful.end] == "The line is 40 km long."
    assert (sure.reason, doubtful.reason, doubtful.text, doubtful.rivals) == (
        None,
        "conflict",
        None,
        None,
    )
    assert "claim 2 of the answer" in verdict_of(reply).notes[0].message

    verdict = verdict_of(guard(model, Policy(include_samples=True)).invoke(ASKED))
    assert (verdict.claims[1].text, verdict.claims[1].rivals) == (
        "The line is 40 km long.",
        ("12 km",),
    )
    assert Verdict.from_dict(json.loads(json.dumps(verdict.to_dict()))) == verdict


def test_a_reason_follows_the_policys_threshold(server, model):
    server.answer, server.samples = SAID.format(40), [SAID.format(40), SAID.format(12)]
    for threshold, reason in ((0.3, "conflict"), (0.7, None)):
        verdict = verdict_of(guard(model, Policy(threshold=threshold)).invoke(ASKED))
        assert [claim.reason for claim in verdict.claims] == [None, reason]


def test_offsets_in_another_text_are_left_out(disputed, model):
    verdict = verdict_of(guard(model, Policy(extract=str.upper, sentences=True)).invoke(ASKED))
    assert {claim.start for claim in verdict.claims} == {None}
    assert verdict.sentences[1].text == "The line is 40 km long."
    assert verdict_of(guard(model, Policy(method="rds")).invoke(ASKED)).claims is None


@pytest.mark.parametrize(("key", "path"), [("city", "/city"), ("Lyon", None), ("1887", None)])
def test_a_withheld_call_keeps_only_the_keys_that_the_request_has(server, model, key, path):
    server.answer, server.samples = (Call("weather", {key: city}) for city in ("Lyon", "Nice"))
    call, argument = verdict_of(guard(model.bind_tools([weather]), ABSTAIN).invoke("Rain?")).claims
    assert (call.tool, call.path, argument.path, argument.start) == ("weather", None, path, None)


def test_a_withheld_structured_answer_keeps_its_schemas_paths(server):
    server.answer, server.samples = '{"name": "Lyon"}', '{"name": "Nice"}'
    client = wrap_openai(OpenAI(base_url=server.url, api_key="k"), ABSTAIN)
    schema = {
        "type": "json_schema",
        "json_schema": {"name": "c", "schema": City.model_json_schema()},
    }
    reply = client.chat.completions.create(
        model="m",
        messages=[{"role": "user", "content": "Where?"}],
        temperature=0,
        response_format=schema,
    )
    assert [(claim.path, claim.reason) for claim in verdict_of(reply).claims] == [
        ("/name", "conflict")
    ]


def test_a_reader_that_fails_leaves_a_note(disputed, model, monkeypatch):
    monkeypatch.setattr("rds_guard.scoring.table.read_answers", lambda *_: 1 / 0)
    verdict = rds(guard(model).invoke(ASKED))
    assert (verdict["status"], "claims_unread" in codes(verdict)) == ("uncertain", True)


def test_where_all_say_that_the_docs_lack_it_the_models_words_pass(server, model):
    server.answer = "The passages don't mention a student rate [1]."
    server.samples = ["That isn't covered in the docs [2].", "The sources do not discuss it."]
    assert guard(model, ABSTAIN).invoke("Is there a student rate?").text == server.answer
