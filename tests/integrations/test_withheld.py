"""Nothing that the caller or a handler receives holds a withheld answer."""

import json
import pickle
import re
import traceback

import pytest
from anthropic import Anthropic, AsyncAnthropic
from hypothesis import given, settings
from hypothesis import strategies as st
from langchain.agents import create_agent
from langchain_core.callbacks import AsyncCallbackHandler, BaseCallbackHandler
from langchain_core.exceptions import OutputParserException
from langchain_core.output_parsers import JsonOutputParser, StrOutputParser
from langchain_openai import OpenAI as CompletionModel
from openai import AsyncOpenAI, LengthFinishReasonError, OpenAI
from pydantic import ValidationError

from rds_guard import (
    Policy,
    RDSMiddleware,
    Reroute,
    UncertainAnswerError,
    collect_verdicts,
    guard,
    wrap_openai,
)
from tests.helpers import QUESTION, City, chat, claude, message, weather
from tests.stand_in import Call, Fail, Say, StandIn

SECRET = "Zanzibar"
GUESSES = ["Oslo", "Lima", "Hanoi", "Cairo", "Quito"]
CHAT = {"model": "small", "messages": [{"role": "user", "content": QUESTION}], "temperature": 0}
RESPONSE = {"model": "small", "input": QUESTION, "temperature": 0}
MESSAGE = message(thinking={"type": "adaptive"})
TOOL = {"name": "weather", "input_schema": {}}
EVENTS = ["on_llm_new_token", "on_llm_end", "on_llm_error", "on_chain_end", "on_stream_event"]


class Scene:
    def __init__(self, server, policy):
        self.server, self.policy, self.received = server, policy, []

        def note(_, *args, **kwargs):
            self.received.append(repr((args, kwargs)))

        async def anote(*args, **kwargs):
            note(*args, **kwargs)

        self.handlers = [
            type("Handler", (base,), dict.fromkeys(EVENTS, method))()
            for base, method in [(BaseCallbackHandler, note), (AsyncCallbackHandler, anote)]
        ]
        self.config = {"callbacks": self.handlers}

    def model(self, **own):
        return guard(chat(self.server, **own), self.policy)

    def around(self, change):
        return guard(change(chat(self.server)), self.policy)

    def llm(self, **own):
        model = CompletionModel(base_url=self.server.url, api_key="k", temperature=0, **own)
        return guard(model, self.policy)

    def agent(self, **options):
        middleware = [RDSMiddleware(self.policy)]
        return create_agent(chat(self.server), [weather], middleware=middleware, **options)

    def sdk(self, kind=OpenAI):
        return wrap_openai(kind(base_url=self.server.url, api_key="k"), self.policy)

    def claude(self, kind=Anthropic):
        return claude(self.server, self.policy, kind)


def read_raw(raw):
    return [raw.http_response.read(), raw.headers]


def entered(manager, read):
    with manager as opened:
        return read(opened)


async def async_sdk_stream(scene):
    async with scene.sdk(AsyncOpenAI) as client:
        async for event in await client.responses.create(**RESPONSE, stream=True):
            yield event


async def async_claude_stream(scene):
    async with (
        scene.claude(AsyncAnthropic) as client,
        client.beta.messages.stream(**MESSAGE) as stream,
    ):
        async for event in stream:
            yield event


