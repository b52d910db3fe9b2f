"""Models that are slow, refuse the guard's parameters, or only stream."""

import time

import pytest
from langchain_core.callbacks import BaseCallbackHandler, get_usage_metadata_callback

from rds_guard import Policy, UncertainAnswerError, guard
from tests.helpers import (
    ABSTAIN,
    ABSTENTION,
    QUESTION,
    City,
    chat,
    codes,
    complete,
    rds,
    respond,
    sdk,
)
from tests.providers import anthropic
from tests.stand_in import Fail


def is_refused(seen):
    return "n" in seen.body or seen.wants_logprobs


def test_finding_out_costs_no_reply_beyond_the_samples(server, model):
    answered = []
    server.hook = lambda seen: Fail(400) if is_refused(seen) else answered.append(seen)
    with get_usage_metadata_callback() as usage:
        verdict = rds(guard(model).invoke(QUESTION))
    assert (verdict["n"], codes(verdict)) == (10, {"n_refused", "logprobs_refused"})
    assert (len(answered), usage.usage_metadata["small"]["output_tokens"]) == (11, 33)


@pytest.mark.slow
@pytest.mark.parametrize(("reply", "refusal", "calls"), [(1, 0, 1), (2.6, 0, 2), (1.5, 1.5, 3)])
def test_what_is_found_before_the_deadline_is_kept(server, reply, refusal, calls):
    def slowly(seen):
        time.sleep(refusal if is_refused(seen) else reply)
        return Fail(400) if is_refused(seen) else None

    server.hook, client = slowly, sdk(server, Policy(timeout=4))
    assert [complete(client).rds["status"] for _ in range(calls)][-1] == "confident"


def only_streams(seen):
    return None if seen.body.get("stream") else Fail(400)


def whole(chunks):
    first, *rest = chunks
    return sum(rest, first)


STREAMS = {
    "chat": lambda s, policy: [*complete(sdk(s, policy), stream=True)][-1].rds,
    "responses": lambda s, policy: [*respond(sdk(s, policy), stream=True)][-1].rds,
    "stream()": lambda s, policy: rds(whole(guard(chat(s), policy).stream(QUESTION))),
    "streaming=True": lambda s, policy: rds(
        guard(chat(s, streaming=True), policy).invoke(QUESTION)
    ),
    "stream=True": lambda s, policy: rds(guard(chat(s), policy).invoke(QUESTION, stream=True)),
    "model_kwargs": lambda s, policy: rds(
        whole(guard(chat(s, model_kwargs={"stream": True}), policy).stream(QUESTION))
    ),
    "anthropic": lambda s, policy: rds(whole(guard(anthropic(s), policy).stream(QUESTION))),
}


@pytest.mark.parametrize("policy", [None, ABSTAIN], ids=["annotate", "abstain"])
@pytest.mark.parametrize("name", STREAMS)
@pytest.mark.slow
def test_a_model_that_only_streams_is_scored(server, name, policy):
    server.hook, server.n = only_streams, "taken"
    verdict = STREAMS[name](server, policy)
    assert (verdict["status"], verdict["n"]) == ("confident", 10)
    assert "stream_required" in codes(verdict)
    server.disagree()
    assert STREAMS[name](server, policy)["status"] == "uncertain"


@pytest.mark.parametrize("name", STREAMS)
def test_other_models_samples_are_not_streamed(server, name):
    assert STREAMS[name](server, ABSTAIN)["status"] == "confident"
    assert [seen.is_sample for seen in server.seen if seen.body.get("stream")] == [False]


async def test_no_handler_hears_a_held_answer_that_streams(server):
    tokens = []

    class Listener(BaseCallbackHandler):
        def on_llm_new_token(self, token, **kwargs):
            tokens.append(token)

    server.disagree()
    server.hook = only_streams
    await guard(chat(server, streaming=True, callbacks=[Listener()]), ABSTAIN).ainvoke(QUESTION)
    assert "".join(tokens) == ABSTENTION


def test_a_streamed_reply_that_breaks_its_schema_is_not_quoted(server):
    server.answer, server.samples = '{"town": "Lyon"}', '{"name": "Nice"}'
    structured = guard(chat(server, streaming=True), ABSTAIN).with_structured_output(City)
    with pytest.raises(UncertainAnswerError) as raised:
        structured.invoke(QUESTION)
    assert "Lyon" not in f"{raised.value} {raised.value.__context__}"


def test_a_spoken_reply_is_scored_by_its_transcript(server, model):
    def spoken(reply):
        message = reply["choices"][0]["message"]
        audio = {"id": "a", "data": "", "expires_at": 1, "transcript": message["content"]}
        message |= {"content": None, "audio": audio}
        return reply

    server.rewrite = spoken
    assert "audio" in guard(model, ABSTAIN).invoke(QUESTION).additional_kwargs
    server.disagree()
    reply = guard(model, ABSTAIN).invoke(QUESTION)
    assert (reply.text, reply.additional_kwargs) == (ABSTENTION, {})
