"""The proxy with other people's clients, behind nginx, and in front of the local model."""

import json
import re
import shutil
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx2
import pytest
from langchain_openai import ChatOpenAI

from tests.helpers import ABSTENTION, LOCAL_MODEL, QUESTION, City, eventually, message, weather
from tests.server.calls import CHAT, RESPONSES, Caller, asking, error_of, verdict
from tests.server.proxy import Proxy
from tests.stand_in import Call

pytestmark = pytest.mark.server_process

NODE = Path(__file__).with_name("node")
ROOT = Path(__file__).parents[2]

outcomes = pytest.mark.parametrize(
    ("text", "status"), [("Paris", "confident"), (ABSTENTION, "uncertain")]
)


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} isn't installed")


def output_of(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=120).stdout


@needs("node")
@pytest.mark.skipif(not (NODE / "node_modules").is_dir(), reason="npm install hasn't been run")
@outcomes
def test_the_node_sdks(abstaining, upstream, text, status):
    if text == ABSTENTION:
        upstream.disagree()
    assert json.loads(output_of("node", NODE / "client.js", abstaining.proxy.url)) == {
        "replies": [[text, status]] * 4,
        "header": status,
        "error": [400, "n"],
    }
    printed = output_of("node", NODE / "anthropic.js", abstaining.proxy.root, abstaining.key)
    assert json.loads(printed) == {
        "replies": [[text, status]] * 2,
        "tokens": 7,
        "error": [400, "invalid_request_error"],
    }


@needs("curl")
def test_curl(annotating):
    def curl(**fields):
        options = [
            "-siN",
            "-H",
            "Content-Type: application/json",
            "-d",
            json.dumps(asking(**fields)),
        ]
        return output_of("curl", *options, annotating.proxy.root + CHAT)

    assert "x-rds-status: confident\nx-rds-uncertainty: 0.0\n" in curl()
    assert re.search(r'"rds": \{"status": "confident".*\n\ndata: \[DONE\]\n\n$', curl(stream=True))


@outcomes
@pytest.mark.parametrize("use_responses_api", [False, True])
def test_chat_openai(abstaining, upstream, use_responses_api, text, status):
    if text == ABSTENTION:
        upstream.disagree()
    at = {"base_url": abstaining.proxy.url, "api_key": abstaining.key}
    model = ChatOpenAI(
        model="small", **at, use_responses_api=use_responses_api, include_response_headers=True
    )
    reply = model.invoke(QUESTION)
    assert (reply.text, reply.response_metadata["headers"]["x-rds-status"]) == (text, status)
    assert "".join(chunk.text for chunk in model.stream(QUESTION)) == text


def test_chat_openai_with_tools_and_a_schema(abstaining, upstream):
    model = ChatOpenAI(model="small", base_url=abstaining.proxy.url, api_key=abstaining.key)
    upstream.answer = Call("weather", {"city": "Paris"})
    first, *rest = model.bind_tools([weather]).stream(QUESTION)
    assert [call["args"] for call in (first + rest).tool_calls] == [{"city": "Paris"}]
    upstream.answer = '{"name": "Paris"}'
    assert model.with_structured_output(City).invoke(QUESTION) == City(name="Paris")


@needs("nginx")
def test_behind_nginx_no_call_is_lost_when_a_replica_is_killed(upstream, tmp_path):
    def ask(count):
        response = httpx2.post(
            root + CHAT, json=asking(question=f"What is in box {count}?"), timeout=60
        )
        return response.json()["choices"][0]["message"]["content"], verdict(response)["status"]

    def is_up():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    upstream.answer = lambda seen: re.search(r"\d+", str(seen.body["messages"]))[0]
    upstream.hook = lambda seen: upstream.released.wait() and None
    with Proxy("--base-url", upstream.url) as first, Proxy("--base-url", upstream.url) as second:
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        root, ports = f"http://127.0.0.1:{port}", {"0": port, "1": first.port, "2": second.port}
        example = (ROOT / "examples" / "nginx.conf").read_text()
        site = re.sub(r":800(\d)", lambda found: f":{ports[found[1]]}", example)
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        folders = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
        (tmp_path / "nginx.conf").write_text(
            "daemon off; master_process off; pid nginx.pid; events {}\n"
            f"http {{ access_log off; {folders}\n{site} }}"
        )
        command = ["nginx", "-p", tmp_path, "-c", "nginx.conf", "-e", "errors.log"]
        with subprocess.Popen(command) as nginx, ThreadPoolExecutor(20) as pool:
            try:
                eventually(is_up)
                results = pool.map(ask, range(60))
                eventually(lambda: len(upstream.seen) == 40)
                assert first.metric("rds_guard_calls_in_flight") == 10
                first.process.kill()
                upstream.released.set()
                assert [*results] == [(str(count), "confident") for count in range(60)]
            finally:
                upstream.released.set()
                nginx.kill()


@pytest.mark.language_model
def test_with_no_upstream_it_serves_the_local_model():
    passage = "The museum is closed on Monday.\n\nOn which day is the museum closed?"
    with Proxy("--model", LOCAL_MODEL) as proxy, Caller(proxy, key=None) as caller:
        assert [model.id for model in caller.sdk.models.list()] == [LOCAL_MODEL]
        reply = caller.sdk.chat.completions.create(**asking(question=passage, model="/etc"))
        assert (reply.model, reply.choices[0].message.content) == (LOCAL_MODEL, "Monday")
        assert (reply.rds["n"], reply.rds["weighted"]) == (10, True)
        chunks = [*caller.sdk.chat.completions.create(**asking(question=passage), stream=True)]
        assert (chunks[0].choices[0].delta.content, chunks[-1].rds["n"]) == ("Monday", 10)
        with caller.sdk.responses.stream(**asking(RESPONSES, passage)) as stream:
            first = stream.get_final_response()
        assert (first.output_text, first.rds["n"]) == ("Monday", 10)
        second = caller.ask(RESPONSES, "Which day is that?", previous_response_id=first.id).json()
        assert second["usage"]["input_tokens"] > first.usage.input_tokens
        reply = caller.http.post("/v1/messages", json=message(passage)).json()
        assert (reply["content"][0]["text"], reply["rds"]["n"]) == ("Monday", 10)
        for fields in ({"response_format": {"type": "json_object"}}, {"max_tokens": "many"}):
            assert error_of(caller.ask(**fields)) == (400, "invalid_request")
        assert error_of(caller.http.post("/v1/embeddings", json={}))[0] == 404
