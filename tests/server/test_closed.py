"""Who can call the proxy, what reaches the upstream, and what one caller can do to another."""

import socket

import pytest

from rds_guard import Policy
from rds_guard.cli.main import run
from tests.helpers import codes
from tests.server.calls import CHAT, RESPONSES, Caller, asking, error_of, verdict
from tests.server.proxy import Proxy
from tests.stand_in import Fail

pytestmark = pytest.mark.server_process


@pytest.mark.takes_n
def test_the_upstream_gets_the_callers_key_and_nothing_else(annotating, upstream):
    upstream.headers = {"set-cookie": "session=of-the-first-caller"}
    own = {"cookie": "a=of-the-caller", "x-portkey-provider": "of-the-caller"}
    response = annotating.http.post(f"{CHAT}?url=of-the-caller", json=asking(), headers=own)
    assert "set-cookie" not in response.headers
    assert {seen.headers["authorization"] for seen in upstream.seen} == {f"Bearer {annotating.key}"}
    first = len(upstream.seen)
    with Caller(annotating.proxy, key=None) as keyless:
        assert keyless.ask().status_code == keyless.http.get("/v1/models").status_code == 200
    later = [*upstream.seen[first:], *upstream.others]
    assert len(later) == 3
    assert not any("authorization" in seen.headers for seen in later)
    assert "of-the-" not in repr([*upstream.seen, *upstream.others])


def test_only_a_caller_with_the_proxys_key_gets_to_use_the_upstreams(upstream):
    keys = {"RDS_GUARD_API_KEY": "proxy-key", "OPENAI_API_KEY": "sk-upstream-key"}
    with Proxy("--base-url", upstream.url, "--host", "0.0.0.0", env=keys) as proxy:
        for key in (None, "proxy-ke", "proxy-keyy", "sk-upstream-key"):
            with Caller(proxy, key) as stranger:
                assert error_of(stranger.ask()) == (401, "invalid_api_key")
                assert stranger.http.get("/v1/models").status_code == 401
                assert stranger.http.post("/v1/embeddings", json={}).status_code == 401
                assert stranger.http.get("/health").status_code == 200
        assert upstream.seen == upstream.others == []
        with Caller(proxy, "proxy-key") as caller:
            assert caller.ask(headers={"host": "guard.internal"}).status_code == 200
            upstream.hook = lambda seen: Fail(401, f"Bad key: {seen.headers['authorization']}")
            assert caller.ask().json()["error"]["message"] == "Bad key: Bearer ***"
            upstream.hook = lambda seen: None
            upstream.rewrite = lambda reply: 'data: {"error": "Revoked: sk-upstream-key"}\n\n'
            assert '{"error": "Revoked: ***"}' in caller.ask(stream=True).text
    assert {seen.headers["authorization"] for seen in upstream.seen} == {"Bearer sk-upstream-key"}


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"host": "page.example"}, 403),
        ({"host": "localhost.page.example:8000"}, 403),
        ({"host": "127.0.0.1.page.example"}, 403),
        ({"host": "page.example@localhost"}, 403),
        ({"host": "host.docker.internal.page.example"}, 403),
        ({"origin": "https://page.example"}, 403),
        ({"origin": "null"}, 403),
        ({"content-type": "text/plain"}, 415),
        ({"content-type": "text/plain; application/json"}, 415),
        ({"content-type": "application/x-www-form-urlencoded"}, 415),
        ({"content-encoding": "br"}, 415),
        ({"host": "LocalHost:9"}, 200),
        ({"host": "[::1]:8000"}, 200),
        ({"host": "host.docker.internal:8000"}, 200),
        ({"host": "guard.example:443"}, 200),
        ({"origin": "app://desktop"}, 200),
        ({"content-type": "Application/JSON; charset=utf-8"}, 200),
    ],
    ids=str,
)
def test_a_web_page_cant_call_it(abstaining, upstream, headers, status):
    response = abstaining.ask(headers=headers)
    assert response.status_code == status
    assert bool(upstream.seen) == (status == 200)
    assert not any(name.startswith("access-control") for name in response.headers)


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [
        ("POST", "/v1/completions", 404),
        ("POST", "/chat/completions", 404),
        ("GET", "/v1/responses/resp_1", 404),
        ("GET", "/v1/models/%2e%2e/files", 404),
        ("GET", "/v1/models/%252e%252e/files", 404),
        ("GET", CHAT, 405),
        ("OPTIONS", CHAT, 405),
    ],
)
def test_no_other_route_reaches_the_upstream(annotating, upstream, method, path, status):
    assert error_of(annotating.http.request(method, path))[0] == status
    assert upstream.seen == upstream.others == []


