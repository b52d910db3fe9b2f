"""The proxy's limits, hang-ups, signals and metrics."""

import json
import os
import re
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rds_guard import Policy
from tests.helpers import eventually
from tests.server.calls import CHAT, RESPONSES, Caller, asking, error_of, events, verdict
from tests.server.proxy import Proxy, is_running, process_tree
from tests.stand_in import Fail

pytestmark = pytest.mark.server_process

LIMIT = 32 * 2**20


def hang(upstream):
    upstream.hook = lambda seen: upstream.released.wait() and None


@pytest.mark.parametrize("route", [CHAT, RESPONSES, "/v1/embeddings"])
@pytest.mark.parametrize(
    "body",
    [b"", b"{", b"[]", b"\xff\xfe{}", b'{"a": NaN}', b'{"a": 1e999}', b'{"a":' * 50_000],
    ids=lambda body: repr(body[:12]),
)
def test_a_body_that_isnt_json_gets_400(annotating, route, body):
    assert error_of(annotating.post(body, route)) == (400, "invalid_json")


def test_a_body_over_the_limit_gets_413(annotating, upstream):
    def padded(size):
        return json.dumps(asking()).encode().ljust(size)

    assert annotating.post(padded(LIMIT)).status_code == 200
    upstream.reset()
    assert error_of(annotating.post(padded(LIMIT + 1))) == (413, "request_too_large")
    assert error_of(annotating.post(iter([padded(LIMIT), b" "]))) == (413, "request_too_large")
    assert error_of(annotating.ask(vendor=[[]] * 200_000)) == (413, "request_too_large")
    with annotating.begin({}, length=LIMIT + 1) as connection:  # It doesn't wait for the body.
        assert connection.recv(20).startswith(b"HTTP/1.1 413")
    assert upstream.seen == []


_NAMES = [
    "model", "messages", "input", "role", "content", "type", "text", "tools", "tool_choice",
    "function", "functions", "function_call", "allowed_tools", "response_format", "format",
    "temperature", "seed", "stream", "stream_options", "include", "instructions", "output",
    "previous_response_id", "prompt", "options", "extra_body", "store", "logprobs",
]  # fmt: skip
_VALUES = st.recursive(
    st.sampled_from([None, True, 0, 1.5, "", "user", "text", "required", "resp_rds"]),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(_NAMES), inner, max_size=3)
    ),
    max_leaves=6,
)


@settings(max_examples=200)
@given(
    route=st.sampled_from([CHAT, RESPONSES]),
    fields=st.dictionaries(st.sampled_from(_NAMES), _VALUES, min_size=1, max_size=2),
)
def test_a_request_of_any_shape_gets_400_or_the_upstreams_error(
    annotating, upstream, route, fields
):
    upstream.hook = lambda seen: Fail(422)
    response = annotating.http.post(route, json=asking(route) | fields)
    assert response.status_code in (400, 422, 502)  # The stand-in itself hangs up on some.
    assert "failed with" not in annotating.proxy.log


def test_past_the_limit_on_calls_it_answers_429_until_a_caller_leaves(upstream):
    hang(upstream)
    with Proxy("--base-url", upstream.url, "--max-calls", 2) as proxy, Caller(proxy) as caller:
        with caller.begin(asking()), caller.begin(asking(), length=9999):
            eventually(lambda: proxy.metric("rds_guard_calls_in_flight") == 2)
            response = caller.ask()
            assert error_of(response) == (429, "too_many_calls")
            assert response.headers["retry-after"] == "1"
            assert caller.http.get("/health").status_code == 200
        eventually(lambda: proxy.metric("rds_guard_calls_in_flight") == 0)
        upstream.released.set()
        assert caller.ask().status_code == 200
        assert proxy.metric('rds_guard_requests_total{code="499"') == 2
        assert "Traceback" not in proxy.log


