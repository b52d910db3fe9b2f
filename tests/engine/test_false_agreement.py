"""Samples that are cached, greedy, broken off or half read never make an answer look sure."""

import math
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rds_guard import Policy, guard
from rds_guard.engine.requests.finish_reasons import read_finish_reason
from rds_guard.engine.requests.greedy_settings import for_sampling
from rds_guard.engine.unlikely_token import unlikely_token
from tests.helpers import QUESTION, chat, codes, complete, rds, respond, sdk
from tests.providers import anthropic
from tests.stand_in import Say

RARE = math.log(0.1)
CALLS = {
    "sdk": lambda server, policy=None: complete(sdk(server, policy)).rds,
    "langchain": lambda server, policy=None: rds(guard(chat(server), policy).invoke(QUESTION)),
}
each_way = pytest.mark.parametrize("ask", CALLS.values(), ids=CALLS)


def test_a_narrow_setting_is_widened():
    narrow = {"top_p": 0.1, "extra_body": {"topK": 1, "min_p": 0.9, "seed": 1}}
    assert for_sampling(narrow, {}) == {"top_p": 0.99, "extra_body": {"topK": 40, "min_p": 0}}


@each_way
@pytest.mark.parametrize("policy", [None, Policy(early_stop=True), Policy(n=5)], ids=str)
def test_repeats_of_an_unlikely_token_are_unscored(server, ask, policy):
    server.answer = Say("Paris", logprob=RARE)
    verdict = ask(server, policy)
    assert (verdict["status"], verdict["notes"][0]["code"]) == ("unscored", "greedy")


@each_way
@pytest.mark.parametrize(
    ("said", "temperature"),
    [
        (Say("Paris", logprob=math.log(0.6)), 1),
        (Say("Paris", logprob=-9999), 1),
        (Say("Paris", logprob=math.log(0.3)), 0.3),
        ([Say("Paris", logprob=RARE), Say("Paris.", logprob=RARE)], 1),
    ],
    ids=["likely", "placeholder", "cool", "varied"],
)
def test_repeats_that_sampling_can_give_are_scored(server, ask, said, temperature):
    server.answer = said
    assert ask(server, Policy(temperature=temperature))["status"] == "confident"


def test_only_the_values_of_json_count_since_a_schema_forces_the_rest():
    pieces = ['{"', "city", '":', ' "', "Oslo", '"}']
    for at, counts in enumerate([False, False, False, False, True, False]):
        tokens = [(piece, RARE * (index == at)) for index, piece in enumerate(pieces)]
        assert bool(unlikely_token("".join(pieces), tokens)) == counts


@given(st.lists(st.tuples(st.text('{}[]":,a1 ', max_size=3), st.floats(-200, 0) | st.none())))
def test_an_unlikely_token_is_one_of_the_replys_own(tokens):
    if found := unlikely_token("".join(text for text, _ in tokens), tokens):
        assert tokens[found.at][1] == found.logprob < -1


def unpaid(reply):
    return reply | {"usage": dict.fromkeys(reply["usage"], 0)}


@each_way
def test_samples_of_which_some_are_replayed_are_unscored(server, ask):
    turn = count()
    server.samples = ["Paris", "Paris", "It is Paris."]
    server.rewrite = lambda reply: unpaid(reply) if next(turn) > 4 else reply
    verdict = ask(server)
    assert (verdict["status"], verdict["notes"][0]["code"]) == ("unscored", "cache_suspected")


def test_a_server_that_never_counts_tokens_is_scored_once_its_samples_have_varied(server):
    client, server.rewrite = sdk(server), unpaid
    statuses = []
    for server.samples in ("Paris", ["Paris", "It is Paris."], "Paris"):
        statuses.append(complete(client).rds["status"])
    assert statuses == ["unscored", "confident", "confident"]


def test_samples_turn_a_gateways_cache_off(server):
    headers = {"Helicone-Cache-Enabled": "true", "cf-aig-skip-cache": "true"}
    complete(sdk(server, default_headers=headers))
    complete(sdk(server), extra_headers=headers)
    guard(chat(server, default_headers=headers)).invoke(QUESTION)
    guard(anthropic(server, default_headers=headers)).invoke(QUESTION)
    sent = {(s.is_sample, *(s.headers[name.lower()] for name in headers)) for s in server.seen}
    assert sent == {(False, "true", "true"), (True, "false", "true")}


