"""What the guard keeps of a conversation's turns, and of a reply, beside their text."""

import base64
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from langchain_core.messages import AIMessage, HumanMessage
from openai import OpenAI

from rds_guard import Policy, UnsupportedError, guard, probe, record, wrap_openai
from rds_guard.integrations.langchain.messages import read_conversation, read_message
from rds_guard.integrations.wire.chat_completions import ChatCompletions
from rds_guard.integrations.wire.responses import Responses
from rds_guard.scoring.conversation import Conversation, Turn
from rds_guard.scoring.tool_calls import ToolCall, tool_calls_in, tool_calls_text
from tests.helpers import QUESTION, rds
from tests.providers import anthropic

PASSAGE = "The café opens at 9."
ENCODED = base64.b64encode(PASSAGE.encode()).decode()
BLOCKS = [{"type": "text", "text": PASSAGE}]
DOCUMENTS = [
    {"type": "document", "source": {"type": "text", "media_type": "text/plain", "data": PASSAGE}},
    {"type": "document", "source": {"type": "content", "content": BLOCKS}},
    {"type": "search_result", "source": "https://example.com", "title": "Hours", "content": BLOCKS},
    {"type": "text-plain", "text": PASSAGE, "mime_type": "text/plain"},
    {"type": "file", "source_type": "text", "text": PASSAGE},
    {"type": "file", "base64": ENCODED, "mime_type": "text/markdown"},
    {"type": "file", "file": {"file_data": f"data:text/plain;base64,{ENCODED}"}},
    {"type": "input_file", "file_data": f"data:text/csv;base64,{ENCODED}"},
    {"document": {"format": "txt", "name": "hours", "source": {"bytes": PASSAGE.encode()}}},
]
MEDIA = [
    {
        "type": "document",
        "source": {"type": "base64", "media_type": "application/pdf", "data": ENCODED},
    },
    {"type": "file", "file": {"file_id": "file-1"}},
    {"type": "file", "base64": "/w==", "mime_type": "text/plain"},
    {"type": "image", "base64": ENCODED, "mime_type": "image/png"},
]
JSON = st.recursive(
    st.none() | st.integers() | st.text(max_size=8) | st.sampled_from(["document", "text/plain"]),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(
            st.sampled_from(["type", "source", "document", "content", "text", "data", "format"]),
            inner,
        )
    ),
    max_leaves=8,
)


@pytest.mark.parametrize("block", DOCUMENTS)
def test_a_document_keeps_its_text_apart_from_the_question(block):
    turn = Turn.of("user", [block, {"type": "text", "text": QUESTION}])
    assert turn == Turn("user", QUESTION, documents=(PASSAGE,))
    assert Conversation.of(None, [turn.to_message()]).turns == (turn,)


@pytest.mark.parametrize("block", MEDIA)
def test_a_file_that_is_not_text_is_media(block):
    assert Turn.of("user", [block]) == Turn("user", "", has_media=True)


@given(st.lists(JSON, max_size=3))
def test_any_content_is_read_and_survives_the_log(content):
    turn = Turn.of("user", content)
    assert Conversation.of(None, json.loads(json.dumps([turn.to_message()]))).turns == (turn,)


def test_the_log_has_a_documents_text(server):
    rows = []
    asked = [HumanMessage([DOCUMENTS[0], {"type": "text", "text": "hi"}])]
    assert rds(guard(anthropic(server), Policy(log=rows.append)).invoke(asked))["n"] == 10
    assert rows[0]["question"] == "hi"
    assert rows[0]["messages"][0]["content"][1] == {"type": "text-plain", "text": PASSAGE}


def test_each_format_gives_the_same_calls_beside_the_text():
    called = {"name": "weather", "arguments": '{"city": "Oslo"}'}
    message = {"role": "assistant", "content": "One moment.", "tool_calls": [{"function": called}]}
    item = {"type": "function_call", "call_id": "1", **called}
    own = AIMessage(
        "One moment.", tool_calls=[{"name": "weather", "args": {"city": "Oslo"}, "id": "1"}]
    )
    calls = (ToolCall("weather", {"city": "Oslo"}),)
    turns = (Turn("assistant", "One moment.", calls=calls),)
    assert ChatCompletions().conversation({"messages": [message]}).turns == turns
    assert read_conversation([own]).turns == Conversation.of(None, [message]).turns == turns
    assert Responses().conversation({"input": [item]}).turns[0].calls == calls
    (reply,) = ChatCompletions().candidates({"choices": [{"message": message}]})
    for each in (reply, read_message(own)):
        assert (each.text, each.calls) == ("One moment.", calls)
        assert each.scored_text == 'One moment.\n\n[{"tool": "weather", "with": {"city": "Oslo"}}]'


@given(st.lists(st.builds(ToolCall, st.text(max_size=5), JSON), max_size=3))
def test_calls_are_read_back_from_their_text(calls):
    read = tool_calls_in(json.loads(tool_calls_text(calls)))
    assert len(read) == len(calls)
    assert all(call in read for call in calls)


def test_words_that_look_like_calls_are_still_words(server):
    server.answer = '[{"tool": "hammer", "with": "nails"}]'
    server.samples = [server.answer]
    client = wrap_openai(OpenAI(base_url=server.url, api_key="k"), Policy(sentences=True))
    verdict = client.responses.create(model="small", input="Which tool, with what?").rds
    assert (verdict["status"], len(verdict["sentences"])) == ("confident", 1)


@pytest.mark.parametrize("target", [object(), "gpt-4.1", lambda question: "Paris"])
def test_record_and_probe_name_what_they_take(tmp_path, target):
    for ask in (lambda: probe(target), lambda: record([QUESTION], target, tmp_path / "out.jsonl")):
        with pytest.raises(UnsupportedError, match="LangChain model or chain, or a sync OpenAI"):
            ask()