def test_a_caller_who_hangs_up_cancels_its_requests():
    head = b"HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n\r\n"
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(30)
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/v1"
        with Proxy("--base-url", url) as proxy, Caller(proxy) as caller:
            for stream in (False, True):
                with caller.begin(asking(stream=stream)) as connection:
                    answer, samples = (listener.accept()[0] for _ in range(2))
                    if stream:
                        answer.sendall(head)
                        assert connection.recv(20).startswith(b"HTTP/1.1 200")
                for each in (answer, samples):
                    with closing(each):
                        each.settimeout(30)  # Reading to the end takes the proxy's hanging up.
                        assert each.makefile("rb").read().startswith(b"POST")


@pytest.mark.parametrize(("workers", "number"), [(1, signal.SIGTERM), (2, signal.SIGINT)])
def test_a_signal_lets_running_calls_finish(upstream, workers, number):
    def is_refused():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", proxy.port)) != 0

    hang(upstream)
    with Proxy("--base-url", upstream.url, "--workers", workers) as proxy, Caller(proxy) as caller:
        processes = process_tree(proxy.process.pid)
        with ThreadPoolExecutor() as pool:
            calls = [pool.submit(caller.ask, stream=stream) for stream in (False, True)]
            eventually(lambda: len(upstream.seen) == 4)
            os.killpg(proxy.process.pid, number)
            eventually(is_refused)
            upstream.released.set()
            assert [verdict(call.result())["status"] for call in calls] == ["confident"] * 2
        assert proxy.process.wait(30) == 0
        eventually(lambda: not any(map(is_running, processes)))
        assert not re.search("Traceback|WARNING|Warning", proxy.log)


@pytest.mark.skipif(os.cpu_count() == 1, reason="On one core it scores in a thread.")
def test_a_scoring_process_that_dies_costs_no_verdict_and_none_outlives_the_proxy(upstream):
    with Proxy("--base-url", upstream.url) as proxy, Caller(proxy) as caller:
        os.kill(max(process_tree(proxy.process.pid)), signal.SIGKILL)
        eventually(lambda: verdict(caller.ask())["n"] == 10 and "has died" in proxy.log)
        assert verdict(caller.ask())["n"] == 10
        assert proxy.metric('rds_guard_verdicts_total{action="pass",skipped="false",status="u') == 0
        processes = process_tree(proxy.process.pid)
        assert len(processes) >= 3
        proxy.process.kill()
        eventually(lambda: not any(map(is_running, processes)))


@pytest.mark.takes_n
def test_two_workers_mix_up_no_answer_when_samples_fail_and_add_up_their_metrics(
    upstream, tmp_path
):
    def number(seen):
        return re.search(r"\d+", seen.body["messages"][0]["content"])[0]

    def ask(count):
        response = caller.ask(question=f"How many are in box {count}?", stream=bool(count % 2))
        said = events(response)[1]["choices"][0]["delta"] if count % 2 else None
        return (said or response.json()["choices"][0]["message"])["content"], verdict(response)

    turns = iter(range(10**6))
    upstream.answer = number
    upstream.hook = lambda seen: Fail(503) if seen.is_sample and next(turns) % 5 == 0 else None
    Policy(include_samples=True, check="always").save(tmp_path / "policy.json")
    flags = ["--workers", 2, "--policy", tmp_path / "policy.json"]
    with Proxy("--base-url", upstream.url, *flags) as proxy, Caller(proxy) as caller:
        with ThreadPoolExecutor(100) as pool:
            results = [*pool.map(ask, range(200))]
        eventually(lambda: proxy.metric("rds_guard_verdicts_total") == 200)
        scored = sum(found["n"] > 0 for _, found in results)
        assert proxy.metric("rds_guard_uncertainty_count") == scored > 180
        assert proxy.metric('rds_guard_sample_tokens_total{type="output"}') == 30 * scored
        assert proxy.metric("rds_guard_calls_in_flight") == 0
    for count, (text, found) in enumerate(results):
        assert {text, *found["samples"]} == {str(count)}
        assert found["status"] == ("confident" if found["samples"] else "unscored")
