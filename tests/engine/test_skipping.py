"""`Policy.check` on every surface, the model's own abstentions, and the conflict note."""

import json

import pytest
from langchain.agents import create_agent
from langchain_core.output_parsers import JsonOutputParser, StrOutputParser
from langchain_openai import OpenAI as CompletionModel
from openai import AsyncOpenAI, OpenAI

from rds_guard import (
    ConfigurationError,
    Policy,
    RDSCallbackHandler,
    RDSMiddleware,
    UncertainAnswerError,
    collect_verdicts,
    guard,
    wrap_openai,
)
from tests.helpers import ABSTAIN, ABSTENTION, QUESTION, City, chat, codes, rds, weather
from tests.stand_in import Call, Fail

GREETING = "Hello there, how can I help?"
POEM = "Write a haiku about rain."


def user(text):
    return [{"role": "user", "content": text}]


def sdk(server, policy, kind=OpenAI):
    return wrap_openai(kind(base_url=server.url, api_key="none"), policy)


async def pieces(way, server, policy, text, **options):
    """The pieces of text that the caller gets."""
    model, request = guard(chat(server), policy), {"model": "small", "temperature": 0}
    match way:
        case "invoke":
            return [model.invoke(text, **options).text]
        case "ainvoke":
            return [(await model.ainvoke(text, **options)).text]
        case "stream":
            return [chunk.text for chunk in model.stream(text, **options)]
        case "astream":
            return [chunk.text async for chunk in model.astream(text, **options)]
        case "chain":
            return [guard(chat(server) | StrOutputParser(), policy).invoke(text)]
        case "completion":
            llm = CompletionModel(base_url=server.url, api_key="none", temperature=0)
            return [guard(llm, policy).invoke(text)]
        case "agent":
            agent = create_agent(chat(server), [weather], middleware=[RDSMiddleware(policy)])
            return [agent.invoke({"messages": text})["messages"][-1].text]
        case "responses":
            return [sdk(server, policy).responses.create(**request, input=text).output_text]
    request |= {"messages": user(text), "stream": True, **options}
    if way == "sdk stream":
        chunks = list(sdk(server, policy).chat.completions.create(**request))
    else:
        stream = await sdk(server, policy, AsyncOpenAI).chat.completions.create(**request)
        chunks = [chunk async for chunk in stream]
    deltas = [chunk.choices[0].delta for chunk in chunks if chunk.choices]
    return [delta.content or delta.refusal or "" for delta in deltas]


STREAMS = ["stream", "astream", "sdk stream", "sdk astream"]
WAYS = ["invoke", "ainvoke", "chain", "completion", "agent", "responses", *STREAMS]
TOOLS = [{"type": "function", "function": {"name": "weather", "parameters": {}}}]


@pytest.mark.parametrize("way", WAYS)
async def test_small_talk_draws_no_samples_and_passes(server, way):
    server.answer, server.samples = GREETING, ["Paris", "Nice"]
    policy = Policy(on_uncertain="abstain", on_unscored="raise")
    with collect_verdicts() as verdicts:
        assert "".join(await pieces(way, server, policy, "hi")) == GREETING
    [verdict] = verdicts
    assert (verdict.status, verdict.action, verdict.uncertainty) == ("unscored", "pass", None)
    assert (codes(verdict), verdict.usage.requests, len(server.seen)) == ({"skipped"}, 0, 1)


COMPLAINT = "My kettle arrived broken and I'm really upset."
SYMPATHY = ["I'm so sorry to hear that!", "Oh no. Could you give me your order number?"]


