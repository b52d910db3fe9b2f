"""Use rds-guard where PyTorch isn't installed. Run it with `python -m tests.slim_install`.

`.ci/run` runs it in a real slim install, so it may import nothing from the dev extra.
"""

import contextlib
import importlib.util
import io
import json
import tempfile
from pathlib import Path

from langchain_core.language_models import FakeListChatModel
from openai import OpenAI

import rds_guard
from rds_guard import MissingExtraError, Policy, guard, verdict_of, wrap_openai
from rds_guard.cli.main import run
from tests.server.proxy import Proxy
from tests.stand_in import StandIn

QUESTION = "What is the capital of France?"
RECORDS = [
    {"question": QUESTION, "answer": answer, "samples": ["Paris"] * 3, "reference": "Paris"}
    for answer in ["Paris"] * 60 + ["Lyon"] * 10
]


def check_guarding(server):
    client = wrap_openai(OpenAI(base_url=server.url, api_key="none"))
    reply = client.responses.create(model="small", input=QUESTION)
    assert verdict_of(reply).status == "confident"
    llm = guard(FakeListChatModel(responses=["Paris"]), Policy(method="rds"))
    assert verdict_of(llm.invoke(QUESTION)).uncertainty < 0.01


def check_commands(server, folder):
    records = folder / "records.jsonl"
    records.write_text("".join(json.dumps(row) + "\n" for row in RECORDS))
    for command in (
        ["ask", QUESTION, "--model", "small", "--base-url", server.url],
        ["score", str(records)],
        ["eval", str(records)],
        ["calibrate", str(records), "--max-error", "0.2"],
    ):
        with contextlib.redirect_stdout(io.StringIO()):
            assert run(command) == 0, command
    with contextlib.redirect_stderr(io.StringIO()) as printed:
        assert run(["demo"]) == 2
    assert "pip install torch" in printed.getvalue()


def check_the_proxy(server):
    """`.ci/run` runs this without the serve extra, and then with the Dockerfile's packages."""
    if importlib.util.find_spec("uvicorn") is None:
        with contextlib.redirect_stderr(io.StringIO()) as printed:
            assert run(["serve"]) == 2
        assert "pip install aiohttp" in printed.getvalue()
        return
    with Proxy("--base-url", server.url) as proxy:
        client = OpenAI(base_url=proxy.url, api_key="none")
        assert client.responses.create(model="small", input=QUESTION).rds["status"] == "confident"


def check_features_that_need_pytorch():
    for feature in (
        rds_guard.LocalChatModel,
        lambda: rds_guard.score(["a", "b"], encoder="sentence-transformers/all-mpnet-base-v2"),
        lambda: guard(FakeListChatModel(responses=["Paris"]), Policy(judge="nli")),
        lambda: rds_guard.evaluate(RECORDS, nli="facebook/bart-large-mnli"),
    ):
        message = "It raised no error."
        try:
            feature()
        except MissingExtraError as error:
            message = str(error)
        assert "pip install torch" in message, message


if __name__ == "__main__":
    assert importlib.util.find_spec("torch") is None, "PyTorch is installed."
    with contextlib.closing(StandIn()) as stand_in, tempfile.TemporaryDirectory() as scratch:
        check_guarding(stand_in)
        check_commands(stand_in, Path(scratch))
        check_the_proxy(stand_in)
    check_features_that_need_pytorch()
    print("The slim install works.")