def test_samples_have_no_key_or_field_for_a_gateways_cache(server):
    headers = {"cf-aig-cache-ttl": "60", "x-bf-cache-key": "k"}
    complete(sdk(server, default_headers=headers), extra_body={"cache": {"use-cache": True}})
    sample = server.sample_requests[-1]
    assert (sample.headers["cf-aig-skip-cache"], sample.body["cache"]["no-cache"]) == ("true", True)
    assert "x-bf-cache-key" not in sample.headers


def with_items(server, of_answer, of_samples, keeps_words=False):
    """The answer's own request is the one that has no `store`, which the reply doesn't show."""
    server.answer, server.samples = "Paris", "Paris."

    def rewrite(reply):
        is_sample = reply["output"][0]["content"][0]["text"] == "Paris."
        item = (of_samples if is_sample else of_answer) | {"id": reply["id"]}
        return reply | {"output": [*reply["output"][:keeps_words], item]}

    server.rewrite = rewrite


CALL = {"type": "function_call", "call_id": "c", "name": "delete", "arguments": "{}"}
CLICK = {"type": "computer_call", "call_id": "c", "actions": [{"type": "click", "x": 4}]}


@pytest.mark.parametrize("keeps_words", [False, True])
@pytest.mark.parametrize(
    ("item", "change"),
    [
        (CALL | {"namespace": "crm"}, {"namespace": "billing"}),
        (CALL | {"region": "eu"}, {"region": "us"}),
        (CLICK, {"actions": [{"type": "click", "x": 700}]}),
        ({"type": "robot_call", "call_id": "c", "joint": 3}, {"joint": 4}),
        ({"type": "payment", "euros": 20}, {"euros": 200}),
    ],
    ids=str,
)
def test_a_call_or_an_unknown_item_is_compared_whole(server, item, change, keeps_words):
    with_items(server, item, item | {"call_id": "other"}, keeps_words)
    assert respond(sdk(server)).rds["status"] == "confident"
    with_items(server, item, item | change, keeps_words)
    assert respond(sdk(server)).rds["status"] == "uncertain"


@pytest.mark.parametrize(
    ("item", "change"),
    [(CALL | {"namespace": "crm"}, {"namespace": "billing"}), (CLICK, {"actions": []})],
    ids=str,
)
def test_so_it_is_through_langchain(server, item, change):
    guarded = guard(chat(server, use_responses_api=True))
    for theirs, status in ((item, "confident"), (item | change, "uncertain")):
        with_items(server, item, theirs, keeps_words=True)
        assert rds(guarded.invoke(QUESTION))["status"] == status


def test_reasoning_stays_aside(server):
    thought = {"type": "reasoning", "summary": [{"type": "summary_text", "text": "Hm."}]}
    with_items(server, thought, {"type": "reasoning_deadline", "deadline": 7}, keeps_words=True)
    assert respond(sdk(server)).rds["status"] == "confident"


@pytest.mark.parametrize(
    ("metadata", "read"),
    [
        ({"finish_reason": "content_filter: SPII"}, ("filtered", True)),
        ({"finish_reason": "stop", "stop_reason": "</error>"}, (None, True)),
        ({"finish_reason": "stop", "native_finish_reason": "MALFORMED_CALL"}, ("failed", True)),
        ({"finish_reason": "tool_callstool_calls"}, (None, True)),
        ({"finish_reason": "FinishReason.STOP"}, (None, True)),
        ({"prompt_feedback": {"block_reason": "OTHER"}}, ("filtered", True)),
        ({"prompt_feedback": {"block_reason": 0}, "finish_reason": "STOP"}, (None, True)),
        ({"finish_reason": "eos", "normalized_finish_reason": "other"}, (None, True)),
        ({"done_reason": "unload"}, (None, "unload")),
        ({"finish_reason": None, "status": 200}, (None, False)),
    ],
    ids=str,
)
def test_how_a_reply_ends(metadata, read):
    assert read_finish_reason(metadata) == read


@each_way
@pytest.mark.parametrize(
    ("answers", "samples", "code"),
    [
        ("stop", None, "too_few_samples"),
        ("stop", "evicted", "too_few_samples"),
        ("evicted", "stop", "answer_incomplete"),
        ("content_filter", "stop", "answer_incomplete"),
        ("repetition", "repetition", "answer_incomplete"),
        (None, None, "n_refused"),
        ("fini", "fini", "n_refused"),
    ],
)
def test_an_odd_ending_counts_only_if_the_answer_has_it_too(server, ask, answers, samples, code):
    server.answer, server.samples = Say("Paris", answers), Say("Paris", samples)
    verdict = ask(server)
    assert code in codes(verdict)
    assert verdict["status"] == ("confident" if code == "n_refused" else "unscored")
