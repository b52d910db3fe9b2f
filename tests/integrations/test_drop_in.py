"""A guarded LangChain model does all that the bare one does, and each thing once."""

import copy
import pickle

import pytest
from langchain.agents import create_agent
from langchain_anthropic import ChatAnthropic
from langchain_anthropic.middleware import AnthropicPromptCachingMiddleware
from langchain_core.callbacks import BaseCallbackHandler, get_usage_metadata_callback
from langchain_core.language_models import FakeListChatModel
from langchain_core.messages import HumanMessage, trim_messages
from langchain_core.output_parsers import StrOutputParser
from langchain_openai import OpenAI as CompletionModel

from rds_guard import ConfigurationError, Policy, RDSMiddleware, guard
from tests.helpers import ABSTAIN, ABSTENTION, QUESTION, chat, rds, weather
from tests.providers import PROVIDERS, anthropic, bedrock
from tests.stand_in import Call

ANSWER = "It is Paris."


class Screen(BaseCallbackHandler):
    def __init__(self):
        self.text = ""

    def on_llm_new_token(self, token, **kwargs):
        self.text += token if isinstance(token, str) else "".join(b.get("text", "") for b in token)


async def shown(way, server, policy):
    screen = Screen()
    config = {"callbacks": [screen]}
    bound = guard(chat(server).bind(max_tokens=9), policy)
    llm = {"base_url": server.url, "api_key": "k", "temperature": 0}
    match way:
        case "stream":
            [*guard(chat(server), policy).stream(QUESTION, config)]
        case "chain":
            [*(bound | StrOutputParser()).stream(QUESTION, config)]
        case "streaming=True":
            guard(chat(server, streaming=True), policy).invoke(QUESTION, config)
        case "own handler":
            await guard(chat(server, streaming=True, **config), policy).ainvoke(QUESTION)
        case "bound handler":
            [*guard(chat(server).with_config(config), policy).stream(QUESTION)]
        case "ollama":
            [*guard(PROVIDERS["ollama"][0](server), policy).stream(QUESTION, config)]
        case "completion":
            [*guard(CompletionModel(**llm), policy).stream(QUESTION, config)]
        case "completion's own":
            guard(CompletionModel(**llm, streaming=True, **config), policy).invoke(QUESTION)
        case "events" | "agent":
            agent = create_agent(chat(server), [weather], middleware=[RDSMiddleware(policy)])
            events = (
                agent.astream_events({"messages": QUESTION})
                if way == "agent"
                else (bound | StrOutputParser()).astream_events(QUESTION)
            )
            chunks = [
                e["data"]["chunk"] async for e in events if e["event"] == "on_chat_model_stream"
            ]
            return "".join(chunk.text for chunk in chunks)
    return screen.text


@pytest.mark.parametrize("action", ["annotate", "pass", "abstain", "reroute"])
@pytest.mark.parametrize(
    "way",
    ["stream", "chain", "streaming=True", "own handler", "bound handler",
     "ollama", "completion", "completion's own", "events", "agent"],
)  # fmt: skip
@pytest.mark.slow
async def test_each_token_reaches_a_handler_once(server, strong, way, action):
    server.answer = ANSWER
    if action != "pass":
        server.samples = ["Nice", "Lille", "Brest"]
    target = chat(strong, streaming=True).bind(max_tokens=9)
    policy = Policy(on_uncertain={"pass": "abstain", "reroute": target}.get(action, action))
    expected = {"abstain": ABSTENTION, "reroute": "Canberra"}.get(action, ANSWER)
    assert await shown(way, server, policy) == expected


def test_usage_is_counted_though_the_text_is_kept_from_handlers(server, model):
    server.disagree()
    with get_usage_metadata_callback() as counter:
        guard(model, ABSTAIN).invoke(QUESTION)
    assert counter.usage_metadata["small"]["output_tokens"] == 33


def test_tokens_are_counted_by_the_model():
    class Counting(FakeListChatModel):
        def get_num_tokens_from_messages(self, messages, tools=None):
            return 10 * len(messages)

    bare = Counting(responses=["?"], custom_get_token_ids=lambda text: [*text.encode()])
    guarded = guard(bare.with_retry())
    assert (guarded.get_token_ids("ab"), guarded.get_num_tokens("abc")) == ([97, 98], 3)
    assert len(trim_messages([HumanMessage("?")] * 5, max_tokens=20, token_counter=guarded)) == 2


