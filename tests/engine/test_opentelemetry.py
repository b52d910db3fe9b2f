import asyncio
from unittest.mock import ANY

import pytest
from openai import OpenAI
from opentelemetry import logs, metrics
from opentelemetry.sdk.logs import LoggerProvider
from opentelemetry.sdk.logs.export import InMemoryLogRecordExporter, SimpleLogRecordProcessor
from opentelemetry.sdk.metrics import MeterProvider
from opentelemetry.sdk.metrics.export import InMemoryMetricReader
from opentelemetry.sdk.trace import TracerProvider

from rds_guard import Policy, UncertainAnswerError, guard, wrap_openai
from tests.helpers import QUESTION, chat, complete, sdk
from tests.stand_in import PromptCache


@pytest.fixture
def span():
    with TracerProvider().get_tracer("app").start_as_current_span("request") as current:
        yield current


@pytest.mark.takes_n
def test_each_verdict_is_an_event_on_the_current_span_with_no_text(server, model, span):
    server.disagree()
    llm = guard(model, Policy(include_samples=True))
    llm.invoke(QUESTION)
    asyncio.run(llm.ainvoke(QUESTION))
    list(llm.stream(QUESTION))
    wrap_openai(OpenAI(base_url=server.url, api_key="k")).responses.create(
        model="m", input=QUESTION
    )
    with pytest.raises(UncertainAnswerError):
        guard(model, Policy(on_uncertain="raise")).invoke(QUESTION)
    llm.invoke("Write a haiku about rain.")
    assert [event.name for event in span.events] == ["gen_ai.evaluation.result"] * 6
    assert dict(span.events[0].attributes) == {
        "gen_ai.evaluation.name": "rds",
        "gen_ai.evaluation.score.value": 1.0,
        "gen_ai.evaluation.score.label": "uncertain",
        "gen_ai.response.id": ANY,
        "rds_guard.id": ANY,
        "rds_guard.action": "pass",
        "rds_guard.threshold": 0.45,
        "rds_guard.notes": ("conflict",),
    }
    assert "gen_ai.evaluation.score.value" not in span.events[-1].attributes


@pytest.mark.takes_n
def test_verdicts_and_tokens_are_counted(server, strong):
    reader = InMemoryMetricReader()
    metrics.set_meter_provider(MeterProvider([reader]))
    llm = guard(chat(server), Policy(peers=[chat(strong, model="large")], on_uncertain="abstain"))
    llm.batch([QUESTION, QUESTION, "Write a haiku about rain."])
    server.cache = PromptCache(0, tokens=100)
    server.cache.use(server.seen[0])
    guard(chat(server, model="cached")).invoke(QUESTION)
    (scope,) = reader.get_metrics_data().resource_metrics[0].scope_metrics
    assert {
        (metric.name, *point.attributes.values()): point.value
        for metric in scope.metrics
        for point in metric.data.data_points
    } == {
        ("rds_guard.verdicts", "uncertain", "abstain", False): 2,
        ("rds_guard.verdicts", "unscored", "pass", True): 1,
        ("rds_guard.verdicts", "confident", "pass", False): 1,
        ("rds_guard.sample_tokens", "input", "cached"): 100,
        ("rds_guard.sample_tokens", "output", "cached"): 30,
        ("rds_guard.sample_cache_tokens", "cache_read", "cached"): 100,
        ("rds_guard.sample_tokens", "input", "small"): 14,
        ("rds_guard.sample_tokens", "output", "small"): 60,
        ("rds_guard.sample_tokens", "input", "large"): 14,
        ("rds_guard.sample_tokens", "output", "large"): 6,
    }


def test_it_is_also_a_log_record_with_the_responses_id(server):
    exporter, provider = InMemoryLogRecordExporter(), LoggerProvider()
    provider.add_log_record_processor(SimpleLogRecordProcessor(exporter))
    logs.set_logger_provider(provider)
    ids = complete(sdk(server)).id, guard(chat(server)).invoke(QUESTION).response_metadata["id"]
    found = [each.log_record for each in exporter.get_finished_logs()]
    assert [(each.event_name, each.attributes["gen_ai.response.id"]) for each in found] == [
        ("gen_ai.evaluation.result", each) for each in ids
    ]
