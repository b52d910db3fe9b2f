"""A sample only writes a reply: it runs no tool, and nothing stores it."""

import sys

import pytest
from langchain_core.messages import HumanMessage, SystemMessage

from rds_guard import Policy, Reroute, guard
from rds_guard.engine.requests.side_effects import side_effects, without_search
from tests.helpers import ABSTAIN, ABSTENTION, QUESTION, chat, codes, complete, rds, respond, sdk
from tests.providers import anthropic, google

ASKED = {"role": "user", "content": QUESTION}
MCP = {"type": "mcp", "server_label": "bank", "server_url": "https://bank.invalid"}
OWN = {"type": "function", "name": "look_up", "parameters": {"type": "object"}}
SEARCH = {"type": "web_search"}


def added(tool):
    block = {"type": "tool_addition", "tool": {"type": "tool_definition", "definition": tool}}
    return [ASKED, {"role": "system", "content": [block]}]


@pytest.mark.parametrize(
    ("settings", "messages"),
    [
        ({}, [{"type": "additional_tools", "tools": [OWN, MCP]}, ASKED]),
        ({}, [ASKED, {"type": "configuration_update", "tools": [{"type": "code_interpreter"}]}]),
        ({}, [ASKED, {"type": "an_item_of_tomorrow", "more": {"tools": [{"type": "teleport"}]}}]),
        ({}, added({"type": "web_fetch_20260318", "name": "web_fetch"})),
        ({}, [ASKED, {"type": "mcp_approval_response", "approve": True}]),
        ({"system": added(MCP)[1]["content"]}, None),
        ({"tools": [{"type": "namespace", "name": "pay", "tools": [MCP]}]}, None),
        ({"tools": [{"type": "shell", "environment": {"type": "container_reference"}}]}, None),
        ({"tools": [{"type": "tool_search"}]}, None),
        ({"tools": [{"code_execution": {}}]}, None),
        ({"extra_body": {"thread": {"type": "continue"}}}, None),
        ({"model_kwargs": {"agent": "researcher"}}, None),
        ({"integrations": [{"type": "ephemeral_mcp"}]}, None),
        ({"extra_body": {"vendor": {"tools": [{"url_context": {}}]}}}, None),
        ({"extra_body": {"enable_code_interpreter": True}}, None),
        ({"environment": "env_7"}, None),
        ({"previous_interaction_id": "i7"}, None),
        ({"model": "models/antigravity-preview"}, None),
        ({"model_name": "groq/compound-mini"}, None),
    ],
    ids=str,
)
def test_what_the_server_would_run_is_found_wherever_it_is_declared(settings, messages):
    assert side_effects(settings, messages).code == "side_effects"


@pytest.mark.parametrize(
    ("settings", "messages"),
    [
        ({"tools": [{"type": "shell"}, {"type": "video_read", "execution": "client"}]}, None),
        ({"tools": [{"type": "wait_20270101"}, {"type": "browser_toolset_20270101"}]}, None),
        ({"tools": [{"computer_use": {"environment": "BROWSER"}}]}, None),
        ({"tools": [{"type": "namespace", "name": "crm", "tools": [OWN]}]}, None),
        ({"background": False, "environment": None}, None),
        ({}, added({"name": "look_up", "input_schema": {}})),
        ({}, [{"content": [{"type": "tool_use", "input": {"tools": [{"type": "hammer"}]}}]}]),
        ({}, [{"type": "mcp_approval_response"}, {"role": "assistant", "content": "Ok"}, ASKED]),
        ({"tool_choice": "none"}, [{"type": "additional_tools", "tools": [MCP]}]),
    ],
    ids=str,
)
def test_what_the_caller_runs_is_no_side_effect(settings, messages):
    assert side_effects(settings, messages) is None


def test_a_tool_in_the_messages_is_sent_once(server):
    reply = respond(sdk(server), [{"type": "additional_tools", "tools": [MCP]}, ASKED])
    assert (codes(reply.rds), len(server.seen)) == ({"side_effects"}, 1)
    system = SystemMessage(added({"type": "code_execution_20260521", "name": "run"})[1]["content"])
    reply = guard(anthropic(server)).invoke([HumanMessage(QUESTION), system])
    assert (codes(rds(reply)), len(server.seen)) == ({"side_effects"}, 2)


@pytest.mark.parametrize(
    ("given", "sent"),
    [
        ({"tools": [SEARCH], "tool_choice": "auto", "parallel_tool_calls": True}, {}),
        ({"tools": [{"type": "file_search"}, OWN]}, {"tools": [OWN]}),
        ({"model_kwargs": {"tools": [{"google_search": {}}]}}, {"model_kwargs": {}}),
        (
            {"tools": [SEARCH, OWN], "tool_choice": {"mode": "auto", "tools": [SEARCH]}},
            {"tools": [OWN], "tool_choice": "none"},
        ),
    ],
    ids=str,
)
def test_a_search_is_taken_out_of_a_request(given, sent):
    assert without_search(given) == sent


SEARCHING = {
    "sdk": lambda s: respond(sdk(s, ABSTAIN), tools=[SEARCH, OWN]).rds,
    "responses": lambda s: rds(guard(chat(s), ABSTAIN).invoke(QUESTION, tools=[SEARCH])),
    "model_kwargs": lambda s: rds(
        guard(chat(s, model_kwargs={"tools": [SEARCH]}), ABSTAIN).invoke(QUESTION)
    ),
    "anthropic": lambda s: rds(
        guard(anthropic(s), ABSTAIN)
        .bind_tools([{"type": "web_search_20250305", "name": "web_search"}])
        .invoke(QUESTION)
    ),
    "google": lambda s: rds(
        guard(google(s), ABSTAIN).bind_tools([{"google_search": {}}]).invoke(QUESTION)
    ),
}


