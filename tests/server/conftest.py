"""Two proxies serve most of these tests, since each takes seconds to start."""

from uuid import uuid4

import pytest

from tests.server.calls import Caller
from tests.server.proxy import Proxy
from tests.stand_in import StandIn

# None of this may reach the upstream, since these proxies have no key of their own.
OWNERS_ENVIRONMENT = {
    "OPENAI_API_KEY": "sk-of-the-owner",
    "OPENAI_ORG_ID": "org-of-the-owner",
    "OPENAI_PROJECT_ID": "project-of-the-owner",
    "OPENAI_CUSTOM_HEADERS": "X-Gateway: of-the-owner",
    "OPENAI_LOG": "debug",
}


@pytest.fixture(scope="session")
def shared_upstream():
    stand_in = StandIn()
    yield stand_in
    stand_in.close()


@pytest.fixture
def upstream(shared_upstream):
    shared_upstream.reset()
    yield shared_upstream
    shared_upstream.released.set()


@pytest.fixture(scope="session")
def annotating_proxy(shared_upstream):
    with Proxy("--base-url", shared_upstream.url, env=OWNERS_ENVIRONMENT) as proxy:
        yield proxy


@pytest.fixture(scope="session")
def abstaining_proxy(shared_upstream):
    flags = ["--on-uncertain", "abstain", "--allow-host", "guard.example"]
    with Proxy("--base-url", shared_upstream.url, *flags) as proxy:
        yield proxy


@pytest.fixture
def annotating(annotating_proxy, upstream):
    """A caller with a new key, so that it starts with nothing learned."""
    with Caller(annotating_proxy, f"sk-{uuid4().hex}") as caller:
        yield caller


@pytest.fixture
def abstaining(abstaining_proxy, upstream):
    with Caller(abstaining_proxy, f"sk-{uuid4().hex}") as caller:
        yield caller
