"""What goes through the proxy arrives as it was sent, with the verdict added."""

import json
import re

import instructor
import openai
import pytest
from instructor.core import InstructorRetryException

from rds_guard import verdict_of
from tests.helpers import ABSTENTION, QUESTION, City, codes
from tests.server.calls import CHAT, RESPONSES, Caller, asking, error_of, events, verdict
from tests.server.proxy import Proxy
from tests.stand_in import DROP, Call, Fail

pytestmark = pytest.mark.server_process

routes = pytest.mark.parametrize("route", [CHAT, RESPONSES])
streams = pytest.mark.parametrize("stream", [False, True], ids=["plain", "streamed"])

FUNCTION = {"name": "weather", "parameters": {"type": "object"}}
SCHEMA = {"name": "city", "schema": City.model_json_schema()}
TOOLS = {
    CHAT: {"tools": [{"type": "function", "function": FUNCTION}]},
    RESPONSES: {"tools": [{"type": "function", **FUNCTION}]},
}
JSON = {
    CHAT: {"response_format": {"type": "json_schema", "json_schema": SCHEMA}},
    RESPONSES: {"text": {"format": {"type": "json_schema", **SCHEMA}}},
}


def own_request(upstream):
    (seen,) = [each for each in upstream.seen if not each.is_sample]
    return seen


def without_verdict(data):
    return {k: without_verdict(v) if k == "response" else v for k, v in data.items() if k != "rds"}


@routes
def test_unknown_fields_and_images_pass_through_in_both_directions(annotating, upstream, route):
    sent = []

    def with_more(reply):
        sent.append(reply | {"_vendor": {"cost": 1, "nothing": None}, "citations": ["é"]})
        return sent[-1]

    upstream.rewrite = with_more
    image = {"type": "image_url", "image_url": {"url": "data:image/png;base64,AAAA"}}
    turn = {"role": "user", "content": [{"type": "text", "text": QUESTION}, image], "odd": 1}
    body = {"model": "small", "messages" if route == CHAT else "input": [turn], "user": None}
    body |= {"vendor": {"n": 5, "list": [1.5, None]}, "base_url": "/elsewhere", "encoder": "x"}
    response = annotating.http.post(route, json=body)

    assert own_request(upstream).body == body
    assert all(seen.body.items() >= body.items() for seen in upstream.sample_requests)
    (answer,) = [each for each in sent if each["id"] == response.json()["id"]]
    assert json.dumps(without_verdict(response.json())) == json.dumps(answer)  # 1 isn't 1.0.
    assert (verdict(response)["status"], verdict(response)["n"]) == ("confident", 10)
    assert response.headers["x-rds-status"] == "confident"
    assert float(response.headers["x-rds-uncertainty"]) == verdict(response)["uncertainty"]


@routes
@pytest.mark.parametrize("caller", ["annotating", "abstaining"])
@pytest.mark.parametrize("answer", ["It is Paris.", Call("weather", {"city": "Paris"})])
def test_a_stream_has_the_upstreams_events(request, upstream, route, caller, answer):
    sent = []

    def with_more(reply):
        if isinstance(reply, str):
            sent.append(reply := reply.replace("data: {", 'data: {"vendor": 1, '))
        return reply

    upstream.answer, upstream.rewrite = answer, with_more
    usage = {"stream_options": {"include_usage": True}}
    response = request.getfixturevalue(caller).ask(route, stream=True, **TOOLS[route], **usage)

    got = events(response)
    assert [*map(without_verdict, got)] == [*map(json.loads, re.findall("data: ({.*)", sent[0]))]
    assert ["rds" in each for each in got] == [False] * (len(got) - 1) + [True]
    assert got[-1]["rds"]["status"] == "confident"
    assert response.text.endswith("data: [DONE]\n\n") == (route == CHAT)
    assert ("event: response.completed\n" in response.text) == (route == RESPONSES)


def test_an_annotated_stream_starts_before_the_verdict(annotating, upstream):
    upstream.hook = lambda seen: seen.is_sample and upstream.released.wait() and None
    chunks = annotating.sdk.chat.completions.create(**asking(), stream=True)
    assert [next(chunks).choices[0].delta.content for _ in range(2)] == ["", "Paris"]
    upstream.released.set()
    assert verdict_of([*chunks][-1]).status == "confident"


@routes
def test_a_held_stream_has_only_comments_until_its_verdict(abstaining, upstream, route):
    upstream.hook = lambda seen: seen.is_sample and upstream.released.wait() and None
    with abstaining.http.stream("POST", route, json=asking(route, stream=True)) as response:
        lines = filter(None, response.iter_lines())
        assert next(lines) == ": keep-alive"
        upstream.released.set()
        assert "Paris" in "".join(lines)
    assert response.headers["x-accel-buffering"] == "no"