@pytest.mark.parametrize("name", SEARCHING)
def test_an_unused_search_is_scored_against_samples_that_cannot_search(server, name):
    assert SEARCHING[name](server)["status"] == "confident"
    could_search = [
        "search" in str(seen.body.get("tools")).lower()
        and seen.body.get("tool_choice") != {"type": "none"}
        for seen in server.seen
    ]
    assert (could_search[0], any(could_search[1:])) == (True, False)


@pytest.mark.parametrize("name", SEARCHING)
def test_an_answer_that_searched_is_not_repeated(server, name):
    def searched(reply):
        reply.get("output", []).append(
            {"type": "web_search_call", "id": "w", "status": "completed"}
        )
        use = {"type": "server_tool_use", "id": "w", "name": "web_search", "input": {}}
        reply.get("content", []).append(use)
        for candidate in reply.get("candidates", ()):
            candidate["groundingMetadata"] = {"webSearchQueries": ["capital"]}
        return reply

    server.rewrite = searched
    assert (codes(SEARCHING[name](server)), len(server.seen)) == ({"side_effects"}, 1)


def test_a_reroute_does_not_run_the_servers_tool_again(server):
    reply = respond(sdk(server, Policy(on_uncertain=Reroute("big"))), tools=[MCP])
    assert (reply.output_text, reply.rds["action"], len(server.seen)) == (ABSTENTION, "abstain", 1)


def test_a_search_beside_another_hosted_tool_is_unscored(server):
    assert codes(respond(sdk(server), tools=[SEARCH, MCP]).rds) == {"side_effects"}


def test_a_peer_cannot_search_so_a_reroute_to_it_asks_again(server):
    server.disagree()
    respond(sdk(server, Policy(peers=["big"], on_uncertain=Reroute("big"))), tools=[SEARCH])
    to_big = [seen.body.get("tools") for seen in server.seen if seen.body["model"] == "big"]
    assert to_big == [None, [SEARCH]]


STORED = {"store": True, "metadata": {"team": "a"}}
STORING = {
    "chat": lambda s, policy: complete(sdk(s, policy), **STORED),
    "responses": lambda s, policy: respond(sdk(s, policy)),
    "ChatOpenAI": lambda s, policy: guard(
        chat(s, store=True, model_kwargs={"metadata": {"team": "a"}}), policy
    ).invoke(QUESTION),
    "bound": lambda s, policy: guard(chat(s).bind(extra_body=STORED), policy).invoke(QUESTION),
    "ChatOpenAI on responses": lambda s, policy: guard(
        chat(s, use_responses_api=True), policy
    ).invoke(QUESTION),
}


@pytest.mark.parametrize("name", STORING)
def test_no_sample_is_stored_even_while_the_guard_learns(server, name):
    STORING[name](server, None)
    answer = next(seen for seen in server.seen if not seen.is_sample)
    others = {(s.body["store"], "metadata" in s.body) for s in server.seen if s is not answer}
    assert (answer.body.get("store", True), others) == (True, {(False, False)})


@pytest.mark.parametrize("name", ["responses", "ChatOpenAI on responses"])
def test_a_central_sample_is_stored_for_the_next_turn(server, name):
    STORING[name](server, Policy(select="central"))
    assert not any("store" in seen.body for seen in server.seen)


def test_in_a_stored_gemini_chat_only_the_answer_is_stored(server):
    llm = guard(google(server, use_previous_interaction_id=True))
    assert rds(llm.invoke(QUESTION))["status"] == "confident"
    assert sum(bool(seen.body.get("store")) for seen in server.seen) == 1 < len(server.seen)


def test_such_a_chat_is_unscored_if_langchain_renames_its_choice_of_api(server, monkeypatch):
    model = google(server, use_previous_interaction_id=True)
    original = type(model)._use_interactions_api

    def renamed(self, kwargs):  # LangChain's own calls would follow the new name.
        if sys._getframe(1).f_globals["__name__"].startswith("rds_guard"):
            raise AttributeError(name="_use_interactions_api")
        return original(self, kwargs)

    monkeypatch.setattr(type(model), "_use_interactions_api", renamed)
    verdict = rds(guard(model).invoke(QUESTION))
    assert (verdict["status"], codes(verdict)) == ("unscored", {"unsupported_version"})
    assert len(server.seen) == 1


def without_output(*items):
    return lambda reply: reply | {"output": [*items], "content": [*items]}


COMPACTION = {"type": "compaction", "id": "c", "encrypted_content": "sealed"}


@pytest.mark.parametrize("check", ["auto", "always"])
def test_a_call_with_no_answer_by_design_is_sent_once_and_passes(server, check):
    policy = Policy(on_uncertain="abstain", check=check)
    server.rewrite = without_output()
    warmed = respond(sdk(server, policy), extra_body={"prompt_cache_options": {"prewarm": True}})
    assert guard(anthropic(server, max_tokens=0), policy).invoke(QUESTION).text == ""
    server.rewrite = without_output(COMPACTION)
    compacted = respond(sdk(server, policy), [ASKED, {"type": "compaction_trigger"}])
    assert (warmed.output, compacted.output[0].type, len(server.seen)) == ([], "compaction", 3)
    assert respond(sdk(server, policy)).output[0].type == "compaction"  # The server's own idea.


def test_such_a_call_is_checked_if_it_answers_after_all(server):
    server.disagree()
    assert complete(sdk(server, ABSTAIN), max_tokens=0).choices[0].message.content == ABSTENTION