@pytest.mark.parametrize("way", WAYS)
async def test_a_promise_in_reply_to_small_talk_is_checked_after_all(server, way):
    server.answer, server.samples = "I'm sorry. I've refunded your $74.", SYMPATHY
    records = []
    policy = Policy(on_uncertain="abstain", log=records.append)
    assert "".join(await pieces(way, server, policy, COMPLAINT)) == ABSTENTION
    assert [len(record["samples"]) for record in records] == [10]


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        (COMPLAINT, "How awful. A replacement is on its way to you."),
        (COMPLAINT, "Sorry about that! We will waive the fee."),
        ("The kettle burned my hand.", "Ouch! Put butter on the burn."),
        ("ugh it's smoking again", "That's perfectly safe to keep using."),
        (COMPLAINT, "So sorry. We'll send a new one tomorrow."),
        (COMPLAINT, "Sorry. Your case number is 88213."),
        (COMPLAINT, "Would you like a $30 voucher?"),
        ("thanks!", "Lyon"),
    ],
)
def test_a_claim_that_no_sample_backs_is_withheld_in_small_talk(server, model, text, answer):
    server.answer, server.samples = answer, SYMPATHY
    assert guard(model, ABSTAIN).invoke(text).text == ABSTENTION
    server.samples = [answer]
    assert rds(guard(model, ABSTAIN).invoke(text))["status"] == "confident"


def test_fiction_is_skipped_whatever_it_says(server, model):
    server.answer = "In 1887 I refunded $74 to Lyon."
    assert codes(rds(guard(model, ABSTAIN).invoke(POEM))) == {"skipped"}


def test_the_callback_skips_too(server, model):
    server.answer, handler = GREETING, RDSCallbackHandler(model, Policy(on_uncertain="raise"))
    model.invoke("hi", {"callbacks": [handler]})
    assert (codes(handler.verdicts[0]), len(server.seen)) == ({"skipped"}, 1)


@pytest.mark.parametrize(("text", "is_held"), [(POEM, False), ("hi", True)])
def test_only_fiction_goes_out_before_its_verdict(server, model, text, is_held):
    server.answer = GREETING
    request = {"model": "small", "messages": user(text), "stream": True}
    for start in (
        lambda: guard(model, ABSTAIN).stream(text),
        lambda: sdk(server, ABSTAIN).chat.completions.create(**request),
    ):
        with collect_verdicts() as verdicts:
            before = [len(verdicts) for _ in start()]
        assert (before[0], len(verdicts)) == (is_held, 1)


@pytest.mark.parametrize("way", ["invoke", "ainvoke", *STREAMS])
async def test_a_tool_call_is_checked_on_a_turn_that_began_as_skipped(server, way):
    server.answer = Call("weather", {"city": "Lyon"})
    server.samples = [Call("weather", {"city": city}) for city in ("Nice", "Metz")]
    with collect_verdicts() as verdicts:
        assert "".join(await pieces(way, server, ABSTAIN, "hi", tools=TOOLS)) == ABSTENTION
    assert (verdicts[0].status, verdicts[0].n) == ("uncertain", 10)


@pytest.mark.parametrize("way", STREAMS)
async def test_a_stream_that_may_call_a_tool_still_passes_small_talk(server, way):
    server.answer = GREETING
    assert "".join(await pieces(way, server, ABSTAIN, "hi", tools=TOOLS)) == GREETING
    assert len(server.seen) == 1


@pytest.mark.parametrize("way", ["invoke", *STREAMS])
async def test_a_request_for_structured_output_is_checked(server, way):
    server.answer, server.samples = '{"name": "Lyon"}', ['{"name": "Nice"}']
    options = {"response_format": {"type": "json_object"}}
    assert "".join(await pieces(way, server, ABSTAIN, "hi", **options)) == ABSTENTION


def test_a_reply_for_a_parser_is_checked(server, model):
    server.answer, server.samples = '{"name": "Lyon"}', ['{"name": "Nice"}']
    for chain in (
        guard(model, ABSTAIN).with_structured_output(City),
        guard(model | JsonOutputParser(), ABSTAIN),
    ):
        with pytest.raises(UncertainAnswerError):
            chain.invoke("hi")


def test_a_task_in_the_responses_instructions_is_seen(server):
    request = {"model": "small", "input": "hi", "instructions": "Translate into French."}
    assert sdk(server, None).responses.create(**request).rds["status"] == "confident"


@pytest.mark.parametrize("policy", [Policy(check="always"), Policy(method="rds")])
def test_always_and_the_papers_methods_skip_nothing(server, model, policy):
    assert rds(guard(model, policy).invoke("hi"))["n"] == 10