ASKED = {"messages": QUESTION}
ALL_MODES = ["messages", "updates", "values", "debug"]
SURFACES = {
    "invoke": lambda s: [s.model().invoke(QUESTION, s.config)],
    "stream": lambda s: s.model().stream(QUESTION, s.config),
    "astream": lambda s: s.model().astream(QUESTION, s.config),
    "batch": lambda s: s.model().batch([QUESTION] * 2, s.config, return_exceptions=True),
    "events": lambda s: s.model().astream_events(QUESTION),
    "events v3": lambda s: s.model().stream_events(QUESTION, s.config, version="v3"),
    "log": lambda s: (s.model() | StrOutputParser()).astream_log(QUESTION),
    "own handlers": lambda s: [s.model(callbacks=s.handlers, streaming=True).invoke(QUESTION)],
    "bound handlers": lambda s: s.around(lambda m: m.with_retry().with_config(s.config)).batch(
        [QUESTION]
    ),
    "fallbacks": lambda s: s.around(lambda m: m.with_fallbacks([m])).astream_events(QUESTION),
    "tools": lambda s: s.model().bind_tools([weather]).astream_events(QUESTION),
    "structured": lambda s: (
        s.model().with_structured_output(City, include_raw=True).astream_events(QUESTION)
    ),
    "parser": lambda s: s.around(
        lambda m: m.bind(response_format={"type": "json_object"}) | JsonOutputParser()
    ).stream(QUESTION, s.config),
    "completion": lambda s: s.llm().astream_events(QUESTION, s.config),
    "completion's own": lambda s: [s.llm(callbacks=s.handlers, streaming=True).invoke(QUESTION)],
    "agent": lambda s: s.agent().stream(ASKED, s.config, stream_mode=ALL_MODES),
    "agent events": lambda s: s.agent().astream_events(ASKED),
    "guarded agent": lambda s: create_agent(s.model(), [weather]).astream(
        ASKED, stream_mode=ALL_MODES
    ),
    "sdk chat": lambda s: [s.sdk().chat.completions.create(**CHAT, logprobs=False, store=True)],
    "sdk chat stream": lambda s: s.sdk().chat.completions.create(**CHAT, stream=True),
    "sdk stream body": lambda s: (
        s.sdk().chat.completions.create(**CHAT, stream=True).response.iter_lines()
    ),
    "sdk parse": lambda s: [s.sdk().chat.completions.parse(**CHAT, response_format=City)],
    "sdk helper": lambda s: entered(s.sdk().chat.completions.stream(**CHAT), list),
    "sdk raw": lambda s: read_raw(s.sdk().chat.completions.with_raw_response.create(**CHAT)),
    "sdk streaming": lambda s: entered(
        s.sdk().with_streaming_response.responses.create(**RESPONSE, stream=True), read_raw
    ),
    "sdk responses": lambda s: [s.sdk().responses.create(**RESPONSE)],
    "sdk responses helper": lambda s: entered(s.sdk().responses.stream(**RESPONSE), list),
    "sdk async stream": async_sdk_stream,
    "sdk claude": lambda s: [s.claude().messages.create(**MESSAGE)],
    "sdk claude tools": lambda s: s.claude().beta.messages.create(
        **MESSAGE, tools=[TOOL], stream=True
    ),
    "sdk claude helper": lambda s: entered(s.claude().messages.stream(**MESSAGE), list),
    "sdk claude parse": lambda s: [s.claude().beta.messages.parse(**MESSAGE, output_format=City)],
    "sdk claude raw": lambda s: read_raw(s.claude().messages.with_raw_response.create(**MESSAGE)),
    "sdk claude streaming": lambda s: entered(
        s.claude().with_streaming_response.messages.create(**MESSAGE, stream=True), read_raw
    ),
    "sdk claude runner": lambda s: s.claude().beta.messages.tool_runner(**MESSAGE, tools=[]),
    "sdk claude async": async_claude_stream,
}


def asks_for_json(seen):
    return seen.body.get("response_format") or seen.body.get("output_config")


def saying(city):
    def say(seen):
        name = city() if seen.body["model"] != "large" else "Canberra"
        if seen.body.get("tools"):
            return Call("weather", {"city": name}) if "tool_call_id" not in str(seen.body) else name
        return f'{{"name": "{name}"}}' if asks_for_json(seen) else f"It is {name}."

    return say


async def everything_received(scene, surface):
    with collect_verdicts() as verdicts:
        try:
            results = SURFACES[surface](scene)
            if hasattr(results, "__aiter__") and not hasattr(results, "__iter__"):
                async for result in results:
                    scene.received.append(repr(result))
            else:
                for result in results:
                    scene.received.append(repr((result, getattr(result, "verdict", None))))
        except UncertainAnswerError as error:
            scene.received += [*traceback.format_exception(error), str(pickle.dumps(error))]
    return verdicts, "\n".join([*scene.received, repr(verdicts)])