@pytest.mark.parametrize("route", [CHAT, RESPONSES])
@pytest.mark.parametrize(
    "field", [{"n": 2}, {"n": "2"}, {"best_of": 3}, {"n_cmpl": 2}, {"background": True}], ids=str
)
@pytest.mark.takes_n
def test_a_request_for_answers_that_wouldnt_be_checked_gets_400(annotating, upstream, route, field):
    response = annotating.ask(route, **field)
    assert error_of(response) == (400, "unsupported_value")
    assert response.json()["error"]["param"] in field
    assert upstream.seen == []
    assert annotating.ask(route, n=1, best_of=1).status_code == 200


@pytest.mark.takes_n
def test_what_one_key_learns_doesnt_reach_another(annotating, upstream):
    def refuse(seen):
        is_limited = seen.headers["authorization"] == "Bearer sk-limited"
        return Fail(403) if is_limited and (seen.wants_logprobs or seen.n > 1) else None

    upstream.hook = refuse
    with Caller(annotating.proxy, "sk-limited") as limited:
        last = [verdict(limited.ask(question=f"What is the capital of {x}?")) for x in "ABC"][-1]
    assert (codes(last), last["usage"]["requests"]) == ({"n_refused", "logprobs_refused"}, 10)
    other = verdict(annotating.ask())
    assert (codes(other), other["weighted"], other["usage"]["requests"]) == (set(), True, 1)


@pytest.mark.parametrize("odd", [{"question": "What is odd?"}, {"max_tokens": 999_999}], ids=str)
def test_an_odd_request_teaches_nothing_to_those_who_share_its_key(annotating, upstream, odd):
    def refuse(seen):
        is_odd = "odd" in str(seen.body) or seen.body["max_tokens"] > 100
        return Fail(400) if is_odd and seen.wants_logprobs else None

    upstream.hook = refuse
    for _ in range(3):
        assert "logprobs_refused" in codes(verdict(annotating.ask(**{"max_tokens": 50} | odd)))
    assert verdict(annotating.ask(max_tokens=50))["weighted"]


def test_the_log_has_no_key_and_no_text(annotating, upstream):
    upstream.answer, upstream.samples = "Secret Lyon", ["Secret Nice", "Secret Metz"]
    before = annotating.proxy.log
    annotating.ask(question="Which is the secret city?", model="secret-model")
    annotating.http.get("/v1/models/secret?key=secret")
    annotating.http.get("/secret")
    annotating.post(b'{"secret')
    upstream.hook = lambda seen: Fail(500, "A secret.")
    annotating.ask(stream=True)
    annotating.http.get("/health")
    log = annotating.proxy.log.removeprefix(before)
    assert f"{CHAT} 200 " in log
    assert "uncertain pass" in log
    assert "secret" not in log.lower()
    assert annotating.key not in log


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--host", "0.0.0.0"], "Set RDS_GUARD_API_KEY"),
        (["--host", ""], "Set RDS_GUARD_API_KEY"),
        (["--base-url", "localhost:11434"], "must be one like"),
        (["--base-url", "http://localhost:port/v1"], "must be one like"),
        (["--base-url", "http://user:secret@localhost/v1"], "a user or a password"),
        (["--base-url", "http://localhost/v1/chat/completions"], "names a route"),
        (["--on-uncertain", "raise"], "annotate, abstain, trim or warn"),
        (["--on-uncertain", "abstain", "--reroute", "large"], "Give one"),
        (["--policy", "raises.json"], "can't raise"),
        (["--policy", "missing.json"], "missing.json"),
        (["--policy", "raises.json", "--log", "raises.json"], "both an input and the output"),
        (["--log", "nowhere/log.jsonl"], "folder doesn't exist"),
        (["--allow-host", "*"], "isn't a host's name"),
        (["--model", "small"], "--model is for the local model"),
        (["--max-calls", "0"], "--max-calls"),
        (["--port", "taken"], "Choose another --host or --port"),
    ],
    ids=str,
)
def test_a_bad_setting_is_refused_in_one_line(flags, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RDS_GUARD_API_KEY", " ")
    monkeypatch.setenv("OMP_NUM_THREADS", "1")  # So that the command's own value is undone.
    monkeypatch.setattr("rds_guard.server.run.run", lambda *_: pytest.fail("It started."))
    Policy(on_uncertain="raise").save("raises.json")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        flags = [str(taken.getsockname()[1]) if each == "taken" else each for each in flags]
        assert run(["serve", "--port", "0", "--base-url", "http://localhost/v1", *flags]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert "secret" not in line


def test_with_no_auth_it_listens_beyond_loopback_and_still_checks_the_host(upstream):
    flags = ["--host", "0.0.0.0", "--no-auth"]
    with Proxy(*flags, env={"OPENAI_BASE_URL": upstream.url}) as proxy, Caller(proxy) as caller:
        assert caller.ask(headers={"host": "192.0.2.1:8000"}).status_code == 200
        assert error_of(caller.ask(headers={"host": "page.example"})) == (403, "host_not_allowed")
