"""What clients and upstreams really send, beyond the plain API."""

import gzip
import json
import socket
import time
import zlib

import pytest
import zstandard
from hypothesis import given
from hypothesis import strategies as st

from rds_guard.server import body
from rds_guard.server.errors import ApiError
from tests.helpers import eventually
from tests.server.calls import CHAT, RESPONSES, Caller, asking, error_of, events, verdict
from tests.server.proxy import Proxy
from tests.stand_in import Fail

served = pytest.mark.server_process
PACKERS = {"gzip": gzip.compress, "deflate": zlib.compress, "zstd": zstandard.compress}
OWN = {"api-key": "sk-own", "openai-organization": "org-own", "openai-project": "project-own"}


@served
@pytest.mark.parametrize("path", ["/v1//chat/completions", f"/{CHAT}", f"{CHAT}/"])
def test_stray_slashes_are_the_same_route(annotating, path):
    response = annotating.http.post(annotating.proxy.root + path, json=asking())
    assert verdict(response)["status"] == "confident"


@served
@pytest.mark.parametrize(
    "path",
    ["/v1/completions", "/openai/deployments/a/chat/completions", f"{RESPONSES}/resp_1/cancel"],
)
def test_the_404_says_what_stays_out(annotating, upstream, path):
    response = annotating.http.post(path, json=asking())
    assert (response.status_code, upstream.seen) == (404, [])
    assert "/v1/completions" in response.text and "Azure" in response.text


@served
def test_a_callers_own_credentials_go_with_every_request(annotating, upstream):
    annotating.ask(headers=OWN)
    assert all(seen.headers.items() >= OWN.items() for seen in upstream.seen[:14]) and upstream.seen


@served
def test_under_the_proxys_key_none_of_them_does(upstream):
    keys = {"RDS_GUARD_API_KEY": "sk-own", "OPENAI_API_KEY": "sk-upstream"}
    with Proxy("--base-url", upstream.url, env=keys) as proxy, Caller(proxy, None) as caller:
        assert caller.ask(headers=OWN).status_code == 200
        assert caller.ask(headers=OWN | {"api-key": "sk-other"}).status_code == 401
    assert {seen.headers["authorization"] for seen in upstream.seen} == {"Bearer sk-upstream"}
    assert not any(OWN.keys() & seen.headers.keys() for seen in upstream.seen)


@served
@pytest.mark.parametrize("route", ["compact", "input_tokens"])
def test_a_route_with_no_answer_passes_through_even_after_an_abstention(
    abstaining, upstream, route
):
    upstream.disagree()
    earlier = abstaining.ask(RESPONSES).json()["id"]
    response = abstaining.http.post(f"{RESPONSES}/{route}", json={"previous_response_id": earlier})
    (sent,) = upstream.others
    assert (response.json(), sent.path) == ({"object": route}, f"{RESPONSES}/{route}")
    assert [item["role"] for item in sent.body["input"]] == ["user", "assistant"]


@served
@pytest.mark.parametrize("encoding", PACKERS)
def test_a_compressed_body_is_unpacked_within_the_limit(annotating, encoding):
    def post(content):
        headers = {"content-type": "application/json", "content-encoding": encoding}
        return annotating.http.post(CHAT, content=content, headers=headers)

    packed = PACKERS[encoding](json.dumps(asking()).encode())
    assert verdict(post(packed))["status"] == "confident"
    assert error_of(post(PACKERS[encoding](b" " * 2**26))) == (413, "request_too_large")
    assert (post(packed[:20]).status_code, post(b"{}").status_code) == (400, 400)


@served
def test_a_large_body_is_guarded_whatever_commas_its_texts_have(annotating):
    system = {"role": "system", "content": '1,2,\\"3",' * 100_000}
    response = annotating.ask(messages=[system, *asking()["messages"]])
    assert verdict(response)["status"] == "confident"


@given(st.lists(st.text(',"\\a', max_size=9), max_size=12), st.integers(1, 9))
async def test_values_are_counted_outside_texts_alone(texts, size):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(body, "MAX_VALUES", 7)
        patch.setattr(body, "LARGE", size)
        try:
            is_taken = bool(await body.parsed_request(json.dumps({"stop": texts}).encode()))
        except ApiError:
            is_taken = False
    assert is_taken == (len(texts) < 7)


@served
def test_a_keep_alive_that_is_sent_as_data_is_dropped(abstaining, upstream):
    upstream.rewrite = lambda reply: f"data: : ping\n\n{reply}" if isinstance(reply, str) else reply
    assert verdict(abstaining.ask(stream=True))["status"] == "confident"


@served
def test_an_upstreams_error_has_no_words_of_a_held_answer(abstaining, annotating, upstream):
    upstream.hook = lambda seen: Fail(400, "Failed to parse: Zanzibar", "bad_call")
    response = abstaining.ask()
    assert (response.status_code, response.json()["error"]["code"]) == (400, "bad_call")
    assert ("Zanzibar" in response.text, "Zanzibar" in annotating.ask().text) == (False, True)
    error = {"error": {"message": "It broke.", "metadata": {"raw": "Zanzibar"}}}
    upstream.hook, upstream.rewrite = lambda seen: None, lambda _: f"data: {json.dumps(error)}\n\n"
    assert events(abstaining.ask(stream=True)) == [
        {"error": {"message": "It broke.", "metadata": {}}}
    ]


@served
def test_a_call_has_one_id_and_its_record_has_the_action_that_was_taken(upstream, tmp_path):
    upstream.disagree()
    upstream.hook = lambda seen: Fail(503) if seen.body["model"] == "big" else None
    flags = "--base-url", upstream.url, "--reroute", "big", "--log", tmp_path / "log.jsonl"
    with Proxy(*flags) as proxy, Caller(proxy) as caller:
        response = caller.ask()
        eventually(lambda: f"reroute_failed {verdict(response)['id']}" in proxy.log)
    record = json.loads((tmp_path / "log.jsonl").read_text())
    assert (record["id"], record["reply_id"]) == (
        response.headers["x-rds-id"],
        response.json()["id"],
    )
    assert record["verdict"]["action"] == "abstain"


@served
def test_a_caller_who_stops_reading_loses_its_place(upstream):
    chunk = json.dumps({"choices": [{"delta": {"reasoning": "hm " * 100_000}}]})
    upstream.rewrite = lambda reply: f"data: {chunk}\n\n" * 60 if isinstance(reply, str) else reply
    with (
        Proxy("--base-url", upstream.url, "--max-calls", 1) as proxy,
        Caller(proxy) as caller,
        caller.begin(asking(stream=True)) as stalled,
    ):
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        eventually(lambda: upstream.seen)
        assert caller.ask().status_code == 429
        time.sleep(body.MAX_SILENCE - 2)
        eventually(lambda: caller.ask().status_code == 200)
