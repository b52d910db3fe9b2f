import json
import operator
from types import SimpleNamespace

import pytest
from langchain_core.caches import InMemoryCache
from langchain_core.chat_history import InMemoryChatMessageHistory
from langchain_core.output_parsers import (
    CommaSeparatedListOutputParser,
    JsonOutputParser,
    StrOutputParser,
)
from langchain_core.prompts import ChatPromptTemplate
from langchain_core.runnables import (
    RunnableBranch,
    RunnableLambda,
    RunnableParallel,
    RunnablePassthrough,
    RunnableWithMessageHistory,
)
from langchain_openai import OpenAI

from rds_guard import (
    ConfigurationError,
    Policy,
    RDSCallbackHandler,
    UncertainAnswerError,
    UnsupportedError,
    collect_verdicts,
    guard,
)
from tests.helpers import ABSTAIN, ABSTENTION, QUESTION, City, chat, rds, weather

PROMPT = ChatPromptTemplate.from_template("{question}")
ASKED = {"question": QUESTION}


def through_an_attribute(app):
    def again(reply):
        return app.llm.invoke([reply])

    return PROMPT | app.llm | again


async def test_a_prompt_a_model_and_a_parser(server, model):
    chain = PROMPT | model | StrOutputParser()
    guarded = guard(chain, ABSTAIN)
    assert guarded.get_input_jsonschema() == chain.get_input_jsonschema()
    with collect_verdicts() as verdicts:
        assert guarded.batch([ASKED] * 2) == ["Paris"] * 2
        server.disagree()
        assert await guarded.ainvoke(ASKED) == "".join(guarded.stream(ASKED)) == ABSTENTION
        assert chain.invoke(ASKED) == "Lyon"
    assert [verdict.action for verdict in verdicts] == ["pass", "pass", "abstain", "abstain"]


def test_only_the_final_model_is_sampled_and_the_retriever_runs_once(server, strong, model):
    searches = []
    rewrite = PROMPT | chat(strong) | StrOutputParser()
    answer = ChatPromptTemplate.from_template("{context} {question}") | model.bind(max_tokens=9)
    chain = RunnablePassthrough.assign(context=rewrite | (lambda q: searches.append(q) or "Facts."))
    result = guard(chain.assign(answer=answer).with_config(run_name="rag")).invoke(ASKED)
    assert (result["context"], rds(result["answer"])["n"]) == ("Facts.", 10)
    assert (searches, len(strong.seen)) == (["Canberra"], 1)
    assert server.sample_requests[0].body["max_completion_tokens"] == 9


@pytest.mark.parametrize(
    "build",
    [
        lambda model: RunnableLambda(lambda x: model.invoke(x)),
        lambda model: PROMPT | model | (lambda reply: model.invoke([reply])),
        lambda model: PROMPT | model | RunnableLambda(model.invoke),
        lambda model: PROMPT | RunnableBranch((bool, model), model),
        lambda model: RunnableWithMessageHistory(model, InMemoryChatMessageHistory),
        lambda model: PROMPT | RunnableParallel(a=model, b=model),
        lambda model: PROMPT | StrOutputParser(),
        lambda model: (
            RunnablePassthrough.assign(a=PROMPT | model).assign(b=PROMPT | model).pick("a")
        ),
        lambda model: through_an_attribute(SimpleNamespace(llm=model)),
    ],
)
def test_a_hidden_or_unclear_model_is_refused_when_wrapping(model, build):
    with pytest.raises(UnsupportedError, match="Guard the model inside"):
        guard(build(model))


@pytest.mark.parametrize(
    "build",
    [
        lambda model: PROMPT | model | JsonOutputParser(),
        lambda model: PROMPT | model | StrOutputParser() | json.loads,
        lambda model: PROMPT | model.with_structured_output(City),
    ],
)
async def test_a_step_that_cannot_take_an_abstention_raises(server, model, build):
    server.answer = '{"name": "Paris"}'
    guarded = guard(build(model), ABSTAIN)
    assert dict(guarded.invoke(ASKED)) == {"name": "Paris"}
    server.samples = ['{"name": "Nice"}']
    with pytest.raises(UncertainAnswerError):
        await guarded.ainvoke(ASKED)


def test_a_function_after_the_model_gets_the_abstention(server, model):
    server.disagree()
    assert guard(PROMPT | model | (lambda reply: reply.text), ABSTAIN).invoke(ASKED) == ABSTENTION


@pytest.mark.takes_n
async def test_the_callback_scores_an_unchanged_chain(server, strong, model):
    heard = []
    handler = RDSCallbackHandler(model, on_verdict=heard.append)
    chain = PROMPT | chat(strong) | StrOutputParser() | model.bind_tools([weather])
    config = {"callbacks": [handler]}
    with collect_verdicts() as verdicts:
        assert rds(chain.invoke(ASKED, config))["status"] == "confident"
        server.disagree()
        assert (await chain.ainvoke(ASKED, config)).text == "Lyon"
        list(chain.stream(ASKED, config))
    assert handler.verdicts == heard == verdicts
    assert [verdict.status for verdict in heard] == ["confident", "uncertain", "uncertain"]
    assert (len(strong.seen), [len(seen.body["tools"]) for seen in server.seen]) == (3, [1] * 6)


async def test_the_callback_can_raise(server, model):
    server.disagree()
    config = {"callbacks": [RDSCallbackHandler(model, Policy(on_uncertain="raise"))]}
    with pytest.raises(UncertainAnswerError):
        (PROMPT | model).invoke(ASKED, config)
    with pytest.raises(UncertainAnswerError):
        await (PROMPT | model).ainvoke(ASKED, config)


@pytest.mark.takes_n
def test_the_callback_on_the_model_itself_does_not_score_its_own_samples(server):
    model = chat(server, cache=InMemoryCache())
    model.callbacks = [handler := RDSCallbackHandler(model)]
    model.invoke(QUESTION)
    assert (len(handler.verdicts), len(server.seen)) == (1, 2)
    model.callbacks = None
    assert "rds" not in model.invoke(QUESTION).response_metadata


def test_the_callback_on_a_completion_llm(server):
    llm = OpenAI(model="small", temperature=0, base_url=server.url, api_key="k")
    handler = RDSCallbackHandler(llm)
    assert llm.invoke(QUESTION, {"callbacks": [handler]}) == "Paris"
    assert [(verdict.n, verdict.notes) for verdict in handler.verdicts] == [(10, ())]


@pytest.mark.parametrize(
    "policy", [ABSTAIN, Policy(on_unscored="abstain"), Policy(select="central")]
)
def test_the_callback_refuses_to_replace_a_reply(model, policy):
    with pytest.raises(ConfigurationError, match=r"guard\(\)"):
        RDSCallbackHandler(model, policy)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda llm: llm,
        lambda llm: llm.with_config(tags=["a"]),
        lambda llm: llm.with_types(input_type=str),
        lambda llm: llm.with_listeners(on_end=lambda run: None),
        lambda llm: llm.bind(max_tokens=9).with_config(run_name="a"),
    ],
)
@pytest.mark.parametrize("join", [operator.or_, lambda llm, parser: llm.pipe(parser)])
def test_an_abstention_is_not_parsed_as_data(server, model, wrap, join):
    llm, parser = wrap(guard(model, ABSTAIN)), CommaSeparatedListOutputParser()
    assert join(llm, parser).invoke(QUESTION) == ["Paris"]
    server.samples = "Lyon"
    with pytest.raises(UncertainAnswerError):
        join(llm, parser).invoke(QUESTION)
    assert join(llm, StrOutputParser()).invoke(QUESTION) == ABSTENTION
