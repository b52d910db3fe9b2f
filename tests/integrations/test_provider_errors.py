"""A provider's error or block reaches the caller as one, without any words that may be withheld."""

import json

import openai
import pytest
from langchain_core.callbacks import BaseCallbackHandler

from rds_guard import Policy, guard
from rds_guard.integrations.error_text import without_words
from tests.helpers import ABSTAIN, QUESTION, chat, codes, complete, rds, respond, sdk
from tests.providers import PROVIDERS, google
from tests.stand_in import Fail, Say

ERROR = {"message": "It broke.", "code": "broke", "failed_generation": "Zanzibar"}
SHOWN = {"message": "It broke.", "code": "broke"}


@pytest.mark.parametrize("action", ["annotate", "abstain", "raise"])
def test_an_error_with_status_200_passes_and_teaches_nothing(server, action):
    client = sdk(server, Policy(on_uncertain=action))
    server.n, server.rewrite = "taken", lambda reply: {"error": ERROR}
    reply = complete(client)
    assert (reply.error, codes(reply.rds)) == (
        ERROR if action == "annotate" else SHOWN,
        {"provider_error"},
    )
    server.rewrite = lambda reply: reply
    assert complete(client).rds["usage"]["requests"] == 1


@pytest.mark.parametrize("stream", [False, True])
def test_a_failed_response_keeps_its_error_and_loses_its_words(server, stream):
    def failed(reply):
        text = reply if stream and isinstance(reply, str) else json.dumps(reply)
        text = text.replace(
            '"status": "completed"', f'"status": "failed", "error": {json.dumps(ERROR)}'
        )
        return (
            text.replace("response.completed", "response.failed")
            if isinstance(reply, str)
            else json.loads(text)
        )

    server.answer, server.rewrite = "Zanzibar", failed
    got = respond(sdk(server, ABSTAIN), stream=stream)
    sent = [event.to_dict() for event in got] if stream else [{"response": got.to_dict()}]
    assert (sent[-1]["response"]["status"], sent[-1]["response"]["error"]) == ("failed", SHOWN)
    assert "Zanzibar" not in str(sent)


@pytest.mark.parametrize("action", ["abstain", "raise"])
def test_a_block_passes_with_its_reason_and_without_the_reasoning(server, model, action):
    def with_reasoning(reply):
        reply["choices"][0]["message"]["reasoning"] = "Zanzibar"
        return reply

    server.answer, server.rewrite = Say("", "content_filter"), with_reasoning
    reply = complete(sdk(server, Policy(on_uncertain=action)))
    assert (reply.choices[0].finish_reason, codes(reply.rds)) == ("content_filter", {"blocked"})
    assert "Zanzibar" not in reply.to_json()
    message = guard(model, Policy(on_uncertain=action)).invoke(QUESTION)
    assert (message.text, message.response_metadata["finish_reason"]) == ("", "content_filter")


@pytest.mark.parametrize("ask", [complete, respond])
@pytest.mark.parametrize("sent", [{"detail": "No credit"}, {"base_resp": {"msg": "No credit"}}])
def test_a_reply_with_no_choices_is_an_error_too(server, ask, sent):
    server.rewrite = lambda reply: sent
    reply = ask(sdk(server, ABSTAIN))
    assert (codes(reply.rds), reply.to_dict().items() >= sent.items()) == ({"provider_error"}, True)


def test_an_abstention_for_a_partly_filtered_answer_keeps_the_reason(server, model):
    server.answer, server.samples = Say("Paris, and", "content_filter"), "Paris"
    choice = complete(sdk(server, ABSTAIN)).choices[0]
    reply = guard(model, ABSTAIN).invoke(QUESTION)
    assert choice.message.content == reply.text == ABSTAIN.abstain_message
    assert choice.finish_reason == reply.response_metadata["finish_reason"] == "content_filter"


