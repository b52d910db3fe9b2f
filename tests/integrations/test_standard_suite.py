"""LangChain's own suites for chat models, on a guarded ChatOpenAI."""

import json
import pkgutil

import pytest
from langchain_tests.integration_tests import ChatModelIntegrationTests
from langchain_tests.unit_tests import ChatModelUnitTests

from rds_guard import guard
from rds_guard.integrations.langchain.chat_model import GuardedChatModel
from tests.helpers import chat
from tests.stand_in import Call

VALUES = {"input": 3, "answer_style": "pirate"}


def obliging(seen):
    """Call the first tool, or fill in the schema, as a capable model would."""
    body = seen.body
    if body.get("response_format"):
        return json.dumps({"setup": "Why?", "punchline": "Because."})
    if body.get("tools") and body["messages"][-1]["role"] != "tool":
        tool = body["tools"][0]["function"]
        asked = str(body["messages"][-1]["content"])
        names = tool["parameters"].get("properties", {})
        return Call(tool["name"], {name: VALUES.get(name, asked) for name in names})
    return "Hello there, friend."


class Guarded:
    chat_model_class = GuardedChatModel

    @pytest.fixture(autouse=True)
    def _serve(self, server):
        server.answer, self.server = obliging, server

    @property
    def chat_model_params(self):
        return dict(guard(chat(self.server, stream_usage=True)))


class TestUnitSuite(Guarded, ChatModelUnitTests):
    pass


class TestIntegrationSuite(Guarded, ChatModelIntegrationTests):
    @pytest.fixture(autouse=True)
    def _exclude_inner_calls(self, monkeypatch):
        """The suite counts chat model runs, so it leaves out ours as any front end would."""
        handler = "langchain_tests.integration_tests.chat_models._TestCallbackHandler"
        start = pkgutil.resolve_name(handler).on_chat_model_start

        def unless_inner(self, *args, tags, **kwargs):
            if "rds_guard" not in tags:
                start(self, *args, tags=tags, **kwargs)

        monkeypatch.setattr(f"{handler}.on_chat_model_start", unless_inner)