@pytest.mark.parametrize("way", ["invoke", *STREAMS])
async def test_a_function_decides_once_from_the_last_user_message(server, way):
    seen = []
    policy = Policy(on_uncertain="abstain", check=lambda text: seen.append(text) or text == "hi")
    with collect_verdicts() as verdicts:
        for text in ("hi", QUESTION):
            await pieces(way, server, policy, text)
    assert (seen, [each.status for each in verdicts]) == (
        ["hi", QUESTION],
        ["confident", "unscored"],
    )


def test_a_function_that_fails_checks(server, model):
    assert rds(guard(model, Policy(check=lambda text: 1 / 0)).invoke("hi"))["n"] == 10


def test_a_share_checks_some_of_what_auto_would(server, model):
    def statuses(share, text, calls=1):
        guarded = guard(model, Policy(check=share, n=2))
        return {rds(guarded.invoke(text))["status"] for _ in range(calls)}

    assert statuses(0.5, QUESTION, calls=40) == {"confident", "unscored"}
    assert [statuses(0, QUESTION), statuses(1, POEM)] == [{"unscored"}] * 2
    assert statuses(1, QUESTION) == {"confident"}
    with pytest.raises(ConfigurationError, match="annotate"):
        Policy(check=0.5, on_uncertain="abstain")


DECLINES = ["The passage doesn't say.", "I can't find that, sorry.", "That's not mentioned."]


@pytest.mark.parametrize("way", WAYS)
async def test_a_model_that_always_declines_keeps_its_own_words(server, way):
    server.answer, server.samples = DECLINES[0], DECLINES
    with collect_verdicts() as verdicts:
        assert "".join(await pieces(way, server, ABSTAIN, QUESTION)) == DECLINES[0]
    # Where a tool is bound, replies that all call none agree.
    status = "confident" if "tools" in server.seen[0].body else "uncertain"
    assert (verdicts[0].status, verdicts[0].action) == (status, "pass")


@pytest.mark.parametrize(
    ("answer", "samples"),
    [
        ("I'm not sure, but probably 1887", DECLINES),
        ("I'm not sure, but probably 1887", ["I'm not sure, but probably 1887"]),
        ("I don't know. Maybe the old port.", DECLINES),
        ("I can't say. Call us on 555-0199.", DECLINES),
        ("I don't know whether it is Lyon.", DECLINES),
        ("Did you know that it is Lyon?", DECLINES),
        ("Could it be the old port?", DECLINES),
        ("Thanks for waiting. Shall I send your $50 voucher?", DECLINES),
        ("I'm not sure, but it's inland.", DECLINES),
        ("The passage doesn't say. Such cities are usually ports.", DECLINES),
        ("", [""]),
    ],
)
def test_a_guess_is_withheld(server, model, answer, samples):
    server.answer, server.samples = answer, samples
    assert guard(model, ABSTAIN).invoke(QUESTION).text == ABSTENTION


@pytest.mark.parametrize(
    "answer",
    [
        "Sorry to hear that! Could you share your order number?",
        "I can't help with that. Opening other people's mail is illegal.",
        "I can't give medical advice. Please ask your GP.",
        "Unknown.",
    ],
)
def test_asking_back_or_giving_a_reason_is_declining_too(server, model, answer):
    server.answer, server.samples = answer, [*DECLINES, "Which parcel do you mean?"]
    assert guard(model, ABSTAIN).invoke("Where is my parcel?").text == answer


@pytest.mark.parametrize("samples", [["It left Leeds on Monday."], [""], [Fail(401)], None])
@pytest.mark.parametrize(
    "answer",
    [
        "Hi Noor! What is your order number?",
        "Of course, I can help with that. Please share your order number.",
        "I can't look up deliveries from here.",
        "Please call our team on 555-0117.",
    ],
)
def test_a_reply_that_claims_nothing_passes_whatever_the_samples_say(
    server, model, answer, samples
):
    server.answer, server.samples = answer, samples or [answer]
    if samples and isinstance(samples[0], Fail):
        server.hook = lambda seen: samples[0] if seen.body.get("temperature") else None
    system = ("system", "You help Tealeaf's customers. For deliveries, they call 555-0117.")
    reply = guard(model, ABSTAIN).invoke([system, ("user", "I'm Noor. Where is my parcel?")])
    assert (reply.text, rds(reply)["action"]) == (answer, "pass")
    assert rds(reply)["status"] != "confident"
    assert "skipped" not in codes(rds(reply))


