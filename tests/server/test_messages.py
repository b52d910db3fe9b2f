"""The proxy's route for Anthropic's Messages API."""

import json
import threading

import anthropic
import pytest
from anthropic import Anthropic

from rds_guard import Policy, verdict_of
from rds_guard.server.settings import Settings
from tests.helpers import ABSTENTION, City, message
from tests.server.calls import Caller, events
from tests.server.proxy import Proxy
from tests.stand_in import LONG, Call, Fail, PromptCache

pytestmark = pytest.mark.server_process

ROUTE = "/v1/messages"
THINKING = {"thinking": {"type": "adaptive"}}


def sdk(caller):
    return Anthropic(base_url=caller.proxy.root, max_retries=0, api_key=caller.key)


def error_of(response):
    body = response.json()
    assert (body["type"], body["error"].keys()) == ("error", {"type", "message"})
    return response.status_code, body["error"]["type"]


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize("answer", ["Zanzibar", Call("book", {"city": "Zanzibar"})])
@pytest.mark.parametrize("samples", [None, ["Oslo", "Lima"], Fail(401)])
def test_an_answer_gets_out_only_if_it_is_sure(abstaining, upstream, stream, answer, samples):
    upstream.answer, upstream.samples = answer, samples
    upstream.hook = lambda seen: samples if seen.is_sample and isinstance(samples, Fail) else None
    response = abstaining.http.post(ROUTE, json=message(stream=stream, **THINKING))
    assert ("Zanzibar" in response.text, ABSTENTION in response.text) == (
        not samples,
        bool(samples),
    )
    last = events(response)[-1] if stream else response.json()
    assert (last["type"], last["rds"]["action"]) == (
        "message_stop" if stream else "message",
        "abstain" if samples else "pass",
    )


def test_the_python_sdk_with_either_key_and_its_betas(annotating, upstream):
    reply = sdk(annotating).beta.messages.create(**message(), betas=["a", "b"])
    assert (reply.content[0].text, verdict_of(reply).n) == ("Paris", 10)
    names = ("anthropic-version", "anthropic-beta", "authorization")
    version = sdk(annotating).default_headers["anthropic-version"]
    sent = {(*map(seen.headers.get, names),) for seen in upstream.seen}
    assert sent == {(version, "a,b", f"Bearer {annotating.key}")}
    assert verdict_of([*sdk(annotating).messages.create(**message(), stream=True)][-1]).n == 10
    headers = {"x-api-key": "other"}
    counted = annotating.http.post(f"{ROUTE}/count_tokens?beta=true", json={}, headers=headers)
    (seen,) = upstream.others
    assert (counted.json(), seen.headers["x-api-key"]) == ({"input_tokens": 7}, "other")
    assert seen.path == f"{ROUTE}/count_tokens?beta=true"


def test_the_sdks_helpers_get_on_with_an_abstention(abstaining, upstream):
    messages = sdk(abstaining).beta.messages
    assert messages.tool_runner(**message(), tools=[]).until_done().rds["n"] == 10
    upstream.answer, upstream.samples = '{"name": "Lyon"}', '{"name": "Nice"}'
    with messages.stream(**message(), output_format=City) as stream:
        replies = [stream.get_final_message(), messages.parse(**message(), output_format=City)]
    for reply in replies:
        assert (reply.parsed_output, reply.stop_details.explanation) == (None, ABSTENTION)
        assert (reply.stop_reason, verdict_of(reply).action) == ("refusal", "abstain")


def test_its_own_errors_have_anthropics_shape(abstaining, upstream):
    post = abstaining.http.post
    assert error_of(abstaining.post("{", ROUTE)) == (400, "invalid_request_error")
    for wrong in ({"messages": [1]}, {"system": 1}):
        assert error_of(post(ROUTE, json=message(**wrong))) == (400, "invalid_request_error")
    assert error_of(post(f"{ROUTE}/batches", json={})) == (404, "not_found_error")
    assert error_of(post(ROUTE, json={}, headers={"origin": "https://a.example"})) == (
        403,
        "permission_error",
    )
    upstream.rewrite = lambda reply: b"<html>"
    assert error_of(post(ROUTE, json=message())) == (502, "api_error")


def test_an_overload_in_a_held_stream_reaches_the_sdk(abstaining, upstream):
    error = {"type": "error", "error": {"type": "overloaded_error", "message": "Busy"}}
    failure = f"event: error\ndata: {json.dumps(error)}\n\n"
    upstream.rewrite = lambda r: (
        r.split("event: message_delta")[0] + failure if isinstance(r, str) else r
    )
    with pytest.raises(anthropic.APIStatusError) as raised:
        next(sdk(abstaining).messages.create(**message(), stream=True))
    assert raised.value.body == error


def test_a_held_stream_pings(abstaining, upstream):
    has_pinged = threading.Event()
    upstream.hook = lambda seen: has_pinged.wait(30) and None if seen.is_sample else None
    with abstaining.http.stream("POST", ROUTE, json=message(stream=True)) as response:
        lines = response.iter_lines()
        assert (next(lines), next(lines)) == ("event: ping", 'data: {"type": "ping"}')
        has_pinged.set()
        assert "event: message_stop" in lines


def test_with_its_own_key_and_reuse(upstream):
    upstream.cache = PromptCache()
    environment = {"RDS_GUARD_API_KEY": "of-the-proxy", "ANTHROPIC_API_KEY": "sk-ant-of-the-owner"}
    with (
        Proxy("--base-url", upstream.url, "--reuse", 60, env=environment) as proxy,
        Caller(proxy, "of-the-proxy") as caller,
    ):
        request = message(system=LONG)
        first = sdk(caller).messages.create(**request)
        headers = {"authorization": "", "x-api-key": caller.key}
        headers["anthropic-version"] = upstream.seen[0].headers["anthropic-version"]
        again = caller.http.post(ROUTE, json=request, headers=headers).json()
        assert (first.rds["usage"]["cache_read_tokens"], again["rds"]["usage"]["requests"]) == (
            45_000,
            0,
        )
        assert proxy.metric('rds_guard_sample_cache_tokens_total{type="cache_read"}') == 45_000
        assert {seen.headers["x-api-key"] for seen in upstream.seen} == {"sk-ant-of-the-owner"}
        refused = caller.http.post(
            ROUTE, json=request, headers={"authorization": "", "x-api-key": "a"}
        )
        assert error_of(refused) == (401, "authentication_error")
        caller.ask()
        assert "sk-ant" not in str(upstream.seen[-1].headers)


@pytest.mark.parametrize(
    ("host", "key"), [("api.anthropic.com", "own"), ("gateway.example", "other")]
)
def test_anthropics_key_goes_to_no_gateway_that_has_another(host, key):
    settings = Settings(
        policy=Policy(), base_url=f"https://{host}/v1", upstream_key="other", anthropic_key="own"
    )
    assert settings.key_for(is_anthropic=True) == key


def test_kept_samples_pass_to_no_other_key_or_project(abstaining, upstream):
    upstream.disagree()
    callers = [{}, {}, {"x-api-key": "b"}, {"anthropic-workspace-id": "b"}, {"openai-project": "b"}]
    replies = [abstaining.http.post(ROUTE, json=message(), headers=each).json() for each in callers]
    assert [reply["rds"]["usage"]["requests"] for reply in replies] == [10, 0, 10, 10, 10]