@pytest.mark.parametrize("surface", SURFACES)
@settings(max_examples=8)
@given(
    action=st.sampled_from(["abstain", "raise", "reroute", "words", "json"]),
    is_scored=st.booleans(),
    sentences=st.booleans(),
    select=st.sampled_from(["answer", "central"]),
)
@pytest.mark.slow
async def test_a_withheld_answer_stays_in(surface, action, is_scored, sentences, select):
    server, turn = StandIn(), iter(range(1000))
    server.answer = saying(lambda: SECRET)
    server.samples = saying(lambda: GUESSES[next(turn) % 5])
    server.hook = lambda seen: Fail(401) if seen.is_sample and not is_scored else None

    def with_telling_id(reply):
        """The id leads to the answer on a server that keeps it."""
        text = reply if isinstance(reply, str) else json.dumps(reply)
        if SECRET in text:
            text = re.sub(r'"(resp|chatcmpl|msg)_', rf'"\1_{SECRET}', text)
        return text if isinstance(reply, str) else json.loads(text)

    server.rewrite = with_telling_id
    handler = {
        "reroute": Reroute("large") if surface.startswith("sdk") else chat(server, model="large"),
        "words": lambda *_: "Ask a person.",
        "json": lambda *_: '{"name": "unknown"}',
    }.get(action, action)
    policy = Policy(on_uncertain=handler, on_unscored=handler, sentences=sentences, select=select)
    try:
        verdicts, received = await everything_received(Scene(server, policy), surface)
    except OutputParserException as error:
        verdicts, received = None, str(error)  # The handler's own words aren't JSON.
    finally:
        server.close()
    assert verdicts is None or verdicts[0].action != "pass"
    assert SECRET not in received


@pytest.mark.parametrize("surface", SURFACES)
@pytest.mark.slow
async def test_what_is_trimmed_stays_in(server, surface):
    def say(city):
        story = "Paris is the capital of France. It lies on the Seine, and has many museums."
        plain = saying(lambda: city)
        return lambda seen: (
            plain(seen)
            if seen.body.get("tools") or asks_for_json(seen)
            else f"<think>{city}?</think>{story} Its twin town is {city}."
        )

    server.answer, server.samples = say(SECRET), say("Oslo")
    policy = Policy(on_uncertain="trim", sentences=True)
    verdicts, received = await everything_received(Scene(server, policy), surface)
    assert verdicts[0].action in ("trim", "abstain", "raise")
    assert (SECRET in received, "Seine" in received) == (False, verdicts[0].action == "trim")


@pytest.mark.parametrize("surface", SURFACES)
@pytest.mark.slow
async def test_each_surface_shows_an_answer_that_passes(server, surface):
    server.answer = saying(lambda: SECRET)
    _, received = await everything_received(Scene(server, Policy(on_uncertain="raise")), surface)
    assert SECRET in received


@pytest.mark.parametrize(
    "answer", [f'{{"name": ["{SECRET}"]}}', Say(f'{{"name": "{SECRET}', "length")]
)
async def test_an_error_that_quotes_the_answer_is_withheld_with_it(server, answer):
    server.answer, server.samples = answer, [f'{{"name": "{city}"}}' for city in GUESSES]
    scene = Scene(server, Policy(on_uncertain="abstain"))
    verdicts, received = await everything_received(scene, "structured")
    with pytest.raises(UncertainAnswerError):
        scene.model().with_structured_output(City).invoke(QUESTION, scene.config)
    assert (verdicts[0].action, SECRET in received + str(scene.received)) == ("raise", False)
    lenient = Policy(on_uncertain="abstain", on_unscored="annotate", threshold=1.0)
    with pytest.raises((ValidationError, LengthFinishReasonError)):
        Scene(server, lenient).model().with_structured_output(City).invoke(QUESTION)
