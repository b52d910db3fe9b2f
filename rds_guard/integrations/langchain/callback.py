"""Score a model's calls inside a chain that is left as it is."""

import time
from collections import deque
from collections.abc import Callable
from typing import Any
from uuid import UUID

from langchain_core.callbacks import BaseCallbackHandler
from langchain_core.globals import get_llm_cache
from langchain_core.language_models import BaseChatModel, BaseLanguageModel
from langchain_core.messages import BaseMessage
from langchain_core.outputs import ChatGeneration, Generation, LLMResult
from langchain_core.prompt_values import ChatPromptValue, PromptValue, StringPromptValue
from langchain_core.runnables import ensure_config

from rds_guard.engine.check import Check
from rds_guard.engine.engine import Engine, checked_policy
from rds_guard.errors import ConfigurationError, UncertainAnswerError, UnsupportedError
from rds_guard.integrations.langchain import private
from rds_guard.integrations.langchain.messages import read_generation
from rds_guard.integrations.langchain.peer_or_judge import check_other_models
from rds_guard.integrations.langchain.reply_builder import MessageBuilder
from rds_guard.integrations.langchain.sampler import ModelSampler
from rds_guard.integrations.langchain.stream_start import shows_start
from rds_guard.integrations.langchain.tracing import SAMPLE_TAG
from rds_guard.integrations.langchain.wrappers import AnyRunnable, unbound, would_stream
from rds_guard.models import guard_of
from rds_guard.policy import Policy
from rds_guard.verdict import Verdict, collect_verdicts

_MAX_VERDICTS = 1000
_ABANDONED_AFTER = 3600.0  # Seconds. LangChain doesn't always report a cancelled call.


class RDSCallbackHandler(BaseCallbackHandler):
    """A LangChain callback handler that scores each call to `model`, in an unchanged chain.

    It can annotate or raise, but it can't replace a reply or hold back a stream.

    Args:
        model: The chain's own model object. Calls to other models are ignored.
        policy: The settings. Its actions must be `"annotate"` or `"raise"`.
        on_verdict: A function that is called with each verdict.

    Raises:
        UnsupportedError: `model` isn't a plain LangChain model.
        ConfigurationError: The policy would replace a reply.

    Example:
        ```python
        from langchain_openai import ChatOpenAI
        from rds_guard import RDSCallbackHandler

        model = ChatOpenAI(model="gpt-5.6-luna")
        handler = RDSCallbackHandler(model)
        model.invoke("What is the capital of France?", {"callbacks": [handler]})
        print(handler.verdicts[0].status)  # confident
        ```
    """

    raise_error = True

    def __init__(
        self,
        model: AnyRunnable,
        policy: Policy | None = None,
        *,
        on_verdict: Callable[[Verdict], object] | None = None,
    ) -> None:
        policy = checked_policy(policy, "RDSCallbackHandler", {"pass", "raise"})
        if policy.select != "answer":
            raise ConfigurationError("A callback can't replace a reply. For select, use guard().")
        check_other_models(policy)
        private.check_callbacks()
        inner, self._bound = unbound(model)
        if not isinstance(inner, BaseLanguageModel) or guard_of(inner):
            raise UnsupportedError(
                f"RDSCallbackHandler takes the chain's own model, not {type(inner).__name__}. "
                "For fallbacks or a configurable model, use guard()."
            )
        self._model: Any = inner
        self._engine = Engine(policy)
        self._on_verdict = on_verdict
        self._open: dict[UUID, tuple[Check[Any], float]] = {}
        self._verdicts: deque[Verdict] = deque(maxlen=_MAX_VERDICTS)

    @property
    def verdicts(self) -> list[Verdict]:
        """The last 1,000 verdicts, oldest first."""
        return list(self._verdicts.copy())

    def on_chat_model_start(
        self, serialized: dict[str, Any], messages: list[list[BaseMessage]], **run: Any
    ) -> None:
        self._start(serialized, ChatPromptValue(messages=messages[0]), run)

    def on_llm_start(self, serialized: dict[str, Any], prompts: list[str], **run: Any) -> None:
        self._start(serialized, StringPromptValue(text=prompts[0]), run)

    def on_llm_new_token(self, token: Any, *, run_id: UUID, chunk: Any = None, **run: Any) -> None:
        if (opened := self._open.get(run_id)) and opened[0].awaits_stream and shows_start(chunk):
            opened[0].begin()

    def on_llm_end(self, response: LLMResult, *, run_id: UUID, **run: Any) -> None:
        if (opened := self._open.pop(run_id, None)) is None:
            return
        generation = response.generations[0][0]
        try:
            with opened[0] as check, collect_verdicts() as reached:
                check.finish(read_generation(generation))
        except UncertainAnswerError as error:
            self._report(error.verdict, generation)
            raise
        self._report(reached[-1], generation)

    def on_llm_error(self, error: BaseException, *, run_id: UUID, **run: Any) -> None:
        if opened := self._open.pop(run_id, None):
            opened[0].cancel()

    def _report(self, verdict: Verdict, generation: Generation) -> None:
        if isinstance(generation, ChatGeneration) and not self._uses_cache():
            generation.message.response_metadata["rds"] = verdict.to_dict()
        self._verdicts.append(verdict)
        if self._on_verdict:
            self._on_verdict(verdict)

    def _start(self, serialized: dict[str, Any], prompt: PromptValue, run: dict[str, Any]) -> None:
        if not private.is_run_of(self._model, serialized) or SAMPLE_TAG in (run.get("tags") or ()):
            return
        now = time.monotonic()
        for run_id, (_, started) in self._open.copy().items():
            if now - started > _ABANDONED_AFTER:
                self._open.pop(run_id, None)
        kwargs = self._call_kwargs(run.get("invocation_params") or {})
        streams = would_stream(self._model, kwargs, is_asked=False)
        sampler = ModelSampler(self._model, prompt, kwargs, ensure_config(), is_stream=streams)
        # A callback can't see when the answer gets through the rate limiter, so the samples wait
        # until the answer has ended.
        sampler.is_serial |= sampler.rate_limiter is not None
        builder = MessageBuilder(prompt, kwargs, {})
        check = Check(self._engine, sampler, builder, blocking=True)
        check.permit.leave_rate_limiter()
        self._open[run["run_id"]] = check, now

    def _call_kwargs(self, reported: dict[str, Any]) -> dict[str, Any]:
        """The call's own kwargs, such as tools: what it reports beyond the model's settings."""
        if not isinstance(self._model, BaseChatModel):
            return self._bound | {"stop": reported.get("stop")}  # A completion LLM reports no more.
        own = private.own_settings(self._model)
        return {k: v for k, v in reported.items() if v is not None and own.get(k) != v}

    def _uses_cache(self) -> bool:
        """A cache shares its messages, so a verdict written on one would reappear later."""
        cache = self._model.cache
        return cache is not False and (cache is not None or get_llm_cache() is not None)