def test_it_shows_the_models_settings_but_no_way_round_the_guard(server):
    guarded = guard(anthropic(server, max_tokens=77))
    assert isinstance(guarded, ChatAnthropic)
    assert (guarded.max_tokens, guarded.model, guarded._llm_type) == (77, "small", "anthropic-chat")
    assert not any(hasattr(guarded, name) for name in ("_client", "_create"))
    with pytest.raises(ConfigurationError, match="before you guard it"):
        guarded.temperature = 0.5
    completion = guard(CompletionModel(api_key="k", custom_get_token_ids=lambda text: [1, 2]))
    assert (completion.get_num_tokens("?"), completion.max_tokens) == (2, 256)


@pytest.mark.parametrize(
    "twin", [copy.copy, copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]
)
def test_a_copy_is_still_guarded(twin):
    assert rds(twin(guard(FakeListChatModel(responses=["Paris"]))).invoke(QUESTION))["n"] == 10


@pytest.mark.parametrize("way", ["guard", "middleware"])
def test_prompt_caching_reaches_the_answer_and_the_samples(server, way):
    caching = AnthropicPromptCachingMiddleware(unsupported_model_behavior="raise")
    if way == "guard":
        agent = create_agent(guard(anthropic(server)), [weather], middleware=[caching])
    else:
        agent = create_agent(anthropic(server), [weather], middleware=[caching, RDSMiddleware()])
    agent.invoke({"messages": QUESTION})
    assert ["cache_control" in str(seen.body) for seen in server.seen] == [True] * 11


def test_a_cache_point_among_the_tools_is_no_tool(server, strong):
    server.answer, server.samples = (Call("weather", {"city": city}) for city in ("Nice", "Metz"))
    guarded = guard(bedrock(server), Policy(on_uncertain=chat(strong)))
    reply = guarded.bind_tools([weather, {"cachePoint": {"type": "default"}}]).invoke(QUESTION)
    assert (rds(reply)["status"], reply.text) == ("uncertain", "Canberra")
    assert [tool["function"]["name"] for tool in strong.seen[0].body["tools"]] == ["weather"]


OPTIONS = {"tool_choice": "weather", "strict": True, "parallel_tool_calls": False}


def test_bound_tool_options_survive_binding_the_same_tools_again(server, model):
    model.bind_tools([weather], **OPTIONS).invoke(QUESTION)
    guard(model.bind_tools([weather], **OPTIONS)).bind_tools([weather]).invoke(QUESTION)
    bare, guarded = (seen.body for seen in server.seen if not seen.is_sample)
    assert guarded == bare
    assert guard(model).bind_tools([weather], **OPTIONS).kwargs["tools"] == bare["tools"]


def test_bound_tool_options_survive_a_reroute(server, strong, model):
    server.disagree()
    for target in (chat(strong), anthropic(strong)):
        guard(model, Policy(on_uncertain=target)).bind_tools([weather], **OPTIONS).invoke(QUESTION)
    like, other = (seen.body for seen in strong.seen)
    assert like == next(seen.body for seen in server.seen if not seen.is_sample)
    assert other["tool_choice"] == {
        "type": "tool",
        "name": "weather",
        "disable_parallel_tool_use": True,
    }


@pytest.mark.takes_n
def test_a_copy_with_other_settings_sends_them(server, model):
    guarded = guard(model)
    guarded.model_copy(update={"model_name": "big", "max_tokens": 5}).invoke(QUESTION)
    guarded.invoke(QUESTION)
    sent = [(seen.body["model"], seen.body.get("max_completion_tokens")) for seen in server.seen]
    assert sent == [("big", 5)] * 2 + [("small", None)] * 2


def test_generate_reports_the_answers_usage(model):
    asked = [[HumanMessage(QUESTION)]] * 2
    bare, guarded = (each.generate(asked).llm_output for each in (model, guard(model)))
    assert (guarded["token_usage"], guarded["model_name"]) == (bare["token_usage"], "small")


@pytest.mark.takes_n
def test_a_changed_tool_of_the_same_name_replaces_the_bound_one(server, model):
    changed = {"name": "weather", "parameters": {"properties": {"zip": {"type": "string"}}}}
    guard(model.bind_tools([weather])).bind_tools([changed]).invoke(QUESTION)
    assert [seen.body["tools"][0]["function"] for seen in server.seen] == [changed] * 2
