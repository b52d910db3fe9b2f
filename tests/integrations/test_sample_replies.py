"""Samples' replies skip the SDK's slow reader, and must still read as it would read them."""

import pytest
from openai import OpenAI

from rds_guard import Policy, guard, score, wrap_openai
from tests.helpers import QUESTION, chat, codes, rds
from tests.stand_in import Say

SAMPLES = [Say("It is Paris", logprob=-0.1), Say("It is Lyon", logprob=-2.0)]


def by_langchain(server):
    return rds(guard(chat(server)).invoke(QUESTION))


def by_the_sdk(server):
    client = wrap_openai(OpenAI(base_url=server.url, api_key="k"))
    messages = [{"role": "user", "content": QUESTION}]
    return client.chat.completions.create(model="small", messages=messages, temperature=0).rds


def leaving_out(*names):
    def rewrite(value):
        if isinstance(value, dict):
            return {key: rewrite(item) for key, item in value.items() if key not in names}
        return [rewrite(item) for item in value] if isinstance(value, list) else value

    return rewrite


@pytest.mark.parametrize("verdict_of", [by_langchain, by_the_sdk])
@pytest.mark.parametrize("content_type", ["application/json", "text/plain"])
@pytest.mark.parametrize("missing", [(), ("id", "created", "index"), ("top_logprobs", "bytes")])
@pytest.mark.takes_n
def test_replies_that_stray_from_the_api_give_the_same_weighted_score(
    server, verdict_of, content_type, missing
):
    server.samples, server.rewrite = SAMPLES, leaving_out(*missing)
    server.headers = {"content-type": content_type}
    texts, logprobs = zip(*((say.text, say.logprob) for say in SAMPLES * 5), strict=True)
    expected = score(texts, answer="Paris", question=QUESTION, logprobs=logprobs)
    verdict = verdict_of(server)
    assert (verdict["weighted"], verdict["n"], codes(verdict)) == (True, 10, {"conflict"})
    assert verdict["uncertainty"] == pytest.approx(expected.uncertainty)


@pytest.mark.parametrize("verdict_of", [by_langchain, by_the_sdk])
@pytest.mark.parametrize("body", ["<html>Busy</html>", None, [], {"error": "busy"}], ids=repr)
def test_samples_that_are_no_reply_leave_the_answer_unscored(server, verdict_of, body):
    server.rewrite = lambda reply: body if len(reply["choices"]) > 1 else reply
    server.hook = lambda seen: [Say("Paris")] * 2 if seen.is_sample else None
    assert verdict_of(server)["status"] == "unscored"


@pytest.mark.parametrize("asking", [{"logprobs": True}, {"extra_body": {"logprobs": True}}])
@pytest.mark.takes_n
def test_a_central_sample_has_whole_logprobs_where_the_user_asked_for_them(server, asking):
    server.hook = lambda seen: [Say("Nice")] * seen.n if seen.n > 1 else [Say("Lyon")]
    reply = guard(chat(server, **asking), Policy(select="central")).invoke(QUESTION)
    assert reply.text == "Nice"
    assert reply.response_metadata["logprobs"]["content"] == Say("Nice").tokens


@pytest.mark.takes_n
def test_samples_follow_a_change_of_key(server, model):
    guarded = guard(model)
    guarded.invoke(QUESTION)
    model.root_client.api_key = "sk-rotated"
    guarded.invoke(QUESTION)
    keys = [seen.headers["authorization"] for seen in server.sample_requests]
    assert keys == ["Bearer sk-secret", "Bearer sk-rotated"]