@routes
@streams
@pytest.mark.parametrize("demand", ["text", "an optional tool", "json", "a tool call"])
def test_an_abstention_is_a_200_without_the_answer(abstaining, upstream, route, stream, demand):
    upstream.disagree()
    fields = {"json": JSON[route], "an optional tool": TOOLS[route], "text": {}}
    fields["a tool call"] = TOOLS[route] | {"tool_choice": "required"}
    response = abstaining.ask(route, stream=stream, **fields[demand])
    assert (response.status_code, verdict(response)["action"]) == (200, "abstain")
    assert "Lyon" not in response.text
    field = "refusal" if demand in ("json", "a tool call") else "content|text"
    assert re.search(f'"({field})": ?"{ABSTENTION}"', response.text)


def test_the_sdks_helpers_read_an_abstention(abstaining, upstream):
    upstream.disagree()
    chat, responses = abstaining.sdk.chat.completions, abstaining.sdk.responses
    message = chat.parse(**asking(), response_format=City).choices[0].message
    assert (message.parsed, message.refusal) == (None, ABSTENTION)
    with chat.stream(**asking()) as stream:
        assert stream.get_final_completion().choices[0].message.content == ABSTENTION
    with responses.stream(**asking(RESPONSES)) as stream:
        assert stream.get_final_response().output_text == ABSTENTION


@pytest.mark.takes_n
def test_a_parser_that_retries_cant_roll_until_a_guess_passes(abstaining, upstream):
    upstream.answer = '{"name": "Lyon"}'
    upstream.samples = lambda seen: (
        ['{"name": "Nice"}', '{"name": "Metz"}'] if len(upstream.seen) <= 2 else upstream.answer
    )
    client = instructor.from_openai(abstaining.sdk, mode=instructor.Mode.JSON)
    with pytest.raises(InstructorRetryException):
        client.chat.completions.create(**asking(), response_model=City, max_retries=3)
    assert len(upstream.seen) == 2


def test_an_unscored_call_has_no_number_in_its_header(annotating):
    response = annotating.ask(question="Write a haiku about rain.")
    assert codes(verdict(response)) == {"skipped"}
    assert [response.headers[f"x-rds-{name}"] for name in ("status", "uncertainty")] == [
        "unscored",
        "null",
    ]


@routes
@streams
@pytest.mark.parametrize("status", [400, 401, 429, 503])
def test_an_upstream_error_keeps_its_status_body_and_retry_after(
    abstaining, upstream, route, stream, status
):
    headers = {"Retry-After": "7", "x-request-id": "req_1", "access-control-allow-origin": "*"}
    upstream.hook = lambda seen: Fail(status, "No.", "why", headers)
    response = abstaining.ask(route, stream=stream)
    assert response.status_code == status
    assert response.json() == {"error": {"message": "No.", "code": "why"}, "message": "No."}
    assert [response.headers.get(name) for name in headers] == ["7", "req_1", None]
    assert own_request(upstream)  # It was sent once.


@streams
def test_an_error_with_status_200_doesnt_become_an_abstention(abstaining, upstream, stream):
    upstream.rewrite = lambda reply: {"error": {"message": "No credit.", "code": 402}}
    assert abstaining.ask(stream=stream).json() == {"error": {"message": "No credit.", "code": 402}}


@pytest.mark.parametrize(
    ("route", "event"),
    [
        (CHAT, {"error": {"message": "Overloaded."}}),
        (RESPONSES, {"type": "error", "message": "Overloaded."}),
        (
            RESPONSES,
            {
                "type": "response.failed",
                "response": {"error": {"message": "Overloaded."}, "output": ["Paris"]},
            },
        ),
    ],
)
def test_a_failure_in_a_held_stream_is_sent_without_the_answer(abstaining, upstream, route, event):
    def cut(reply):
        if not isinstance(reply, str):
            return reply
        return reply[: reply.index("\n\n", reply.rindex('Paris"', 0, 1100))] + (
            f"\n\ndata: {json.dumps(event)}\n\n"
        )

    upstream.rewrite = cut
    response = abstaining.ask(route, stream=True)
    assert len(events(response)) == 1
    assert "Paris" not in response.text
    api = abstaining.sdk.responses if route == RESPONSES else abstaining.sdk.chat.completions
    with pytest.raises(openai.APIError, match="Overloaded"):
        list(api.create(**asking(route), stream=True))


@routes
def test_a_stream_that_ends_early_still_has_its_verdict(annotating, upstream, route):
    def cut(reply):
        ending = re.compile(r'data: .*("stop"|output_item.done)')
        return reply[: ending.search(reply).start()] if isinstance(reply, str) else reply

    upstream.rewrite = cut
    assert verdict(annotating.ask(route, stream=True))["status"] != "confident"


def test_a_stream_that_fails_at_its_end_is_unscored(annotating, upstream):
    def fail(reply):
        return reply.replace("completed", "failed") if isinstance(reply, str) else reply

    upstream.rewrite = fail
    response = annotating.ask(RESPONSES, stream=True)
    assert events(response)[-1]["type"] == "response.failed"
    assert verdict(response)["status"] == "unscored"


@streams
@pytest.mark.parametrize("reply", [b"<html>A login page</html>", b"[1]", DROP])
def test_an_upstream_that_isnt_the_api_gives_an_error(abstaining, upstream, stream, reply):
    upstream.hook = lambda seen: DROP if reply is DROP else None
    upstream.rewrite = lambda _: reply
    with pytest.raises(openai.APIError, match=r"Check .*--base-url"):
        [*abstaining.sdk.chat.completions.create(**asking(), stream=stream)]
    assert "Traceback" not in abstaining.proxy.log