def test_chat_openais_error_for_a_200_has_no_words(server, model):
    server.rewrite = lambda reply: {"error": ERROR}
    with pytest.raises(ValueError, match="It broke") as raised:
        guard(model, ABSTAIN).invoke(QUESTION)
    assert "Zanzibar" not in str(raised.value)


def test_a_prompt_that_gemini_blocks_teaches_nothing(server):
    llm = guard(google(server), ABSTAIN)
    server.rewrite = lambda reply: {"promptFeedback": {"blockReason": "BLOCKLIST"}}
    for _ in range(2):
        assert "BLOCKLIST" in str(llm.invoke(QUESTION).response_metadata["prompt_feedback"])
    server.rewrite = lambda reply: reply
    assert rds(llm.invoke(QUESTION))["usage"]["requests"] == 1


@pytest.mark.parametrize(
    "message",
    [
        "error parsing tool call: raw='Zanzibar', err=invalid character",
        "Failed to parse input at pos 0: Zanzibar",
        "1 validation error for Call [type=json_invalid, input_value='Zanzibar']",
        'Failed to decode the arguments "Zanzibar"',
    ],
)
def test_a_message_is_cut_where_it_quotes_the_model(message):
    shown = without_words(message)
    assert "Zanzibar" not in shown and message.startswith(shown[:15])


@pytest.mark.parametrize(
    "message",
    [
        "Rate limit reached: try again in 2s.",
        "Unsupported parameter: 'n'.",
        "Invalid API key: sk-…",
    ],
)
def test_any_other_message_stays_whole(message):
    assert without_words({"error": {"message": message}}) == {"error": {"message": message}}


def everything_in(error):
    chain = [error, error.__cause__, error.__context__]
    bodies = [getattr(getattr(each, "response", None), "text", "") for each in chain]
    return f"{chain} {error} {[vars(each) for each in chain if each]} {bodies}"


@pytest.mark.parametrize("name", PROVIDERS)
def test_no_clients_error_quotes_a_held_answer(server, name):
    heard = []

    class Listener(BaseCallbackHandler):
        def on_llm_error(self, error, **kwargs):
            heard.append(str(error))

    server.hook = lambda seen: Fail(400, "Failed to parse the call: Zanzibar")
    with pytest.raises(Exception, match="Failed to parse the call") as raised:
        guard(PROVIDERS[name][0](server), ABSTAIN).invoke(QUESTION, {"callbacks": [Listener()]})
    assert heard and "Zanzibar" not in f"{heard} {everything_in(raised.value)}"


def test_the_sdks_error_keeps_its_class_and_is_whole_under_annotate(server):
    server.rewrite = lambda reply: f"data: {json.dumps({'error': ERROR})}\n\n"
    for policy, body in ((ABSTAIN, SHOWN), (None, ERROR)):
        with pytest.raises(openai.APIError, match="It broke") as raised:
            [*complete(sdk(server, policy), stream=True)]
        assert raised.value.body == body


@pytest.mark.parametrize("stream", [False, True])
def test_a_second_choice_that_nobody_asked_for_is_left_out(server, stream):
    second = {"index": 1, "finish_reason": "stop"}

    def with_second(reply):
        if isinstance(reply, str):
            chunk = {"choices": [second | {"delta": {"content": "Zanzibar"}}]}
            return reply.replace("data: [DONE]", f"data: {json.dumps(chunk)}\n\ndata: [DONE]")
        return reply | {
            "choices": [*reply["choices"], second | {"message": {"content": "Zanzibar"}}]
        }

    server.rewrite = with_second
    got = complete(sdk(server, ABSTAIN), stream=stream)
    sent = str([chunk.to_dict() for chunk in got] if stream else got.to_dict())
    assert ("Paris" in sent, "Zanzibar" in sent) == (True, False)


def test_a_parse_error_of_chat_openai_is_whole_under_annotate(server):
    server.hook = lambda seen: Fail(400, "Failed to parse the call: Zanzibar")
    with pytest.raises(openai.BadRequestError, match="Zanzibar"):
        guard(chat(server)).invoke(QUESTION)
