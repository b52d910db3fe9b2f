import json
import random
import time

from anthropic import Anthropic
from langchain_core.tools import tool
from langchain_openai import ChatOpenAI
from openai import OpenAI
from pydantic import BaseModel

from rds_guard import Policy, wrap_anthropic, wrap_openai

LOCAL_MODEL = "google/flan-t5-small"
SERVED_MODEL = "HuggingFaceTB/SmolLM2-135M-Instruct"
MULTILINGUAL_ENCODER = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
NLI_MODEL = "MoritzLaurer/DeBERTa-v3-base-mnli-fever-anli"
TIMEOUT = 4  # For a test that waits it out. Samples must arrive within it on a busy machine too.
QUESTION = "What is the capital of France?"
ABSTAIN = Policy(on_uncertain="abstain")
ABSTENTION = ABSTAIN.abstain_message


class City(BaseModel):
    """A city."""

    name: str


@tool
def weather(city: str) -> str:
    """Look up a city's weather."""
    return f"Sun in {city}"


def chat(server, **settings):
    given = {"model": "small", "base_url": server.url, "api_key": "sk-secret", "temperature": 0}
    return ChatOpenAI(**given | settings)


def rds(reply):
    return reply.response_metadata["rds"]


def codes(verdict):
    return {note["code"] for note in verdict["notes"]}


def eventually(condition):
    """Wait for another thread. The limit only keeps a failure from hanging the run."""
    limit = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < limit
        time.sleep(0.01)


def simulated_records(count, seed=0, n=6):
    """Answers that are more often right the more of their samples agree."""
    rng = random.Random(seed)
    records = []
    for index in range(count):
        skill = rng.choice([0.98, 0.98, 0.7, 0.2])
        answer, *samples = (
            str(100 if rng.random() < skill else rng.randrange(99)) for _ in range(n + 1)
        )
        records.append(
            {"id": f"q{index}", "question": "How many?", "answer": answer, "samples": samples}
            | {"reference": "100"}
        )
    return records


def write_lines(path, rows):
    path.write_text("".join(json.dumps(row) + "\n" for row in rows), encoding="utf-8")
    return path


def sdk(server, policy=None, **settings):
    client = OpenAI(base_url=server.url, api_key="sk-secret", max_retries=0, **settings)
    return wrap_openai(client, policy)


def complete(client, question=QUESTION, **settings):
    given = {"model": "small", "messages": [{"role": "user", "content": question}]}
    return client.chat.completions.create(**given | {"temperature": 0} | settings)


def respond(client, question=QUESTION, **settings):
    return client.responses.create(**{"model": "small", "input": question} | settings)


def claude(server, policy=None, kind=Anthropic, **settings):
    return wrap_anthropic(kind(base_url=server.root, api_key="sk-secret", **settings), policy)


def message(question=QUESTION, **settings):
    """The arguments of a call to the Messages API."""
    asked = [{"role": "user", "content": question}]
    return {"model": "small", "max_tokens": 500, "messages": asked} | settings