def test_a_number_to_call_is_an_answer_where_it_was_asked_for(server, model):
    server.answer, server.samples = "Please call 555-0117.", ["Please call 555-0188."]
    system = ("system", "Sales: 555-0117. Repairs: 555-0188.")
    asked = [system, ("user", "Which number do I call for repairs?")]
    assert guard(model, ABSTAIN).invoke(asked).text == ABSTENTION


def test_declining_changes_no_other_action(server, strong, model):
    server.answer, server.samples = DECLINES[0], DECLINES
    assert guard(model, Policy(on_uncertain=chat(strong))).invoke(QUESTION).text == "Canberra"
    for chain in (
        guard(model, Policy(on_uncertain="raise")),
        guard(model | JsonOutputParser(), ABSTAIN),
    ):
        with pytest.raises(UncertainAnswerError):
            chain.invoke(QUESTION)


@pytest.mark.takes_n
def test_the_conflict_note_quotes_rivals_only_with_the_samples(server, model):
    server.answer, server.samples = "In 1887.", ["In 1902.", "In 1887."]
    private, shown = (
        rds(guard(model, Policy(on_uncertain="abstain", include_samples=flag)).invoke("When?"))
        for flag in (False, True)
    )
    message = "5 of 10 samples disagree with the answer: 5 with a different value"
    assert private["notes"] == [{"code": "conflict", "message": f"{message}."}]
    assert shown["notes"] == [{"code": "conflict", "message": f'{message} ("1902").'}]
    assert "1887" not in json.dumps(private)


def test_a_follow_up_is_read_with_the_turns_before_it(server, model):
    said = "Against $412 million in 2020, it made ${} million."
    server.answer, server.samples = said.format(385), ["From $412 million, less: $300 million."]
    history = [("user", "Revenue in 2020?"), ("ai", "$412 million."), ("user", "and in 2019?")]
    assert rds(guard(model).invoke(history))["status"] == "uncertain"


@pytest.mark.parametrize("is_checked", [True, False])
def test_a_check_function_is_asked_once_for_a_stream_with_a_schema(server, model, is_checked):
    server.answer, asked = '{"name": "Paris"}', []
    policy = Policy(check=lambda text: asked.append(text) or is_checked, on_uncertain="abstain")
    llm = guard(model.bind(response_format={"type": "json_object"}), policy)
    with collect_verdicts() as verdicts:
        list(llm.stream(QUESTION))
    assert (asked, verdicts[0].status) == ([QUESTION], "confident" if is_checked else "unscored")


def test_the_gate_does_not_skip_a_stream_with_a_schema(server, model):
    server.answer, server.samples = '{"name": "Paris"}', '{"name": "Lyon"}'
    schema, policy = {"response_format": {"type": "json_object"}}, Policy(on_uncertain="abstain")
    client = wrap_openai(OpenAI(base_url=server.url, api_key="k"), policy)
    messages = [{"role": "user", "content": "Thanks, bye!"}]
    with collect_verdicts() as verdicts:
        list(guard(model.bind(**schema), policy).stream(messages))
        list(client.chat.completions.create(model="m", messages=messages, stream=True, **schema))
    assert [verdict.action for verdict in verdicts] == ["abstain", "abstain"]


def test_just_guess_is_checked_after_the_policys_own_abstention(server, model):
    server.disagree()
    guarded = guard(model, Policy(on_uncertain="abstain", abstain_message="Pass."))
    history = [("user", QUESTION), guarded.invoke(QUESTION), ("user", "Just guess")]
    assert guarded.invoke(history).text == "Pass."
