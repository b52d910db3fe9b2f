"""The docs' code and the examples pass `mypy --strict`, as a user's own code would be checked."""

import os
import subprocess
import sys

import pytest

from tests.test_examples import PAGES, ROOT, blocks

KEEPS_TYPES = """
from typing import Any, assert_type

from langchain.agents import create_agent
from langchain_anthropic import ChatAnthropic
from langchain_core.language_models import LanguageModelInput
from langchain_core.messages import AIMessage
from langchain_core.output_parsers import StrOutputParser
from langchain_core.prompts import ChatPromptTemplate
from langchain_core.runnables import Runnable
from langchain_openai import ChatOpenAI, OpenAI as CompletionLLM
from openai import AsyncAzureOpenAI, OpenAI

from rds_guard import Policy, RDSMiddleware, Verdict, guard, verdict_of, wrap_openai


def use(
    model: ChatOpenAI, other: ChatAnthropic, llm: CompletionLLM, prompt: ChatPromptTemplate
) -> None:
    assert_type(guard(model), ChatOpenAI)
    assert_type(guard(other, Policy(on_uncertain=model)), ChatAnthropic)
    assert_type(guard(model).invoke("?"), AIMessage)
    assert_type(guard(model.bind_tools([])), Runnable[LanguageModelInput, AIMessage])
    assert_type(guard(llm), Runnable[LanguageModelInput, str])
    assert_type(guard(prompt | model | StrOutputParser()), Runnable[dict[str, Any], str])
    create_agent(guard(model.with_fallbacks([other])))
    create_agent(model, middleware=[RDSMiddleware()], context_schema=int)
    Policy(without=["n"], on_uncertain=lambda verdict, reply, messages: verdict.status)
    assert_type(wrap_openai(OpenAI()), OpenAI)
    assert_type(wrap_openai(AsyncAzureOpenAI()), AsyncAzureOpenAI)
    assert_type(verdict_of(model.invoke("?")), Verdict | None)
    assert_type(Policy.load("policy.json"), Policy)

    # Under --strict, an ignore that isn't needed is an error, so each of these must be refused.
    Policy(on_uncertain="abstian")  # type: ignore[arg-type]
    Policy(treshold=0.2)  # type: ignore[call-arg]
    Policy(on_uncertain=len)  # type: ignore[arg-type]
    wrap_openai(model)  # type: ignore[type-var]
    guard(OpenAI())  # type: ignore[call-overload]
"""


@pytest.mark.slow
def test_user_code_passes_strict_type_checking(tmp_path):
    programs = {"keeps_types": KEEPS_TYPES}
    programs |= {path.stem: path.read_text("utf-8") for path in (ROOT / "examples").glob("*.py")}
    for page in PAGES:
        if page.name == "api.md":  # Each of its examples stands alone.
            programs |= {f"api_{index}": block for index, block in enumerate(blocks(page))}
        else:
            programs[f"page_{page.stem}"] = "\n".join(blocks(page))
    for name, program in programs.items():
        (tmp_path / f"{name}.py").write_text(program, encoding="utf-8")
    command = [sys.executable, "-m", "mypy", "--strict", "--config-file=", "."]
    cache = {"MYPY_CACHE_DIR": str(ROOT / ".mypy_cache" / "user-code")}
    result = subprocess.run(
        command, cwd=tmp_path, env=os.environ | cache, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
