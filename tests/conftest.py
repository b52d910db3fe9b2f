import gc
import os
import shutil

import pytest
from hypothesis import HealthCheck, settings
from langchain_core.globals import set_llm_cache
from langchain_openai import ChatOpenAI

from tests.helpers import LOCAL_MODEL, MULTILINGUAL_ENCODER, NLI_MODEL, SERVED_MODEL
from tests.stand_in import StandIn

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure():
    for name in list(os.environ):
        if name.startswith(("OPENAI_", "AZURE_OPENAI_", "ANTHROPIC_", "LANGSMITH_", "LANGCHAIN_")):
            del os.environ[name]
    os.environ.update(AWS_EC2_METADATA_DISABLED="true", OPENAI_AGENTS_DISABLE_TRACING="1")
    # Each core has a worker of its own, and more threads would only wait for each other.
    os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        marks = {mark.name for mark in item.iter_markers()}
        if marks & {"language_model", "browser", "server_process", "llama_server"}:
            item.add_marker("slow")
        if "llama_server" in marks:  # So that one worker converts and serves the model.
            item.add_marker(pytest.mark.xdist_group("llama"))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_finish(session):
    """Fetch the models now. Once the tests run, pytest-socket allows only loopback."""
    from rds_guard.scoring.encoders import load_encoder

    load_encoder(None)
    gc.freeze()  # Or each full collection would go through every library that was imported.
    if not any(item.get_closest_marker("language_model") for item in session.items):
        return
    from sentence_transformers import SentenceTransformer

    from rds_guard import LocalChatModel
    from rds_guard.scoring.judges import load_nli_judge

    load_encoder(MULTILINGUAL_ENCODER)
    load_nli_judge(NLI_MODEL)
    for name in (LOCAL_MODEL, "distilbert/distilgpt2"):
        LocalChatModel(name)
    SentenceTransformer("sentence-transformers/all-MiniLM-L6-v2")
    if shutil.which("llama-server"):
        from tests.integrations.gguf_model import fetch

        fetch(SERVED_MODEL)


@pytest.fixture(autouse=True)
def _older_models(request, monkeypatch):
    if request.node.get_closest_marker("takes_n"):
        monkeypatch.setattr(StandIn, "usual_n", "taken")


@pytest.fixture
def server():
    stand_in = StandIn()
    yield stand_in
    stand_in.close()
    set_llm_cache(None)


@pytest.fixture
def strong():
    """A second server, for reroutes and fallbacks."""
    stand_in = StandIn("Canberra")
    yield stand_in
    stand_in.close()


@pytest.fixture
def model(server):
    return ChatOpenAI(model="small", base_url=server.url, api_key="sk-secret", temperature=0)


@pytest.fixture(autouse=True)
def _short_pauses(monkeypatch):
    monkeypatch.setattr("rds_guard.engine.requests.retries._FIRST_WAIT", 0.01)
    monkeypatch.setattr("rds_guard.engine.concurrency._IDLE_SECONDS", 0.2)
    # Every new client would load all the root certificates, which plain loopback doesn't need.
    monkeypatch.setattr("ssl.SSLContext.load_verify_locations", lambda *_, **__: None)
