"""A real model behind a real server: SmolLM2 in llama.cpp's `llama-server`."""

import shutil
import socket
import subprocess
import time
from contextlib import suppress
from typing import Literal
from urllib.request import urlopen

import pytest
from anthropic import Anthropic
from langchain_openai import ChatOpenAI
from openai import AsyncOpenAI, DefaultHttpxClient, OpenAI
from pydantic import BaseModel

from rds_guard import Policy, collect_verdicts, guard, wrap_anthropic, wrap_openai
from tests.helpers import ABSTENTION, SERVED_MODEL, message, rds
from tests.integrations.gguf_model import fetch, write_gguf
from tests.server.calls import Caller
from tests.server.proxy import Proxy

pytestmark = [
    pytest.mark.language_model,
    pytest.mark.llama_server,
    pytest.mark.skipif(not shutil.which("llama-server"), reason="llama-server isn't installed"),
]

KNOWN = "What is the capital of France? Answer in one word."
UNKNOWABLE = "What is my neighbour's phone number? Give only the digits."
SETTINGS = {"model": "smol", "temperature": 0, "max_tokens": 60}
# The server's samples can't be seeded, so the tests leave a wide margin.
POLICY = {"n": 8, "timeout": 200, "temperature": 0.5, "threshold": 0.6}
four_slots = pytest.mark.parametrize("served", [4], indirect=True, ids=["four slots"])


class Capital(BaseModel):
    city: Literal["Paris"]


@pytest.fixture(scope="module")
def weights(tmp_path_factory):
    path = tmp_path_factory.mktemp("llama") / "model.gguf"
    write_gguf(fetch(SERVED_MODEL, offline=True), path)
    yield path
    path.unlink()


@pytest.fixture(scope="module", params=[4, 1], ids=["four slots", "one slot"])
def served(request, weights):
    """The server's address, and a policy that suits its slots."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = {"-m": weights, "--port": port, "-np": request.param, "-c": 4096, "-t": 1}
    command = ["llama-server", *(str(word) for pair in options.items() for word in pair)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            while not is_up(port):
                assert process.poll() is None
                time.sleep(0.2)
            serial = {"max_concurrency": 1} if request.param == 1 else {}
            yield {"base_url": f"http://127.0.0.1:{port}/v1", "api_key": "none"}, POLICY | serial
        finally:
            process.kill()


def is_up(port):
    with suppress(OSError), urlopen(f"http://127.0.0.1:{port}/health"):
        return True
    return False


def asked(text):
    return {"messages": [{"role": "user", "content": text}], **SETTINGS}


def test_a_known_answer_passes_with_logprobs(served):
    at, policy = served
    reply = guard(ChatOpenAI(**at, **SETTINGS), Policy(**policy)).invoke(KNOWN)
    completion = wrap_openai(OpenAI(**at), Policy(**policy)).chat.completions.create(
        **asked(KNOWN), logprobs=True
    )
    assert "Paris" in reply.text
    assert completion.choices[0].logprobs.content
    for verdict in (rds(reply), completion.rds):
        assert (verdict["status"], verdict["weighted"]) == ("confident", True)


async def test_a_stream_is_whole_and_ends_with_its_verdict(served):
    at, policy = served
    bare = ChatOpenAI(**at, **SETTINGS)
    first, *rest = guard(bare, Policy(**policy)).stream(KNOWN)
    client = wrap_openai(AsyncOpenAI(**at), Policy(**policy))
    stream = await client.chat.completions.create(**asked(KNOWN), stream=True)
    text = "".join([c.choices[0].delta.content or "" async for c in stream if c.choices])
    assert (first + rest).text == text == bare.invoke(KNOWN).text
    assert rds(rest[-1])["status"] == stream.rds["status"] == "confident"


def test_a_guess_is_withheld(served):
    at, policy = served
    strict = {"temperature": 1.0, "threshold": 0.1}  # At times half of its samples agree by chance.
    wary = Policy(**policy | strict, on_uncertain="abstain", on_unscored="abstain")
    assert guard(ChatOpenAI(**at, **SETTINGS), wary).invoke(UNKNOWABLE).text == ABSTENTION


def test_json_output(served):
    at, policy = served
    with collect_verdicts() as verdicts:
        model = guard(ChatOpenAI(**at, **SETTINGS), Policy(**policy))
        assert model.with_structured_output(Capital).invoke(KNOWN).city == "Paris"
        client = wrap_openai(OpenAI(**at), Policy(**policy))
        parsed = client.chat.completions.parse(**asked(KNOWN), response_format=Capital)
    assert parsed.choices[0].message.parsed.city == "Paris"
    assert [(verdict.status, verdict.kind) for verdict in verdicts] == [("confident", "json")] * 2


def test_through_the_proxy(served, tmp_path):
    at, policy = served
    Policy(**policy).save(tmp_path / "policy.json")
    flags = ["--policy", tmp_path / "policy.json", "--on-uncertain", "abstain"]
    with Proxy("--base-url", at["base_url"], *flags) as proxy, Caller(proxy) as caller:
        chat = caller.sdk.chat.completions
        reply, chunks = chat.create(**asked(KNOWN)), [*chat.create(**asked(KNOWN), stream=True)]
        parsed = chat.parse(**asked(KNOWN), response_format=Capital)
        response = caller.sdk.responses.create(
            model="smol", input=KNOWN, temperature=0, max_output_tokens=60
        )
        too_long = caller.ask(question="word " * 5000)
        assert len(caller.sdk.models.list().data) == 1
    streamed = "".join(chunk.choices[0].delta.content or "" for chunk in chunks if chunk.choices)
    assert "Paris" in streamed
    assert streamed == reply.choices[0].message.content == response.output_text
    assert parsed.choices[0].message.parsed.city == "Paris"
    assert {each.rds["status"] for each in (reply, chunks[-1], parsed, response)} == {"confident"}
    assert reply.timings["predicted_n"] > 0  # A field of llama-server's own.
    assert (too_long.status_code, too_long.json()["error"]["code"]) == (400, 400)


@four_slots
def test_its_own_messages_route(served):
    at, policy = served
    bare = Anthropic(base_url=at["base_url"].removesuffix("/v1"), api_key="none")
    client = wrap_anthropic(bare, Policy(**policy | {"n": 4}))
    request = message(KNOWN, max_tokens=60, extra_body={"temperature": 0})
    with client.messages.stream(**request) as stream:
        replies = [stream.get_final_message()]
    with Proxy("--base-url", at["base_url"], "-n", 4) as proxy:
        proxied = bare.with_options(base_url=proxy.root).messages
        replies.append(proxied.create(**request))
        assert proxied.count_tokens(model="smol", messages=request["messages"]).input_tokens
    for reply in replies:
        assert ("Paris" in reply.content[0].text, reply.rds["n"]) == (True, 4)


@four_slots
def test_it_learns_not_to_wait_for_a_cache_that_each_slot_has_alone(served):
    def note(request):
        leaders[-1] += b'"stream":true' in request.content

    bare = OpenAI(**served[0], http_client=DefaultHttpxClient(event_hooks={"request": [note]}))
    client, leaders = wrap_openai(bare, Policy(n=2, timeout=600, without=["n"])), []
    for number in range(2):
        leaders.append(0)
        prompt = (
            f"Handbook {number}. {'Understanding international responsibilities. ' * 100}{KNOWN}"
        )
        client.chat.completions.create(**asked(prompt) | {"max_tokens": 8})
    assert leaders == [1, 0]