def test_models_and_embeddings_pass_through(annotating, upstream):
    assert [model.id for model in annotating.sdk.models.list()] == ["small"]
    annotating.sdk.models.retrieve("owner/name:7b")
    body = {"model": "e", "input": ["ab"], "vendor": 1}
    assert annotating.http.post("/v1/embeddings", json=body).json() == {
        "data": [{"index": 0, "embedding": [1.0, 2]}]
    }
    assert [(seen.path, seen.body) for seen in upstream.others] == [
        ("/v1/models", {}),
        ("/v1/models/owner/name:7b", {}),
        ("/v1/embeddings", body),
    ]
    assert {seen.headers["authorization"] for seen in upstream.others} == {
        f"Bearer {annotating.key}"
    }


def test_half_an_emoji_and_a_byte_order_mark_are_read(annotating, upstream):
    body = b"\xef\xbb\xbf" + json.dumps(asking(question=f"{QUESTION} \U0001f600 \ud83d")).encode()
    assert annotating.post(body).status_code == 200
    assert own_request(upstream).body == asking(question=f"{QUESTION} \U0001f600 \ufffd")


def test_another_replica_continues_from_an_abstention(abstaining, annotating, upstream):
    upstream.disagree()
    first = abstaining.ask(RESPONSES, previous_response_id="resp_earlier").json()
    upstream.reset()
    annotating.ask(RESPONSES, "And Spain's?", previous_response_id=first["id"])
    sent = own_request(upstream).body
    assert sent["previous_response_id"] == "resp_earlier"
    assert [turn["content"] for turn in sent["input"]] == [QUESTION, ABSTENTION, "And Spain's?"]
    unknown = annotating.ask(RESPONSES, previous_response_id=first["id"][:40])
    assert error_of(unknown) == (400, "invalid_request")


def test_a_reference_to_an_abstention_is_written_out(abstaining, annotating, upstream):
    upstream.disagree()
    own, other = (
        {"type": "item_reference", "id": id}
        for id in (abstaining.ask(RESPONSES).json()["output"][0]["id"], "msg_upstreams")
    )
    for replica in (abstaining, annotating):
        upstream.reset()
        replica.ask(RESPONSES, input=[other, own, {"role": "user", "content": QUESTION}])
        assert own_request(upstream).body["input"][:2] == [
            other,
            {"role": "assistant", "content": ABSTENTION},
        ]


def test_a_spoken_reply_is_scored_by_its_streamed_transcript(abstaining, upstream):
    def spoken(reply):
        if not isinstance(reply, str):
            return reply
        return reply.replace('"content": "Paris"', '"audio": {"transcript": "Paris"}')

    upstream.rewrite = spoken
    response = abstaining.ask(stream=True)
    assert verdict(response)["status"] == "confident"
    assert '"transcript": "Paris"' in response.text


def test_a_reroute_that_fails_gives_clients_no_error_to_retry(upstream):
    upstream.disagree()
    with Proxy("--base-url", upstream.url, "--reroute", "large") as proxy, Caller(proxy) as caller:
        for failure in (Fail(429), Fail(503), DROP):
            upstream.hook = lambda seen, it=failure: it if seen.body["model"] == "large" else None
            for response in (caller.ask(), caller.ask(RESPONSES, stream=True)):
                assert (response.status_code, verdict(response)["action"]) == (200, "abstain")
                assert "reroute_failed" in codes(verdict(response))
                assert ABSTENTION in response.text
                assert "Lyon" not in response.text
        upstream.hook = lambda seen: (
            Fail(404, "No such.") if seen.body["model"] == "large" else None
        )
        response = caller.ask()
        assert (response.status_code, response.json()["message"]) == (404, "No such.")


def test_reroute_peers_and_the_log(upstream, tmp_path):
    upstream.disagree()
    upstream.answer = lambda seen: "Lyon" if seen.body["model"] == "small" else "Paris"
    flags = ["--reroute", "large", "--peer", "other", "--log", tmp_path / "log.jsonl"]
    with Proxy("--base-url", f"{upstream.url}?version=2", *flags) as proxy, Caller(proxy) as caller:
        plain, streamed = caller.ask(), caller.ask(stream=True)
        assert "version=2" not in proxy.log
    assert plain.json()["choices"][0]["message"]["content"] == "Paris"
    assert events(streamed)[0]["choices"][0]["delta"]["content"] == "Paris"
    assert {verdict(each)["action"] for each in (plain, streamed)} == {"reroute"}
    assert {seen.body["model"] for seen in upstream.seen} == {"small", "large", "other"}
    assert {(seen.path, seen.headers["authorization"]) for seen in upstream.seen} == {
        (f"{CHAT}?version=2", "Bearer sk-caller")
    }
    records = [*map(json.loads, (tmp_path / "log.jsonl").read_text().splitlines())]
    assert [(each["answer"], each["peer_samples"]) for each in records] == [("Lyon", ["Paris"])] * 2
