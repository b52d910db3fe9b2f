"""Each provider's real LangChain class, set to decode greedily."""

import pytest
from langchain_anthropic import ChatAnthropic
from langchain_aws import ChatBedrockConverse
from langchain_google_genai import ChatGoogleGenerativeAI
from langchain_groq import ChatGroq
from langchain_mistralai import ChatMistralAI
from langchain_ollama import ChatOllama
from langchain_openai import AzureChatOpenAI

from tests.helpers import chat

GREEDY = {"model": "small", "temperature": 0}


def anthropic(server, **settings):
    return ChatAnthropic(**GREEDY | settings, base_url=server.root, api_key="k")


def google(server, kind=ChatGoogleGenerativeAI, **settings):
    return kind(**GREEDY | settings, base_url=server.root, api_key="k")


def bedrock(server, **settings):
    return ChatBedrockConverse(
        **GREEDY | {"model": "amazon.nova-lite-v1:0"} | settings,
        endpoint_url=server.root,
        region_name="us-east-1",
        aws_access_key_id="k",
        aws_secret_access_key="k",
    )


NOVA_GREEDY = {"additional_model_request_fields": {"inferenceConfig": {"topK": 1}}}
# How to build it, the requests that ten samples take, and whether they have logprobs.
PROVIDERS = {
    "openai": (chat, 1, True),
    "responses": (lambda s: chat(s, use_responses_api=True), 10, False),
    "azure": (
        lambda s: AzureChatOpenAI(**GREEDY, azure_endpoint=s.root, api_key="k", api_version="v"),
        1,
        True,
    ),
    "anthropic": (lambda s: anthropic(s, top_k=1), 10, False),
    "ollama": (lambda s: ChatOllama(**GREEDY, seed=1, top_k=1, base_url=s.root), 10, True),
    "google": (lambda s: google(s, top_k=1), 1, False),
    "bedrock": (lambda s: bedrock(s, **NOVA_GREEDY), 10, False),
    "groq": (
        lambda s: ChatGroq(**GREEDY, model_kwargs={"seed": 1}, base_url=s.root, api_key="k"),
        10,
        False,
    ),
    "mistral": (
        lambda s: ChatMistralAI(**GREEDY, random_seed=1, base_url=s.url, api_key="k"),
        1,
        False,
    ),
}
each_provider = pytest.mark.parametrize("name", PROVIDERS)
