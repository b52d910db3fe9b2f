"""An abstention never becomes an app's data, and is a reply that its client accepts."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from langchain.agents import create_agent
from langchain.agents.middleware import SummarizationMiddleware
from langchain_core.caches import InMemoryCache
from langchain_core.output_parsers import CommaSeparatedListOutputParser, StrOutputParser
from langchain_core.prompts import ChatPromptTemplate
from langchain_core.runnables import RunnableBranch, RunnableSequence
from langchain_openai import OpenAI as CompletionModel
from openai.types.chat import ChatCompletion, ChatCompletionChunk
from openai.types.responses import Response, ResponseStreamEvent
from pydantic import BaseModel, TypeAdapter

from rds_guard import Policy, Reroute, UncertainAnswerError, guard
from rds_guard.engine.app_calls import asks_for_summary, is_only, kind_of_app_call
from rds_guard.integrations.wire.chat_completions import ChatCompletions
from rds_guard.scoring.conversation import Conversation
from tests.helpers import (
    ABSTAIN,
    ABSTENTION,
    QUESTION,
    City,
    chat,
    codes,
    complete,
    respond,
    sdk,
)
from tests.stand_in import Call

CHAT = "USER: My bike's chain slips.\nASSISTANT: It may be worn. Measure it.\n"
LONG_CHAT = CHAT * 40
TITLE = f"{CHAT}\nCome up with a brief title for the chat above."
PROMPT = ChatPromptTemplate.from_template("{question}")
AS_LIST = CommaSeparatedListOutputParser()


def said(text, system=None):
    messages = [{"role": "system", "content": system}] * bool(system)
    return Conversation.of(messages=[*messages, {"role": "user", "content": text}])


@pytest.mark.parametrize(
    ("kind", "conversation"),
    [
        ("title", said(TITLE)),
        ("title", said(f"Task:\nGenerate a 3-5 word title summarizing this chat.\n{LONG_CHAT}")),
        ("title", said(f"{LONG_CHAT}\nPlease name this conversation in four words.")),
        ("title", said(CHAT, "Summarize the user's conversation into a title of ten words.")),
        ("title", said("Who won in 1937?", "Create a short title from the first message below.")),
        ("tags", said(f"Suggest two or three broad tags for this conversation.\n{LONG_CHAT}")),
        ("follow_ups", said(f"{CHAT}\nWrite three follow-up questions.")),
        ("follow_ups", said(f"Predict the three questions that the user will ask next.\n{CHAT}")),
        (None, said("Give me the title of the film that came up in this conversation.")),
        (None, said("What is a good title for a chat about bikes?")),
        (None, said("Write a follow-up email to the dentist.")),
        (None, said(QUESTION, "Answer, and then suggest two follow-up questions.")),
        (None, said("Which setting makes it generate a title for the chat?")),
        (None, said(QUESTION, "Be brief. If asked, write a short title for the conversation.")),
        (None, said("Name the title of the film about a taped conversation.")),
        (None, said("Name the capital that we had in this chat.")),
    ],
)
def test_an_apps_own_call_is_recognised(kind, conversation):
    assert kind_of_app_call(conversation) == kind


@pytest.mark.parametrize(
    ("kind", "reply", "holds"),
    [
        ("title", '```json\n{"title": "Slipping chain"}\n```', True),
        ("title", "<think>Long\nand\nwinding</think>Slipping chain", True),
        ("title", "Slipping chain\n\nA chain lasts 3,000 km.\nReplace it then.", False),
        ("tags", '{"tags": ["Cycling", "Repair"]}', True),
        ("follow_ups", "Here are some:\n1. How do I measure it?\n2. What does one cost?", True),
        ("follow_ups", "It is Lyon.\nWhat else is there to see?", False),
        ("follow_ups", '{"answer": "Lyon", "follow_ups": ["Why?"]}', False),
    ],
)
def test_a_reply_with_an_answer_in_it_is_more_than_that(kind, reply, holds):
    assert is_only(kind, reply) == holds


def test_a_title_passes_with_no_samples_in_any_form(server, model):
    class Title(BaseModel):
        title: str

    server.answer, server.samples = '{"title": "Worn chain"}', '{"title": "Bike trouble"}'
    reply = complete(sdk(server, ABSTAIN), TITLE, response_format={"type": "json_object"})
    assert codes(reply.rds) == {"skipped"}
    server.answer = Call("Title", {"title": "Worn chain"})
    titled = guard(model, ABSTAIN).with_structured_output(Title, method="function_calling")
    assert (titled.invoke(TITLE).title, len(server.seen)) == ("Worn chain", 2)


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("Create a summary of the conversation above:", True),
        ("Summary to date: bikes.\nExtend the summary with the new messages.", True),
        (f"Summarize the conversation so far.\n{LONG_CHAT}", True),
        (f"Condense this conversation into a summary.\n{CHAT}", True),
        ("Summarize this conversation.\nCaller: It is late.\nAgent: Sorry.", False),
        ("Summary of the chat so far: bikes.\nWhat does a chain cost?", False),
        ("How do I summarize the chat history in my app?", False),
        ("Summarize our conversation so far, then name the winner in 1937.", False),
        ("Condense the conversation so far.", True),
        ("Summarize this article: Chains wear out.", False),
        (f"Summarize this support call for the ticket:\n{CHAT}", False),
    ],
)
def test_a_summary_that_will_replace_the_history_is_recognised(text, holds):
    assert asks_for_summary(said(text)) == holds


@pytest.mark.parametrize("handler", ["abstain", lambda *_: "Sorry."], ids=["abstain", "custom"])
def test_an_agents_summary_is_never_an_abstention(server, model, handler):
    server.disagree()
    llm = guard(model, Policy(on_uncertain=handler))
    prompt = "Boil this down:\n{messages}"
    summing = SummarizationMiddleware(
        llm, trigger=("messages", 3), keep=("messages", 1), summary_prompt=prompt
    )
    turns = [("user", "I live in Lyon."), ("assistant", "Noted."), ("user", QUESTION)]
    summary, *_, last = create_agent(llm, middleware=[summing]).invoke({"messages": turns})[
        "messages"
    ]
    assert ("Lyon" in summary.text, "Lyon" in last.text) == (True, False)


def test_an_empty_turn_after_a_tools_result_passes(server):
    call = {"id": "t", "type": "function", "function": {"name": "refund", "arguments": "{}"}}
    messages = [
        {"role": "user", "content": "Refund it."},
        {"role": "assistant", "content": "I'm refunding it.", "tool_calls": [call]},
        {"role": "tool", "tool_call_id": "t", "content": "Done."},
    ]
    server.answer = ""
    reply = complete(sdk(server, ABSTAIN), messages=messages)
    assert (reply.choices[0].message.content, reply.rds["status"]) == ("", "uncertain")
    assert complete(sdk(server, ABSTAIN)).choices[0].message.content == ABSTENTION


CHAINS = {
    "pipe": lambda llm: PROMPT | llm | AS_LIST,
    "after text": lambda llm: PROMPT | llm | StrOutputParser() | AS_LIST,
    "bound": lambda llm: PROMPT.pipe(llm.bind(stop=["!"]).with_config(tags=["a"]), AS_LIST),
    "by class": lambda llm: RunnableSequence(first=PROMPT, middle=[llm], last=AS_LIST),
    "nested": lambda llm: (PROMPT | llm | StrOutputParser()).with_config(tags=["a"]) | AS_LIST,
    "branch": lambda llm: RunnableBranch((bool, PROMPT | llm), PROMPT | llm) | AS_LIST,
    "retry": lambda llm: PROMPT | llm.with_retry(wait_exponential_jitter=False) | AS_LIST,
    "fallbacks": lambda llm: PROMPT | llm.with_fallbacks([llm]) | AS_LIST,
}


@pytest.mark.parametrize("name", CHAINS)
@pytest.mark.parametrize("is_chat", [True, False])
def test_a_parser_never_gets_an_abstention(server, model, name, is_chat):
    completing = CompletionModel(model="small", base_url=server.url, api_key="k", temperature=0)
    llm = guard(model if is_chat else completing, ABSTAIN)
    chain = CHAINS[name](llm)
    assert chain.invoke({"question": QUESTION}) == ["Paris"]
    server.disagree()
    with pytest.raises(UncertainAnswerError):
        chain.invoke({"question": QUESTION})
    assert sum(not seen.is_sample for seen in server.seen) == 2
    assert (PROMPT | llm | StrOutputParser()).invoke({"question": QUESTION}) == ABSTENTION


def test_a_parser_after_a_later_model_does_not_count(server, strong, model):
    server.disagree()
    chain = PROMPT | guard(model, ABSTAIN) | StrOutputParser() | chat(strong) | AS_LIST
    assert chain.invoke({"question": QUESTION}) == ["Canberra"]


def test_a_cached_guess_with_no_usage_abstains_again(server):
    server.disagree()
    server.rewrite = lambda reply: reply | {"usage": None}
    llm = guard(chat(server, cache=InMemoryCache()), ABSTAIN)
    assert [llm.invoke(QUESTION).text for _ in range(2)] == [ABSTENTION] * 2


@pytest.mark.parametrize("is_refusal", [False, True])
def test_an_abstention_is_valid_as_the_sdks_types(server, is_refusal):
    server.disagree()
    client, schema = sdk(server, ABSTAIN), {"name": "City", "schema": City.model_json_schema()}
    as_chat = {"response_format": {"type": "json_schema", "json_schema": schema}}
    as_response = {"text": {"format": {"type": "json_schema", **schema}}}
    as_chat, as_response = (as_chat, as_response) if is_refusal else ({}, {})

    completion = complete(client, **as_chat).to_dict()
    ChatCompletion.model_validate(completion)
    assert (
        "logprobs" in completion["choices"][0] and "refusal" in completion["choices"][0]["message"]
    )
    for chunk in complete(client, stream=True, **as_chat):
        ChatCompletionChunk.model_validate(chunk.to_dict())

    server.rewrite = lambda reply: reply.replace('"usage"', '"spent"')  # It lacks its details.
    events = [event.to_dict() for event in respond(client, stream=True, **as_response)]
    TypeAdapter(list[ResponseStreamEvent]).validate_python(events)
    assert [event["type"] for event in events[:2]] == ["response.created", "response.in_progress"]
    assert (events[2]["item"]["status"], events[-2]["item"]["status"]) == (
        "in_progress",
        "completed",
    )
    Response.model_validate(whole := events[-1]["response"])
    assert {"error", "incomplete_details", "instructions", "temperature", "top_p"} <= whole.keys()


MORE = {"reasoning_content": "Hm.", "reasoning_details": [{"text": "Hm."}], "annotations": [{}]}


def with_more(reply):
    if isinstance(reply, str):
        return reply.replace(
            '"role": "assistant"', '"role": "assistant", "reasoning_content": "Hm."'
        )
    reply["choices"][0]["message"] |= MORE
    return reply


def test_a_replaced_reply_has_the_fields_that_the_next_turn_needs(server):
    server.disagree()
    server.rewrite = with_more
    assert complete(sdk(server, ABSTAIN)).choices[0].message.reasoning_content == ""
    first = next(complete(sdk(server, ABSTAIN), stream=True)).choices[0].delta
    assert (first.content, first.reasoning_content) == (ABSTENTION, "")
    first = next(complete(sdk(server, Policy(on_uncertain=Reroute("big"))), stream=True))
    assert first.choices[0].delta.to_dict().items() >= MORE.items()


@given(
    st.dictionaries(st.sampled_from(["content", "reasoning", "note"]), st.text(min_size=1)),
    st.integers(1, 4),
)
def test_a_streams_deltas_add_up_to_its_message(message, size):
    deltas = [
        {"role": "assistant", key: text[at : at + size]}
        for key, text in message.items()
        for at in range(0, len(text), size)
    ]
    chunks = json.loads(json.dumps([{"choices": [{"delta": delta}]} for delta in deltas]))
    whole = ChatCompletions().accumulate(chunks)["choices"][0]["message"]
    assert {k: v for k, v in whole.items() if v} == message | {"role": "assistant"}
